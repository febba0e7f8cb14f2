//! `i32` and `f32` where they cross to the host, and the literals that must not become them.

use tierce_vm::{Config, F32, I32, Linker, Ref, Result, Store, Value};

use crate::{assert_fails, instance, instances, modules};

#[test]
fn narrow_arguments_and_results_keep_their_bits() {
    let source = "
        fn add(a: i32, b: i32) -> i32 { return a + b; }
        fn is_minus_one(a: i32) -> int { return a == -1 && int(a) == -1; }
        fn half(x: f32) -> f32 { return x / 2.0; }
        fn same(x: f32) -> f32 { return x; }
        fn last(a: i32, b: f32, c, d: float, e: i32, f: f32, g: i32, h: f32) -> float { return float(g) + float(h); }";
    for mut instance in instances(Config::new(), source) {
        let module = instance.module();
        let add = module.typed_func::<(I32, I32), I32>("add").unwrap();
        let is_minus_one = module.typed_func::<I32, bool>("is_minus_one").unwrap();
        let same = module.typed_func::<F32, F32>("same").unwrap();
        let last = module.typed_func::<(I32, F32, i64, f64, I32, F32, I32, F32), f64>("last").unwrap();
        for _ in 0..20 {
            assert_eq!(add.call(&mut instance, (I32(i32::MAX), I32(1))).unwrap(), I32(i32::MIN));
            assert!(is_minus_one.call(&mut instance, I32(-1)).unwrap());
            assert_eq!(
                same.call(&mut instance, F32(f32::from_bits(0xffa0_0001))).unwrap().0.to_bits(),
                0xffa0_0001
            );
            let args = (I32(1), F32(1.0), 1, 1.0, I32(1), F32(1.0), I32(-7), F32(0.25));
            assert_eq!(last.call(&mut instance, args).unwrap(), -6.75);
            assert_eq!(instance.call("add", &[I32(-5).into(), Value::I32(2)]).unwrap(), Some(Value::I32(-3)));
            assert_eq!(instance.call("half", &[F32(3.0).into()]).unwrap(), Some(Value::F32(1.5)));
        }
        assert_fails(
            module.typed_func::<(i64, I32), F32>("add"),
            "`fn(i32, i32) -> i32`, not `fn(int, i32) -> f32`",
        );
        assert_fails(instance.call("add", &[1.into(), 2.into()]), "an `int` does not fit the type `i32`");
        assert_fails(instance.call("half", &[1.0.into()]), "a `float` does not fit the type `f32`");
    }
}

#[test]
fn narrow_globals_fields_and_cells_are_seen_alike_on_both_sides() {
    let source = "
        struct S { n: i32, x: f32 }
        global n: i32 = -1; global x: f32 = 0.5;
        fn sum(s: S, ns: [i32], xs: [f32]) -> float {
            xs[0] = 8.0; ns[0] = -9; s.n -= 1;
            return float(int(n) + int(s.n) + int(ns[1]) + int(ns[2])) + float(x + s.x + xs[1]);
        }";
    for mut instance in instances(Config::new(), source) {
        assert_eq!(instance.global::<I32>("n").unwrap(), I32(-1));
        instance.set_global("n", I32(7)).unwrap();
        instance.set_global("x", F32(0.25)).unwrap();
        let (s, ns) = (instance.new_struct("S").unwrap(), instance.new_slice::<i32>(&[0, 0, -300]).unwrap());
        let xs = instance.new_block("f32", 2).unwrap();
        instance.set_field(&s, "n", I32(-19)).unwrap();
        instance.set_field(&s, "x", F32(0.5)).unwrap();
        instance.set_cell(&ns, 1, I32(-4000)).unwrap();
        instance.slice_mut::<f32>(&xs).unwrap()[1] = 0.125;
        let sum = instance.module().typed_func::<(Ref, Ref, Ref), f64>("sum").unwrap();
        assert_eq!(sum.call(&mut instance, (&s, &ns, &xs)).unwrap(), -4313.0 + 0.875);
        assert_eq!(instance.slice::<i32>(&ns).unwrap(), [-9, -4000, -300]);
        assert_eq!(instance.cell::<Value>(&ns, 0).unwrap(), Value::I32(-9));
        assert_eq!(instance.cell::<F32>(&xs, 0).unwrap(), F32(8.0));
        assert_eq!(instance.field::<I32>(&s, "n").unwrap(), I32(-20));
        assert_fails(instance.slice::<f32>(&ns), "a `[i32]` is no `[f32]`");
        assert_fails(instance.global::<i64>("n"), "`int` does not fit the type `i32`");
    }
    assert_fails(instance(Config::new(), "fn f() {}").new_slice(&[1f32]), "the program has no type `[f32]`");
}

