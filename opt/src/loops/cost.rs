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
        Sqrt => 36.0,
        Sin | Cos | Exp | Log => LIBRARY_CALL,
        Reserved(never) => never.unreachable(),
    }
}

fn binary(op: BinOp, second: Operand) -> f32 {
    use BinOp::*;
    match op {
        Add | Sub | And | Or | Xor | Shl | Shr | UShr | FAdd | FSub | FMul | FMin | FMax | BinOp::Cmp(_) => {
            1.0
        }
        Min | Max | Mul => 2.0,
        Div | Rem if second.int().is_some() => 6.0,
        Div | Rem => 30.0,
        FDiv => 20.0,
        Pow => LIBRARY_CALL,
        Reserved(never) => never.unreachable(),
    }
}

fn vector(lanes: Lanes, op: VectorView<'_>) -> f32 {
    use VectorView::*;
    match (lanes, op) {
        (Lanes::Floats, Lane(0, _)) => 0.0,
        (Lanes::Floats, Lane(..) | Pack(_)) => 1.0,
        (_, Lane(..) | Blend { .. } | Store(..)) => 2.0,
        (_, Pack(_)) | (Lanes::Ints, Binary(BinOp::Min | BinOp::Max, ..)) => 3.0,
        (_, Sum(_)) => 12.0,
        (_, Binary(op @ BinOp::FDiv, _, b)) => binary(op, b),
        (_, Unary(op, _)) => unary(op),
        (_, Load(_) | Binary(..)) => 1.0,
    }
}
