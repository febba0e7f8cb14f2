//! Host functions: linking, errors, panics and re-entry.

use std::panic::{AssertUnwindSafe, catch_unwind};

use tierce_vm::{Capture, Error, Func, Linker, Ref, Store};

use super::*;

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("no account {0}")]
struct NoAccount(i64);

#[test]
fn closures_take_typed_arguments_and_the_hosts_data() {
    let source = r#"
        extern fn note(text: [byte]);
        extern fn name(n) -> [byte];
        extern fn mix(a, b, c, d, e, f, g, x: float) -> float;
        global indirect: fn(int, int, int, int, int, int, int, float) -> float = mix;
        fn tail(x: float) -> float { return indirect(1, 1, 1, 1, 1, 1, 2, x); }
        fn f(n) -> float {
            sum = 0.0;
            for (i = 0; i < n; i++) { note(name(i)); sum += mix(1, 2, 3, 4, 5, 6, i, 0.5) + tail(2.0); }
            return sum + indirect(0, 0, 0, 0, 0, 0, 1, 0.25);
        }"#;
    let mut linker = Linker::new();
    linker
        .func("note", |store: &mut Store<Vec<String>>, text: String| store.data_mut().push(text))
        .func("name", |n: i64| format!("no. {n}"))
        .func("mix", |a: i64, b: i64, c: i64, d: i64, e: i64, f: i64, g: i64, x: f64| {
            (a + b + c + d + e + f) as f64 + g as f64 * x
        });
    for module in modules(Config::new().stress_collector(true), source) {
        let mut instance = linker.instantiate(&module, Vec::new()).unwrap();
        assert_eq!(instance.call("f", &[20.into()]).unwrap(), Some(Value::Float(715.25)));
        assert_eq!(
            module.typed_func::<i64, String>("name").unwrap().call(&mut instance, 3).unwrap(),
            "no. 3"
        );
        assert_eq!(instance.into_data(), (0..20).map(|n| format!("no. {n}")).collect::<Vec<_>>());
    }
}

#[test]
fn linking_fails_by_name() {
    let source = "extern fn idle(); extern fn rate(n) -> float; fn f() -> float { return rate(1); }";
    let module = Engine::default().compile("test.tir", source).unwrap();
    assert!(matches!(Instance::new(&module), Err(Error::Link { name, .. }) if name == "rate"));
    let mut linker = Linker::new();
    linker.func("rate", |n: i64| n);
    assert_fails(
        linker.instantiate(&module, ()),
        "declares `fn(int) -> float`, but the host's is `fn(int) -> int`",
    );
    linker.dynamic_func("rate", "fn(float) -> float", |_, _| Ok(None));
    assert_fails(linker.instantiate(&module, ()), "`extern fn rate`");
    linker.dynamic_func("rate", "fn(int)->float", |_, args| Ok(Some(args[0].clone())));
    let mut instance = linker.instantiate(&module, ()).unwrap();
    assert_fails(instance.call("f", &[]), "`rate`: an `int` does not fit the type `float`");
    assert_fails(instance.call("idle", &[]), "nothing supplies `extern fn idle`");
}

#[test]
fn a_deeply_nested_type_is_named_on_a_small_stack() {
    let source = format!("extern fn f(x: {}{}); fn g() {{ f(null); }}", "fn(".repeat(3900), ")".repeat(3900));
    let module = Engine::default().compile("test.tir", source).unwrap();
    let link =
        move || assert_fails(Linker::new().func("f", || ()).instantiate(&module, ()), "declares `fn(fn(");
    std::thread::Builder::new().stack_size(192 << 10).spawn(link).unwrap().join().unwrap();
}

#[test]
fn the_hosts_error_comes_back_with_the_guests_stack() {
    let source = "extern fn balance(id) -> int;\nfn get(id) -> int { return balance(id); }\nfn f(id) -> int { return get(id) + 1; }";
    let mut linker = Linker::new();
    linker.func("balance", |id: i64| if id == 1 { Ok(10) } else { Err(NoAccount(id)) });
    for module in modules(Config::new(), source) {
        let mut instance = linker.instantiate(&module, ()).unwrap();
        for _ in 0..20 {
            let error = instance.call("f", &[5.into()]).unwrap_err();
            assert_eq!(error.host_error(), Some(&NoAccount(5)));
            assert_eq!(
                error.to_string(),
                "test.tir:2:28: trap: host function failed (`balance`: no account 5)\n  in get at test.tir:2:28\n  in f at test.tir:3:26"
            );
            assert_gives(instance.call("f", &[1.into()]), 11);
        }
    }
}

const PING_PONG: &str = "
    extern fn pong(n) -> int;
    fn ping(n) -> int { kept = [n]; return (n == 0 ? 100 / pong(0) : pong(n - 1)) + kept[0]; }";

