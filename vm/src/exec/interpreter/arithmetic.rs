//! What the instructions that compute and compare have in common. What each operation means is in [`meaning`].

use tierce_ir::{BinOp, TrapKind, UnOp, meaning};

use super::{Interpreter, keep_apart};
use crate::bytecode::Slot;
use crate::runtime::Trapped;

/// The rare operators stay out of the loop, whose registers and frame they would otherwise share.
#[inline(never)]
pub(super) fn other_unary(op: UnOp, a: u64) -> u64 {
    meaning::unary(op, a)
}

#[inline(never)]
pub(super) fn other_binary(op: BinOp, a: u64, b: u64) -> Option<u64> {
    meaning::binary(op, a, b)
}

impl<const MAY_RACE: bool> Interpreter<'_, MAY_RACE> {
    /// Assigns what a binary operator gives, which is nothing for a division by zero.
    #[inline(always)]
    pub(super) unsafe fn assign(&mut self, d: Slot, value: Option<u64>) -> Result<(), Trapped> {
        let Some(value) = value else { return Err(self.thread.pending.trap(TrapKind::DivisionByZero)) };
        // SAFETY: the slot is the running instruction's.
        unsafe { self.set(d, value) };
        Ok(())
    }

    /// The value in slot `a` plus `b`, for an index.
    #[inline(always)]
    pub(super) unsafe fn sum(&self, a: Slot, b: u64) -> u64 {
        // SAFETY: the slot is the running instruction's.
        unsafe { self.get(a) }.wrapping_add(b)
    }

    /// The same sum in 32 bits and without a sign, plus `k`.
    #[inline(always)]
    pub(super) unsafe fn unsigned(&self, a: Slot, b: u64, k: u32) -> u64 {
        // SAFETY: the slot is the running instruction's.
        u64::from(unsafe { self.sum(a, b) } as u32) + u64::from(k)
    }

    #[inline(always)]
    pub(super) unsafe fn branch(&mut self, is_taken: bool, to: i32) {
        if is_taken {
            // SAFETY: the distance is the running instruction's.
            unsafe { self.jump(to) };
            // A conditional move would stall the next dispatch on the comparison.
            keep_apart();
        }
    }

    /// Adds to a loop's counter, and returns the new count.
    #[inline(always)]
    pub(super) unsafe fn step(&self, counter: Slot, by: i32) -> u64 {
        // SAFETY: the slot is the running instruction's.
        unsafe {
            let count = self.sum(counter, by as u64);
            self.set(counter, count);
            count
        }
    }

    /// The same for an `i32`.
    #[inline(always)]
    pub(super) unsafe fn step32(&self, counter: Slot, by: i32) -> u64 {
        // SAFETY: the slot is the running instruction's.
        unsafe {
            let count = self.sum(counter, by as u64) as i32 as u64;
            self.set(counter, count);
            count
        }
    }
}
