//! The jobs that wait for a module's compiler threads, which run only while there are any.

use std::ops::DerefMut;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use rustc_hash::FxHashSet;

use super::{TieredModule, compile, policy};
use crate::config::Tier;
use crate::module::{CodeKey, CodeSize, Phase};
use crate::process::fork::Generation;
use crate::process::sync::{Event, Mutex};
use crate::process::thread::Thread;

/// One more worker starts for every so many jobs that wait to replace bytecode. With that many, the program is mostly
/// being interpreted, and its own core is better spent on compiling.
const BACKLOG: usize = 3;
/// With this many such jobs, each waits for longer than it takes to compile.
const LONG_BACKLOG: usize = 6;
static MAX_WORKERS: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from).min(4));

/// How often a call that waits for the compiler looks for a request to stop.
const STOP_CHECK_INTERVAL: Duration = Duration::from_millis(1);
/// How long freeing a module waits for the host's callback, which may itself be waiting for whoever frees it.
const CALLBACK_TIMEOUT: Duration = Duration::from_secs(1);

pub(super) const THREAD_NAME: &str = "tierce-compiler";
/// Cranelift and the optimiser get a stack of their own, whatever the guest or the host has left of its.
pub(super) const THREAD_STACK: usize = 16 << 20;

#[derive(Default)]
pub(super) struct Queue(Mutex<State>);

#[derive(Default)]
struct State {
    /// Every job that has ever been queued. None is tried twice.
    known: FxHashSet<CodeKey>,
    /// Each with its cost.
    waiting: Vec<(CodeKey, u64)>,
    /// The jobs that the workers have taken.
    running: Vec<(CodeKey, u64)>,
    workers: Vec<Thread>,
    /// How many threads are in the host's callback.
    in_callback: usize,
    /// They are notified when the last worker ends.
    waiters: Vec<Arc<Event>>,
    /// The process that these threads belong to.
    generation: Generation,
}

impl Queue {
    /// In the child of a fork, the jobs of the parent's workers wait again.
    fn lock(&self) -> impl DerefMut<Target = State> {
        let mut state = self.0.lock();
        if state.generation != Generation::current() {
            let State { known, mut waiting, running, .. } = std::mem::take(&mut *state);
            waiting.extend(running);
            *state = State { known, waiting, generation: Generation::current(), ..State::default() };
        }
        state
    }

    /// Runs the host's callback, which must not panic.
    pub(super) fn run_callback(&self, callback: impl FnOnce()) {
        let generation = Generation::current();
        self.lock().in_callback += 1;
        callback();
        self.lock().in_callback -= usize::from(generation == Generation::current());
    }
}

impl State {
    /// Whether at least so many of the waiting jobs replace bytecode.
    fn has_urgent(&self, module: &TieredModule, count: usize) -> bool {
        self.waiting.iter().filter(|(job, _)| replaces_bytecode(module, *job)).take(count).count() == count
    }

    /// An event that is notified when the last worker ends. `None` if there is no worker.
    fn idle_event(&mut self) -> Option<Arc<Event>> {
        let event = (!self.workers.is_empty()).then(Arc::<Event>::default)?;
        // A waiter whose call was stopped has dropped its event.
        self.waiters.retain(|event| Arc::strong_count(event) > 1);
        self.waiters.push(event.clone());
        Some(event)
    }
}

impl TieredModule {
    /// Whether many interpreted procedures wait for the compiler.
    pub(super) fn has_backlog(&self) -> bool {
        self.queue.lock().has_urgent(self, LONG_BACKLOG)
    }

    /// Queues a job, unless it has been queued before. With `wait_unless`, this then waits until all jobs are done or
    /// that request to stop is made.
    pub(super) fn submit(self: &Arc<Self>, job: CodeKey, wait_unless: Option<&AtomicUsize>) {
        let mut state = self.queue.lock();
        let is_new = state.known.insert(job);
        if is_new {
            let known = self.procedure(job.func).counters.get().map(|counters| counters.size);
            let size = known.unwrap_or_else(|| CodeSize::of(self.program.body(job.func)));
            state.waiting.push((job, policy::cost(job.tier, size)));
        }
        let needs_worker = match state.workers.len() {
            0 => !state.waiting.is_empty(),
            workers => is_new && state.has_urgent(self, BACKLOG * workers) && workers < *MAX_WORKERS,
        };
        if needs_worker {
            let own = self.clone();
            match Thread::spawn(THREAD_NAME, THREAD_STACK, move || work(&own)) {
                Ok(worker) => state.workers.push(worker),
                Err(error) if state.workers.is_empty() => {
                    let refused = std::mem::take(&mut state.waiting);
                    drop(state);
                    let cause = format!("the system refused a thread: {error}");
                    return refused
                        .into_iter()
                        .for_each(|(job, _)| compile::refuse(self, job, cause.clone()));
                }
                Err(_) => {}
            }
        }
        let Some((stop, event)) = wait_unless.and_then(|stop| Some((stop, state.idle_event()?))) else {
            return;
        };
        drop(state);
        let interval = if self.config.interruptible { STOP_CHECK_INTERVAL } else { Duration::MAX };
        self.in_phase(Phase::WaitingForCode, || while stop.load(Relaxed) == 0 && !event.wait(interval) {});
    }

    /// Waits for the workers of a module that has been closed. Each ends after its current job.
    pub(crate) fn wait_for_workers(&self) {
        let queue = &self.queue;
        let mut state = queue.lock();
        // The callback may have had the last handle.
        let Some(event) = state.idle_event().filter(|_| !state.workers.iter().any(Thread::is_current)) else {
            return;
        };
        drop(state);
        // A worker that has no job may be unable to start, as when a plug-in frees its module under the loader's lock.
        let is_compiling = || {
            let state = queue.lock();
            state.running.len() > state.in_callback
        };
        while !event.wait(CALLBACK_TIMEOUT) && is_compiling() {}
    }
}

/// Whether a job's code takes the place of the interpreter.
fn replaces_bytecode(module: &TieredModule, job: CodeKey) -> bool {
    job.tier == Tier::Baseline || module.procedure(job.func).native.load(Relaxed) == 0
}

fn priority(module: &TieredModule, (job, cost): (CodeKey, u64)) -> u64 {
    let heat = module.procedure(job.func).counters.get().map_or(0, |counters| counters.heat.load(Relaxed));
    policy::priority(heat, replaces_bytecode(module, job), cost)
}

/// The body of a worker thread.
fn work(module: &TieredModule) {
    let (mut compiler, mut done) = (None, None);
    loop {
        let mut state = module.queue.lock();
        // A callback that forks leaves the child with a thread that is no worker.
        let Some(place) = state.workers.iter().position(Thread::is_current) else { return };
        state.running.retain(|&(job, _)| Some(job) != done);
        let by_priority = |&index: &usize| priority(module, state.waiting[index]);
        let is_needed = !module.is_closed() && state.has_urgent(module, 2 * (state.workers.len() - 1));
        let Some(best) = (0..state.waiting.len()).max_by_key(by_priority).filter(|_| is_needed) else {
            let earlier = state.workers.swap_remove(place).retire();
            if state.workers.is_empty() {
                state.waiters.drain(..).for_each(|event| event.notify());
            }
            return drop((state, earlier));
        };
        let (job, cost) = state.waiting.swap_remove(best);
        state.running.push((job, cost));
        drop(state);
        // In the child of a `fork()`, a job may be queued again that the parent had just finished.
        if module.installed.read().address(job).is_none() {
            compile::run(module, job, &mut compiler);
        }
        done = Some(job);
    }
}
