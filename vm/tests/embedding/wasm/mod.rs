//! WebAssembly modules, as a host uses them.

mod calls;
mod limits;
mod linking;
mod references;

use tierce_vm::wasm::{GlobalType, Limits, TableType, ValType};
use tierce_vm::{Error, Func, I32, InstanceId, Linker, Progress, Ref, Store};

use super::*;

/// An engine for each tier alone, and for tier-up at once and in mid-run.
fn engines(config: Config) -> impl Iterator<Item = Engine> {
    let held = [Tier::Interpreter, Tier::Baseline, Tier::Optimised].map(|tier| config.clone().tier(tier));
    let rising = [1, 7].map(|count| config.clone().hot(count));
    held.into_iter().chain(rising).inspect(|config| println!("{config:?}")).map(Engine::new)
}

fn compile(engine: &Engine, name: &str, fields: &str) -> Module {
    engine
        .compile(&format!("{name}.wat"), format!("(module {fields})"))
        .unwrap_or_else(|error| panic!("{error}"))
}

fn module(fields: &str) -> Module {
    compile(&Engine::default(), "test", fields)
}

/// A store with an instance of `library`, and one of `user` that imports from it.
fn linked(engine: &Engine, linker: &Linker, library: &str, user: &str) -> (Instance, InstanceId) {
    let mut store = linker.instantiate(&compile(engine, "library", library), ()).unwrap();
    let first = store.instance_id();
    store.register("library", first).unwrap();
    let user = linker.instantiate_in(&mut store, &compile(engine, "user", user)).unwrap();
    (store, user)
}

fn func_of(store: &mut Store<()>, instance: InstanceId, name: &str) -> Func {
    store.with_instance(instance, |store| store.func(name)).unwrap()
}

#[track_caller]
fn assert_gives_i32(outcome: Result<Option<Value>>, expected: i32) {
    assert_eq!(outcome.unwrap(), Some(Value::I32(expected)));
}
