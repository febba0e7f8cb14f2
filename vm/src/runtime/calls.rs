//! The host's calls of guest code: outermost, nested in a host function, or suspended and resumed.

use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::sync::{Arc, Weak};

use corosensei::stack::Stack;
use corosensei::{Coroutine, CoroutineResult, Yielder};
use tierce_ir::TrapKind;

use super::stacks::Stacks;
use super::{Machine, Trapped};
use crate::interp::{self, Exit};
use crate::module::Procedure;
use crate::{Error, platform};

pub(super) enum Activity {
    Idle,
    /// With the way to suspend the call, unless that is null.
    Running(*const Yielder<(), ()>),
    Suspended(Box<Resumable>),
}

/// The right to resume a suspended call. Without it, the call is given up.
pub(crate) type Ticket = Arc<()>;

/// How a stretch of a resumable call ends, errors aside.
pub(crate) enum Slice {
    Done(u64),
    Suspended(Ticket),
}

pub(super) struct Resumable {
    coroutine: Coroutine<(), (), Result<u64, Trapped>, Stacks>,
    ticket: Weak<()>,
    stack_limit: usize,
}

impl Resumable {
    fn abandon(mut self) {
        // SAFETY: a call suspends only with no host function below it, and no other frame has a destructor.
        unsafe { self.coroutine.force_reset() };
        self.coroutine.into_stack().give_back();
    }
}

impl Drop for Machine {
    fn drop(&mut self) {
        if let Activity::Suspended(call) = std::mem::replace(&mut self.activity, Activity::Idle) {
            call.abandon();
        }
    }
}

impl Machine {
    /// Must pass before the host writes, allocates or calls.
    #[inline]
    pub(crate) fn admit(&mut self) -> Result<(), Error> {
        if matches!(self.activity, Activity::Idle) { Ok(()) } else { self.admit_while_busy() }
    }

