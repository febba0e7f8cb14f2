//! Threads of our own, all of which are joined.

use std::cell::Cell;
use std::io;
use std::os::unix::thread::JoinHandleExt;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use super::fork::{Generation, Hold};
use super::sync::{Bell, Mutex};
use crate::platform::HostFloatMode;

/// How long a join waits for its thread to start. That takes the loader's lock, which whoever joins may have.
const PATIENCE: Duration = Duration::from_secs(1);

thread_local! {
    /// Is dropped after the standard library has done with a thread.
    static ENDING: Cell<Option<Hold>> = const { Cell::new(None) };
}

/// The thread that retired last. It joins the one before, so that no more than one stack waits to be freed.
static RETIRED: Mutex<Option<Thread>> = Mutex::new(None);

/// Dropping it waits for the thread to end, so no lock that the thread may need, and no hold, may be held then.
pub(crate) struct Thread {
    handle: Option<JoinHandle<()>>,
    started: Arc<Bell>,
    generation: Generation,
}

impl Thread {
    /// `work` runs in the standard floating-point mode.
    pub(crate) fn spawn(name: &str, stack: usize, work: impl FnOnce() + Send + 'static) -> io::Result<Self> {
        // The standard library takes a lock of the whole process as a thread starts, and as it ends.
        let starting = Hold::new();
        let started = Arc::<Bell>::default();
        let own = started.clone();
        let handle = std::thread::Builder::new().name(name.into()).stack_size(stack).spawn(move || {
            own.ring();
            drop(starting);
            HostFloatMode::default().set_aside();
            work();
            // A thread-local destructor needs the loader's lock, and a plug-in that is being unloaded has that while
            // it joins this thread. So there is none unless the standard library will need it.
            if has_signal_stack() {
                ENDING.with(|ending| ending.set(Some(Hold::new())));
            }
        })?;
        Ok(Self { handle: Some(handle), started, generation: Generation::current() })
    }

    pub(crate) fn is_current(&self) -> bool {
        let is_current = |handle: &JoinHandle<()>| handle.as_pthread_t() as usize == current();
        self.generation == Generation::current() && self.handle.as_ref().is_some_and(is_current)
    }

    /// Leaves a thread that is about to end to [`join_retired`]. It must drop what this gives.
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
        } else if !self.is_current() && self.started.wait(PATIENCE) {
            // Its panic has been reported by the hook.
            let _ = self.handle.take().map(JoinHandle::join);
        }
    }
}

/// The standard library gives its threads one only in a Rust executable, and takes its lock only to list those.
fn has_signal_stack() -> bool {
    // SAFETY: zeros are a valid `stack_t`, and the call only fills it in.
    unsafe {
        let mut stack: libc::stack_t = std::mem::zeroed();
        libc::sigaltstack(std::ptr::null(), &mut stack) != 0 || stack.ss_flags & libc::SS_DISABLE == 0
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
