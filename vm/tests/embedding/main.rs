//! The embedding API and the sandbox, as a host uses them, in every tier.

mod any;
mod bulk;
mod calls;
mod collector;
mod data;
mod destructors;
mod examples;
mod exceptions;
mod fuel;
mod host;
mod imports;
mod limits;
#[cfg(feature = "wasm")]
mod linear_memory;
mod literals;
mod memory;
mod narrow;
mod native_operators;
mod polls;
mod results;
mod sharing;
mod threads;
mod threads_and_host;
mod unwinding;
#[cfg(feature = "wasi")]
mod wasi;
#[cfg(feature = "wasm")]
mod wasm;

use tierce_vm::{Config, Engine, Instance, Module, Result, Tier, TrapKind, Value};

/// The source compiled for each tier alone, and for tier-up at once and in mid-run.
fn modules(config: Config, source: &str) -> impl Iterator<Item = Module> {
    let held = [Tier::Interpreter, Tier::Baseline, Tier::Optimised].map(|tier| config.clone().tier(tier));
    let rising = [1, 7].map(|count| config.clone().hot(count));
    held.into_iter().chain(rising).map(move |config| {
        println!("{config:?}");
        Engine::new(config).compile("test.tir", source).unwrap_or_else(|error| panic!("{error}"))
    })
}

fn instances(config: Config, source: &str) -> impl Iterator<Item = Instance> {
    modules(config, source).map(|module| Instance::new(&module).unwrap())
}

fn instance(config: Config, source: &str) -> Instance {
    Instance::new(&Engine::new(config).compile("test.tir", source).unwrap()).unwrap()
}

#[track_caller]
fn assert_fails<T: std::fmt::Debug>(outcome: Result<T>, words: &str) {
    let error = outcome.unwrap_err().to_string();
    assert!(error.contains(words), "{error}");
}

#[track_caller]
fn assert_traps<T: std::fmt::Debug>(outcome: Result<T>, kind: TrapKind) {
    let error = outcome.unwrap_err();
    assert_eq!(error.trap_kind(), Some(kind), "{error}");
}

#[track_caller]
fn assert_gives(outcome: Result<Option<Value>>, expected: i64) {
    assert_eq!(outcome.unwrap(), Some(Value::Int(expected)));
}