    fn admit_while_busy(&mut self) -> Result<(), Error> {
        match &self.activity {
            // Optimised frames may hold what they have read.
            Activity::Suspended(call) if call.ticket.strong_count() > 0 => Err(Error::usage(
                "a call is suspended: resume or drop it before changing or calling the instance",
            )),
            // The collector would not find the guest's frames.
            Activity::Running(_) if !self.stack.contains(&platform::stack_pointer()) => Err(Error::usage(
                "a host function must use its instance from the stack that it was called on",
            )),
            Activity::Suspended(_) => {
                self.take_suspended().into_iter().for_each(|call| call.abandon());
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn take_suspended(&mut self) -> Option<Box<Resumable>> {
        match std::mem::replace(&mut self.activity, Activity::Idle) {
            Activity::Suspended(call) => Some(call),
            other => {
                self.activity = other;
                None
            }
        }
    }

    pub(crate) fn clear_interrupt(&mut self) {
        if !matches!(self.activity, Activity::Running(_)) {
            self.control.withdraw_interrupt();
        }
    }

    /// # Safety
    /// [`admit`](Self::admit) has passed, the procedure is this module's, and its arguments are spilled.
    #[inline]
    pub(crate) unsafe fn call(&mut self, procedure: &Procedure) -> Result<u64, Error> {
        if let Activity::Running(yielder) = self.activity {
            // SAFETY: as the caller promises.
            return unsafe { self.call_nested(procedure, yielder) };
        }
        let depth = self.common.max_stack.get();
        let mut stacks = Stacks::take(depth)?;
        let stack_limit = self.adopt(&mut stacks, depth);
        self.begin(stack_limit)?;
        // SAFETY: as the caller promises, and the stacks are the machine's.
        let outcome = unsafe {
            match procedure.native.load(Acquire) {
                code if code == 0 || self.has_threads() => self.run_on(&mut stacks, procedure),
                code => self.poll().and_then(|()| self.call_native_on(self.stack.end, code)),
            }
        };
        stacks.give_back();
        self.set_activity(Activity::Idle);
        self.end(outcome)
    }

    #[inline(never)]
    unsafe fn run_on(&mut self, stacks: &mut Stacks, procedure: &Procedure) -> Result<u64, Trapped> {
        // SAFETY: as for `call`.
        corosensei::on_stack(stacks, || unsafe { self.run_outermost(procedure) })
    }

    #[inline]
    unsafe fn run_outermost(&mut self, procedure: &Procedure) -> Result<u64, Trapped> {
        // SAFETY: as for `run`.
        unsafe { if self.has_threads() { self.lead(procedure) } else { self.run(procedure) } }
    }

    /// Stays on the same stacks, so that the host's frames count against the limit too.
    unsafe fn call_nested(
        &mut self,
        procedure: &Procedure,
        outer: *const Yielder<(), ()>,
    ) -> Result<u64, Error> {
        // The host's frames may not move to another thread or be given up, so they are never suspended.
        self.activity = Activity::Running(std::ptr::null());
        // SAFETY: the context lives as long as the machine, and the rest is as for `call`.
        let outcome = unsafe {
            match platform::stack_pointer() < (*self.context).stack_limit.load(Relaxed) {
                _ if self.has_threads() => self.run_among_threads(procedure, |_, _| {}),
                true => Err(self.stopped()),
                false => self.run(procedure),
            }
        };
        self.activity = Activity::Running(outer);
        self.finish(outcome).map_err(|Trapped| self.take_error())
    }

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
        let stack_limit = self.adopt(&mut stacks, depth);
        self.begin(stack_limit)?;
        let (machine, procedure) = (std::ptr::from_mut(self), std::ptr::from_ref(procedure));
        // SAFETY: only the machine, which never moves and keeps its module alive, resumes the coroutine.
        let coroutine = Coroutine::with_stack(stacks, move |yielder, ()| unsafe {
            (*machine).activity = Activity::Running(yielder);
            (*machine).run_outermost(&*procedure)
        });
        self.advance(Box::new(Resumable { coroutine, ticket: Weak::new(), stack_limit }))
    }

    pub(crate) fn resume(&mut self, ticket: &Ticket, fuel: u64) -> Result<Slice, Error> {
        let is_ours = matches!(&self.activity, Activity::Suspended(call) if call.ticket.as_ptr() == Arc::as_ptr(ticket));
        let call = if is_ours { self.take_suspended() } else { None };
        let call = call.ok_or_else(|| Error::usage("the suspended call belongs to another instance"))?;
        self.set_fuel(self.fuel().saturating_add(fuel));
        match self.begin(call.stack_limit) {
            Ok(()) => self.advance(call),
            Err(error) => {
                call.abandon();
                Err(error)
            }
        }
    }

    fn advance(&mut self, mut call: Box<Resumable>) -> Result<Slice, Error> {
        let paused = call.coroutine.resume(());
        self.set_activity(Activity::Idle);
        if let CoroutineResult::Return(outcome) = paused {
            call.coroutine.into_stack().give_back();
            return self.end(outcome).map(Slice::Done);
        }
        let ticket = Ticket::default();
        call.ticket = Arc::downgrade(&ticket);
        self.activity = Activity::Suspended(call);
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
            // SAFETY: it belongs to the coroutine that this runs in.
            unsafe { (*yielder).suspend(()) };
            self.activity = Activity::Running(yielder);
            self.poll()?;
        }
        self.set_fuel(self.fuel() - 1);
        Ok(())
    }

    /// Readies the machine for an outermost call on these stacks, and gives the native one's limit.
    #[inline]
    pub(super) fn adopt(&mut self, stacks: &mut Stacks, depth: usize) -> usize {
        let (values, stack) = (stacks.values(), stacks.limit().get()..stacks.base().get());
        (self.values_bottom, self.values_top) = (values, values);
        (self.value_limit, self.stack) = (values as usize + depth, stack);
        if !self.held_locks.is_empty() {
            self.held_locks.fill(false);
        }
        self.stack.end - depth
    }

    #[inline]
    fn begin(&mut self, stack_limit: usize) -> Result<(), Error> {
        if self.module.config.interruptible {
            self.control.arm(stack_limit, self.common.timeout.get())?;
        } else {
            // SAFETY: the context lives as long as the machine.
            unsafe { (*self.context).stack_limit.store(stack_limit, Relaxed) };
        }
        self.set_activity(Activity::Running(std::ptr::null()));
        Ok(())
    }

    /// Ends what [`begin`](Self::begin) began, and its timeout last of all. A panic of the host's resumes here.
    #[inline]
    fn end(&mut self, outcome: Result<u64, Trapped>) -> Result<u64, Error> {
        let outcome = self.finish(outcome);
        if self.module.config.interruptible {
            self.control.disarm();
        }
        outcome.map_err(|Trapped| self.take_error())
    }

    /// For when no call is suspended, so that there is nothing to drop.
    #[inline]
    fn set_activity(&mut self, activity: Activity) {
        std::mem::forget(std::mem::replace(&mut self.activity, activity));
    }

    /// # Safety
    /// The procedure is this module's, its arguments are spilled, and this is the stack that the machine adopted.
    #[inline]
    pub(super) unsafe fn run(&mut self, procedure: &Procedure) -> Result<u64, Trapped> {
        self.poll()?;
        // SAFETY: the arguments are spilled, and this is the guest's stack.
        unsafe {
            let code = match procedure.native.load(Acquire) {
                0 => match interp::run(self, procedure)? {
                    Exit::Return(bits) => return Ok(bits),
                    Exit::TailCall(code) => code,
                },
                code => code,
            };
            self.call_native(code)
        }
    }

    /// Writes what the call has printed, after a trap too.
    #[inline]
    fn finish(&mut self, outcome: Result<u64, Trapped>) -> Result<u64, Trapped> {
        match outcome {
            Ok(bits) if !self.may_have_output() => Ok(bits),
            _ => self.flush_and_finish(outcome),
        }
    }

    #[inline(never)]
    fn flush_and_finish(&mut self, outcome: Result<u64, Trapped>) -> Result<u64, Trapped> {
        // With no stack to scan, no stale word can keep the heap full for the next call.
        if outcome.is_err() && self.pending.is_out_of_memory() && matches!(self.activity, Activity::Idle) {
            self.forget_operands();
            self.collect_unless_stopped(self.module.config.interruptible);
        }
        let flushed = self.try_flush();
        outcome.and_then(|bits| flushed.map(|()| bits).map_err(|failure| self.fail(failure)))
    }
}
