//! The rewrites of conversions, and of chains of them.

use tierce_ir::Operand::Int;
use tierce_ir::internal::OpView;
use tierce_ir::{BinOp, BlockType, ByteFormat, Op, Operand, Space, UnOp};

use super::earlier::{Earlier, Rewritten, binary, just, unary};
use super::floats::is_quiet;

pub(super) fn rewrite(op: UnOp, a: Operand, earlier: &Earlier<'_>) -> Rewritten {
    use UnOp::*;
    match op {
        SignExtend => return just(a),
        Wrap if earlier.is_i32(a) => return just(a),
        _ => {}
    }
    match (op, earlier.definition(a)?) {
        (Wrap, OpView::Unary(SignExtend | ZeroExtend, x)) => just(x),
        (Wrap, OpView::Binary(BinOp::And, x, Int(mask))) if mask as i32 == -1 => unary(Wrap, x),
        (Wrap, OpView::Binary(inner @ (BinOp::Add | BinOp::Sub | BinOp::Mul), x, y))
            if earlier.is_i32(x) && earlier.is_i32(y) =>
        {
            binary(inner.narrow()?, x, y)
        }
        (ZeroExtend, OpView::Unary(Wrap, x)) if is_small(x, earlier) => just(x),
        (RawBits, OpView::Unary(FromBits, x)) | (RawBits32, OpView::Unary(FromBits32, x)) => just(x),
        (FromBits, OpView::Unary(RawBits, x)) | (FromBits32, OpView::Unary(RawBits32, x)) => just(x),
        (Demote, OpView::Unary(Promote, x)) if is_quiet(x, earlier) => just(x),
        // A `float` holds every `i32`, so only one rounding happens.
        (Demote, OpView::Unary(ToFloat, x)) if earlier.is_i32(x) => unary(ToF32, x),
        (ToI32 | ToInt, OpView::Unary(ToFloat, x)) if earlier.is_i32(x) => just(x),
        _ => None,
    }
}

/// Whether the operation that made an `int` gives only values from 0 to 65,535.
fn is_small(value: Operand, earlier: &Earlier<'_>) -> bool {
    matches!(
        earlier.origin(value),
        Some(
            Op::Binary(BinOp::Cmp(_))
                | Op::Load(Space::Cell(BlockType::BYTES))
                | Op::LoadBytes(ByteFormat::U16)
        )
    )
}
