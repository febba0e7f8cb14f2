//! Threads of our own, all of which are joined.

use std::cell::Cell;
use std::io;
use std::os::unix::thread::JoinHandleExt;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use super::fork::{EndingThread, ForkBlocker, Generation};
use super::sync::{Event, Mutex};
use crate::platform::HostFloatMode;

/// How long a join waits for its thread to start. Starting takes the loader's lock, which the joining thread may hold.
const START_TIMEOUT: Duration = Duration::from_secs(1);

thread_local! {
    /// It is dropped after the standard library has finished with the thread.
    static ENDING: Cell<Option<EndingThread>> = const { Cell::new(None) };
}

/// The thread that retired last. It joins the one before, so that no more than one stack waits to be freed.
static RETIRED: Mutex<Option<Thread>> = Mutex::new(None);

/// Dropping it waits for the thread to end, so no lock that the thread may need, and no [`ForkBlocker`], may be held
/// then.
pub(crate) struct Thread {
    handle: Option<JoinHandle<()>>,
    started: Arc<Event>,
    generation: Generation,
}

impl Thread {
    /// `work` runs in the standard floating-point mode.
    pub(crate) fn spawn(name: &str, stack: usize, work: impl FnOnce() + Send + 'static) -> io::Result<Self> {
        // The standard library takes a lock of the whole process as a thread starts, and as it ends.
        let starting = ForkBlocker::new();
        let started = Arc::<Event>::default();
        let own = started.clone();
        let handle = std::thread::Builder::new().name(name.into()).stack_size(stack).spawn(move || {
            // The first use registers the destructor, which needs the loader's lock. That cannot wait for the end,
            // because a plug-in that is being unloaded has the lock while it joins this thread.
            ENDING.set(None);
            own.notify();
            drop(starting);
            HostFloatMode::default().enter_standard();
            work();
            ENDING.set(Some(EndingThread::new()));
        })?;
        Ok(Self { handle: Some(handle), started, generation: Generation::current() })
    }

    pub(crate) fn is_current(&self) -> bool {
        let is_current = |handle: &JoinHandle<()>| handle.as_pthread_t() as usize == current();
        self.generation == Generation::current() && self.handle.as_ref().is_some_and(is_current)
    }

    /// A thread that is about to end calls this on itself, so that a later one or [`join_retired`] joins it. Returns
    /// the thread that retired before, which the caller joins by dropping it.
    #[must_use]
    pub(crate) fn retire(self) -> Option<Self> {
        RETIRED.lock().replace(self)
    }
}

impl Drop for Thread {
    fn drop(&mut self) {
        if self.generation != Generation::current() {
            // The thread is the parent's, and one of the child's may have its identity by now.
            std::mem::forget(self.handle.take());
        } else if !self.is_current() && self.started.wait(START_TIMEOUT) {
            // Its panic has been reported by the hook.
            let _ = self.handle.take().map(JoinHandle::join);
        }
    }
}

pub(crate) fn join_retired() {
    let last = RETIRED.lock().take();
    drop(last);
}

/// Tells the threads of a process apart. The one that forks keeps its number in the child.
#[inline]
pub(crate) fn current() -> usize {
    // SAFETY: it has no preconditions.
    unsafe { libc::pthread_self() as usize }
}