/// Each level calls the guest again, and the innermost gives what `bottom` does.
fn ping_pong(bottom: fn() -> i64) -> Linker {
    let mut linker = Linker::new();
    linker.func("pong", move |store: &mut Store<()>, n: i64| match n {
        0 => Ok(bottom()),
        _ => store.module().typed_func::<i64, i64>("ping")?.call(store, n - 1),
    });
    linker
}

#[test]
fn host_functions_call_the_guest_again() {
    for module in modules(Config::new().stress_collector(true), PING_PONG) {
        let mut instance = ping_pong(|| 1).instantiate(&module, ()).unwrap();
        assert_gives(instance.call("ping", &[40.into()]), 100 + 420);
        let mut instance = ping_pong(|| 0).instantiate(&module, ()).unwrap();
        let error = instance.call("ping", &[200.into()]).unwrap_err();
        let trap = error.trap().unwrap();
        assert_eq!((trap.kind, trap.frames.len() + trap.omitted), (TrapKind::DivisionByZero, 101));
    }
}

#[test]
fn re_entry_has_the_guests_stack_not_the_threads() {
    let run = || {
        for module in modules(Config::new().max_stack(16 << 20), PING_PONG) {
            let mut instance = ping_pong(|| 1).instantiate(&module, ()).unwrap();
            assert_gives(instance.call("ping", &[4000.into()]), 100 + 2000 * 2001);
            assert_traps(instance.call("ping", &[i64::MAX.into()]), TrapKind::StackOverflow);
            assert_gives(instance.call("ping", &[0.into()]), 100);
        }
    };
    std::thread::Builder::new().stack_size(192 << 10).spawn(run).unwrap().join().unwrap();
}

#[test]
fn a_panic_resumes_in_the_outermost_caller() {
    for module in modules(Config::new(), PING_PONG) {
        let linker = ping_pong(|| std::panic::resume_unwind(Box::new("at the bottom")));
        let mut instance = linker.instantiate(&module, ()).unwrap();
        for depth in [0, 30, 30] {
            let panic =
                catch_unwind(AssertUnwindSafe(|| instance.call("ping", &[depth.into()]))).unwrap_err();
            assert_eq!(panic.downcast_ref(), Some(&"at the bottom"));
        }
    }
}

#[test]
fn a_host_function_may_handle_a_trap_and_write() {
    let source = "
        extern fn attempt(f: fn(int), cells: [int]) -> int;
        global tries = 0;
        fn fail(n) { assert(n); }
        fn f() -> int { a = new(1); s = 0; for (i = 0; i < 20; i++) s += attempt(fail, a) + a[0] + tries; return s; }";
    let mut linker = Linker::new();
    linker.func("attempt", |store: &mut Store<()>, f: Func, cells: Ref| {
        store.slice_mut::<i64>(&cells)?[0] += 1;
        store.set_global("tries", store.global::<i64>("tries")? + 10)?;
        Ok::<_, Error>(f.call(store, &[0.into()]).is_err())
    });
    for module in modules(Config::new(), source) {
        assert_gives(linker.instantiate(&module, ()).unwrap().call("f", &[]), 20 + 210 + 2100);
    }
}

#[test]
fn a_bad_argument_traps_before_the_host_sees_it() {
    let source = "extern fn take(s: [byte]);
        fn f(n) { s: [byte] = n ? new<byte>(1) : null; if (n == 1) free(s); if (n == 2) s[0] = 255; take(s); }";
    let mut linker = Linker::new();
    linker.func("take", |text: String| assert_eq!(text, "\0"));
    for module in modules(Config::new(), source) {
        let mut instance = linker.instantiate(&module, ()).unwrap();
        assert_traps(instance.call("f", &[0.into()]), TrapKind::NullReference);
        assert_traps(instance.call("f", &[1.into()]), TrapKind::UseAfterFree);
        assert_fails(instance.call("f", &[2.into()]), "not text");
        instance.call("f", &[3.into()]).unwrap();
    }
}

#[test]
fn instances_call_each_other_and_output_keeps_its_order() {
    let source = "extern fn next(n); fn f(n) { write(n); next(n + 1); write(n); }";
    let mut linker = Linker::new();
    struct Chain(Option<Instance<Chain>>);
    linker.func("next", |store: &mut Store<Chain>, n: i64| match &mut store.data_mut().0 {
        Some(inner) => inner.call("f", &[n.into()]).map(drop),
        None => Ok(()),
    });
    for module in modules(Config::new(), source) {
        let output = Capture::new(100);
        let chain = (0..7).fold(None, |inner, _| {
            let mut instance = linker.instantiate(&module, Chain(inner)).unwrap();
            instance.set_output(output.clone());
            Some(instance)
        });
        chain.unwrap().call("f", &[1.into()]).unwrap();
        assert_eq!(output.take(), b"12345677654321");
    }
}

