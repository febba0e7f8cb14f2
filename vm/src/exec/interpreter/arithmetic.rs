//! The instructions that compute and compare. What each operation means is in [`meaning`]; with the operation a
//! constant, that inlines to a machine instruction or two.

use tierce_ir::{BinOp, Cmp, TrapKind, UnOp, meaning};

use super::Interpreter;
use crate::bytecode::Slot;
use crate::runtime::Trapped;

impl<const MAY_RACE: bool> Interpreter<'_, MAY_RACE> {
    #[inline(always)]
    pub(super) unsafe fn unary(&self, op: UnOp, d: Slot, a: Slot) {
        // SAFETY: the slots are the running instruction's.
        unsafe { self.set(d, meaning::unary(op, self.get(a))) }
    }

    #[inline(always)]
    fn compute(&mut self, op: BinOp, a: u64, b: u64) -> Result<u64, Trapped> {
        match meaning::binary(op, a, b) {
            Some(value) => Ok(value),
            None => Err(self.thread.pending.trap(TrapKind::DivisionByZero)),
        }
    }

    #[inline(always)]
    pub(super) unsafe fn binary(&mut self, op: BinOp, d: Slot, a: u64, b: u64) -> Result<(), Trapped> {
        let value = self.compute(op, a, b)?;
        // SAFETY: the slot is the running instruction's.
        unsafe { self.set(d, value) };
        Ok(())
    }

    /// `d = c outer (a inner b)`.
    #[inline(always)]
    pub(super) unsafe fn fused(
        &mut self,
        inner: BinOp,
        outer: BinOp,
        [d, a, b, c]: [Slot; 4],
    ) -> Result<(), Trapped> {
        // SAFETY: the slots are the running instruction's.
        unsafe {
            let (c, value) = (self.get(c), self.compute(inner, self.get(a), self.get(b))?);
            self.binary(outer, d, c, value)
        }
    }

    #[inline(always)]
    pub(super) unsafe fn compare(&self, cmp: Cmp, d: Slot, a: Slot, b: Slot) {
        // SAFETY: the slots are the running instruction's.
        unsafe { self.set(d, meaning::compare(cmp, self.get(a), self.get(b)).into()) }
    }

    /// The value in slot `a` plus `b`, for an index.
    #[inline(always)]
    pub(super) unsafe fn sum(&self, a: Slot, b: u64) -> u64 {
        // SAFETY: the slot is the running instruction's.
        unsafe { self.get(a) }.wrapping_add(b)
    }

    #[inline(always)]
    pub(super) unsafe fn jump_if(&mut self, cmp: Cmp, a: u64, b: u64, to: i32) {
        // SAFETY: the distance is the running instruction's.
        unsafe { self.branch(meaning::compare(cmp, a, b), to) }
    }

    #[inline(always)]
    pub(super) unsafe fn jump_unless(&mut self, cmp: Cmp, a: u64, b: u64, to: i32) {
        // SAFETY: the distance is the running instruction's.
        unsafe { self.branch(!meaning::compare(cmp, a, b), to) }
    }

    #[inline(always)]
    unsafe fn branch(&mut self, is_taken: bool, to: i32) {
        if is_taken {
            // SAFETY: the distance is the running instruction's, and the assembly is empty.
            unsafe {
                self.jump(to);
                // This keeps it a branch. A conditional move would stall the next dispatch on the comparison.
                std::arch::asm!("", options(nomem, nostack, preserves_flags));
            }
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
}
