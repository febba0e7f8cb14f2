//! What another thread may do to an instance: ask it to stop.

use std::cell::UnsafeCell;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tierce_ir::TrapKind;
use tierce_jit::abi::Context;

use super::watchdog;

/// The bits of [`Context::stop`].
const INTERRUPTED: usize = 1;
const TIMED_OUT: usize = 2;

/// Owns an instance's context, so that a late request to stop has somewhere to go.
pub(crate) struct Control {
    words: Box<[UnsafeCell<u64>]>,
    /// Held while a request is made or withdrawn, so that the two words of it agree.
    state: Mutex<State>,
}

// SAFETY: other threads touch only the context's atomics.
unsafe impl Sync for Control {}

#[derive(Default)]
struct State {
    /// When the running call times out.
    deadline: Option<Instant>,
    /// When the watchdog will look next. One alarm serves many short calls.
    alarm: Option<Instant>,
    /// Whether the running call has seen the interrupt.
    delivered: bool,
}

impl Control {
    pub(super) fn new(bytes: usize) -> Self {
        Self { words: (0..bytes / 8).map(|_| UnsafeCell::new(0)).collect(), state: Mutex::default() }
    }

    pub(super) fn context(&self) -> *mut Context {
        UnsafeCell::raw_get(self.words.as_ptr()).cast()
    }

    fn stop(&self) -> &AtomicUsize {
        // SAFETY: the words start with a context.
        unsafe { &(*self.context()).stop }
    }

    fn stack_limit(&self) -> &AtomicUsize {
        // SAFETY: the words start with a context.
        unsafe { &(*self.context()).stack_limit }
    }

    fn request(&self, _locked: &mut State, reason: usize) {
        self.stop().fetch_or(reason, Release);
        self.stack_limit().store(usize::MAX, Release);
    }

    pub(crate) fn interrupt(&self) {
        self.request(&mut self.state.lock(), INTERRUPTED);
    }

    /// Only between calls, as it leaves the stack limit raised.
    pub(super) fn withdraw_interrupt(&self) {
        let _locked = self.state.lock();
        self.stop().fetch_and(!INTERRUPTED, Relaxed);
    }

    /// Why the call is to stop, if it is. The request stands until the outermost call ends.
    pub(super) fn deliver(&self) -> Option<TrapKind> {
        match self.stop().load(Acquire) {
            0 => None,
            TIMED_OUT => Some(TrapKind::TimedOut),
            _ => {
                self.state.lock().delivered = true;
                Some(TrapKind::Interrupted)
            }
        }
    }

    /// Starts an outermost call.
    pub(super) fn arm(
        self: &Arc<Self>,
        stack_limit: usize,
        timeout: Option<Duration>,
    ) -> std::io::Result<()> {
        let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        let mut state = self.state.lock();
        if let Some(deadline) = deadline
            && state.alarm.is_none_or(|alarm| alarm > deadline)
        {
            watchdog::set(self, deadline)?;
            state.alarm.replace(deadline).inspect(|&old| watchdog::cancel(self, old));
        }
        state.deadline = deadline;
        self.stack_limit()
            .store(if self.stop().load(Relaxed) == 0 { stack_limit } else { usize::MAX }, Relaxed);
        Ok(())
    }

    /// Ends an outermost call.
    pub(super) fn disarm(&self) {
        let mut state = self.state.lock();
        state.deadline = None;
        let kept = if std::mem::take(&mut state.delivered) { 0 } else { INTERRUPTED };
        self.stop().store(self.stop().load(Relaxed) & kept, Relaxed);
    }

    /// Takes the watchdog's alarm for this time.
    pub(super) fn ring(self: &Arc<Self>, time: Instant) {
        let mut state = self.state.lock();
        if state.alarm != Some(time) {
            return;
        }
        state.alarm = None;
        let Some(deadline) = state.deadline else { return };
        if deadline > Instant::now() && watchdog::set(self, deadline).is_ok() {
            state.alarm = Some(deadline);
        } else {
            self.request(&mut state, TIMED_OUT);
        }
    }
}

impl Drop for Control {
    fn drop(&mut self) {
        if let Some(alarm) = self.state.get_mut().alarm {
            watchdog::cancel(self, alarm);
        }
    }
}
