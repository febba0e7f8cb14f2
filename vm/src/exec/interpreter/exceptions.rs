//! The instructions that throw and catch.
//!
//! A call between interpreted procedures has no test for an exception. Instead, an exception pops frames until a return
//! address points at an `EndTry`. If the activation has none, it returns, and its native caller tests the flag.

use super::Interpreter;
use super::calls::Frame;
use crate::bytecode::{Instr, Slot};
use crate::runtime::Trapped;

/// Where the first frame of an activation continues, if an exception leaves it. Every frame has a slot 0, and the
/// call that catches ignores the value.
const LEAVE: &Instr = &Instr::Return { a: 0 };

impl<const MAY_RACE: bool> Interpreter<'_, MAY_RACE> {
    #[inline(always)]
    pub(super) unsafe fn throw(&mut self, value: Slot) -> Result<(), Trapped> {
        // SAFETY: the slot holds an `any`, and no block ends with a `Throw`.
        unsafe {
            self.thread.throw(self.get(value))?;
            (self.ip, self.fp) = find_catcher(self.ip, self.fp);
        }
        Ok(())
    }

    /// Ends a call of native code or of the host, which has given this result or has thrown.
    #[inline(always)]
    pub(super) unsafe fn end_foreign_call(&mut self, d: Slot, result: u64) {
        // SAFETY: the slot is the call's, and `ip` follows the call.
        unsafe {
            self.set(d, result);
            if self.thread.context.threw() {
                (self.ip, self.fp) = find_catcher(self.ip, self.fp);
            }
        }
    }

    /// The arguments are the fields of an `EndTry`.
    #[inline(always)]
    pub(super) unsafe fn end_try(&mut self, d: Slot, results: u16, threw: Slot, caught: Slot) {
        self.thread.context.add_catchers(-1);
        let (has_thrown, exception) = (self.thread.context.threw(), self.thread.context.take_exception());
        // SAFETY: the slots are the running instruction's, and the spill area has room for any procedure's results.
        unsafe {
            if has_thrown {
                self.set(d, 0);
                // Volatile, so that this short loop does not become a call of `memset`.
                (1..usize::from(results)).for_each(|index| self.thread.spill().add(index).write_volatile(0));
            }
            self.set(threw, has_thrown.into());
            self.set(caught, exception);
        }
    }
}

/// Where an exception continues, if it arises just before `ip`.
#[cold]
#[inline(never)]
unsafe fn find_catcher(mut ip: *const Instr, mut fp: Frame) -> (*const Instr, Frame) {
    // SAFETY: each header leads to the call that made the frame, or has no return address.
    unsafe {
        while !matches!(*ip, Instr::EndTry { .. }) {
            (ip, fp) = fp.caller();
            if ip.is_null() {
                return (LEAVE, fp);
            }
        }
    }
    (ip, fp)
}
