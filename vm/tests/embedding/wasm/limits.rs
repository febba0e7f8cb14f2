//! The limits, which hold for all the instances of a store together.

use std::time::Duration;

use super::*;

const LIBRARY: &str = r#"
    (import "host" "notify" (func $notify))
    (table (export "table") 1 funcref) (global $rounds (export "rounds") (mut i32) (i32.const 0))
    (func (export "spin") (call $notify) (loop (br 0)))
    (func (export "hop") (return_call_indirect (i32.const 0)))
    (func $count (export "count") (param $n i32) (result i32)
        (loop
            (global.set $rounds (i32.add (global.get $rounds) (i32.const 1)))
            (br_if 0 (local.tee $n (i32.sub (local.get $n) (i32.const 1)))))
        (global.get $rounds))"#;
const USER: &str = r#"
    (import "library" "table" (table 1 funcref)) (import "library" "spin" (func $spin))
    (import "library" "hop" (func $hop)) (import "library" "count" (func $count (param i32) (result i32)))
    (import "host" "notify" (func $notify))
    (elem (i32.const 0) $back) (func $back (export "hop") (return_call $hop))
    (func (export "spin there") (call $spin))
    (func (export "spin here") (drop (call $count (i32.const 1))) (call $notify) (loop (br 0)))
    (func (export "count") (param $n i32) (result i32 i32) (local $sum i32)
        (loop
            (local.set $sum (i32.add (local.get $sum) (call $count (i32.const 10))))
            (br_if 0 (local.tee $n (i32.sub (local.get $n) (i32.const 1)))))
        (local.get $sum) (i32.const -1))"#;

fn pair(engine: &Engine) -> (Instance, InstanceId) {
    linked(engine, Linker::new().wasm_func("host", "notify", || ()), LIBRARY, USER)
}

#[test]
fn a_timeout_stops_whichever_instance_is_running() {
    for engine in engines(Config::new().interruptible()) {
        let (mut store, user) = pair(&engine);
        for name in ["spin there", "spin here", "hop"] {
            store.set_timeout(Duration::from_millis(20)).unwrap();
            assert_traps(func_of(&mut store, user, name).call(&mut store, &[]), TrapKind::TimedOut);
            store.set_timeout(None).unwrap();
            func_of(&mut store, user, "count").call(&mut store, &[I32(3).into()]).unwrap();
        }
    }
}

#[test]
fn an_interrupt_follows_the_call_between_instances() {
    let mut linker = Linker::new();
    linker.wasm_func("host", "notify", |store: &mut Store<()>| {
        store.interrupt_handle().map(|it| it.interrupt())
    });
    for engine in engines(Config::new().interruptible()) {
        let (mut store, user) = linked(&engine, &linker, LIBRARY, USER);
        for name in ["spin there", "spin here"] {
            assert_traps(func_of(&mut store, user, name).call(&mut store, &[]), TrapKind::Interrupted);
        }
        let (count, one) = (func_of(&mut store, user, "count"), [I32(1).into()]);
        store.interrupt_handle().unwrap().interrupt();
        assert_traps(count.call(&mut store, &one), TrapKind::Interrupted);
        count.call(&mut store, &one).unwrap();
    }
}

#[test]
fn fuel_ends_at_one_point_in_every_tier_and_is_resumed_there() {
    let histories = engines(Config::new().fuel(1000)).map(|engine| {
        let (mut store, user) = pair(&engine);
        let count = func_of(&mut store, user, "count").typed::<I32, (I32, I32)>().unwrap();
        let (mut progress, mut seen) = (count.start(&mut store, I32(200)).unwrap(), Vec::new());
        while let Progress::Suspended(call) = progress {
            seen.push(store.global::<I32>("rounds").unwrap().0);
            assert_fails(store.set_global("rounds", I32(0)), "suspended");
            assert_fails(
                Linker::new().instantiate_in(&mut store, &compile(&engine, "late", "")),
                "suspended",
            );
            progress = call.resume(&mut store, 97).unwrap();
        }
        assert!(matches!(progress, Progress::Done((I32(201_000), I32(-1)))), "{progress:?}");
        assert_traps(count.call(&mut store, I32(200)), TrapKind::OutOfFuel);
        seen.push(store.global::<I32>("rounds").unwrap().0);
        seen
    });
    let histories = Vec::from_iter(histories);
    assert!(histories[0].len() > 10 && histories.iter().all(|seen| *seen == histories[0]), "{histories:?}");
}

#[test]
fn a_call_that_is_abandoned_in_another_instance_leaves_nothing_behind() {
    let library = r#"(table (export "table") 1 funcref)
        (func $leave (result i32) (return_call_indirect (result i32) (i32.const 0)))
        (func (export "add") (param $spins i32) (result i32)
            (loop (br_if 0 (local.get $spins))) (i32.add (call $leave) (i32.const 10)))"#;
    let user = r#"(import "library" "table" (table 1 funcref)) (import "library" "add" (func $add (param i32) (result i32)))
        (elem (i32.const 0) $one) (func $one (result i32) (i32.const 1))
        (func (export "run") (param i32) (result i32) (call $add (local.get 0)))"#;
    for engine in engines(Config::new().fuel(100)) {
        let (mut store, user) = linked(&engine, &Linker::new(), library, user);
        let run = func_of(&mut store, user, "run").typed::<I32, I32>().unwrap();
        assert!(matches!(run.start(&mut store, I32(1)), Ok(Progress::Suspended(_))));
        store.set_fuel(100).unwrap();
        assert!(matches!(run.start(&mut store, I32(0)), Ok(Progress::Done(I32(11)))));
        assert_gives_i32(store.call("add", &[I32(0).into()]), 11);
    }
}

#[test]
fn memories_and_tables_grow_only_within_the_heap_limit() {
    let source = r#"(memory 16) (table 0 externref)
        (func (export "memory") (param i32) (result i32) (memory.grow (local.get 0)))
        (func (export "table") (param i32) (result i32) (table.grow (ref.null extern) (local.get 0)))"#;
    let limits = [Config::new().max_heap(7 << 20), Config::new().max_memory(8 << 20)];
    for engine in limits.into_iter().flat_map(engines) {
        let module = compile(&engine, "test", source);
        let mut store = Instance::new(&module).unwrap();
        assert_gives_i32(store.call("memory", &[I32(100).into()]), -1);
        assert_gives_i32(store.call("table", &[I32(1 << 20).into()]), -1);
        // Garbage is no reason to refuse.
        drop(store.new_slice(&vec![0u8; 3 << 20]).unwrap());
        store.call("table", &[I32(0).into()]).unwrap();
        assert_eq!(store.grow_linear_memory(64).unwrap(), 16);
        assert_gives_i32(store.call("table", &[I32(1 << 18).into()]), -1);
        assert_gives_i32(store.call("table", &[I32(1 << 17).into()]), 0);
        assert_gives_i32(store.call("memory", &[I32(16).into()]), -1);
        assert!(store.heap_stats().bytes > 6 << 20);
        assert_fails(Linker::new().instantiate_in(&mut store, &module), "no room for a memory of 16 pages");
    }
}

#[test]
fn an_oversized_module_is_refused() {
    let refusal = "test.wat: out of memory: the limits on the heap leave no room for a memory of 65536 pages";
    assert_fails(Instance::new(&module("(memory 65536)")), refusal);
    let engine = Engine::new(Config::new().max_heap(1 << 20));
    assert_fails(
        Instance::new(&compile(&engine, "test", "(table 1000000 funcref)")),
        "a table of 1000000 elements",
    );
}