#[test]
fn a_host_function_on_a_stack_of_its_own_cannot_allocate() {
    let mut linker = Linker::new();
    linker.func("away", |store: &mut Store<()>| {
        corosensei::on_stack(corosensei::stack::DefaultStack::default(), || {
            store.new_string("lost").map(drop)
        })
    });
    let module = Engine::default().compile("test.tir", "extern fn away(); fn f() { away(); }").unwrap();
    assert_fails(linker.instantiate(&module, ()).unwrap().call("f", &[]), "the stack that it was called on");
}

#[test]
fn an_instance_may_be_used_by_way_of_another() {
    thread_local!(static OUTER: std::cell::Cell<Option<*mut Store<()>>> = const { std::cell::Cell::new(None) });
    let source = "extern fn away(); extern fn back(); global litter: [int];
        fn outer() -> int { a = [1, 2]; b = [30]; away(); return a[1] + b[0]; }
        fn middle() { kept = [4]; back(); assert(kept[0] == 4); }
        fn inner() { for (i = 0; i < 9; i++) { litter = [-1, -1]; litter = [-1]; } }";
    for module in modules(Config::new().stress_collector(true), source) {
        let mut linker = Linker::new();
        linker.func("away", || ()).func("back", || {
            // SAFETY: the store is lent to `away`, which waits for this function and does not use it meanwhile.
            let outer = unsafe { &mut *OUTER.get().unwrap() };
            for _ in 0..9 {
                outer.new_slice::<i64>(&[-1, -1])?;
                outer.new_slice::<i64>(&[-1])?;
            }
            outer.call("inner", &[]).map(drop)
        });
        let other = std::sync::Mutex::new(linker.instantiate(&module, ()).unwrap());
        linker.func("away", move |store: &mut Store<()>| {
            let (middle, mut other) = (store.module().func("middle")?, other.lock().unwrap());
            OUTER.set(Some(store));
            middle.call(&mut other, &[])?;
            middle.start(&mut other, &[]).map(drop)
        });
        let mut instance = linker.instantiate(&module, ()).unwrap();
        (0..3).for_each(|_| assert_gives(instance.call("outer", &[]), 32));
    }
}

#[test]
fn a_streams_panic_outranks_a_trap() {
    struct Panicking;

    impl std::io::Write for Panicking {
        fn write(&mut self, _: &[u8]) -> std::io::Result<usize> {
            std::panic::resume_unwind(Box::new("in the stream"))
        }

        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }

    for mut instance in instances(Config::new(), "fn f(n) { write(1); assert(n); }") {
        instance.set_output(Panicking);
        for n in [0, 1] {
            let panic = catch_unwind(AssertUnwindSafe(|| instance.call("f", &[n.into()]))).unwrap_err();
            assert_eq!(panic.downcast_ref(), Some(&"in the stream"));
        }
    }
}

#[test]
fn a_link_error_lists_every_bad_extern() {
    let source = "extern fn a(); extern fn b(n); extern fn c(); extern fn unused(); extern fn fine();
        fn main() { a(); b(1); c(); fine(); }";
    let module = tierce_vm::Engine::default().compile("link.tir", source).unwrap();
    let error =
        Linker::new().func("b", |_: f64| ()).func("fine", || ()).instantiate(&module, ()).unwrap_err();
    let expected = "cannot link `extern fn a`: the host supplies no function of that name
cannot link `extern fn b`: the program declares `fn(int)`, but the host's is `fn(float)`
cannot link `extern fn c`: the host supplies no function of that name";
    assert_eq!(error.to_string(), expected);
    assert!(matches!(error, Error::Link { name, .. } if name == "a"));
}

#[test]
fn a_type_with_an_enormous_name_gives_short_errors() {
    use tierce_vm::ir::{Builder, Type};
    let mut builder = Builder::new("types.lang", "");
    let ty = (0..40).fold(Type::Int, |ty, _| builder.procedure_type(&[ty, ty], None));
    let main = builder.declare("main", &[("x", ty)], None);
    builder.declare_extern("hook", &[ty], None);
    builder.define(main).ret_void();
    let module = tierce_vm::Engine::default().load(builder.finish().unwrap()).unwrap();
    let mut instance = Instance::new(&module).unwrap();
    let errors = [
        instance.call("main", &[]).unwrap_err(),
        instance.call("main", &[1.into()]).unwrap_err(),
        module.typed_func::<i64, ()>("main").unwrap_err(),
        Linker::new().parallel_func("hook", "fn()", |_| Ok(None)).instantiate(&module, ()).unwrap_err(),
    ];
    for message in errors.map(|error| error.to_string()) {
        assert!(message.contains("fn(fn(fn(") && message.len() < 1000, "{message}");
    }
}
