//! What an instruction of a counted loop costs, in the processor's issue slots. A simple instruction takes
//! one.
//!
//! These estimates only decide whether a pass pays. Every operator is listed, so that a slow new one cannot
//! pass as cheap.

use tierce_ir::internal::{Lanes, OpView, VectorView};
use tierce_ir::{BinOp, Inst, Operand, UnOp};

/// An instruction that costs this much or more should not run speculatively.
pub(crate) const SLOW: f32 = 20.0;

const LIBRARY_CALL: f32 = 200.0;

pub(crate) fn issue_slots(inst: &Inst) -> f32 {
    match inst.view() {
        OpView::Copy(_) => 0.0,
        OpView::Unary(op, _) => unary(op),
        OpView::Binary(op, _, b) => binary(op, b),
        OpView::Vector(lanes, op) => vector(lanes, op),
        _ if inst.written_space().is_some() => 2.0,
        _ => 1.0,
    }
}

fn unary(op: UnOp) -> f32 {
    use UnOp::*;
    match op {
        Neg | Not | Abs | FNeg | FAbs | Floor | Ceil | ToInt | ToFloat | ToBits | FromBits => 1.0,
        Clz | Ctz | Popcount | Bswap | Trunc | RoundEven | RawBits | RawBits32 => 1.0,
        Neg32 | Not32 | Abs32 | Clz32 | Ctz32 | Popcount32 | Bswap32 | ToBits32 | FromBits32 => 1.0,
        FNeg32 | FAbs32 | Floor32 | Ceil32 | Trunc32 | RoundEven32 => 1.0,
        Wrap => 0.0,
        SignExtend | ZeroExtend | ToI32 | ToF32 | Demote | Promote => 1.0,
        ToUnsigned | ToUnsigned32 | UnsignedToFloat | UnsignedToF32 => 6.0,
        Sqrt | Sqrt32 => 36.0,
        Sin | Cos | Tan | Exp | Log | Decimal => LIBRARY_CALL,
        Reserved(never) => never.unreachable(),
    }
}

fn binary(op: BinOp, second: Operand) -> f32 {
    use BinOp::*;
    match op {
        Add | Sub | And | Or | Xor | Shl | Shr | UShr | FAdd | FSub | FMul | FMin | FMax | BinOp::Cmp(_) => {
            1.0
        }
        Add32 | Sub32 | And32 | Or32 | Xor32 | Shl32 | Shr32 | UShr32 | Rotl32 | Rotr32 => 1.0,
        Rotl | Rotr | CopySign | FAdd32 | FSub32 | FMul32 | FMin32 | FMax32 => 1.0,
        Min | Max | Mul | Min32 | Max32 | Mul32 | MulHi | UMulHi => 2.0,
        Div | Rem | UDiv | URem | Div32 | Rem32 | UDiv32 | URem32 if second.int().is_some() => 6.0,
        Div | Rem | UDiv | URem | Div32 | Rem32 | UDiv32 | URem32 => 30.0,
        FDiv | FDiv32 => 20.0,
        Pow | Atan2 | FMod => LIBRARY_CALL,
        Reserved(never) => never.unreachable(),
    }
}

fn vector(lanes: Lanes, op: VectorView<'_>) -> f32 {
    use VectorView::*;
    match (lanes, op) {
        (Lanes::Floats | Lanes::F32s, Lane(0, _)) => 0.0,
        (Lanes::Floats, Lane(..) | Pack(_)) | (Lanes::F32s, Lane(..)) | (Lanes::I32s, Convert(_)) => 1.0,
        (Lanes::I32s | Lanes::F32s, Pack(values)) => 2.0 * values.len() as f32,
        (_, Convert(_)) => 6.0,
        (_, Half(..) | Binary(BinOp::Mul32, ..)) => 2.0,
        (_, Lane(..) | Blend { .. } | Store(..)) => 2.0,
        (_, Pack(_)) | (Lanes::Ints, Binary(BinOp::Min | BinOp::Max, ..)) => 3.0,
        (_, Sum(_)) => 12.0,
        (_, Binary(op @ (BinOp::FDiv | BinOp::FDiv32), _, b)) => binary(op, b),
        (_, Unary(op, _)) => unary(op),
        (_, Load(_) | Binary(..)) => 1.0,
    }
}
