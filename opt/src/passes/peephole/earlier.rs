//! What a rewrite can see, and what it gives.

use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;
use tierce_ir::internal::OpView;
use tierce_ir::{BinOp, Inst, Op, Operand, Operands, Reg, RegInfo, Type, UnOp};

use crate::analysis::widths::can_stand_for;

/// The instructions of a block before the one being rewritten.
pub(super) struct Earlier<'a> {
    pub(super) insts: &'a [Inst],
    pub(super) defined_at: &'a FxHashMap<Reg, usize>,
    pub(super) regs: &'a PrimaryMap<Reg, RegInfo>,
}

impl Earlier<'_> {
    /// The operation that gave an operand its value.
    pub(super) fn origin(&self, operand: Operand) -> Option<Op> {
        Some(self.insts[*self.defined_at.get(&operand.reg()?)?].op)
    }

    /// The same with its operands, unless one of those has been assigned since.
    pub(super) fn definition(&self, operand: Operand) -> Option<OpView<'_>> {
        let at = *self.defined_at.get(&operand.reg()?)?;
        let is_current =
            self.insts[at].uses().all(|reg| self.defined_at.get(&reg).is_none_or(|&other| other < at));
        is_current.then(|| self.insts[at].view())
    }

    pub(super) fn is_i32(&self, operand: Operand) -> bool {
        can_stand_for(self.regs, operand, Type::I32)
    }
}

pub(super) type Rewritten = Option<(Op, Operands)>;

pub(super) fn just(value: Operand) -> Rewritten {
    Some((Op::Copy, Operands::from_slice(&[value])))
}

pub(super) fn unary(op: UnOp, a: Operand) -> Rewritten {
    Some((Op::Unary(op), Operands::from_slice(&[a])))
}

pub(super) fn binary(op: BinOp, a: Operand, b: Operand) -> Rewritten {
    Some((Op::Binary(op), Operands::from_slice(&[a, b])))
}

/// The width of an operator. An identity is written once with the 64-bit operators, and this gives them the width.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Width {
    pub(super) is_narrow: bool,
}

impl Width {
    pub(super) fn of_unary(op: UnOp) -> (UnOp, Self) {
        (op.wide().unwrap_or(op), Self { is_narrow: op.wide().is_some() })
    }

    pub(super) fn of_binary(op: BinOp) -> (BinOp, Self) {
        (op.wide().unwrap_or(op), Self { is_narrow: op.wide().is_some() })
    }

    pub(super) fn bits(self) -> i64 {
        if self.is_narrow { 32 } else { 64 }
    }

    /// The integer of this width with the same low bits.
    pub(super) fn wrap(self, value: i64) -> Operand {
        Operand::Int(if self.is_narrow { (value as i32).into() } else { value })
    }

    pub(super) fn unary(self, op: UnOp, a: Operand) -> Rewritten {
        unary(if self.is_narrow { op.narrow()? } else { op }, a)
    }

    pub(super) fn binary(self, op: BinOp, a: Operand, b: Operand) -> Rewritten {
        binary(if self.is_narrow { op.narrow()? } else { op }, a, b)
    }
}
