//! Checks that stand as instructions. Each fails out of line.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::{InstBuilder, InstructionData, Value, types::I32};
use tierce_abi::{Action, BlockHeader};
use tierce_ir::internal::CheckView;
use tierce_ir::{Cmp, Operand, TrapKind};

use super::{FLAGS, Translator};

impl Translator<'_, '_> {
    pub(super) fn check(&mut self, check: CheckView) {
        match check {
            CheckView::Null(reference) => self.require(reference, TrapKind::NullReference),
            CheckView::Divisor(divisor) => self.require(divisor, TrapKind::DivisionByZero),
            CheckView::Require(kind, condition) => self.require(condition, kind),
            CheckView::Assert { condition, text } => {
                let message = if let Some(Operand::Text(text)) = text { Some(text) } else { None };
                let holds = self.condition(condition);
                self.trap_unless(holds, Action::Trap(TrapKind::AssertionFailed, message), &[]);
            }
            CheckView::Live(block) => {
                let block = self.value(block);
                let freed = self.b.ins().load(I32, FLAGS, block, offset_of!(BlockHeader, freed) as i32);
                self.trap_if(freed, Action::Trap(TrapKind::UseAfterFree, None), &[]);
            }
            CheckView::Index { index, length, block } => {
                let is_done = self.checked_early.take() == Some(self.index)
                    || self.check_both_ends(index, length, block).is_some();
                if !is_done {
                    let fails = self.compare(Cmp::UGe, index, length, false);
                    self.trap_if(fails, Action::BadIndex, &[index, block]);
                }
            }
            CheckView::Address(index) => {
                let (value, cells) = (self.value(index), self.job.linkage.program.memory_cells as i64);
                let fails = self.b.ins().icmp_imm_s(IntCC::UnsignedGreaterThanOrEqual, value, cells);
                self.trap_if(fails, Action::BadAddress, &[index]);
            }
            CheckView::Type(ty, reference) => self.check_type(ty, reference, Action::WrongType(ty)),
        }
    }

    /// Traps if the operand is zero.
    pub(super) fn require(&mut self, operand: Operand, kind: TrapKind) {
        let holds = self.condition(operand);
        self.trap_unless(holds, Action::Trap(kind, None), &[]);
    }

    pub(super) fn trap_if(&mut self, fails: Value, action: Action, operands: &[Operand]) {
        let usual = self.begin_cold_path(fails);
        self.trap(action, operands);
        self.enter(usual);
    }

    pub(super) fn trap_unless(&mut self, holds: Value, action: Action, operands: &[Operand]) {
        let fails = match self.definition(holds) {
            Some(InstructionData::IntCompare { cond, args: [a, b], .. }) => {
                self.b.ins().icmp(cond.complement(), a, b)
            }
            Some(InstructionData::FloatCompare { cond, args: [a, b], .. }) => {
                self.b.ins().fcmp(cond.complement(), a, b)
            }
            _ => self.b.ins().icmp_imm_s(IntCC::Equal, holds, 0),
        };
        self.trap_if(fails, action, operands);
    }
}
