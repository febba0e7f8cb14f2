//! The jobs that wait for a module's compiler threads, which run only while there are any.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, LazyLock, Weak};
use std::time::Duration;

use parking_lot::{Condvar, Mutex};
use rustc_hash::FxHashSet;

use super::{Job, compile, policy};
use crate::module::Shared;
use crate::recording::{Phase, in_phase};

/// Each further thread needs this many waiting jobs for interpreted code. With so many, the program is mostly being interpreted, and
/// its own core is better spent on compiling.
const BACKLOG: usize = 3;
/// From this many on, such a job waits for longer than it takes.
const LONG_BACKLOG: usize = 6;
static MAX_WORKERS: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from).min(4));

/// How often a call that waits for the compiler looks for a request to stop.
const GLANCE: Duration = Duration::from_millis(1);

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
    /// Each with its cost.
    waiting: Vec<(Job, u64)>,
    workers: usize,
}

impl State {
    /// Whether at least so many jobs wait for code that is being interpreted.
    fn has_urgent(&self, module: &Shared, count: usize) -> bool {
        self.waiting.iter().filter(|(job, _)| policy::is_interpreted(module, *job)).take(count).count()
            == count
    }
}

pub(super) fn has_backlog(module: &Shared) -> bool {
    module.tiering.queue.state.lock().has_urgent(module, LONG_BACKLOG)
}

/// With `wait_unless`, waits until all jobs are done or that request to stop is made.
pub(super) fn submit(module: &Arc<Shared>, job: Job, wait_unless: Option<&AtomicUsize>) {
    let queue = &module.tiering.queue;
    let mut state = queue.state.lock();
    if state.known.insert(job) {
        state.waiting.push((job, policy::cost(module, job)));
        if state.workers == 0
            || (state.has_urgent(module, BACKLOG * state.workers) && state.workers < *MAX_WORKERS)
        {
            let weak = Arc::downgrade(module);
            match compiler_thread().spawn(move || work(&weak)) {
                Ok(_) => state.workers += 1,
                Err(error) if state.workers == 0 => {
                    state.waiting.clear();
                    drop(state);
                    return compile::refuse(module, job, format!("the system refused a thread: {error}"));
                }
                Err(_) => {}
            }
        }
    }
    let Some(stop) = wait_unless.filter(|_| state.workers > 0) else { return };
    in_phase(module, Phase::WaitingForCode, || {
        while state.workers > 0 && stop.load(Relaxed) == 0 {
            match module.config.interruptible {
                true => _ = queue.drained.wait_for(&mut state, GLANCE),
                false => queue.drained.wait(&mut state),
            }
        }
    });
}

fn work(module: &Weak<Shared>) {
    let mut compiler = None;
    while let Some(module) = module.upgrade() {
        let queue = &module.tiering.queue;
        let mut state = queue.state.lock();
        let gain = |&index: &usize| policy::gain(&module, state.waiting[index].0) / state.waiting[index].1;
        let is_needed = state.has_urgent(&module, 2 * (state.workers - 1));
        let Some(best) = (0..state.waiting.len()).max_by_key(gain).filter(|_| is_needed) else {
            state.workers -= 1;
            queue.drained.notify_all();
            return;
        };
        let (job, _) = state.waiting.swap_remove(best);
        drop(state);
        compile::run(&module, job, &mut compiler);
    }
}
