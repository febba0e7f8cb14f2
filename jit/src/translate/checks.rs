//! Checks that stand as instructions. Each fails out of line.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types::I64};
use tierce_ir::{Check, Operand, TrapKind};

use super::{FLAGS, Translator};
use crate::Action;
use crate::abi::BlockHeader;

impl Translator<'_, '_> {
    pub(super) fn check(&mut self, check: Check, args: &[Operand]) {
        let trap = |kind| Action::Trap(kind, None);
        let (fails, action, operands): (_, _, &[Operand]) = match check {
            Check::Null => (self.is_zero(args[0]), trap(TrapKind::NullReference), &[]),
            Check::Divisor => (self.is_zero(args[0]), trap(TrapKind::DivisionByZero), &[]),
            Check::Assert => {
                let message = if let Some(&Operand::Text(text)) = args.get(1) { Some(text) } else { None };
                (self.is_zero(args[0]), Action::Trap(TrapKind::AssertionFailed, message), &[])
            }
            Check::Live => {
                let first = self.value(args[0]);
                let freed = self.b.ins().load(I64, FLAGS, first, offset_of!(BlockHeader, freed) as i32);
                (freed, trap(TrapKind::UseAfterFree), &[])
            }
            Check::Index => {
                let fails = self.compare(tierce_ir::Cmp::UGe, args[0], args[1], false);
                (fails, Action::BadIndex, &[args[0], args[2]])
            }
            Check::Address => {
                let (first, cells) = (self.value(args[0]), self.job.linkage.program.memory_cells as i64);
                let fails = self.b.ins().icmp_imm_s(IntCC::UnsignedGreaterThanOrEqual, first, cells);
                (fails, Action::BadAddress, args)
            }
        };
        let usual = self.rarely(fails);
        self.trap(action, operands);
        self.enter(usual);
    }

    fn is_zero(&mut self, operand: Operand) -> Value {
        let value = self.value(operand);
        self.b.ins().icmp_imm_s(IntCC::Equal, value, 0)
    }
}
