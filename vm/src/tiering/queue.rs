//! The jobs that wait for a module's compiler thread, which runs only while there are any.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use parking_lot::{Condvar, Mutex};
use rustc_hash::FxHashSet;

use super::{Job, compile};
use crate::Tier;
use crate::module::Shared;

/// Cranelift and the optimiser get a stack of their own, whatever the guest or the host has left of its.
pub(super) fn compiler_thread() -> std::thread::Builder {
    std::thread::Builder::new().name("tierce-compiler".into()).stack_size(16 << 20)
}

#[derive(Default)]
pub(super) struct Queue {
    state: Mutex<State>,
    drained: Condvar,
}

#[derive(Default)]
struct State {
    /// Every job is tried once.
    known: FxHashSet<Job>,
    waiting: Vec<Job>,
    has_worker: bool,
}

pub(super) fn submit(module: &Arc<Shared>, job: Job, wait: bool) {
    let queue = &module.tiering.queue;
    let mut state = queue.state.lock();
    if state.known.insert(job) {
        let superseded = Job { tier: Tier::Baseline, ..job };
        state.waiting.retain(|&other| other != superseded);
        state.waiting.push(job);
        if !state.has_worker {
            let weak = Arc::downgrade(module);
            if let Err(error) = compiler_thread().spawn(move || work(&weak)) {
                state.waiting.clear();
                drop(state);
                return compile::refuse(module, job, format!("the system refused a thread: {error}"));
            }
            state.has_worker = true;
        }
    }
    queue.drained.wait_while(&mut state, |state| wait && state.has_worker);
}

fn work(module: &Weak<Shared>) {
    while let Some(module) = module.upgrade() {
        let queue = &module.tiering.queue;
        let mut state = queue.state.lock();
        let heat = |job: &Job| {
            module.procedure(job.func).counters.get().map_or(0, |counters| counters.heat.load(Relaxed))
        };
        let Some(hottest) = (0..state.waiting.len()).max_by_key(|&index| heat(&state.waiting[index])) else {
            state.has_worker = false;
            queue.drained.notify_all();
            return;
        };
        let job = state.waiting.swap_remove(hottest);
        drop(state);
        compile::run(&module, job);
    }
}
