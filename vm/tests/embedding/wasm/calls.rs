//! One instance: its exports, its imports from the host, and its memory.

use tierce_vm::F32;

use super::*;

#[test]
fn exports_are_called_by_name_with_their_own_types() {
    let source = r#"
        (func $inner (export "outer") (param i32 i64 f32 f64) (result f64 f32 i64 i32)
            local.get 3 local.get 2 local.get 1 local.get 0)
        (memory (export "memory") 1)"#;
    for engine in engines(Config::new()) {
        let module = compile(&engine, "test", source);
        let mut instance = Instance::new(&module).unwrap();
        let typed = module.typed_func::<(I32, i64, F32, f64), (f64, F32, i64, I32)>("outer").unwrap();
        assert_eq!(
            typed.call(&mut instance, (I32(-1), 2, F32(3.0), 4.0)).unwrap(),
            (4.0, F32(3.0), 2, I32(-1))
        );
        let mut values = vec![Value::I32(-1), Value::Int(2), Value::F32(3.0), Value::Float(4.0)];
        let results = instance.call("outer", &values).unwrap();
        values.reverse();
        assert_eq!(results, Some(Value::Tuple(values.clone())));
        assert_fails(instance.call("outer", &values), "argument 1: a `float` does not fit the type `i32`");
        assert_fails(module.typed_func::<i64, ()>("outer"), "-> (f64, f32, i64, i32)`, not `fn(i64)`");
        assert_fails(module.func("inner"), "exports no function `inner`");
        assert_fails(instance.func("memory"), "is a memory, not a function");
    }
}

#[test]
fn imports_and_exports_are_listed_with_their_types() {
    let module = module(
        r#"(import "a" "f" (func (param funcref) (result i64)))
           (import "a" "g" (global (mut f32)))
           (table (export "t") 1 8 externref) (memory (export "m") 2) (tag (export "e") (param i32 f64))"#,
    );
    let imports = module.imports().into_iter().map(|it| format!("{}.{} {}", it.module, it.name, it.ty));
    let exports = module.exports().into_iter().map(|it| format!("{} {}", it.name, it.ty));
    assert_eq!(
        Vec::from_iter(imports.chain(exports)),
        [
            "a.f fn(funcref) -> i64",
            "a.g global mut f32",
            "t table 1 8 externref",
            "m memory 2",
            "e tag(i32, f64)"
        ]
    );
}

#[test]
fn a_link_error_names_every_bad_import_and_both_types() {
    let module = module(
        r#"(import "a" "absent" (func)) (import "a" "f" (func (param i32))) (import "a" "m" (memory 2))
           (import "a" "f" (global i32)) (import "a" "odd" (table 0 funcref))"#,
    );
    let odd = TableType { element: ValType::FuncRef, limits: Limits { min: 2, max: Some(1) } };
    let mut linker = Linker::new();
    linker.wasm_func("a", "f", |_: i64| ()).wasm_memory("a", "m", Limits { min: 1, max: None });
    let error = linker.wasm_table("a", "odd", odd).instantiate(&module, ()).unwrap_err();
    assert!(matches!(&error, Error::Link { name, .. } if name == "a.absent"));
    let expected = "\
cannot link the import `a.absent`: unknown import: the module asks for `fn()`, and the host supplies nothing of that name
cannot link the import `a.f`: incompatible import type: the module asks for `fn(i32)`, but the host's is `fn(i64)`
cannot link the import `a.m`: incompatible import type: the module asks for `memory 2`, but the host's is `memory 1`
cannot link the import `a.f`: incompatible import type: the module asks for `global i32`, but the host's is `fn(i64)`
cannot link the import `a.odd`: the host's `table 2 1 funcref` has limits that no size meets";
    assert_eq!(error.to_string(), expected);
}

#[test]
fn a_host_function_reads_writes_and_grows_the_memory() {
    let source = r#"
        (import "host" "move" (func $move (param i32 i32) (result i32)))
        (memory 1 40) (data (i32.const 4) "\01\02")
        (func (export "run") (param $rounds i32) (result i32) (local $sum i32)
            (loop
                (local.set $sum (i32.add (local.get $sum) (i32.load16_u (call $move (i32.const 4) (i32.const 2)))))
                (br_if 0 (local.tee $rounds (i32.sub (local.get $rounds) (i32.const 1)))))
            (local.get $sum))
        (func (export "stray") (drop (call $move (i32.const -1) (i32.const 2))))"#;
    let mut linker = Linker::new();
    linker.wasm_func("host", "move", |store: &mut Store<Vec<u8>>, from: I32, length: I32| -> Result<I32> {
        *store.data_mut() = store.linear_slice(from, length)?.to_vec();
        let to = store.grow_linear_memory(1)? as usize * 65536;
        let (memory, bytes) = store.linear_memory_and_data()?;
        memory[to..][..bytes.len()].copy_from_slice(bytes);
        Ok(I32(to as i32))
    });
    for engine in engines(Config::new()) {
        let mut instance = linker.instantiate(&compile(&engine, "test", source), Vec::new()).unwrap();
        assert_gives_i32(instance.call("run", &[I32(20).into()]), 20 * 0x201);
        assert_eq!(instance.linear_memory().len(), 21 << 16);
        instance.linear_memory_mut().unwrap()[5] = 0;
        assert_gives_i32(instance.call("run", &[I32(19).into()]), 19);
        assert_traps(instance.call("run", &[I32(1).into()]), TrapKind::OutOfMemory);
        assert_traps(instance.call("stray", &[]), TrapKind::OutOfBounds);
    }
}

