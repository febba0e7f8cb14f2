//! `funcref`, `externref` and exceptions, which no host may forge.

use super::*;

const FUNCTIONS: &str = r#"
    (table $table (export "table") 1 3 funcref)
    (global $chosen (export "chosen") (mut funcref) (ref.func $seven))
    (func $seven (export "seven") (result i32) (i32.const 7))
    (func (export "get") (result funcref) (global.get $chosen))
    (func (export "call") (param funcref) (result i32)
        (table.set $table (i32.const 0) (local.get 0)) (call_indirect (result i32) (i32.const 0)))"#;

#[test]
fn a_funcref_is_a_handle_that_only_its_store_takes() {
    for engine in engines(Config::new()) {
        let module = compile(&engine, "test", FUNCTIONS);
        let [mut own, mut other] = [(); 2].map(|()| Instance::new(&module).unwrap());
        let seven = module.typed_func::<(), Func>("get").unwrap().call(&mut own, ()).unwrap();
        assert_eq!(
            [own.func("seven").unwrap(), own.global("chosen").unwrap()],
            [seven.clone(), seven.clone()]
        );
        assert_gives_i32(seven.call(&mut own, &[]), 7);
        let call = module.typed_func::<Option<Func>, I32>("call").unwrap();
        assert_eq!(call.call(&mut own, Some(&seven)).unwrap(), I32(7));
        assert_eq!(call.call(&mut other, module.func("seven").ok()).unwrap(), I32(7));
        assert_traps(call.call(&mut own, None::<Func>), TrapKind::UninitializedElement);
        assert_traps(call.call(&mut own, module.func("get").ok()), TrapKind::IndirectCallType);
        assert_fails(seven.call(&mut other, &[]), "another store");
        assert_fails(call.call(&mut other, Some(&seven)), "another store");
        assert_fails(other.set_global("chosen", &seven), "another store");
        assert_fails(other.set_table_element("table", 0, &seven), "another store");
    }
}

