//! Several instances in one store.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::*;

#[test]
fn a_trap_has_the_frames_of_both_modules() {
    let library = r#"(table (export "table") 1 funcref)
        (func $visit (export "visit") (call_indirect (i32.const 0)))"#;
    let user = r#"(import "library" "table" (table 1 funcref)) (import "library" "visit" (func $visit))
        (elem (i32.const 0) $fail) (func $fail unreachable) (func $run (export "run") (call $visit))"#;
    for engine in engines(Config::new()) {
        let (mut store, user) = linked(&engine, &Linker::new(), library, user);
        let error = func_of(&mut store, user, "run").call(&mut store, &[]).unwrap_err();
        let frames = error.trap().unwrap().frames.iter().map(|frame| (&*frame.procedure, &*frame.file));
        assert_eq!(
            Vec::from_iter(frames),
            [("fail", "user.wat"), ("visit", "library.wat"), ("run", "user.wat")]
        );
        assert_ne!(store.instance_id(), user);
    }
}

#[test]
fn a_host_function_sees_the_instance_that_imported_it() {
    let own_byte = |byte| {
        format!(
            r#"(import "host" "peek" (func $peek (result i32))) (memory 1) (data (i32.const 0) "\0{byte}")"#
        )
    };
    let library = own_byte(1) + r#"(export "peek" (func $peek))"#;
    let user = r#"(import "library" "peek" (func $theirs (result i32)))"#.to_owned()
        + &own_byte(2)
        + r#"(func (export "both") (result i32 i32) (call $theirs) (call $peek))"#;
    let mut linker = Linker::new();
    linker.wasm_func("host", "peek", |store: &mut Store<()>| I32(store.linear_memory()[0].into()));
    for engine in engines(Config::new()) {
        let (mut store, user) = linked(&engine, &linker, &library, &user);
        let both = func_of(&mut store, user, "both").typed::<(), (I32, I32)>().unwrap();
        assert_eq!(both.call(&mut store, ()).unwrap(), (I32(1), I32(2)));
    }
}

#[test]
fn a_linkers_objects_are_made_once_in_each_store() {
    let module = module(
        r#"(import "env" "memory" (memory 1)) (import "env" "table" (table 0 funcref))
           (func $start (i32.store8 (i32.const 0) (i32.add (i32.load8_u (i32.const 0)) (i32.const 1)))
               (drop (table.grow (ref.null func) (i32.const 1))))
           (start $start)"#,
    );
    let mut linker = Linker::new();
    linker.wasm_memory("env", "memory", Limits { min: 1, max: None });
    linker.wasm_table(
        "env",
        "table",
        TableType { element: ValType::FuncRef, limits: Limits { min: 0, max: None } },
    );
    let [mut shared, mut alone] = [(); 2].map(|()| linker.instantiate(&module, ()).unwrap());
    let second = linker.instantiate_in(&mut shared, &module).unwrap();
    assert_eq!((shared.linear_memory()[0], shared.table_size("env.table").unwrap()), (2, 2));
    assert_eq!((alone.linear_memory()[0], alone.table_size("env.table").unwrap()), (1, 1));
    assert_fails(alone.register("second", second), "another store");
    assert_fails(alone.with_instance(second, |_| Ok(())), "another store");
}

#[test]
fn a_host_function_adds_an_instance_and_survives_its_panic() {
    let main = r#"(import "host" "load" (func $load (result i32))) (global $own (mut i32) (i32.const 40))
        (func (export "run") (result i32) (i32.add (call $load) (global.get $own)))"#;
    let plugin = r#"(import "host" "panic" (func $panic)) (global (export "two") (mut i32) (i32.const 2))
        (func (export "panic") (call $panic))"#;
    for engine in engines(Config::new()) {
        let (plugin, mut linker) = (compile(&engine, "plugin", plugin), Linker::new());
        linker.wasm_func("host", "panic", || -> () { std::panic::resume_unwind(Box::new(())) });
        let inner = linker.clone();
        linker.wasm_func("host", "load", move |store: &mut Store<()>| {
            let added = inner.instantiate_in(store, &plugin)?;
            // A module's function runs in the store's instance of that module.
            let panic = plugin.func("panic")?;
            assert!(catch_unwind(AssertUnwindSafe(|| panic.call(store, &[]))).is_err());
            store.with_instance(added, |store| store.global::<I32>("two"))
        });
        let mut store = linker.instantiate(&compile(&engine, "main", main), ()).unwrap();
        (0..10).for_each(|_| assert_gives_i32(store.call("run", &[]), 42));
    }
}

#[test]
fn a_modules_function_does_not_run_in_an_instance_that_failed_to_start() {
    let plugin = module(
        r#"(import "host" "setting" (func $setting (result i32))) (global $value (mut i32) (i32.const 0))
           (func $start (global.set $value (i32.div_u (i32.const 42) (call $setting)))) (start $start)
           (func (export "value") (result i32) (global.get $value))"#,
    );
    let (mut store, value) = (Instance::new(&module("")).unwrap(), plugin.func("value").unwrap());
    let mut linker = Linker::new();
    linker.wasm_func("host", "setting", || I32(0)).instantiate_in(&mut store, &plugin).unwrap_err();
    assert_fails(value.call(&mut store, &[]), "another module");
    linker.wasm_func("host", "setting", || I32(1)).instantiate_in(&mut store, &plugin).unwrap();
    assert_gives_i32(value.call(&mut store, &[]), 42);
}

#[test]
fn a_tail_call_behind_a_host_function_returns_to_that() {
    let library = r#"(import "host" "again" (func $again (result i32))) (table (export "table") 1 funcref)
        (func (export "enter") (result i32) (call $again))
        (func (export "leave") (result i32) (return_call_indirect (result i32) (i32.const 0)))"#;
    let user = r#"(import "library" "table" (table 1 funcref)) (import "library" "enter" (func $enter (result i32)))
        (elem (i32.const 0) $one) (func $one (result i32) (i32.const 1))
        (func (export "run") (result i32) (call $enter))"#;
    let mut linker = Linker::new();
    linker.wasm_func("host", "again", |store: &mut Store<()>| {
        store.func("leave")?.typed::<(), I32>()?.call(store, ()).map(|I32(one)| I32(one + 10))
    });
    for engine in engines(Config::new()) {
        let (mut store, user) = linked(&engine, &linker, library, user);
        assert_gives_i32(func_of(&mut store, user, "run").call(&mut store, &[]), 11);
    }
}

#[test]
fn modules_that_would_escape_a_stores_limits_are_refused() {
    for config in [Config::new().fuel(10), Config::new().interruptible()] {
        let mut store = Instance::new(&compile(&Engine::new(config), "limited", "")).unwrap();
        assert_fails(Linker::new().instantiate_in(&mut store, &module("")), "must agree");
    }
}

#[test]
fn code_for_a_guard_region_gets_no_memory_without_one() {
    let guarded = Engine::new(Config::new().guard_region(true));
    let (library, user) = (r#"(memory (export "memory") 1)"#, r#"(import "library" "memory" (memory 1))"#);
    let (mut store, _) = linked(&Engine::default(), &Linker::new(), library, user);
    assert_fails(Linker::new().instantiate_in(&mut store, &compile(&guarded, "user", user)), "guard region");
}
