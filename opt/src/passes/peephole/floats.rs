//! The rewrites of float arithmetic, at either width.

use tierce_ir::{BinOp, Op, Operand, UnOp};

use super::earlier::{Earlier, Rewritten, Width, just};

/// Whether arithmetic made the value, so that it is no signalling NaN.
pub(super) fn is_quiet(value: Operand, earlier: &Earlier<'_>) -> bool {
    use {BinOp::*, UnOp::*};
    match earlier.origin(value) {
        Some(Op::Binary(op)) => matches!(Width::of_binary(op).0, FAdd | FSub | FMul | FDiv),
        Some(Op::Unary(op)) => matches!(Width::of_unary(op).0, Sqrt | ToFloat | ToF32 | Demote | Promote),
        _ => false,
    }
}

pub(super) fn rewrite(op: BinOp, a: Operand, b: Operand, earlier: &Earlier<'_>) -> Rewritten {
    use BinOp::*;
    let (op, width) = Width::of_binary(op);
    let constant = b
        .bits()
        .map(|bits| if width.is_narrow { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) });
    let is = |value: f64| constant.map(f64::to_bits) == Some(value.to_bits());
    match op {
        FMul if is(2.0) => width.binary(FAdd, a, a),
        FDiv if let Some(factor) = constant.and_then(|divisor| reciprocal(divisor, width)) => {
            width.binary(FMul, a, factor)
        }
        _ if !is_quiet(a, earlier) => None,
        FMin | FMax if a == b => just(a),
        FMul if is(1.0) => just(a),
        FMul if is(-1.0) => width.unary(UnOp::FNeg, a),
        // Adding positive zero would turn -0.0 into 0.0.
        FAdd if is(-0.0) => just(a),
        FSub if is(0.0) => just(a),
        _ => None,
    }
}

/// The reciprocal of a power of two, which is exact.
fn reciprocal(divisor: f64, width: Width) -> Option<Operand> {
    let (wide, narrow) = (divisor.recip(), divisor.recip() as f32);
    match width.is_narrow {
        _ if divisor.to_bits() << 12 != 0 => None,
        true => narrow.is_normal().then(|| Operand::Float(narrow.to_bits().into())),
        false => wide.is_normal().then(|| Operand::float(wide)),
    }
}
