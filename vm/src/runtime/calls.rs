//! The host's calls of guest code: outermost, or nested in a host function.

use std::sync::Weak;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use corosensei::Yielder;

use super::segments::{self, Segment};
use super::stacks::Stacks;
use super::suspension::Waiting;
use super::{Machine, Trapped};
use crate::interp::{self, Exit};
use crate::module::Procedure;
use crate::{Error, platform};

pub(super) enum Activity {
    Idle,
    /// With the way to suspend the call, unless that is null.
    Running(*const Yielder<(), ()>),
    /// Or given up, if nothing holds the call any more.
    Suspended(Weak<Waiting>),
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
            Activity::Suspended(call) if call.strong_count() > 0 => Err(Error::usage(
                "a call is suspended: resume or drop it before changing or calling the instance",
            )),
            // The collector would not find the guest's frames.
            Activity::Running(_)
                if !self.is_on_own_stack() && segments::below_waiting_frames(&self.stack).is_none() =>
            {
                Err(Error::usage(
                    "a host function must use its instance from the stack that it was called on",
                ))
            }
            Activity::Suspended(_) => {
                self.activity = Activity::Idle;
                Ok(())
            }
            _ => Ok(()),
        }
    }

    #[inline]
    pub(super) fn is_on_own_stack(&self) -> bool {
        self.stack.contains(&platform::stack_pointer())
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
        self.adopt(&mut stacks, depth);
        self.begin()?;
        // SAFETY: as the caller promises, and the stacks are the machine's.
        let outcome = unsafe {
            match procedure.native.load(Acquire) {
                code if code == 0 || self.has_threads() => {
                    stacks.native().run(|| self.run_outermost(procedure))
                }
                code => {
                    segments::note_entry(self.stack.end);
                    self.poll().and_then(|()| self.call_native_on(self.stack.end, code))
                }
            }
        };
        stacks.give_back(self.has_been_deep());
        self.set_activity(Activity::Idle);
        self.end(outcome)
    }

    /// # Safety
    /// As for [`run`](Self::run).
    #[inline]
    pub(super) unsafe fn run_outermost(&mut self, procedure: &Procedure) -> Result<u64, Trapped> {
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
        self.host_float_mode.set_aside();
        // SAFETY: as for `call`.
        let outcome = unsafe {
            if self.is_on_own_stack() {
                self.run_nested(procedure)
            } else {
                self.run_back_on_own_stack(procedure)
            }
        };
        self.activity = Activity::Running(outer);
        self.finish(outcome).map_err(|Trapped| self.take_error())
    }

    /// # Safety
    /// As for [`run`](Self::run).
    #[inline]
    unsafe fn run_nested(&mut self, procedure: &Procedure) -> Result<u64, Trapped> {
        // SAFETY: the context lives as long as the machine, and the rest is as the caller promises.
        unsafe {
            if self.has_threads() {
                return self.run_among_threads(procedure, |_, _| {});
            }
            if platform::stack_pointer() < (*self.context).stack_limit.load(Relaxed) {
                self.passed_limit()?;
            }
            self.run(procedure)
        }
    }

    /// For a call that comes on another instance's stack.
    #[cold]
    unsafe fn run_back_on_own_stack(&mut self, procedure: &Procedure) -> Result<u64, Trapped> {
        let free = segments::below_waiting_frames(&self.stack).expect("`admit` has found the way back");
        // SAFETY: as for `call`. The frames above the free part wait for this call.
        unsafe { Segment::new(free).run(|| self.run_nested(procedure)) }
    }

    /// Starts an outermost call, or another slice of one, on the stacks that the machine has adopted.
    #[inline]
    pub(super) fn begin(&mut self) -> Result<(), Error> {
        if self.module.config.interruptible {
            self.control.arm(self.stack_limit(), self.common.timeout.get())?;
        } else {
            // SAFETY: the context lives as long as the machine.
            unsafe { (*self.context).stack_limit.store(self.stack_limit(), Relaxed) };
        }
        self.set_activity(Activity::Running(std::ptr::null()));
        self.host_float_mode.set_aside();
        Ok(())
    }

    /// Ends what [`begin`](Self::begin) began, and its timeout last of all. A panic of the host's resumes here.
    #[inline]
    pub(super) fn end(&mut self, outcome: Result<u64, Trapped>) -> Result<u64, Error> {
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

    /// Writes what the call has printed, after a trap too, and gives the host its floating-point mode back.
    #[inline]
    fn finish(&mut self, outcome: Result<u64, Trapped>) -> Result<u64, Trapped> {
        let outcome = match outcome {
            Ok(bits) if !self.may_have_output() => Ok(bits),
            _ => self.flush_and_finish(outcome),
        };
        self.host_float_mode.restore();
        outcome
    }

    #[inline(never)]
    fn flush_and_finish(&mut self, outcome: Result<u64, Trapped>) -> Result<u64, Trapped> {
        // With no stack to scan, no stale word can keep the heap full for the next call.
        if outcome.is_err() && self.pending.is_out_of_memory() && matches!(self.activity, Activity::Idle) {
            self.forget_operands();
            self.collect_unless_stopped(self.module.config.interruptible);
        }
        let flushed = self.try_flush();
        match flushed {
            // A trap counts for more than a stream's error, and for less than its panic.
            Err(failure) if outcome.is_ok() || (failure.is_panic() && !self.pending.is_panic()) => {
                Err(self.fail(failure))
            }
            _ => outcome,
        }
    }
}
