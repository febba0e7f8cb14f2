//! The rewrites of one instruction, at either width. An instruction that matches none stays as it is.

use tierce_ir::Operand::Int;
use tierce_ir::internal::OpView;
use tierce_ir::{BinOp, Cmp, Inst, Op, Operand, Type, UnOp, meaning};

use super::earlier::{Earlier, Rewritten, Width, binary, just};
use super::{conversions, floats};

pub(super) fn rewrite(inst: &Inst, earlier: &Earlier<'_>) -> Rewritten {
    match inst.view() {
        OpView::Binary(op, a, b) if op.types().1.is_float() => floats::rewrite(op, a, b, earlier),
        OpView::Binary(op, a, b) => identity(op, a, b).or_else(|| combination(op, a, b, earlier)),
        OpView::Unary(op, a) if op.types().0 != op.types().1 => conversions::rewrite(op, a, earlier),
        OpView::Unary(op, a) => repetition(op, a, earlier),
        OpView::Select { condition, if_true, if_false } => {
            let width = Width { is_narrow: earlier.regs[inst.dst?].ty == Type::I32 };
            select(condition, if_true, if_false, width, earlier)
        }
        _ => None,
    }
}

fn repetition(op: UnOp, a: Operand, earlier: &Earlier<'_>) -> Rewritten {
    use UnOp::*;
    let (op, width) = Width::of_unary(op);
    match earlier.definition(a)? {
        OpView::Unary(inner, x) if Width::of_unary(inner).1 == width => {
            match (op, Width::of_unary(inner).0) {
                (Neg | Not | FNeg | Bswap, inner) if inner == op => just(x),
                (Abs | FAbs | Floor | Ceil | Trunc | RoundEven, inner) if inner == op => just(a),
                (Abs, Neg) | (FAbs, FNeg) => width.unary(op, x),
                _ => None,
            }
        }
        OpView::Binary(inner, x, y) if op == Neg && Width::of_binary(inner) == (BinOp::Sub, width) => {
            binary(inner, y, x)
        }
        _ => None,
    }
}

/// The result of a comparison, if the operand is that as an `i32`.
fn wrapped_flag(operand: Operand, earlier: &Earlier<'_>) -> Option<Operand> {
    let OpView::Unary(UnOp::Wrap, flag) = earlier.definition(operand)? else { return None };
    matches!(earlier.origin(flag)?, Op::Binary(BinOp::Cmp(_)) | Op::Is(_)).then_some(flag)
}

fn select(condition: Operand, a: Operand, b: Operand, width: Width, earlier: &Earlier<'_>) -> Rewritten {
    match (condition, a, b) {
        _ if a == b => just(a),
        (Int(condition), ..) => just(if condition != 0 { a } else { b }),
        _ if let Some(flag) = wrapped_flag(condition, earlier) => Some((Op::Select, [flag, a, b].into())),
        // A comparison gives an `int`.
        (_, Int(1), Int(0)) if !width.is_narrow => binary(BinOp::Cmp(Cmp::Ne), condition, Int(0)),
        (_, Int(0), Int(1)) if !width.is_narrow => binary(BinOp::Cmp(Cmp::Eq), condition, Int(0)),
        _ => {
            let OpView::Binary(BinOp::Cmp(cmp), x, y) = earlier.definition(condition)? else { return None };
            match [(cmp, x, y), (cmp.swapped(), y, x)].into_iter().find(|&(_, x, y)| (x, y) == (a, b))?.0 {
                Cmp::Lt | Cmp::Le => width.binary(BinOp::Min, a, b),
                Cmp::Gt | Cmp::Ge => width.binary(BinOp::Max, a, b),
                _ => None,
            }
        }
    }
}

fn identity(op: BinOp, a: Operand, b: Operand) -> Rewritten {
    use BinOp::*;
    let (op, width) = Width::of_binary(op);
    let largest = i64::MAX >> (64 - width.bits());
    // The exponent of a constant that is a power of two without a sign.
    let exponent =
        b.bits().map(|bits| bits & u64::MAX >> (64 - width.bits())).filter(|bits| bits.is_power_of_two());
    let exponent = exponent.map(|power| i64::from(power.ilog2()));
    match (op, a, b) {
        (Add | Sub | Or | Xor, _, Int(0)) | (Mul | Div | UDiv, _, Int(1)) | (And, _, Int(-1)) => just(a),
        (Min, _, Int(bound)) if bound == largest => just(a),
        (Max, _, Int(bound)) if bound == !largest => just(a),
        (Shl | Shr | UShr | Rotl | Rotr, Int(0), _) => just(a),
        (Shl | Shr | UShr | Rotl | Rotr, _, Int(count)) if count % width.bits() == 0 => just(a),
        (Mul | And | MulHi | UMulHi, _, Int(0)) | (Or, _, Int(-1)) => just(b),
        (Rem, _, Int(1 | -1)) | (UMulHi, _, Int(1)) => just(Int(0)),
        (UDiv, ..) => width.binary(UShr, a, Int(exponent?)),
        (URem, ..) => width.binary(And, a, Int(largest >> (width.bits() - 1 - exponent?))),
        (Mul | Div, _, Int(-1)) => width.unary(UnOp::Neg, a),
        (Sub, Int(0), _) => width.unary(UnOp::Neg, b),
        (Xor, _, Int(-1)) => width.unary(UnOp::Not, a),
        (Sub | Xor, ..) if a == b => just(Int(0)),
        (And | Or | Min | Max, ..) if a == b => just(a),
        (Cmp(cmp), ..) if a == b && !cmp.is_float() => just(Int(meaning::compare(cmp, 0, 0).into())),
        _ => None,
    }
}

