//! One module on many threads, its tiers, and its end.

use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use tierce_vm::{Func, InterruptHandle, Linker, Ref, Suspended, TypedFunc};

use super::*;

const SOURCE: &str = "global total = 0;
    fn step(n) -> int { return [n, 1][n & 1]; }
    fn add(n) -> int { for (i = 0; i < n; i++) total += step(i); return total; }";

const _: () = {
    const fn shared<T: Send + Sync>() {}
    shared::<(Engine, Module, Func, TypedFunc<Ref, ()>, Linker, Ref, InterruptHandle, Suspended<i64>)>();
    shared::<tierce_vm::Error>();
};

#[test]
fn threads_share_code_but_not_state() {
    for module in modules(Config::new(), SOURCE).chain(Engine::default().compile("test.tir", SOURCE)) {
        let add = module.typed_func::<i64, i64>("add").unwrap();
        std::thread::scope(|scope| {
            for _ in 0..6 {
                let (mut instance, add) = (Instance::new(&module).unwrap(), &add);
                scope.spawn(move || {
                    (1..200)
                        .for_each(|round| assert_eq!(add.call(&mut instance, 200).unwrap(), round * 10_000))
                });
            }
        });
        let jobs = module.compilations().into_iter().map(|done| (done.procedure, done.tier, done.loop_line));
        assert_eq!(jobs.collect::<std::collections::HashSet<_>>().len(), module.compilations().len());
    }
}

#[test]
fn compiling_ahead_shows_in_tiers_and_events() {
    let events = Arc::new(Mutex::new(Vec::new()));
    let seen = events.clone();
    let config = Config::new()
        .on_compile(move |done| seen.lock().unwrap().push(format!("{} {}", done.procedure, done.tier)));
    let mut instance = instance(config, SOURCE);
    let module = instance.module();
    let tiers = || module.funcs().map(|func| func.tier()).collect::<Vec<_>>();
    assert_eq!(tiers(), [Tier::Interpreter; 2]);
    module.func("add").unwrap().compile_ahead(Tier::Baseline).unwrap();
    assert_eq!(tiers(), [Tier::Interpreter, Tier::Baseline]);
    assert_gives(instance.call("add", &[4.into()]), 4);
    module.compile_ahead(Tier::Optimised).unwrap();
    assert_eq!(tiers(), [Tier::Optimised; 2]);
    assert_gives(instance.call("add", &[4.into()]), 8);
    assert_eq!(*events.lock().unwrap(), ["add baseline", "step opt", "add opt"]);
    let held = Engine::new(Config::new().tier(Tier::Interpreter)).compile("test.tir", SOURCE).unwrap();
    assert_fails(held.compile_ahead(Tier::Optimised), "held to the tier `interp`");
}

#[test]
fn a_module_dropped_in_mid_compilation_is_freed() {
    let ((entered, compiling), (release, released)) = (mpsc::channel(), mpsc::channel::<()>());
    let released = Mutex::new(released);
    let config = Config::new().on_compile(move |_| {
        entered.send(()).unwrap();
        let _ = released.lock().unwrap().recv();
    });
    let mut instance = instance(config, SOURCE);
    instance.call("add", &[100_000.into()]).unwrap();
    compiling.recv().unwrap();
    drop((instance, release));
    // The module owns the observer, and the observer the sender.
    assert_eq!(compiling.recv_timeout(Duration::from_secs(60)), Err(mpsc::RecvTimeoutError::Disconnected));
}