#[test]
fn only_exported_and_imported_globals_are_in_reach() {
    let source = r#"
        (import "host" "step" (global $step (mut i32))) (import "host" "start" (global $start i32))
        (global $sum (export "sum") (mut i32) (global.get $start))
        (global (export "pi") f32 (f32.const 3.25)) (global $hidden (mut i64) (i64.const 0))
        (memory 1) (table 1 funcref) (tag)
        (func (export "add") (result i32)
            (global.set $sum (i32.add (global.get $sum) (global.get $step))) (i32.lt_s (global.get $sum) (i32.const 0)))"#;
    let ty = |is_mutable| GlobalType { value: ValType::I32, is_mutable };
    let mut linker = Linker::new();
    linker.wasm_global("host", "step", ty(true), I32(2)).wasm_global("host", "start", ty(false), I32(40));
    for engine in engines(Config::new()) {
        let mut instance = linker.instantiate(&compile(&engine, "test", source), ()).unwrap();
        assert_gives_i32(instance.call("add", &[]), 0);
        assert_eq!(instance.global::<I32>("sum").unwrap(), I32(42));
        instance.set_global("sum", I32(1)).unwrap();
        instance.set_global("host.step", I32(-2)).unwrap();
        assert_gives_i32(instance.call("add", &[]), 1);
        assert_eq!(instance.global::<Value>("pi").unwrap(), Value::F32(3.25));
        assert_fails(instance.set_global("pi", F32(3.0)), "is a constant");
        assert_fails(instance.set_global("host.start", I32(3)), "is a constant");
        for name in ["hidden", "memory", "instance", "callee", "table0", "tag0"] {
            assert_fails(instance.global::<Value>(name), "exports no global");
            assert_fails(instance.set_global(name, 1), "exports no global");
        }
    }
    let refused = linker.wasm_global("host", "step", ty(true), 2).instantiate(&module(source), ());
    assert_fails(refused, "the import `host.step`: an `int` does not fit the type `i32`");
}

#[test]
fn instantiation_fails_as_its_start_function_or_its_segment_does() {
    assert_traps(Instance::new(&module("(func unreachable) (start 0)")), TrapKind::Unreachable);
    let module = module(r#"(memory 1) (data (i32.const 0) "a") (data (i32.const 65535) "bc")"#);
    assert_fails(Instance::new(&module), "out of bounds (data segment 1, of length 2, at offset 65535)");
}

#[test]
fn very_many_data_segments_are_all_copied() {
    let segments: String = (0..100_000).map(|at| format!(r#"(data (i32.const {at}) "x")"#)).collect();
    let instance = Instance::new(&module(&format!("(memory 2) {segments}"))).unwrap();
    assert_eq!(instance.linear_memory().iter().position(|&byte| byte != b'x'), Some(100_000));
}

#[test]
fn a_damaged_binary_is_not_taken_for_text() {
    assert_fails(Engine::default().compile("empty.wasm", ""), "not a WebAssembly module");
    assert!(Engine::default().compile("text.wasm", " (module)").unwrap().is_wasm());
}

#[test]
fn other_languages_have_nothing_of_this() {
    let mut other = instance(Config::new(), "global t = 0; fn f() {}");
    assert!(other.linear_memory().is_empty() && other.module().exports().is_empty());
    assert_eq!(other.func("f").unwrap().wasm_type(), None);
    assert_fails(other.grow_linear_memory(1), "no linear memory");
    assert_fails(other.table_size("t"), "not WebAssembly");
    assert_fails(Linker::new().instantiate_in(&mut other, &module("")), "not WebAssembly");
    let mut store = Instance::new(&module("")).unwrap();
    assert_fails(Linker::new().instantiate_in(&mut store, &other.module()), "not WebAssembly");
    assert_fails(other.func("f").unwrap().call(&mut store, &[]), "another module");
}
