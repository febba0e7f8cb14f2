//! Surviving the host's `fork()`, whose child has only the thread that called it.
//!
//! A thread has a [`ForkBlocker`] whenever it locks or changes something that the child may need, and a fork waits
//! until there is none. So the child finds every lock free. Whatever relies on another thread notes the
//! [`Generation`], and starts a new thread when that has changed.

use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::{Duration, Instant};

/// The number of blockers, or [`FORKING`] while the process is being copied.
static BLOCKERS: AtomicUsize = AtomicUsize::new(0);
const FORKING: usize = 1 << (usize::BITS - 1);
/// The forks that wait, or are under way.
static FORKS: AtomicUsize = AtomicUsize::new(0);
/// The number of [`EndingThread`]s.
static ENDING_THREADS: AtomicUsize = AtomicUsize::new(0);
/// How long a fork waits for them.
const ENDING_TIMEOUT: Duration = Duration::from_secs(1);
static GENERATION: AtomicUsize = AtomicUsize::new(0);
/// It is set before the handlers are installed.
static IN_CHILD: OnceLock<fn()> = OnceLock::new();

/// Counts the forks that led to this process, and so tells a child from its parent.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Generation(usize);

impl Generation {
    #[inline]
    pub(crate) fn current() -> Self {
        Self(GENERATION.load(Relaxed))
    }
}

/// Keeps the process from forking. Blockers may nest, because a fork that is still waiting does not delay a new one.
/// No code of the host's may run under one, since it may fork, or wait for a thread that does.
pub(crate) struct ForkBlocker(());

impl ForkBlocker {
    pub(crate) fn new() -> Self {
        let add = |count| (count != FORKING).then_some(count + 1);
        wait_until(|| BLOCKERS.fetch_update(Acquire, Relaxed, add).is_ok());
        Self(())
    }

    /// For work that takes long. It lets waiting forks go first, so the thread must have no other blocker.
    pub(crate) fn after_forks() -> Self {
        wait_until(|| FORKS.load(Relaxed) == 0);
        Self::new()
    }
}

impl Drop for ForkBlocker {
    fn drop(&mut self) {
        BLOCKERS.fetch_sub(1, Release);
    }
}

/// Delays forks while a thread ends, because the standard library takes a lock of the whole process then. The host's
/// thread-local destructors run meanwhile, and may need the fork to finish. So the delay has a limit.
pub(super) struct EndingThread(Generation);

impl EndingThread {
    pub(super) fn new() -> Self {
        let _blocker = ForkBlocker::new();
        ENDING_THREADS.fetch_add(1, Relaxed);
        Self(Generation::current())
    }
}

impl Drop for EndingThread {
    fn drop(&mut self) {
        if self.0 == Generation::current() {
            ENDING_THREADS.fetch_sub(1, Release);
        }
    }
}

/// It sleeps and tries again, because a queue of waiters would itself be state that a fork could catch half changed.
fn wait_until(is_done: impl Fn() -> bool) {
    while !is_done() {
        std::thread::sleep(Duration::from_micros(50));
    }
}

pub(super) fn install_handlers(hook: fn()) {
    IN_CHILD.get_or_init(|| hook);
    // SAFETY: the handlers may run on any thread. The call fails only for want of memory.
    unsafe { libc::pthread_atfork(Some(before), Some(in_parent), Some(in_child)) };
}

extern "C" fn before() {
    FORKS.fetch_add(1, Relaxed);
    wait_until(|| BLOCKERS.compare_exchange(0, FORKING, Acquire, Relaxed).is_ok());
    let start = Instant::now();
    wait_until(|| ENDING_THREADS.load(Acquire) == 0 || start.elapsed() >= ENDING_TIMEOUT);
}

extern "C" fn in_parent() {
    BLOCKERS.store(0, Release);
    FORKS.fetch_sub(1, Relaxed);
}

extern "C" fn in_child() {
    GENERATION.fetch_add(1, Relaxed);
    BLOCKERS.store(0, Relaxed);
    FORKS.store(0, Relaxed);
    ENDING_THREADS.store(0, Relaxed);
    IN_CHILD.get().inspect(|hook| hook());
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::sync::mpsc::{Receiver, Sender, channel};

    use super::*;
    use crate::process::thread::Thread;

    /// A thread-local value of the host's. Its destructor says that it has started, and then waits.
    struct Lingering(Sender<()>, Receiver<()>);

    impl Drop for Lingering {
        fn drop(&mut self) {
            _ = (self.0.send(()), self.1.recv());
        }
    }

    #[test]
    fn a_fork_waits_for_an_ending_thread_but_not_for_ever() {
        thread_local!(static LOCAL: Cell<Option<Lingering>> = const { Cell::new(None) });
        let ((is_ending, ending), (forked, has_forked)) = (channel(), channel());
        let thread = Thread::spawn("ending", 1 << 20, || LOCAL.set(Some(Lingering(is_ending, has_forked))));
        ending.recv().unwrap();
        let start = Instant::now();
        before();
        in_parent();
        let waited = start.elapsed();
        drop((forked, thread));
        assert!(waited >= ENDING_TIMEOUT);
    }
}
