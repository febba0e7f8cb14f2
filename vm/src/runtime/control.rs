//! Requests to stop an instance: interrupts and timeouts, which come from other threads.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use tierce_abi::VmContext;
use tierce_ir::TrapKind;

use super::context::ContextMemory;
use super::threads::ThreadGroup;
use super::watchdog;
use crate::process::fork::{ForkBlocker, Generation};
use crate::process::thread;
use crate::tiering::TieredModule;

/// The bits of [`VmContext::stop`].
const INTERRUPTED: usize = 1;
const TIMED_OUT: usize = 2;

/// The delay before another try, if the system has refused to switch the polls on.
const RETRY: Duration = Duration::from_millis(1);

/// Owns an instance's context, so that a late request to stop has somewhere to go. In a program that forks, each
/// thread has a context of its own, and this one holds only the request and the globals.
pub(crate) struct StopControl {
    context: ContextMemory,
    group: Option<Arc<ThreadGroup>>,
    module: Weak<TieredModule>,
    /// Held while a request is made or withdrawn, so that the context's `stop` and `stack_limit` agree.
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    is_running: bool,
    /// Whether the module's polls are on for the running call.
    is_stopping: bool,
    /// When the running call times out.
    deadline: Option<Instant>,
    /// When the watchdog will next call [`StopControl::on_alarm`]. One alarm serves many short calls.
    alarm: Option<Instant>,
    /// The process whose watchdog has the alarm.
    generation: Generation,
    /// The thread that made the running call.
    caller: usize,
    /// Whether the running call has seen the interrupt.
    delivered: bool,
}

impl StopControl {
    pub(crate) fn new(module: &Arc<TieredModule>, group: Option<Arc<ThreadGroup>>) -> Self {
        let context = ContextMemory::new(&module.layout);
        Self { context, group, module: Arc::downgrade(module), state: Mutex::default() }
    }

    pub(crate) fn context(&self) -> *mut VmContext {
        self.context.get()
    }

    pub(crate) fn stop(&self) -> &AtomicUsize {
        self.context.stop()
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn request(self: &Arc<Self>, state: &mut State, reason: usize) {
        self.context.request_safepoint(reason);
        self.group.as_deref().inspect(|group| group.request_safepoints());
        // A call that starts later looks for a request first.
        if state.is_running {
            let is_new = !std::mem::replace(&mut state.is_stopping, true);
            if !self.add_stopping(is_new.into()) {
                // If the watchdog cannot be started either, only the next request tries again.
                let _ = self.set_alarm_by(state, Instant::now() + RETRY);
            }
        }
    }

    fn add_stopping(&self, calls: isize) -> bool {
        self.module.upgrade().is_none_or(|module| module.polls.add_stopping(calls))
    }

    /// Makes sure that an alarm is set for this time or an earlier one.
    fn set_alarm_by(self: &Arc<Self>, state: &mut State, time: Instant) -> std::io::Result<()> {
        if state.alarm.is_none_or(|alarm| alarm > time) || state.generation != Generation::current() {
            watchdog::set(self, time)?;
            state.alarm.replace(time).filter(|&old| old != time).inspect(|&old| watchdog::cancel(self, old));
            state.generation = Generation::current();
        }
        Ok(())
    }

    pub(crate) fn interrupt(self: &Arc<Self>) {
        let _no_fork = ForkBlocker::new();
        self.request(&mut self.lock(), INTERRUPTED);
    }

    /// Clears an interrupt. It leaves the stack limit raised, so it is only for the time between calls.
    pub(crate) fn withdraw_interrupt(&self) {
        let _locked = self.lock();
        self.stop().fetch_and(!INTERRUPTED, Relaxed);
    }

    /// Why the call is to stop, if it is. The request stands until the outermost call ends.
    pub(crate) fn deliver(&self) -> Option<TrapKind> {
        match self.stop().load(Acquire) {
            0 => None,
            TIMED_OUT => Some(TrapKind::TimedOut),
            _ => {
                self.lock().delivered = true;
                Some(TrapKind::Interrupted)
            }
        }
    }

    /// Starts an outermost call.
    pub(crate) fn arm(
        self: &Arc<Self>,
        stack_limit: usize,
        timeout: Option<Duration>,
    ) -> std::io::Result<()> {
        let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        let mut state = self.lock();
        deadline.map_or(Ok(()), |deadline| self.set_alarm_by(&mut state, deadline))?;
        (state.is_running, state.deadline) = (true, deadline);
        if deadline.is_some() {
            state.caller = thread::current();
        }
        self.context
            .stack_limit()
            .store(if self.stop().load(Relaxed) == 0 { stack_limit } else { usize::MAX }, Relaxed);
        Ok(())
    }

    /// Ends an outermost call.
    pub(crate) fn disarm(&self) {
        let mut state = self.lock();
        (state.is_running, state.deadline) = (false, None);
        if std::mem::take(&mut state.is_stopping) {
            self.add_stopping(-1);
        }
        let kept = if std::mem::take(&mut state.delivered) { 0 } else { INTERRUPTED };
        self.stop().store(self.stop().load(Relaxed) & kept, Relaxed);
    }

    /// In the child of a `fork()`, sets the alarm again if the forking thread is inside this instance's call. Any other
    /// thread's call is gone, and may have left the lock taken.
    pub(super) fn restart_in_child(self: &Arc<Self>) {
        if let Ok(mut state) = self.state.try_lock()
            && let Some(deadline) = state.deadline.filter(|_| state.caller == thread::current())
            && self.set_alarm_by(&mut state, deadline).is_err()
        {
            self.request(&mut state, TIMED_OUT);
        }
    }

    /// Called by the watchdog when the alarm for this time is due.
    pub(super) fn on_alarm(self: &Arc<Self>, time: Instant) {
        let mut state = self.lock();
        if state.alarm != Some(time) {
            return;
        }
        state.alarm = None;
        if state.is_stopping {
            self.request(&mut state, 0);
        } else if let Some(deadline) = state.deadline
            && (deadline <= Instant::now() || self.set_alarm_by(&mut state, deadline).is_err())
        {
            self.request(&mut state, TIMED_OUT);
        }
    }
}

impl Drop for StopControl {
    fn drop(&mut self) {
        if let Some(alarm) = self.state.get_mut().unwrap_or_else(PoisonError::into_inner).alarm {
            watchdog::cancel(self, alarm);
        }
    }
}
