//! Calls that wait for more fuel, as coroutines on the guest's stack.

use std::sync::{Arc, Mutex, PoisonError};

use corosensei::{Coroutine, CoroutineResult};
use tierce_ir::TrapKind;

use super::stacks::Stacks;
use super::{Activity, Machine, Trapped, segments};
use crate::Error;
use crate::module::Procedure;

/// The right to resume a suspended call. Dropping it gives the call up, and its stacks back.
pub(crate) type Ticket = Arc<Waiting>;

/// How a stretch of a resumable call ends, errors aside.
pub(crate) enum Slice {
    Done(u64),
    Suspended(Ticket),
}

type Call = Coroutine<(), (), Result<u64, Trapped>, Stacks>;

pub(crate) struct Waiting {
    /// Until it is resumed, or its instance is dropped.
    call: Mutex<Option<Call>>,
    is_deep: bool,
}

// SAFETY: a suspended call has no frames of the host's, and uses nothing of its thread's. Only its machine resumes it.
unsafe impl Send for Waiting {}
// SAFETY: as above, and the call is under a lock.
unsafe impl Sync for Waiting {}

impl Waiting {
    fn take(&self) -> Option<Call> {
        self.call.lock().unwrap_or_else(PoisonError::into_inner).take()
    }

    /// It touches nothing of the machine's.
    fn give_up(&self) {
        if let Some(mut call) = self.take() {
            // SAFETY: a call suspends only with no host function below it, and no other frame has a destructor.
            unsafe { call.force_reset() };
            call.into_stack().give_back(self.is_deep);
        }
    }
}

impl Drop for Waiting {
    fn drop(&mut self) {
        self.give_up();
    }
}

impl std::fmt::Debug for Waiting {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Waiting")
    }
}

impl Drop for Machine {
    fn drop(&mut self) {
        if let Activity::Suspended(call) = &self.activity {
            call.upgrade().inspect(|call| call.give_up());
        }
    }
}

impl Machine {
    /// Like [`call`](Self::call), but suspends where the fuel runs out.
    ///
    /// # Safety
    /// As for `call`.
    pub(crate) unsafe fn start(&mut self, procedure: &Procedure) -> Result<Slice, Error> {
        if let Activity::Running(_) = self.activity {
            return Err(Error::usage("a host function cannot start a resumable call of its own instance"));
        }
        let depth = self.common.max_stack.get();
        let mut stacks = Stacks::take(depth)?;
        self.adopt(&mut stacks, depth);
        self.begin()?;
        let (machine, procedure) = (std::ptr::from_mut(self), std::ptr::from_ref(procedure));
        // SAFETY: only the machine, which never moves and keeps its module alive, resumes the coroutine.
        self.advance(Coroutine::with_stack(stacks, move |yielder, ()| unsafe {
            (*machine).activity = Activity::Running(yielder);
            (*machine).run_outermost(&*procedure)
        }))
    }

    pub(crate) fn resume(&mut self, ticket: &Ticket, fuel: u64) -> Result<Slice, Error> {
        if !matches!(&self.activity, Activity::Suspended(call) if call.as_ptr() == Arc::as_ptr(ticket)) {
            return Err(Error::usage("the suspended call belongs to another instance"));
        }
        self.activity = Activity::Idle;
        self.set_fuel(self.fuel().saturating_add(fuel));
        self.begin()?;
        self.advance(ticket.take().expect("a call waits for as long as its machine says so"))
    }

    fn advance(&mut self, mut call: Call) -> Result<Slice, Error> {
        // SAFETY: the call has the stack that the machine adopted. Resuming it saves every register.
        unsafe { segments::note_entry(self.stack.end) };
        let paused = call.resume(());
        self.activity = Activity::Idle;
        let is_deep = self.has_been_deep();
        if let CoroutineResult::Return(outcome) = paused {
            call.into_stack().give_back(is_deep);
            return self.end(outcome).map(Slice::Done);
        }
        let ticket = Arc::new(Waiting { call: Mutex::new(Some(call)), is_deep });
        self.activity = Activity::Suspended(Arc::downgrade(&ticket));
        self.end(Ok(0)).map(|_| Slice::Suspended(ticket))
    }

    /// Takes a unit of fuel when there is none: waits for more, if the call can.
    #[cold]
    #[inline(never)]
    pub(crate) fn refuel(&mut self) -> Result<(), Trapped> {
        self.set_fuel(0);
        if !(self.has_threads() && self.draw_fuel()) {
            return self.alone(Self::take_last_fuel);
        }
        self.set_fuel(self.fuel() - 1);
        Ok(())
    }

    fn take_last_fuel(&mut self) -> Result<(), Trapped> {
        while self.fuel() == 0 {
            // Only a call that has no other threads, and no failure of one, can wait.
            if self.has_threads() {
                self.heed()?;
            }
            let yielder = match self.activity {
                Activity::Running(yielder) if !yielder.is_null() && !self.has_company() => yielder,
                _ => return Err(self.trap(TrapKind::OutOfFuel)),
            };
            if self.has_threads() {
                self.clear_ended_threads();
            }
            // SAFETY: it belongs to the coroutine that this runs in.
            unsafe { (*yielder).suspend(()) };
            self.activity = Activity::Running(yielder);
            self.poll()?;
        }
        self.set_fuel(self.fuel() - 1);
        Ok(())
    }
}
