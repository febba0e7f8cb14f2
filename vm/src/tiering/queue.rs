//! The jobs that wait for a module's compiler threads, which run only while there are any.

use std::ops::DerefMut;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use rustc_hash::FxHashSet;

use super::{Job, compile, policy};
use crate::module::Shared;
use crate::process::fork::Generation;
use crate::process::sync::{Bell, Mutex};
use crate::process::thread::Thread;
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
/// How long freeing a module waits for the host's observer, which may itself be waiting for whoever frees it.
const PATIENCE: Duration = Duration::from_secs(1);

pub(super) const THREAD_NAME: &str = "tierce-compiler";
/// Cranelift and the optimiser get a stack of their own, whatever the guest or the host has left of its.
pub(super) const THREAD_STACK: usize = 16 << 20;

#[derive(Default)]
pub(super) struct Queue(Mutex<State>);

#[derive(Default)]
struct State {
    /// Every job is tried once.
    known: FxHashSet<Job>,
    /// Each with its cost.
    waiting: Vec<(Job, u64)>,
    /// The jobs that the workers have taken.
    running: Vec<(Job, u64)>,
    workers: Vec<Thread>,
    /// How many threads are in the host's observer.
    observing: usize,
    /// They ring when the last worker ends.
    waiters: Vec<Arc<Bell>>,
    /// The process in which all these threads are.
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

    /// Runs the host's observer, which must not panic.
    pub(super) fn observe(&self, observer: impl FnOnce()) {
        let generation = Generation::current();
        self.lock().observing += 1;
        observer();
        self.lock().observing -= usize::from(generation == Generation::current());
    }
}

impl State {
    /// Whether at least so many jobs wait for code that is being interpreted.
    fn has_urgent(&self, module: &Shared, count: usize) -> bool {
        self.waiting.iter().filter(|(job, _)| policy::is_interpreted(module, *job)).take(count).count()
            == count
    }

    /// What rings when no worker is left, unless none is now.
    fn bell(&mut self) -> Option<Arc<Bell>> {
        let bell = (!self.workers.is_empty()).then(Arc::<Bell>::default)?;
        // Those who were stopped have given up theirs.
        self.waiters.retain(|bell| Arc::strong_count(bell) > 1);
        self.waiters.push(bell.clone());
        Some(bell)
    }
}

pub(super) fn has_backlog(module: &Shared) -> bool {
    module.tiering.queue.lock().has_urgent(module, LONG_BACKLOG)
}

/// With `wait_unless`, waits until all jobs are done or that request to stop is made.
pub(super) fn submit(module: &Arc<Shared>, job: Job, wait_unless: Option<&AtomicUsize>) {
    let mut state = module.tiering.queue.lock();
    let is_new = state.known.insert(job);
    if is_new {
        state.waiting.push((job, policy::cost(module, job)));
    }
    let needs_worker = match state.workers.len() {
        0 => !state.waiting.is_empty(),
        workers => is_new && state.has_urgent(module, BACKLOG * workers) && workers < *MAX_WORKERS,
    };
    if needs_worker {
        let own = module.clone();
        match Thread::spawn(THREAD_NAME, THREAD_STACK, move || work(&own)) {
            Ok(worker) => state.workers.push(worker),
            Err(error) if state.workers.is_empty() => {
                let refused = std::mem::take(&mut state.waiting);
                drop(state);
                let cause = format!("the system refused a thread: {error}");
                return refused.into_iter().for_each(|(job, _)| compile::refuse(module, job, cause.clone()));
            }
            Err(_) => {}
        }
    }
    let Some((stop, bell)) = wait_unless.and_then(|stop| Some((stop, state.bell()?))) else { return };
    drop(state);
    let glance = if module.config.interruptible { GLANCE } else { Duration::MAX };
    in_phase(module, Phase::WaitingForCode, || while stop.load(Relaxed) == 0 && !bell.wait(glance) {});
}

/// Waits for the workers of a module that has been given up. Each ends after its job, and retires.
pub(crate) fn close(module: &Shared) {
    let queue = &module.tiering.queue;
    let mut state = queue.lock();
    // The observer may have had the last handle.
    let Some(bell) = state.bell().filter(|_| !state.workers.iter().any(Thread::is_current)) else { return };
    drop(state);
    // A worker that has no job may be unable to start, as when a plug-in frees its module under the loader's lock.
    let is_compiling = || {
        let state = queue.lock();
        state.running.len() > state.observing
    };
    while !bell.wait(PATIENCE) && is_compiling() {}
}

fn work(module: &Shared) {
    let (mut compiler, mut done) = (None, None);
    loop {
        let mut state = module.tiering.queue.lock();
        // An observer that forks leaves the child with a thread that is no worker.
        let Some(place) = state.workers.iter().position(Thread::is_current) else { return };
        state.running.retain(|&(job, _)| Some(job) != done);
        let gain = |&index: &usize| policy::gain(module, state.waiting[index].0) / state.waiting[index].1;
        let is_needed = !module.is_given_up() && state.has_urgent(module, 2 * (state.workers.len() - 1));
        let Some(best) = (0..state.waiting.len()).max_by_key(gain).filter(|_| is_needed) else {
            let earlier = state.workers.swap_remove(place).retire();
            if state.workers.is_empty() {
                state.waiters.drain(..).for_each(|bell| bell.ring());
            }
            return drop((state, earlier));
        };
        let (job, cost) = state.waiting.swap_remove(best);
        state.running.push((job, cost));
        drop(state);
        // A fork may have come just after the parent installed it.
        if !module.tiering.installed.read().entries.contains_key(&job) {
            compile::run(module, job, &mut compiler);
        }
        done = Some(job);
    }
}
