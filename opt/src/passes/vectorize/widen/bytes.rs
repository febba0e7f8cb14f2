//! Arithmetic in byte lanes.
//!
//! The original loop computes on wider integers, but a byte lane keeps only the low 8 bits. That is enough
//! for a value that is only stored in a byte. A value is *exact* if it is known to lie from 0 to 255, so that
//! its lane holds all of it.

use tierce_ir::internal::VectorOp;
use tierce_ir::{BinOp, Cmp, Operand, UnOp};

use super::{TOO_WIDE, Widener};
use crate::loops::counted::Obstacle;

const LANE_MAX: u64 = u8::MAX as u64;

/// How an operation in byte lanes relates to the same one on 64 bits.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ByteRule {
    /// The low 8 bits of the result depend only on the low 8 bits of the operands. The result is not exact.
    Wraps,
    /// The same, but the result is exact if any operand is.
    ExactIfAny,
    /// The same, but the result is exact if all operands are.
    ExactIfAll,
    /// The operands must be exact, and the result then is too.
    NeedsExact,
}

impl ByteRule {
    /// An operation that is not listed is never done in byte lanes, even if they have it.
    pub(super) fn of(op: VectorOp) -> Option<Self> {
        use BinOp::*;
        match op {
            VectorOp::Unary(UnOp::Neg | UnOp::Not) | VectorOp::Binary(Add | Sub | Shl) => Some(Self::Wraps),
            VectorOp::Binary(And) => Some(Self::ExactIfAny),
            VectorOp::Binary(Or | Xor) | VectorOp::Blend => Some(Self::ExactIfAll),
            VectorOp::Binary(BinOp::Cmp(_) | Min | Max | UShr) => Some(Self::NeedsExact),
            _ => None,
        }
    }
}

impl Widener<'_, '_> {
    fn is_exact(&self, operand: Operand) -> bool {
        self.exact.contains(&operand) || operand.bits().is_some_and(|value| value <= LANE_MAX)
    }

    /// A vector whose lanes hold all of the value. For an invariant in byte lanes, the guard tests that.
    pub(super) fn exact_vector(&mut self, operand: Operand) -> Result<Operand, Obstacle> {
        if self.is_bytes() && !self.is_exact(operand) {
            if self.region.varies(operand) {
                return Err(TOO_WIDE);
            }
            self.region.guard.require(Cmp::ULt, operand, (LANE_MAX as i64 + 1).into());
        }
        self.vector(operand, self.integers)
    }

    /// Records whether `result` is exact, or is an exact value minus a constant.
    pub(super) fn record_exactness(
        &mut self,
        result: Operand,
        rule: ByteRule,
        op: VectorOp,
        values: &[Operand],
    ) {
        let is_exact = match rule {
            ByteRule::Wraps => false,
            ByteRule::ExactIfAny => values.iter().any(|&value| self.is_exact(value)),
            ByteRule::ExactIfAll => values.iter().all(|&value| self.is_exact(value)),
            ByteRule::NeedsExact => true,
        };
        if is_exact {
            self.exact.insert(result);
        }
        if let (VectorOp::Binary(op @ (BinOp::Add | BinOp::Sub)), &[byte, Operand::Int(by)]) = (op, values)
            && by.unsigned_abs() <= LANE_MAX
            && self.is_exact(byte)
            && let Ok(start) = u64::try_from(if op == BinOp::Sub { by } else { -by })
        {
            self.lowered.insert(result, start);
        }
    }

    /// Whether it is the test for a range of bytes: `byte - start <= width`, without a sign. The difference
    /// need not be exact, because a byte below `start` wraps to above `width` in 8 bits just as it does in
    /// 64.
    pub(super) fn is_range_test(&self, op: VectorOp, values: &[Operand]) -> bool {
        match (op, values) {
            (VectorOp::Binary(BinOp::Cmp(Cmp::ULe | Cmp::UGt)), &[difference, Operand::Int(width @ 0..)]) => {
                self.lowered.get(&difference).is_some_and(|start| start + width as u64 <= LANE_MAX)
            }
            _ => false,
        }
    }
}
