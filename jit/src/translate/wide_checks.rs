//! One branch for the two checks of a wide access, which are of its last cell and then of its first.
//!
//! Both pass just if `0 <= first < length - distance`. The second check moves up past pure instructions only, and a
//! failure reports the index that the first check to fail would have.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types::I64};
use tierce_abi::Action;
use tierce_ir::internal::CheckView;
use tierce_ir::{Operand, Type};

use super::Translator;

/// The most instructions that may stand between the two checks.
const MAX_GAP: usize = 4;
/// The most cells between the first and the last.
const MAX_DISTANCE: i64 = 15;

impl Translator<'_, '_> {
    /// Makes the current check of an index together with the next, if they are such a pair and one branch is cheaper.
    pub(super) fn check_both_ends(&mut self, last: Operand, length: Operand, block: Operand) -> Option<()> {
        let (position, first) = self.check_of_first_cell(length, block)?;
        let (first, last, length) = (self.value(first), self.value(last), self.value(length));
        let distance = self.distance(first, last).filter(|distance| (1..=MAX_DISTANCE).contains(distance))?;
        let fails = match self.starts_within(length, distance) {
            Some(starts) => self.b.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, first, starts),
            None if self.is_never_negative(first) => {
                self.b.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, last, length)
            }
            None => return None,
        };
        let usual = self.begin_cold_path(fails);
        // Computing this again keeps the sum off the usual path.
        let last = self.b.ins().iadd_imm_s(first, distance);
        let last_fails = self.b.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, last, length);
        let (index, block) = (self.b.ins().select(last_fails, last, first), self.value(block));
        self.store_context(self.spill(0), index);
        self.store_context(self.spill(1), block);
        self.trap(Action::BadIndex, &[]);
        self.enter(usual);
        self.checked_early = Some(position);
        Some(())
    }

    /// The position and the index of the next check, if it is of the same `[byte]` at the same place in the source.
    fn check_of_first_cell(&self, length: Operand, block: Operand) -> Option<(usize, Operand)> {
        block.reg().filter(|&block| self.func.regs[block].ty == Type::BYTES)?;
        let ahead = &self.func.blocks[self.block].insts[self.index + 1..];
        let gap = ahead.iter().take(MAX_GAP + 1).position(|inst| !inst.is_pure())?;
        let next = &ahead[gap];
        let CheckView::Index { index, length: its_length, block: its_block } = next.check()? else {
            return None;
        };
        let is_unchanged = ahead[..gap].iter().all(|inst| next.uses().all(|reg| Some(reg) != inst.dst));
        (is_unchanged && (its_length, its_block, next.pos) == (length, block, self.pos))
            .then_some((self.index + 1 + gap, index))
    }

    /// `last - first`, if that is plainly a constant.
    fn distance(&self, first: Value, last: Value) -> Option<i64> {
        let (base, further) = self.split_sum(last)?;
        if base == first {
            return Some(further);
        }
        let (_, nearer) = self.split_sum(first).filter(|&(other, _)| other == base)?;
        Some(further.wrapping_sub(nearer))
    }

    /// `max(length - distance, 0)`, if that costs the loop nothing.
    fn starts_within(&mut self, length: Value, distance: i64) -> Option<Value> {
        if let Some(length) = self.constant(length) {
            return Some(self.int(length.saturating_sub(distance).max(0)));
        }
        if let Some(&starts) = self.start_counts.get(&(length, distance)) {
            return Some(starts);
        }
        let mut cursor = self.before_loop(length)?;
        let (shortened, zero) = (cursor.ins().iadd_imm_s(length, -distance), cursor.ins().iconst(I64, 0));
        let starts = cursor.ins().smax(shortened, zero);
        self.start_counts.insert((length, distance), starts);
        Some(starts)
    }
}
