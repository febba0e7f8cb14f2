//! Checks that stand as instructions. Each fails out of line.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types::I64};
use tierce_abi::{Action, BlockHeader};
use tierce_ir::internal::CheckView;
use tierce_ir::{Cmp, Operand, TrapKind};

use super::{FLAGS, Translator};

impl Translator<'_, '_> {
    pub(super) fn check(&mut self, check: CheckView) {
        let trap = |kind| Action::Trap(kind, None);
        let (fails, action, operands): (_, _, &[Operand]) = match check {
            CheckView::Null(reference) => (self.is_zero(reference), trap(TrapKind::NullReference), &[]),
            CheckView::Divisor(divisor) => (self.is_zero(divisor), trap(TrapKind::DivisionByZero), &[]),
            CheckView::Assert { condition, text } => {
                let message = if let Some(Operand::Text(text)) = text { Some(text) } else { None };
                (self.is_zero(condition), Action::Trap(TrapKind::AssertionFailed, message), &[])
            }
            CheckView::Live(block) => {
                let block = self.value(block);
                let freed = self.b.ins().load(I64, FLAGS, block, offset_of!(BlockHeader, freed) as i32);
                (freed, trap(TrapKind::UseAfterFree), &[])
            }
            CheckView::Index { index, length, block } => {
                (self.compare(Cmp::UGe, index, length, false), Action::BadIndex, &[index, block])
            }
            CheckView::Address(index) => {
                let (value, cells) = (self.value(index), self.job.linkage.program.memory_cells as i64);
                let fails = self.b.ins().icmp_imm_s(IntCC::UnsignedGreaterThanOrEqual, value, cells);
                (fails, Action::BadAddress, &[index])
            }
        };
        let usual = self.begin_cold_path(fails);
        self.trap(action, operands);
        self.enter(usual);
    }

    fn is_zero(&mut self, operand: Operand) -> Value {
        let value = self.value(operand);
        self.b.ins().icmp_imm_s(IntCC::Equal, value, 0)
    }
}