fn combination(op: BinOp, a: Operand, b: Operand, earlier: &Earlier<'_>) -> Rewritten {
    use BinOp::*;
    if let (Cmp(self::Cmp::Eq | self::Cmp::Ne), Int(0)) = (op, b) {
        return test_of_zero(op, a, earlier);
    }
    let (wide, width) = Width::of_binary(op);
    if let (Add | Sub, Some(OpView::Unary(inner, x))) = (wide, earlier.definition(b))
        && Width::of_unary(inner) == (UnOp::Neg, width)
    {
        return width.binary(if wide == Add { Sub } else { Add }, a, x);
    }
    // An operator that takes its count modulo the width does its own masking.
    if let (Shl | Shr | UShr | Rotl | Rotr, Some(OpView::Binary(inner, count, Int(mask)))) =
        (wide, earlier.definition(b))
        && Width::of_binary(inner) == (And, width)
        && !mask & (width.bits() - 1) == 0
    {
        return binary(op, a, count);
    }
    let OpView::Binary(inner, x, y) = earlier.definition(a)? else { return None };
    let (inner, inner_width) = Width::of_binary(inner);
    let addend = |op, constant: i64| if op == Sub { constant.wrapping_neg() } else { constant };
    match (inner, y, wide, b) {
        _ if inner_width != width => None,
        (Add | Sub, Int(c), Add | Sub, Int(d)) => {
            width.binary(Add, x, width.wrap(addend(inner, c).wrapping_add(addend(wide, d))))
        }
        (Mul | And | Or | Xor | Min | Max, Int(c), _, Int(d)) if inner == wide => {
            binary(op, x, Int(meaning::binary(op, c as u64, d as u64)? as i64))
        }
        (Shl | Shr | UShr, Int(c @ 0..64), _, Int(d @ 0..64)) if inner == wide && c + d < width.bits() => {
            binary(op, x, Int(c + d))
        }
        (Rotl | Rotr, Int(c), _, Int(d)) if inner == wide => {
            binary(op, x, Int(c.wrapping_add(d) & (width.bits() - 1)))
        }
        (Add, _, Sub, _) | (Sub, _, Add, _) | (Xor, _, Xor, _) if y == b => just(x),
        (Add, _, Sub, _) | (Xor, _, Xor, _) if x == b => just(y),
        (Cmp(_), _, And, Int(1)) => just(a),
        (Shl | UShr, Int(c @ 1..64), Or | Xor | Add, _) => {
            // Two shifts of one value whose counts add up to the width are a rotation.
            let OpView::Binary(other, same, Int(d @ 1..64)) = earlier.definition(b)? else { return None };
            let (opposite, rotation) = if inner == Shl { (UShr, Rotl) } else { (Shl, Rotr) };
            let is_rotation =
                Width::of_binary(other) == (opposite, width) && same == x && c + d == width.bits();
            if is_rotation { width.binary(rotation, x, y) } else { None }
        }
        _ => None,
    }
}

/// Rewrites `a == 0` or `a != 0`.
fn test_of_zero(test: BinOp, a: Operand, earlier: &Earlier<'_>) -> Rewritten {
    use BinOp::*;
    if let Some(flag) = wrapped_flag(a, earlier) {
        return binary(test, flag, Int(0));
    }
    match earlier.definition(a)? {
        OpView::Binary(Cmp(_), ..) if test == Cmp(self::Cmp::Ne) => just(a),
        OpView::Binary(Cmp(cmp), x, y) => binary(Cmp(cmp.negated()?), x, y),
        OpView::Binary(Sub | Xor | Sub32 | Xor32, x, y) => binary(test, x, y),
        OpView::Unary(UnOp::ZeroExtend, x) => binary(test, x, Int(0)),
        _ => None,
    }
}
