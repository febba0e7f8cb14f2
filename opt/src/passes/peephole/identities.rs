//! The rewrites of one instruction. An instruction that matches none stays as it is.

use rustc_hash::FxHashMap;
use tierce_ir::Operand::{Float, Int};
use tierce_ir::internal::OpView;
use tierce_ir::{BinOp, Cmp, Inst, Op, Operand, Operands, Reg, UnOp, meaning};

/// The instructions of a block before the one being rewritten.
pub(super) struct Earlier<'a> {
    pub(super) insts: &'a [Inst],
    pub(super) defined_at: &'a FxHashMap<Reg, usize>,
}

impl Earlier<'_> {
    /// The instruction that gave an operand its value, unless one of its own operands has been assigned since.
    fn definition(&self, operand: Operand) -> Option<OpView<'_>> {
        let at = *self.defined_at.get(&operand.reg()?)?;
        let is_current =
            self.insts[at].uses().all(|reg| self.defined_at.get(&reg).is_none_or(|&other| other < at));
        is_current.then(|| self.insts[at].view())
    }
}

type Rewritten = Option<(Op, Operands)>;

fn just(value: Operand) -> Rewritten {
    Some((Op::Copy, Operands::from_slice(&[value])))
}

fn unary(op: UnOp, a: Operand) -> Rewritten {
    Some((Op::Unary(op), Operands::from_slice(&[a])))
}

fn binary(op: BinOp, a: Operand, b: Operand) -> Rewritten {
    Some((Op::Binary(op), Operands::from_slice(&[a, b])))
}

pub(super) fn rewrite(inst: &Inst, earlier: &Earlier<'_>) -> Rewritten {
    use UnOp::*;
    match inst.view() {
        OpView::Binary(op, a, b) => identity(op, a, b).or_else(|| combination(op, a, b, earlier)),
        OpView::Unary(op, a) => match (op, earlier.definition(a)?) {
            (Neg | Not | FNeg, OpView::Unary(inner, x)) if inner == op => just(x),
            (Abs | FAbs | Floor | Ceil, OpView::Unary(inner, _)) if inner == op => just(a),
            (Abs, OpView::Unary(Neg, x)) | (FAbs, OpView::Unary(FNeg, x)) => unary(op, x),
            (Neg, OpView::Binary(BinOp::Sub, x, y)) => binary(BinOp::Sub, y, x),
            _ => None,
        },
        OpView::Select { condition, if_true, if_false } => select(condition, if_true, if_false, earlier),
        _ => None,
    }
}

fn select(condition: Operand, a: Operand, b: Operand, earlier: &Earlier<'_>) -> Rewritten {
    match (condition, a, b) {
        _ if a == b => just(a),
        (Int(condition), ..) => just(if condition != 0 { a } else { b }),
        (_, Int(1), Int(0)) => binary(BinOp::Cmp(Cmp::Ne), condition, Int(0)),
        (_, Int(0), Int(1)) => binary(BinOp::Cmp(Cmp::Eq), condition, Int(0)),
        _ => {
            let OpView::Binary(BinOp::Cmp(cmp), x, y) = earlier.definition(condition)? else { return None };
            match [(cmp, x, y), (cmp.swapped(), y, x)].into_iter().find(|&(_, x, y)| (x, y) == (a, b))?.0 {
                Cmp::Lt | Cmp::Le => binary(BinOp::Min, a, b),
                Cmp::Gt | Cmp::Ge => binary(BinOp::Max, a, b),
                _ => None,
            }
        }
    }
}

fn identity(op: BinOp, a: Operand, b: Operand) -> Rewritten {
    use BinOp::*;
    let is = |value: f64| b == Operand::float(value);
    match (op, a, b) {
        (Add | Sub | Or | Xor, _, Int(0)) | (Mul | Div, _, Int(1)) | (And, _, Int(-1)) => just(a),
        (Min, _, Int(i64::MAX)) | (Max, _, Int(i64::MIN)) | (Shl | Shr | UShr, Int(0), _) => just(a),
        (Shl | Shr | UShr, _, Int(count)) if count % 64 == 0 => just(a),
        (Mul | And, _, Int(0)) | (Or, _, Int(-1)) => just(b),
        (Rem, _, Int(1 | -1)) => just(Int(0)),
        (Mul | Div, _, Int(-1)) => unary(UnOp::Neg, a),
        (Sub, Int(0), _) => unary(UnOp::Neg, b),
        (Xor, _, Int(-1)) => unary(UnOp::Not, a),
        (Sub | Xor, ..) if a == b => just(Int(0)),
        (And | Or | Min | Max | FMin | FMax, ..) if a == b => just(a),
        (Cmp(cmp), ..) if a == b && !cmp.is_float() => just(Int(meaning::compare(cmp, 0, 0).into())),
        (FMul | FDiv, ..) if is(1.0) => just(a),
        (FMul | FDiv, ..) if is(-1.0) => unary(UnOp::FNeg, a),
        (FMul, ..) if is(2.0) => binary(FAdd, a, a),
        // Adding positive zero would turn -0.0 into 0.0.
        (FAdd, ..) if is(-0.0) => just(a),
        (FSub, ..) if is(0.0) => just(a),
        // The reciprocal of a power of two is exact.
        (FDiv, _, Float(bits)) if bits << 12 == 0 && f64::from_bits(bits).recip().is_normal() => {
            binary(FMul, a, Operand::float(f64::from_bits(bits).recip()))
        }
        _ => None,
    }
}

fn combination(op: BinOp, a: Operand, b: Operand, earlier: &Earlier<'_>) -> Rewritten {
    use BinOp::*;
    let addend = |op, constant: i64| if op == Sub { constant.wrapping_neg() } else { constant };
    if let (Add | Sub, Some(OpView::Unary(UnOp::Neg, x))) = (op, earlier.definition(b)) {
        return binary(if op == Add { Sub } else { Add }, a, x);
    }
    let OpView::Binary(inner, x, y) = earlier.definition(a)? else { return None };
    match (inner, y, op, b) {
        (Add | Sub, Int(c), Add | Sub, Int(d)) => {
            binary(Add, x, Int(addend(inner, c).wrapping_add(addend(op, d))))
        }
        (Mul | And | Or | Xor | Min | Max, Int(c), _, Int(d)) if inner == op => {
            binary(op, x, Int(meaning::binary(op, c as u64, d as u64)? as i64))
        }
        (Shl | Shr | UShr, Int(c @ 0..64), _, Int(d @ 0..64)) if inner == op && c + d < 64 => {
            binary(op, x, Int(c + d))
        }
        (Add, _, Sub, _) | (Sub, _, Add, _) | (Xor, _, Xor, _) if y == b => just(x),
        (Add, _, Sub, _) | (Xor, _, Xor, _) if x == b => just(y),
        (Cmp(_), _, Cmp(self::Cmp::Ne), Int(0)) | (Cmp(_), _, And, Int(1)) => just(a),
        (Cmp(cmp), _, Cmp(self::Cmp::Eq), Int(0)) => binary(Cmp(cmp.negated()?), x, y),
        (Sub | Xor, _, Cmp(self::Cmp::Eq | self::Cmp::Ne), Int(0)) => binary(op, x, y),
        _ => None,
    }
}
