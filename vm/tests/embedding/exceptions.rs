//! Exceptions that the host throws, reads and passes on.

use tierce_vm::{Config, Error, Func, I32, Instance, Linker, Progress, Ref, Result, Store, TrapKind, Value};

use crate::{assert_fails, assert_gives, assert_traps, instance, instances, modules};

const SOURCE: &str = r#"
    struct Oops { code: int }
    extern fn fail(how) -> (int, [byte]);
    extern fn apply(f: fn(int) -> int, n) -> int;
    extern fn swallow(f: fn(int) -> int, n) -> int;
    fn risky(n) -> int { if (n < 0) throw new Oops { code: n }; return 100 / n; }
    fn code(e: any) -> int { return e is Oops ? (e as Oops).code : e is [byte] ? len(e as [byte]) : e == null ? 0 : 99; }
    fn failing(how) -> int { n, text = fail(how); return n + len(text); }
    fn guarded(how) -> int { try { return failing(how); } catch (e) { return 1000 + code(e); } }
    fn through(n) -> int { return apply(risky, n) + 1; }
    fn guarded_through(n) -> int { try { return apply(through, n); } catch (e) { return 1000 + code(e); } }
    fn swallowed(n) -> int { try { first = swallow(risky, n); return risky(first - 1); } catch (e) { return code(e); } }"#;

