//! Handles, arguments, errors and streams.

use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

use tierce_vm::{Capture, Error, Func, Ref};

use super::*;

#[test]
fn typed_calls_convert_each_type() {
    let source = r#"
        global calls = 0;
        fn nothing() { calls++; }
        fn many(a, b: float, c, d, e, f, g: float, h, i: [byte], j: [int], k: [float], l) -> float {
            return float(a + c + d + e + f + h + len(i) + j[1] + l) + b * g + k[0];
        }
        fn longer(a: [byte], b: [byte]) -> [byte] { return len(a) > len(b) ? a : b; }
        fn same(a: [int]) -> [int] { return a; }
        fn odd(n) -> int { return n & 1; }"#;
    type Many = (i64, f64, i64, i64, i64, i64, f64, i64, String, Vec<i64>, Vec<f64>, bool);
    for mut instance in instances(Config::new().stress_collector(true), source) {
        let module = instance.module();
        module.typed_func::<(), ()>("nothing").unwrap().call(&mut instance, ()).unwrap();
        assert_eq!(instance.global::<i64>("calls").unwrap(), 1);
        let many = module.typed_func::<Many, f64>("many").unwrap();
        let longer = module.typed_func::<(String, String), String>("longer").unwrap();
        for round in 0..20 {
            let args = (round, 0.5, 2, 3, 4, 5, 3.0, 6, "abc", &[0, 100], vec![0.25], true);
            assert_eq!(many.call(&mut instance, args).unwrap(), round as f64 + 125.75);
            let first = format!("round {round}");
            assert_eq!(longer.call(&mut instance, (&first, "short")).unwrap(), first);
        }
        let same = module.typed_func::<Option<Vec<i64>>, Option<Vec<i64>>>("same").unwrap();
        assert_eq!(same.call(&mut instance, Some(&[7])).unwrap(), Some(vec![7]));
        assert_eq!(same.call(&mut instance, None::<Vec<i64>>).unwrap(), None);
        let strict = module.typed_func::<Value, Ref>("same").unwrap();
        assert_traps(strict.call(&mut instance, Value::Null), TrapKind::NullReference);
        assert!(module.typed_func::<(i64,), bool>("odd").unwrap().call(&mut instance, (3,)).unwrap());
    }
}

#[test]
fn a_misfit_is_refused_by_name() {
    let source = "fn f(n, x: float) -> int { return n; }";
    let mut instance = instance(Config::new(), source);
    let module = instance.module();
    assert_fails(module.func("g"), "no procedure `g`");
    assert_fails(
        module.typed_func::<(i64, i64), i64>("f"),
        "`f` is `fn(int, float) -> int`, not `fn(int, int) -> int`",
    );
    assert_fails(module.typed_func::<(i64, f64), ()>("f"), "not `fn(int, float)`");
    assert_fails(module.typed_func::<(Option<i64>, f64), i64>("f"), "not `fn(Option<int>, float) -> int`");
    assert_fails(instance.call("f", &[1.into()]), "wanted: 2, given: 1");
    assert_fails(
        instance.call("f", &[1.into(), Value::Null]),
        "argument 2: `null` does not fit the type `float`",
    );
    let twin = Engine::default().compile("test.tir", source).unwrap();
    let foreign = twin.typed_func::<(i64, f64), i64>("f").unwrap();
    assert_fails(foreign.call(&mut instance, (1, 2.0)), "another module");
    assert_gives(instance.call("f", &[1.into(), 2.0.into()]), 1);
}

#[test]
fn bad_source_is_an_error_with_its_place() {
    let error = Engine::default().compile("bad.tir", "fn f() {\n  return x;\n}").unwrap_err();
    assert!(matches!(&error, Error::Rejected(errors) if errors.errors()[0].loc.line == 2), "{error}");
}