#[test]
fn host_functions_take_and_give_narrow_numbers() {
    let source = "
        extern fn negate(n: i32) -> i32;
        extern fn scale(cells: [i32], by: f32) -> [f32];
        fn f(n: i32) -> int { ns: [i32] = [n, 3]; return int(negate(n)) + int(scale(ns, 1.5)[0]); }";
    let mut linker = Linker::new();
    linker.func("negate", |I32(n)| I32(-n));
    linker.func("scale", |cells: Vec<i32>, F32(by)| cells.iter().map(|&n| n as f32 * by).collect::<Vec<_>>());
    for module in modules(Config::new(), source) {
        let mut instance = linker.instantiate(&module, ()).unwrap();
        let f = module.typed_func::<I32, i64>("f").unwrap();
        (0..20).for_each(|n| assert_eq!(f.call(&mut instance, I32(2 * n)).unwrap(), i64::from(n)));
    }
}

/// Each of these would fail to compile, or meet a type error, if `i32` or `f32` stood for a guest's type.
#[test]
fn a_literal_without_a_suffix_is_an_int_or_a_float() -> Result<()> {
    let source = "
        extern fn zero() -> int; extern fn large() -> int; extern fn tenth() -> float; extern fn small(n) -> int;
        global n = 0; global x = 0.0;
        fn f(a) -> int { return a + zero() + large() + small(a); }
        fn g(a: float) -> float { return a + tenth(); }";
    let mut linker = Linker::new();
    linker.func("zero", || 0).func("tenth", || 0.1).func("small", |n| if n == 1 { n } else { 0 });
    linker.func("large", |_: &mut Store<()>| -> Result<_> { Ok(1 << 40) });
    let module = modules(Config::new(), source).next().unwrap();
    let mut instance = linker.instantiate(&module, ())?;

    assert_eq!(module.typed_func::<i64, i64>("f")?.call(&mut instance, 5)?, 5 + (1 << 40));
    assert_eq!(
        module.typed_func("f")?.call(&mut instance, 5_000_000_000).unwrap_or(0),
        5_000_000_000 + (1 << 40)
    );
    assert_eq!(module.typed_func::<f64, f64>("g")?.call(&mut instance, 0.1)?, 0.2);
    assert_eq!(module.typed_func::<_, f64>("g")?.call(&mut instance, 0.1)?, 0.2);
    assert_eq!([Value::from(5), 0.1.into()], [Value::Int(5), Value::Float(0.1)]);
    instance.set_global("n", 1 << 33)?;
    instance.set_global("x", 0.1)?;
    assert_eq!(instance.global("n").unwrap_or(0).to_string(), "8589934592");
    assert_eq!(instance.global("x").unwrap_or(0.0), 0.1);
    for x in [0.5, 2.0] {
        assert_eq!(module.typed_func::<f64, f64>("g")?.call(&mut instance, x)?, x.abs() + 0.1);
    }
    let floats = instance.new_slice(&[0.1])?;
    assert_eq!(instance.type_of(&floats)?, "[float]");
    Ok(())
}