fn linked(config: Config) -> impl Iterator<Item = Instance> {
    let mut linker = Linker::new();
    linker.func("fail", |store: &mut Store<()>, how: i64| -> Result<(i64, &str)> {
        Err(match how {
            0 => Error::throw(Value::Null),
            1 => Error::throw("no such luck"),
            2 => {
                let oops = store.new_struct("Oops")?;
                store.set_field(&oops, "code", 7)?;
                Error::throw(oops)
            }
            3 => Error::throw(store.new_host_object(std::fmt::Error)?),
            4 => Error::throw(I32(4)),
            5 => Error::throw(instance(Config::new(), "fn f() {}").new_string("foreign")?),
            6 => instance(Config::new(), r#"fn f() { throw "foreign"; }"#).call("f", &[]).unwrap_err(),
            _ => return Ok((how, "ok")),
        })
    });
    linker.func("apply", |store: &mut Store<()>, f: Func, n: i64| f.typed::<i64, i64>()?.call(store, n));
    linker.func("swallow", |store: &mut Store<()>, f: Func, n: i64| match f.call(store, &[n.into()]) {
        Err(error) => store.field::<i64>(&thrown(&error), "code"),
        Ok(_) => Ok(0),
    });
    modules(config, SOURCE).map(move |module| linker.instantiate(&module, ()).unwrap())
}

#[track_caller]
fn thrown(error: &Error) -> Ref {
    assert_eq!(error.trap_kind(), Some(TrapKind::UncaughtException), "{error}");
    let Some(Value::Ref(object)) = error.thrown() else { panic!("{error}") };
    object
}

fn procedures(error: &Error) -> Vec<&str> {
    error.trap().unwrap().frames.iter().map(|frame| &*frame.procedure).collect()
}

#[test]
fn the_host_reads_what_was_not_caught() {
    for mut instance in linked(Config::new()) {
        let error = instance.call("risky", &[(-2).into()]).unwrap_err();
        assert!(error.to_string().contains("trap: uncaught exception (Oops { code: -2 })"), "{error}");
        instance.collect_garbage().unwrap();
        assert_fails(instance.call("risky", &[(-3).into()]), "-3");
        assert_eq!(instance.field::<i64>(&thrown(&error), "code").unwrap(), -2);
        assert_eq!(instance.call("risky", &[0.into()]).unwrap_err().thrown(), None);
    }
}

#[test]
fn the_guest_catches_what_a_host_function_throws() {
    for mut instance in linked(Config::new().stress_collector(true)) {
        for (how, result) in [(0, 1000), (1, 1012), (2, 1007), (3, 1099), (40, 42)].repeat(4) {
            assert_gives(instance.call("guarded", &[how.into()]), result);
        }
    }
}

#[test]
fn what_a_host_function_throws_in_vain_comes_back() {
    for mut instance in linked(Config::new()) {
        let [null, text, own] = [0, 1, 3].map(|how| instance.call("failing", &[how.into()]).unwrap_err());
        assert_eq!(null.thrown(), Some(Value::Null));
        assert_eq!(
            (instance.text(&thrown(&text)).unwrap(), procedures(&text)),
            ("no such luck", vec!["failing"])
        );
        assert!(text.to_string().contains("uncaught exception (no such luck)"), "{text}");
        assert_eq!(instance.host_object(&thrown(&own)).ok(), Some(&std::fmt::Error));
    }
}

#[test]
fn only_an_object_of_the_instance_can_be_thrown_in_it() {
    for mut instance in linked(Config::new()) {
        assert_fails(instance.call("guarded", &[4.into()]), "`fail`: only a block, a struct");
        assert_fails(instance.call("guarded", &[5.into()]), "belongs to another instance");
        assert_fails(instance.call("guarded", &[6.into()]), "uncaught exception (foreign)\n  in f at");
        assert_gives(instance.call("guarded", &[1.into()]), 1012);
    }
}

#[test]
fn an_exception_passes_through_host_functions() {
    for mut instance in linked(Config::new().stress_collector(true)) {
        for _ in 0..10 {
            assert_gives(instance.call("guarded_through", &[(-5).into()]), 995);
            assert_gives(instance.call("guarded_through", &[5.into()]), 21);
            assert_traps(instance.call("guarded_through", &[0.into()]), TrapKind::DivisionByZero);
            let error = instance.call("through", &[(-5).into()]).unwrap_err();
            assert_eq!(procedures(&error), ["risky", "through"]);
            assert_eq!(instance.field::<i64>(&thrown(&error), "code").unwrap(), -5);
            assert_gives(instance.call("swallowed", &[(-5).into()]), -6);
        }
    }
}

#[test]
fn a_try_outlasts_a_suspension_but_not_its_call() {
    let source = r#"
        fn spin(n) { for (i = 0; i < n; i++) {} throw "done"; }
        fn f(n) -> int { try { spin(n); } catch (e) { return len(e as [byte]); } return 0; }"#;
    for mut instance in instances(Config::new().fuel(10), source) {
        let f = instance.module().typed_func::<i64, i64>("f").unwrap();
        let Progress::Suspended(call) = f.start(&mut instance, 50).unwrap() else { panic!("no suspension") };
        assert!(matches!(call.resume(&mut instance, 100).unwrap(), Progress::Done(4)));
        assert!(matches!(f.start(&mut instance, 500).unwrap(), Progress::Suspended(_)));
        instance.set_fuel(100).unwrap();
        assert_traps(instance.call("spin", &[1.into()]), TrapKind::UncaughtException);
    }
}

#[test]
fn a_forked_thread_catches_and_throws_by_itself() {
    let source = r#"
        extern fn fail(text: [byte]);
        fn work(out: [int]) { try { fail("first"); } catch (e) { out[0] = len(e as [byte]); } fail("second"); }
        fn main(out: [int]) { try { fork work(out); join; } catch (e) { out[0] = -1; } }"#;
    let mut linker = Linker::new();
    linker.func("fail", |text: String| Err::<(), _>(Error::throw(text)));
    for module in modules(Config::new().stress_collector(true), source) {
        let mut instance = linker.instantiate(&module, ()).unwrap();
        instance.set_max_threads(1);
        let out = instance.new_block("int", 1).unwrap();
        let error = instance.call("main", &[out.clone().into()]).unwrap_err();
        assert_eq!(instance.text(&thrown(&error)).unwrap(), "second");
        assert_eq!(instance.cell::<i64>(&out, 0).unwrap(), 5);
    }
}