#[test]
fn every_language_compiles_from_text() {
    let run = |config, name, source| {
        let (mut instance, output) =
            (Instance::new(&Engine::new(config).compile(name, source)?)?, Capture::new(10));
        instance.set_output(output.clone());
        instance.call("main", &[7.into()]).map(|_| output.take())
    };
    assert_eq!(run(Config::new(), "a.bril", "@main(n: int) { print n; }").unwrap(), b"7\n");
    let functional = "let unused = 1 / 0 in fn n. n * n";
    assert_eq!(run(Config::new().lazy(true), "a.tfn", functional).unwrap(), b"49\n");
    assert_traps(
        run(Config::new(), "a.tfn", "fn n. let unused = 1 / (n - 7) in n"),
        TrapKind::DivisionByZero,
    );
    assert_traps(
        run(Config::new().fuel(999), "a.tfn", "let rec f = fn n. if n == 0 then 0 else f n in f"),
        TrapKind::OutOfFuel,
    );
}

#[test]
fn procedures_are_values() {
    let source = "fn double(n) -> int { return 2 * n; } fn other() {}
        fn pick() -> fn(int) -> int { return double; }
        fn apply(f: fn(int) -> int, n) -> int { return f(n) + 1; }";
    for mut instance in instances(Config::new(), source) {
        let module = instance.module();
        let picked = module.typed_func::<(), Func>("pick").unwrap().call(&mut instance, ()).unwrap();
        assert_eq!(picked, module.func("double").unwrap());
        assert_gives(instance.call("apply", &[picked.into(), 4.into()]), 9);
        assert_fails(
            instance.call("apply", &[module.func("other").unwrap().into(), 4.into()]),
            "`other`, which is `fn()`",
        );
        let names: Vec<_> = module.funcs().map(|func| func.name().to_owned()).collect();
        assert_eq!(names, ["double", "other", "pick", "apply"]);
    }
}

#[test]
fn a_trap_has_its_stack_and_leaves_the_instance_usable() {
    let source = "lock l;\nfn divide(n) -> int { return 6 / n; }\nfn f(n) -> int {\n acquire(l); q = divide(n); release(l); return q; }";
    for mut instance in instances(Config::new(), source) {
        for _ in 0..20 {
            let error = instance.call("f", &[0.into()]).unwrap_err();
            let trap = error.trap().unwrap();
            let stack: Vec<_> =
                trap.frames.iter().map(|frame| (frame.procedure.as_str(), frame.line)).collect();
            assert_eq!((trap.kind, stack), (TrapKind::DivisionByZero, vec![("divide", 2), ("f", 4)]));
            assert_gives(instance.call("f", &[2.into()]), 3);
        }
    }
}

#[test]
fn streams_are_the_hosts() {
    let source = "fn echo() { for (c = read_byte(); c >= 0; c = read_byte()) write_char(c - 32); assert(0); }
        fn flood() { while (true) print(1); }";
    for mut instance in instances(Config::new(), source) {
        let output = Capture::new(1000);
        instance.set_output(output.clone());
        assert_traps(instance.call("echo", &[]), TrapKind::AssertionFailed);
        instance.set_input(&b"shout"[..]);
        assert_traps(instance.call("echo", &[]), TrapKind::AssertionFailed);
        assert_eq!(output.take(), b"SHOUT");
        assert_fails(instance.call("flood", &[]), "over 1000 bytes");
        assert_eq!(output.take().len(), 1000);
    }
}

#[test]
fn a_streams_panic_resumes_in_the_caller() {
    struct Broken;
    impl Write for Broken {
        fn write(&mut self, _: &[u8]) -> std::io::Result<usize> {
            std::panic::resume_unwind(Box::new(7u8))
        }

        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }
    for mut instance in
        instances(Config::new(), "fn f(n) -> int { for (i = 0; i < n; i++) print(i); return n; }")
    {
        instance.set_output(Broken);
        for lines in [1, 100_000] {
            let panic = catch_unwind(AssertUnwindSafe(|| instance.call("f", &[lines.into()]))).unwrap_err();
            assert_eq!(panic.downcast_ref(), Some(&7u8));
        }
        assert_gives(instance.call("f", &[0.into()]), 0);
    }
}
