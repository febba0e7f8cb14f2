//! Calls that wait for more fuel, as coroutines on the guest's stack.

use std::sync::{Arc, Mutex, PoisonError};

use corosensei::{Coroutine, CoroutineResult};
use tierce_ir::TrapKind;

use super::{Activity, VmThread};
use crate::error::Error;
use crate::module::Procedure;
use crate::runtime::Trapped;
use crate::runtime::stacks::{StackPair, segments};

/// The right to resume a suspended call. Dropping it abandons the call, and returns its stacks to the pool.
pub(crate) type ResumeToken = Arc<SuspendedCall>;

/// How a resumable call returns to the host, unless it fails.
pub(crate) enum CallOutcome {
    Done(u64),
    Suspended(ResumeToken),
}

type Call = Coroutine<(), (), Result<u64, Trapped>, StackPair>;

pub(crate) struct SuspendedCall {
    /// `None` once it has been resumed, or its instance has been dropped.
    call: Mutex<Option<Call>>,
    is_deep: bool,
}

// SAFETY: a suspended call has no frames of the host's, and uses nothing of the system thread that it ran on. Only its
// `VmThread` resumes it.
unsafe impl Send for SuspendedCall {}
// SAFETY: as above, and the call is under a lock.
unsafe impl Sync for SuspendedCall {}

impl SuspendedCall {
    fn take(&self) -> Option<Call> {
        self.call.lock().unwrap_or_else(PoisonError::into_inner).take()
    }

    /// Frees the call's stacks. It touches nothing of the `VmThread`, which may be gone.
    fn abandon(&self) {
        if let Some(mut call) = self.take() {
            // SAFETY: a call suspends only with no host function below it, and no other frame has a destructor.
            unsafe { call.force_reset() };
            call.into_stack().give_back(self.is_deep);
        }
    }
}

impl Drop for SuspendedCall {
    fn drop(&mut self) {
        self.abandon();
    }
}

impl std::fmt::Debug for SuspendedCall {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("SuspendedCall")
    }
}

impl Drop for VmThread {
    fn drop(&mut self) {
        if let Activity::Suspended(call) = &self.activity {
            call.upgrade().inspect(|call| call.abandon());
        }
    }
}

impl VmThread {
    /// Like [`call`](Self::call), but suspends where the fuel runs out.
    ///
    /// # Safety
    /// As for `call`.
    pub(crate) unsafe fn start(&mut self, procedure: &Procedure) -> Result<CallOutcome, Error> {
        if let Activity::Running(_) = self.activity {
            return Err(Error::usage("a host function cannot start a resumable call of its own instance"));
        }
        let depth = self.instance.max_stack.get();
        let mut stacks = StackPair::take(depth)?;
        self.adopt(&mut stacks, depth);
        self.begin()?;
        let (thread, procedure) = (std::ptr::from_mut(self), std::ptr::from_ref(procedure));
        // SAFETY: only the thread, which never moves and keeps its module alive, resumes the coroutine.
        self.advance(Coroutine::with_stack(stacks, move |yielder, ()| unsafe {
            (*thread).activity = Activity::Running(yielder);
            (*thread).run_outermost(&*procedure)
        }))
    }

    pub(crate) fn resume(&mut self, token: &ResumeToken, fuel: u64) -> Result<CallOutcome, Error> {
        if !matches!(&self.activity, Activity::Suspended(call) if call.as_ptr() == Arc::as_ptr(token)) {
            return Err(Error::foreign_call());
        }
        self.activity = Activity::Idle;
        self.context.set_fuel(self.context.fuel().saturating_add(fuel));
        self.begin()?;
        self.advance(token.take().expect("a call waits for as long as its thread says so"))
    }

    fn advance(&mut self, mut call: Call) -> Result<CallOutcome, Error> {
        // SAFETY: the call has the stack that the thread adopted. Resuming it saves every register.
        unsafe { segments::note_entry(self.stacks.native_base()) };
        let instance = self.current_instance();
        let paused = call.resume(());
        // The call may have paused in another instance.
        self.switch_to(instance);
        self.activity = Activity::Idle;
        let is_deep = self.stacks.has_been_deep();
        if let CoroutineResult::Return(outcome) = paused {
            call.into_stack().give_back(is_deep);
            return self.end(outcome).map(CallOutcome::Done);
        }
        let token = Arc::new(SuspendedCall { call: Mutex::new(Some(call)), is_deep });
        self.activity = Activity::Suspended(Arc::downgrade(&token));
        self.end(Ok(0)).map(|_| CallOutcome::Suspended(token))
    }

    /// Takes a unit of fuel when the context has none: from the other threads, or else by suspending the call, if it
    /// can be.
    #[cold]
    #[inline(never)]
    pub(super) fn refuel(&mut self) -> Result<(), Trapped> {
        self.context.set_fuel(0);
        if !(self.has_threads() && self.group().draw_fuel(&mut self.context)) {
            return self.with_world_stopped(Self::take_last_fuel);
        }
        self.context.set_fuel(self.context.fuel() - 1);
        Ok(())
    }

    fn take_last_fuel(&mut self) -> Result<(), Trapped> {
        while self.context.fuel() == 0 {
            // A call can be suspended only if no other thread is left, and none has failed.
            if self.has_threads() {
                self.handle_safepoint()?;
            }
            let yielder = match self.activity {
                Activity::Running(yielder) if !yielder.is_null() && !self.has_other_threads() => yielder,
                _ => return Err(self.pending.trap(TrapKind::OutOfFuel)),
            };
            if self.has_threads() {
                self.group().clear_ended_threads();
            }
            let instance = self.current_instance();
            // SAFETY: it belongs to the coroutine that this runs in.
            unsafe { (*yielder).suspend(()) };
            self.switch_to(instance);
            self.activity = Activity::Running(yielder);
            self.poll()?;
        }
        self.context.set_fuel(self.context.fuel() - 1);
        Ok(())
    }
}
