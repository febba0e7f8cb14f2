//! The host's calls of guest code: outermost, or nested in a host function.

use std::sync::Weak;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use corosensei::Yielder;

use super::VmThread;
use super::interpreter::{self, Exit};
use super::suspension::SuspendedCall;
use crate::error::Error;
use crate::module::Procedure;
use crate::platform;
use crate::runtime::stacks::StackPair;
use crate::runtime::stacks::segments::{self, Segment};
use crate::runtime::{CallStacks, Trapped};

pub(super) enum Activity {
    Idle,
    /// The yielder suspends the call. It is null if the call cannot be suspended.
    Running(*const Yielder<(), ()>),
    /// If nothing holds the call any more, the host has abandoned it.
    Suspended(Weak<SuspendedCall>),
    /// The destructors of host objects are running.
    Finalizing,
}

impl VmThread {
    /// Must pass before the host writes, allocates or calls.
    #[inline]
    pub(crate) fn check_host_access(&mut self) -> Result<(), Error> {
        if matches!(self.activity, Activity::Idle) { Ok(()) } else { self.check_access_while_busy() }
    }

    fn check_access_while_busy(&mut self) -> Result<(), Error> {
        match &self.activity {
            // Optimised frames may keep values that they have loaded, and would miss a write.
            Activity::Suspended(call) if call.strong_count() > 0 => Err(Error::usage(
                "a call is suspended: resume or drop it before changing or calling the instance",
            )),
            // The collector would not find the guest's frames.
            Activity::Running(_) if !self.stacks.is_current() && self.stacks.free_part().is_none() => Err(
                Error::usage("a host function must use its instance from the stack that it was called on"),
            ),
            Activity::Finalizing => {
                Err(Error::usage("the destructor of a host object cannot use its instance"))
            }
            Activity::Suspended(_) => {
                self.activity = Activity::Idle;
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Readies the thread for an outermost call on these stacks.
    #[inline]
    pub(super) fn adopt(&mut self, stacks: &mut StackPair, max_depth: usize) {
        self.stacks = CallStacks::new(stacks, max_depth);
        self.held_locks.clear();
        // An earlier call may have been abandoned, or have trapped, inside a `try`.
        self.context.reset_catchers(0);
        #[cfg(feature = "wasm")]
        self.wasm.crossing.take();
    }

    pub(crate) fn clear_interrupt(&mut self) {
        if !matches!(self.activity, Activity::Running(_) | Activity::Finalizing) {
            self.control.withdraw_interrupt();
        }
    }

    /// Returns the first result. Each of the others is in the spill slot of its index.
    ///
    /// # Safety
    /// [`check_host_access`](Self::check_host_access) has passed, the procedure is this module's, and its arguments
    /// are spilled.
    #[inline]
    pub(crate) unsafe fn call(&mut self, procedure: &Procedure) -> Result<u64, Error> {
        if let Activity::Running(yielder) = self.activity {
            // SAFETY: as the caller promises.
            return unsafe { self.call_nested(procedure, yielder) };
        }
        let depth = self.instance.max_stack.get();
        let mut stacks = StackPair::take(depth)?;
        self.adopt(&mut stacks, depth);
        self.begin()?;
        // SAFETY: as the caller promises, and the stacks are the thread's.
        let outcome = unsafe {
            match procedure.native.load(Acquire) {
                code if code == 0 || self.has_threads() => {
                    stacks.native().run(|| self.run_outermost(procedure))
                }
                // Entering native code switches stacks by itself, which is quicker.
                code => {
                    segments::note_entry(self.stacks.native_base());
                    self.poll().and_then(|()| self.call_native_on(self.stacks.native_base(), code))
                }
            }
        };
        stacks.give_back(self.stacks.has_been_deep());
        self.set_activity(Activity::Idle);
        self.end(outcome)
    }

    /// # Safety
    /// As for [`run`](Self::run).
    #[inline]
    pub(super) unsafe fn run_outermost(&mut self, procedure: &Procedure) -> Result<u64, Trapped> {
        // SAFETY: as for `run`.
        unsafe { if self.has_threads() { self.run_as_main_thread(procedure) } else { self.run(procedure) } }
    }

    /// Stays on the same stacks, so that the host's frames count against the limit too.
    unsafe fn call_nested(
        &mut self,
        procedure: &Procedure,
        outer: *const Yielder<(), ()>,
    ) -> Result<u64, Error> {
        // The host's frames may not move to another system thread or be abandoned, so they are never suspended.
        self.activity = Activity::Running(std::ptr::null());
        self.host_float_mode.enter_standard();
        // No exception passes the host's frames.
        let catchers = self.context.reset_catchers(0);
        #[cfg(feature = "wasm")]
        let crossing = self.wasm.crossing.take();
        // SAFETY: as for `call`.
        let outcome = unsafe {
            if self.stacks.is_current() {
                self.run_nested(procedure)
            } else {
                self.run_back_on_own_stack(procedure)
            }
        };
        self.context.reset_catchers(catchers);
        #[cfg(feature = "wasm")]
        {
            self.wasm.crossing = crossing;
        }
        self.activity = Activity::Running(outer);
        self.finish(outcome).map_err(|Trapped| self.take_error())
    }

    /// # Safety
    /// As for [`run`](Self::run).
    #[inline]
    unsafe fn run_nested(&mut self, procedure: &Procedure) -> Result<u64, Trapped> {
        // SAFETY: as the caller promises.
        unsafe {
            if self.has_threads() {
                return self.run_among_threads(procedure, |_, _| {});
            }
            if platform::stack_pointer() < self.context.stack_limit().load(Relaxed) {
                self.handle_stack_limit()?;
            }
            self.run(procedure)
        }
    }

    /// For a nested call that arrives on another instance's stack.
    #[cold]
    unsafe fn run_back_on_own_stack(&mut self, procedure: &Procedure) -> Result<u64, Trapped> {
        let free = self.stacks.free_part().expect("`check_host_access` has found the way back");
        // SAFETY: as for `call`. The frames above the free part wait for this call.
        unsafe { Segment::new(free).run(|| self.run_nested(procedure)) }
    }

    /// Starts an outermost call, or resumes one, on the stacks that the thread has adopted.
    #[inline]
    pub(super) fn begin(&mut self) -> Result<(), Error> {
        if self.module.config.interruptible {
            self.control.arm(self.stacks.native_limit(), self.instance.timeout.get())?;
        } else {
            self.context.stack_limit().store(self.stacks.native_limit(), Relaxed);
        }
        self.set_activity(Activity::Running(std::ptr::null()));
        self.host_float_mode.enter_standard();
        Ok(())
    }

    /// Undoes [`begin`](Self::begin). The timeout still covers the last flush. A panic of the host's resumes here.
    #[inline]
    pub(super) fn end(&mut self, outcome: Result<u64, Trapped>) -> Result<u64, Error> {
        let outcome = self.finish(outcome);
        if self.module.config.interruptible {
            self.control.disarm();
        }
        outcome.map_err(|Trapped| self.take_error())
    }

    /// Skips the old value's destructor, so no call may be suspended.
    #[inline]
    fn set_activity(&mut self, activity: Activity) {
        std::mem::forget(std::mem::replace(&mut self.activity, activity));
    }

    /// # Safety
    /// The procedure is this module's, its arguments are spilled, and this is the stack that the thread adopted.
    #[inline]
    pub(super) unsafe fn run(&mut self, procedure: &Procedure) -> Result<u64, Trapped> {
        self.poll()?;
        // SAFETY: the arguments are spilled, and this is the guest's stack.
        unsafe {
            let code = match procedure.native.load(Acquire) {
                0 => match interpreter::run(self, procedure)? {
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
        // Collect now, while there is no stack to scan. In the next call, a stale word there could keep the heap full.
        if outcome.is_err() && self.pending.is_out_of_memory() && matches!(self.activity, Activity::Idle) {
            self.clear_spill_area();
            // A destructor's panic takes the trap's place.
            _ = self.collect_unless_stopped(self.module.config.interruptible);
        }
        let flushed = self.final_flush();
        match flushed {
            // A trap is reported in place of a stream's error, and a stream's panic in place of a trap.
            Err(failure) if outcome.is_ok() || (failure.is_panic() && !self.pending.is_panic()) => {
                Err(self.pending.fail(failure))
            }
            _ => outcome,
        }
    }
}