#[test]
fn no_number_passes_for_a_funcref_nor_the_reverse() {
    let functions = module(FUNCTIONS);
    let mut instance = Instance::new(&functions).unwrap();
    assert_fails(functions.typed_func::<i64, I32>("call"), "`fn(funcref) -> i32`, not `fn(i64) -> i32`");
    assert_fails(functions.typed_func::<(), i64>("get"), "`fn() -> funcref`");
    assert_fails(instance.call("call", &[1.into()]), "does not fit the type `funcref`");
    assert_fails(instance.set_global("chosen", 1), "does not fit the type `funcref`");
    assert_fails(instance.global::<i64>("chosen"), "does not fit the type `funcref`");
    assert_fails(instance.set_table_element("table", 0, 1), "does not fit the type `funcref`");
    assert_fails(instance.grow_table("table", 1, Value::Int(1)), "does not fit the type `funcref`");

    let importer = module(r#"(import "a" "f" (func $f (result funcref))) (export "f" (func $f))"#);
    let mut linker = Linker::new();
    assert_fails(linker.wasm_func("a", "f", || 1).instantiate(&importer, ()), "the host's is `fn() -> i64`");
    linker.wasm_dynamic_func("a", "f", "fn() -> int", |_, _| Ok(Some(1.into())));
    assert_fails(linker.instantiate(&importer, ()), "the host's is `fn() -> i64`");
    linker.wasm_dynamic_func("a", "f", "fn() -> funcref", |_, _| Ok(Some(1.into())));
    assert_fails(
        linker.instantiate(&importer, ()).unwrap().call("f", &[]),
        "does not fit the type `funcref`",
    );

    let taker = module(r#"(import "a" "g" (global funcref)) (func (export "take") (param i64))"#);
    let ty = GlobalType { value: ValType::FuncRef, is_mutable: false };
    let take = taker.func("take").unwrap();
    assert_fails(linker.wasm_global("a", "g", ty, take.clone()).instantiate(&taker, ()), "another module");
    let mut instance = linker.wasm_global("a", "g", ty, Value::Null).instantiate(&taker, ()).unwrap();
    assert_fails(instance.call("take", &[take.into()]), "a function does not fit the type `i64`");
}

#[test]
fn the_runtimes_own_procedures_are_out_of_reach() {
    let module = module(FUNCTIONS);
    assert_eq!(module.funcs().len(), 3);
    assert_fails(module.func("table.grow"), "exports no function");
}

#[test]
fn the_host_reads_writes_and_grows_a_table() {
    let mut instance = Instance::new(&module(FUNCTIONS)).unwrap();
    let seven = instance.func("seven").unwrap();
    assert_eq!(instance.grow_table("table", 2, &seven).unwrap(), 1);
    assert_traps(instance.grow_table("table", 1, &seven), TrapKind::OutOfMemory);
    instance.set_table_element("table", 1, Value::Null).unwrap();
    let elements = (0..instance.table_size("table").unwrap()).map(|at| instance.table_element("table", at));
    assert_eq!(elements.collect::<Result<Vec<Option<Func>>>>().unwrap(), [None, None, Some(seven)]);
    assert_traps(instance.table_element::<Value>("table", 3), TrapKind::TableOutOfBounds);
}

#[test]
fn an_externref_lives_as_long_as_any_instance_holds_it() {
    use std::sync::Arc;
    let library = r#"
        (import "host" "new" (func $new (result externref)))
        (func (export "churn") (result externref) (drop (call $new)) (call $new))"#;
    let user = r#"
        (import "library" "churn" (func $churn (result externref)))
        (table $table 0 externref) (global $own (mut externref) (ref.null extern))
        (global $shared (export "shared") (mut externref) (ref.null extern))
        (func (export "keep") (result externref) (local $local externref)
            (local.set $local (call $churn))
            (global.set $own (call $churn)) (global.set $shared (call $churn))
            (drop (table.grow $table (call $churn) (i32.const 9)))
            (local.get $local))
        (func (export "forget")
            (global.set $own (ref.null extern)) (global.set $shared (ref.null extern))
            (table.fill $table (i32.const 0) (ref.null extern) (i32.const 9)))"#;
    for engine in engines(Config::new().stress_collector(true)) {
        let (alive, mut linker) = (Arc::new(()), Linker::new());
        let weak = Arc::downgrade(&alive);
        linker.wasm_func("host", "new", move |store: &mut Store<()>| store.new_host_object(weak.upgrade()));
        let (mut store, user) = linked(&engine, &linker, library, user);
        let kept =
            func_of(&mut store, user, "keep").typed::<(), Ref>().unwrap().call(&mut store, ()).unwrap();
        store.collect_garbage().unwrap();
        assert_eq!(Arc::strong_count(&alive), 5);
        assert!(store.host_object::<Option<Arc<()>>>(&kept).unwrap().is_some());
        func_of(&mut store, user, "forget").call(&mut store, &[]).unwrap();
        store.collect_garbage().unwrap();
        assert_eq!(Arc::strong_count(&alive), 2);
    }
}

#[test]
fn the_host_reads_and_throws_exceptions_by_their_tags() {
    let source = r#"
        (import "host" "failure" (tag $failure (param externref i32)))
        (import "host" "fail" (func $fail (param i32)))
        (tag $own (export "own") (param f32 funcref i64))
        (func $throw (export "throw") (throw $own (f32.const 1.5) (ref.func $throw) (i64.const -2)))
        (func (export "catch") (param i32) (result externref i32)
            (try_table (catch $failure 0) (call $fail (local.get 0))) unreachable)"#;
    let mut linker = Linker::new();
    linker.wasm_tag("host", "failure", &[ValType::ExternRef, ValType::I32]);
    linker.wasm_func("host", "fail", |store: &mut Store<()>, code: I32| -> Result<()> {
        Err(Error::throw(store.new_exception("host.failure", &["why".into(), code.into()])?))
    });
    for engine in engines(Config::new().stress_collector(true)) {
        let module = compile(&engine, "test", source);
        let mut instance = linker.instantiate(&module, ()).unwrap();
        let catch = module.typed_func::<I32, (String, I32)>("catch").unwrap();
        assert_eq!(catch.call(&mut instance, I32(-4)).unwrap(), ("why".into(), I32(-4)));

        let error = instance.call("throw", &[]).unwrap_err();
        assert_eq!(error.trap().unwrap().detail.as_deref(), Some("own(1.5, funcref, -2)"));
        let Some(Value::Ref(thrown)) = error.thrown() else { panic!("{error}") };
        let values = vec![Value::F32(1.5), instance.func("throw").unwrap().into(), Value::Int(-2)];
        assert_eq!(instance.exception_values(&thrown, "own").unwrap(), Some(values));
        assert_eq!(instance.exception_values(&thrown, "host.failure").unwrap(), None);
        assert_fails(instance.new_exception("own", &[]), "`own`: 3, given: 0");
        assert_fails(instance.new_exception("own", &[Value::F32(0.0), 1.into(), 1.into()]), "`funcref`");
        assert_fails(instance.field::<Ref>(&thrown, "numbers"), "no structs");
        assert_fails(instance.set_field(&thrown, "tag", 0), "no structs");
        assert_fails(instance.new_struct("Exception"), "no structs");
    }
}
