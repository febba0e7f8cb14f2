//! Integers as polynomials in registers. Wrapping arithmetic is a ring, so the polynomials are exact even
//! when a value overflows.

use std::collections::BTreeMap;

use smallvec::SmallVec;
use tierce_ir::{BinOp, Op, Operand, Reg};

use super::affine::{Algebra, Arithmetic};

/// A larger polynomial is given up, which bounds the cost of arithmetic on them.
const MAX_TERMS: usize = 10;
const MAX_DEGREE: usize = 4;

/// Registers that are multiplied together, in ascending order. The empty product is 1.
type Product = SmallVec<[Reg; 4]>;

/// A sum of products, each with its coefficient. No coefficient is 0, so equal polynomials compare equal.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Polynomial(BTreeMap<Product, i64>);

impl From<i64> for Polynomial {
    fn from(value: i64) -> Self {
        Self::sum([(Product::new(), value)])
    }
}

impl From<Reg> for Polynomial {
    fn from(reg: Reg) -> Self {
        Self::sum([(Product::from_slice(&[reg]), 1)])
    }
}

/// The arithmetic of polynomials, given a function that finds the polynomial of an operand.
struct Polynomials<F>(F);

impl<F: Fn(Operand) -> Option<Polynomial>> Algebra for Polynomials<F> {
    type Form = Polynomial;

    fn form(&self, operand: Operand) -> Option<Polynomial> {
        self.0(operand)
    }

    fn shift_count(&self, count: Operand) -> Option<i64> {
        count.int()
    }

    fn add(&mut self, a: Polynomial, b: Polynomial) -> Polynomial {
        a.plus(&b)
    }

    fn subtract(&mut self, a: Polynomial, b: Polynomial) -> Polynomial {
        a.minus(&b)
    }

    fn multiply(&mut self, a: Polynomial, b: Polynomial) -> Option<Polynomial> {
        Some(a.times(&b))
    }
}

impl Polynomial {
    fn sum(terms: impl IntoIterator<Item = (Product, i64)>) -> Self {
        let mut sum = BTreeMap::<Product, i64>::new();
        for (product, coefficient) in terms {
            let total = sum.entry(product).or_default();
            *total = total.wrapping_add(coefficient);
        }
        sum.retain(|_, coefficient| *coefficient != 0);
        Self(sum)
    }

    /// An operation's result, if it is a small polynomial. `form` gives the polynomial of an operand.
    pub(crate) fn of(op: Op, args: &[Operand], form: impl Fn(Operand) -> Option<Self>) -> Option<Self> {
        Arithmetic::of(op, args)?.evaluate(&mut Polynomials(form))?.if_small()
    }

    fn if_small(self) -> Option<Self> {
        (self.0.len() <= MAX_TERMS && self.0.keys().all(|product| product.len() <= MAX_DEGREE))
            .then_some(self)
    }

    pub(crate) fn plus(&self, other: &Self) -> Self {
        Self::sum(self.0.clone().into_iter().chain(other.0.clone()))
    }

    pub(crate) fn minus(&self, other: &Self) -> Self {
        self.plus(&other.times(&(-1).into()))
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        Self::sum(self.0.iter().flat_map(|(ours, &a)| {
            other.0.iter().map(move |(theirs, &b)| {
                let mut product: Product = ours.iter().chain(theirs).copied().collect();
                product.sort_unstable();
                (product, a.wrapping_mul(b))
            })
        }))
    }

    /// Its value, if it has no register.
    pub(crate) fn int(&self) -> Option<i64> {
        let (rest, constant) = self.split_constant();
        rest.0.is_empty().then_some(constant)
    }

    /// The terms that have a register, and the constant term.
    pub(crate) fn split_constant(&self) -> (Self, i64) {
        let mut rest = self.clone();
        let constant = rest.0.remove(&Product::new()).unwrap_or(0);
        (rest, constant)
    }

    /// `(a, b)` such that it equals `a * reg + b` and neither mentions `reg`. `None` if it is not linear in
    /// `reg`.
    pub(crate) fn split(&self, reg: Reg) -> Option<(Self, Self)> {
        let (mut factor, mut rest) = (Self::default(), Self::default());
        for (product, &coefficient) in &self.0 {
            let others: Product = product.iter().copied().filter(|&other| other != reg).collect();
            match product.len() - others.len() {
                0 => rest.0.insert(others, coefficient),
                1 => factor.0.insert(others, coefficient),
                _ => return None,
            };
        }
        Some((factor, rest))
    }

    /// Substitutes `value` for `reg`. `None` if it is not linear in `reg`, or the result is too large.
    pub(crate) fn with(&self, reg: Reg, value: &Self) -> Option<Self> {
        let (factor, rest) = self.split(reg)?;
        factor.times(value).plus(&rest).if_small()
    }

    pub(crate) fn regs(&self) -> impl Iterator<Item = Reg> {
        self.0.keys().flatten().copied()
    }

    /// Generates code for its value, with `binary` making each instruction. The constant is added last, so
    /// that it can become the offset of an address.
    pub(crate) fn compute(&self, mut binary: impl FnMut(BinOp, Operand, Operand) -> Operand) -> Operand {
        let (rest, constant) = self.split_constant();
        let mut terms: Vec<_> = rest.0.into_iter().collect();
        terms.sort_by_key(|&(_, coefficient)| coefficient < 0);
        let mut sum = Operand::Int(0);
        for (product, coefficient) in terms {
            let (op, factor) = if coefficient < 0 {
                (BinOp::Sub, coefficient.wrapping_neg())
            } else {
                (BinOp::Add, coefficient)
            };
            let term = product.iter().fold(factor.into(), |term, &reg| binary(BinOp::Mul, reg.into(), term));
            sum = binary(op, sum, term);
        }
        binary(BinOp::Add, sum, constant.into())
    }
}

/// The value of `a op b`, if it is a constant or one of the operands and so needs no instruction.
pub(crate) fn fold(op: BinOp, a: Operand, b: Operand) -> Option<Operand> {
    Some(match (op, a.int(), b.int()) {
        (_, Some(a), Some(b)) => (tierce_ir::meaning::binary(op, a as u64, b as u64)? as i64).into(),
        (BinOp::Mul, Some(0), _) | (BinOp::Mul, _, Some(0)) => 0.into(),
        (BinOp::Add | BinOp::Sub, _, Some(0)) | (BinOp::Mul | BinOp::Div, _, Some(1)) => a,
        (BinOp::Add, Some(0), _) | (BinOp::Mul, Some(1), _) => b,
        _ => return None,
    })
}
