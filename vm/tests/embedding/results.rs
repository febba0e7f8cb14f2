//! Several results, from the guest and from the host.

use tierce_vm::{Config, F32, I32, Linker, Progress, Ref, Store, Value};

use crate::{assert_fails, instances, modules};

const SOURCE: &str = r#"
    fn divide(a, b) -> (int, int) { return a / b, a % b; }
    fn mixed(n) -> (i32, f32, [byte], float, any, int, [int]) {
        for (i = 0; i < n; i++) s += i;
        return -1, 0.5, "text", 2.5, null, s, [n];
    }
    fn tail(n) -> (i32, f32, [byte], float, any, int, [int]) { return mixed(n); }"#;

type Mixed = (I32, F32, String, f64, Option<Ref>, i64, Vec<i64>);

fn mixed(n: i64) -> Mixed {
    (I32(-1), F32(0.5), "text".into(), 2.5, None, n * (n - 1) / 2, vec![n])
}

#[test]
fn a_call_gives_a_tuple() {
    for mut instance in instances(Config::new().stress_collector(true), SOURCE) {
        let module = instance.module();
        let divide = module.typed_func::<(i64, i64), (i64, i64)>("divide").unwrap();
        let tail = module.typed_func::<i64, Mixed>("tail").unwrap();
        for n in 0..20 {
            assert_eq!(divide.call(&mut instance, (n, 5)).unwrap(), (n / 5, n % 5));
            assert_eq!(tail.call(&mut instance, n).unwrap(), mixed(n));
        }
        let both = Value::Tuple(vec![3.into(), 2.into()]);
        assert_eq!(instance.call("divide", &[17.into(), 5.into()]).unwrap().as_ref(), Some(&both));
        assert_eq!(divide.func().result_count(), 2);
        assert_fails(instance.call("divide", &[both, 5.into()]), "a tuple does not fit the type `int`");
        assert_fails(
            module.typed_func::<(i64, i64), i64>("divide"),
            "-> (int, int)`, not `fn(int, int) -> int`",
        );
        assert_fails(
            module.typed_func::<(i64, i64), (i64, f64)>("divide"),
            "not `fn(int, int) -> (int, float)`",
        );
        assert_fails(module.typed_func::<(i64, i64), (i64, i64, i64)>("divide"), "-> (int, int, int)`");
    }
}

#[test]
fn a_resumed_call_gives_a_tuple() {
    for mut instance in instances(Config::new().fuel(10), SOURCE) {
        let tail = instance.module().typed_func::<i64, Mixed>("tail").unwrap();
        let (mut progress, mut slices) = (tail.start(&mut instance, 100).unwrap(), 0);
        while let Progress::Suspended(call) = progress {
            (progress, slices) = (call.resume(&mut instance, 10).unwrap(), slices + 1);
        }
        assert!(slices > 5 && matches!(progress, Progress::Done(results) if results == mixed(100)));
    }
}

/// Each block must outlast the making of the next, the nested call, and in a program that forks the other threads.
#[test]
fn a_host_function_gives_a_tuple() {
    let externs = "
        extern fn split(text: [byte]) -> ([byte], [byte], i32, f32, [byte], int);
        extern fn again(n) -> (int, [byte]);
        fn pair(n) -> (int, [byte]) { return n, \"!\"; }
        fn parts(n) -> ([byte], [byte], int, [byte], int, [byte]) {
            a, b, c, d, e, f = split(\"left right\");
            g, h = again(n);
            return a, b, int(c) + int(d) + f, e, g, h;
        }";
    let mut linker = Linker::new();
    linker.func("split", |text: String| {
        let (left, right) = text.split_once(' ').ok_or("there is no space")?;
        Ok::<_, &str>((left.to_owned(), right.to_owned(), I32(-3), F32(1.0), "end", 10))
    });
    linker.func("again", |store: &mut Store<()>, n: i64| {
        store.module().typed_func::<i64, (i64, Ref)>("pair")?.call(store, n)
    });
    for main in [
        "fn main(n) -> ([byte], [byte], int, [byte], int, [byte]) { return parts(n); }",
        "fn work() { for (i = 0; i < 3; i++) parts(i); }
         fn main(n) -> ([byte], [byte], int, [byte], int, [byte]) { fork work(); return parts(n); }",
    ] {
        for module in modules(Config::new().stress_collector(true), &format!("{externs}{main}")) {
            let mut instance = linker.instantiate(&module, ()).unwrap();
            instance.set_max_threads(1);
            let main = module.typed_func::<i64, (String, String, i64, String, i64, String)>("main").unwrap();
            for n in 0..10 {
                let expected = ("left".into(), "right".into(), 8, "end".into(), n, "!".into());
                assert_eq!(main.call(&mut instance, n).unwrap(), expected);
            }
        }
    }
}

#[test]
fn a_thousand_results_cross_both_ways() {
    let types = format!("({})", vec!["int, [byte]"; 500].join(", "));
    let source = format!("extern fn many(n) -> {types}; fn f(n) -> {types} {{ return many(n); }}");
    let mut linker = Linker::new();
    linker.dynamic_func("many", &format!("fn(int) -> {types}"), |_, args| {
        let [Value::Int(count)] = *args else { return Err("no count".into()) };
        Ok(Some(Value::Tuple((0..count).flat_map(|n| [n.into(), n.to_string().into()]).collect())))
    });
    for module in modules(Config::new(), &source) {
        let mut instance = linker.instantiate(&module, ()).unwrap();
        let Some(Value::Tuple(results)) = instance.call("f", &[500.into()]).unwrap() else {
            panic!("no tuple")
        };
        assert_eq!(results.len(), 1000);
        for (n, pair) in (0..).zip(results.chunks(2)) {
            let [Value::Int(number), Value::Ref(text)] = pair else { panic!("{pair:?}") };
            assert_eq!((*number, instance.text(text).unwrap()), (n, &*n.to_string()));
        }
        assert_fails(instance.call("f", &[499.into()]), "`many`: results wanted: 1000, given: 998");
    }
}

#[test]
fn a_host_function_with_other_results_does_not_link() {
    let module = modules(Config::new(), "extern fn f() -> (int, int); fn g() { f(); }").next().unwrap();
    assert_fails(Linker::new().func("f", || 0).instantiate(&module, ()), "the host's is `fn() -> int`");
    assert_fails(Linker::new().func("f", || (0, 0.0)).instantiate(&module, ()), "`fn() -> (int, float)`");
}
