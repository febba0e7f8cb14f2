//! The operations that change no bits, and so are at most a move.

use tierce_ir::{BinOp, BlockType, ByteFormat, Inst, Op, Operand, Space, UnOp};

/// The operand whose bits are the instruction's result.
pub(super) fn moved(inst: &Inst) -> Option<Operand> {
    let is_move = matches!(
        inst.op,
        Op::Copy
            | Op::ToAny
            | Op::AsProcedure(_)
            | Op::Unary(UnOp::SignExtend | UnOp::FromBits | UnOp::RawBits)
    );
    is_move.then(|| inst.args[0])
}

/// Whether `next` takes the result of `first`, and gives the same bits.
pub(super) fn passes_on(first: &Inst, next: &Inst) -> bool {
    let keeps_bits = moved(next).is_some() || (next.op == Op::Unary(UnOp::Wrap) && fits_i32(first.op));
    keeps_bits && first.dst.is_some() && next.args[0].reg() == first.dst
}

/// Whether it gives an `int` that an `i32` can always hold.
fn fits_i32(op: Op) -> bool {
    matches!(
        op,
        Op::Load(Space::Cell(BlockType::BYTES))
            | Op::LoadBytes(ByteFormat::I8 | ByteFormat::U8 | ByteFormat::I16 | ByteFormat::U16)
            | Op::Binary(BinOp::Cmp(_))
            | Op::Unary(UnOp::SignExtend)
            | Op::Is(_)
            | Op::CompareBytes
    )
}
