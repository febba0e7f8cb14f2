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
///
/// It also owns the contexts of linked instances. The first context always has the request, and the running one has a
/// copy.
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
    /// The contexts and the modules of the instances that have been added to the store.
    linked: Vec<(ContextMemory, Weak<TieredModule>)>,
    /// The one of those that the thread is in, unless it is in the first instance.
    current: Option<usize>,
    /// The modules whose polls are on for the running call.
    stopping: Vec<Weak<TieredModule>>,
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

    #[inline]
    fn current<'s>(&'s self, state: &'s State) -> (&'s ContextMemory, &'s Weak<TieredModule>) {
        state.current.map_or((&self.context, &self.module), |at| (&state.linked[at].0, &state.linked[at].1))
    }

    /// A context for a further instance. The instances are numbered in this order, from 1.
    #[cfg(feature = "wasm")]
    pub(crate) fn add_context(&self, module: &Arc<TieredModule>) -> *mut VmContext {
        let context = ContextMemory::new(&module.layout);
        let address = context.get();
        self.lock().linked.push((context, Arc::downgrade(module)));
        address
    }

    /// Hands the stack limit and any request on to an instance's context, and sends later requests there.
    #[cfg(feature = "wasm")]
    pub(crate) fn switch_to(self: &Arc<Self>, instance: u32) {
        let mut state = self.lock();
        let limit = self.current(&state).0.stack_limit().load(Relaxed);
        state.current = (instance as usize).checked_sub(1);
        let (context, _) = self.current(&state);
        context.stack_limit().store(limit, Relaxed);
        context.stop().store(self.stop().load(Relaxed), Relaxed);
        if !state.stopping.is_empty() {
            drop(state);
            let _no_fork = ForkBlocker::new();
            self.request(&mut self.lock(), 0);
        }
    }

    /// Takes these reasons out of the request.
    #[inline]
    fn clear(&self, state: &State, reasons: usize) {
        let rest = self.stop().load(Relaxed) & !reasons;
        self.stop().store(rest, Relaxed);
        self.current(state).0.stop().store(rest, Relaxed);
    }

    fn request(self: &Arc<Self>, state: &mut State, reason: usize) {
        self.context.request_safepoint(reason);
        let (context, module) = self.current(state);
        context.request_safepoint(reason);
        let module = module.clone();
        self.group.as_deref().inspect(|group| group.request_safepoints());
        // A call that starts later looks for a request first.
        if state.is_running {
            let is_new = !state.stopping.iter().any(|known| known.ptr_eq(&module));
            state.stopping.extend(is_new.then(|| module.clone()));
            if !add_stopping(&module, is_new.into()) {
                // If the watchdog cannot be started either, only the next request tries again.
                let _ = self.set_alarm_by(state, Instant::now() + RETRY);
            }
        }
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
        self.clear(&self.lock(), INTERRUPTED);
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
        let limit = if self.stop().load(Relaxed) == 0 { stack_limit } else { usize::MAX };
        self.current(&state).0.stack_limit().store(limit, Relaxed);
        Ok(())
    }

    /// Ends an outermost call.
    pub(crate) fn disarm(&self) {
        let mut state = self.lock();
        (state.is_running, state.deadline) = (false, None);
        while let Some(module) = state.stopping.pop() {
            add_stopping(&module, -1);
        }
        let kept = if std::mem::take(&mut state.delivered) { 0 } else { INTERRUPTED };
        self.clear(&state, !kept);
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
        if !state.stopping.is_empty() {
            self.request(&mut state, 0);
        } else if let Some(deadline) = state.deadline
            && (deadline <= Instant::now() || self.set_alarm_by(&mut state, deadline).is_err())
        {
            self.request(&mut state, TIMED_OUT);
        }
    }
}

fn add_stopping(module: &Weak<TieredModule>, calls: isize) -> bool {
    module.upgrade().is_none_or(|module| module.polls.add_stopping(calls))
}

impl Drop for StopControl {
    fn drop(&mut self) {
        if let Some(alarm) = self.state.get_mut().unwrap_or_else(PoisonError::into_inner).alarm {
            watchdog::cancel(self, alarm);
        }
    }
}
