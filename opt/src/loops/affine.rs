//! The one evaluator of affine expressions. It knows which operations are arithmetic in the ring of wrapping
//! 64-bit integers, and reduces each to sums and products.
//!
//! An [`Algebra`] says how the symbolic values, called *forms*, are represented. Reading counted loops and
//! strength reduction use [polynomials](super::polynomial), which can be compared and regrouped. Loop
//! versioning uses [`Affine`] pairs, whose parts a guard computes, and so they may be any invariant value.

use tierce_ir::internal::OpView;
use tierce_ir::{BinOp, Op, Operand, UnOp, meaning};

/// The value `base + k * stride`, wrapping, in iteration `k`. Both parts are known before the loop.
#[derive(Clone, Copy)]
pub(crate) struct Affine {
    pub(crate) base: Operand,
    pub(crate) stride: Operand,
}

impl Affine {
    /// A value that is the same in every iteration.
    pub(crate) fn fixed(base: Operand) -> Self {
        Self { base, stride: Operand::Int(0) }
    }

    /// Its value, if that is the same in every iteration.
    pub(crate) fn invariant(self) -> Option<Operand> {
        (self.stride == Operand::Int(0)).then_some(self.base)
    }
}

/// A representation of symbolic integers. Its arithmetic must be exact modulo 2^64.
pub(crate) trait Algebra {
    type Form;

    /// The form of an operand, if it has one. An integer constant always has.
    fn form(&self, operand: Operand) -> Option<Self::Form>;
    /// The count of a shift, if it is a known constant.
    fn shift_count(&self, count: Operand) -> Option<i64>;
    fn add(&mut self, a: Self::Form, b: Self::Form) -> Self::Form;
    fn subtract(&mut self, a: Self::Form, b: Self::Form) -> Self::Form;
    /// `None` if the product cannot be represented.
    fn multiply(&mut self, a: Self::Form, b: Self::Form) -> Option<Self::Form>;
}

/// An operation that can be applied to forms, with its operands.
#[derive(Clone, Copy)]
pub(crate) enum Arithmetic {
    Copy(Operand),
    Add(Operand, Operand),
    Subtract(Operand, Operand),
    Multiply(Operand, Operand),
    ShiftLeft(Operand, Operand),
}

impl Arithmetic {
    /// `None` for every other operation. That is safe for any operation: its result is then simply unknown.
    #[inline]
    pub(crate) fn of(op: Op, args: &[Operand]) -> Option<Self> {
        Some(match op.view(args) {
            OpView::Copy(a) => Self::Copy(a),
            OpView::Unary(UnOp::Neg, a) => Self::Multiply(a, Operand::Int(-1)),
            OpView::Binary(BinOp::Add, a, b) => Self::Add(a, b),
            OpView::Binary(BinOp::Sub, a, b) => Self::Subtract(a, b),
            OpView::Binary(BinOp::Mul, a, b) => Self::Multiply(a, b),
            OpView::Binary(BinOp::Shl, a, count) => Self::ShiftLeft(a, count),
            _ => return None,
        })
    }

    /// The form of the result, if the operands have forms and the algebra can represent it.
    pub(crate) fn evaluate<A: Algebra>(self, algebra: &mut A) -> Option<A::Form> {
        match self {
            Self::Copy(a) => algebra.form(a),
            Self::Add(a, b) => Some(algebra.add(algebra.form(a)?, algebra.form(b)?)),
            Self::Subtract(a, b) => Some(algebra.subtract(algebra.form(a)?, algebra.form(b)?)),
            Self::Multiply(a, b) => algebra.multiply(algebra.form(a)?, algebra.form(b)?),
            Self::ShiftLeft(a, count) => {
                let factor = meaning::binary(BinOp::Shl, 1, algebra.shift_count(count)? as u64)?;
                Self::Multiply(a, Operand::Int(factor as i64)).evaluate(algebra)
            }
        }
    }
}
