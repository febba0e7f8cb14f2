//! Division by a constant, where the dividend is never negative. A power of two needs only a shift or a mask.
//! Another divisor needs a multiplication and a shift, if the dividend is small enough for the product not to
//! wrap.

use tierce_ir::{BinOp, Function, Inst, Op, Operand, Type, UnOp};

/// `(m, s)` such that `n / divisor == n * m >> s` for all `0 <= n <= most`, where the product does not wrap.
fn reciprocal(divisor: i64, most: i64) -> Option<(i64, i64)> {
    let (divisor, most) = (i128::from(divisor), i128::from(most));
    let factors = (0..63).map(|shift| (((1 << shift) + divisor - 1) / divisor, shift));
    let (factor, shift) =
        factors.into_iter().find(|&(factor, shift)| (factor * divisor - (1 << shift)) * most < 1 << shift)?;
    (factor * most <= i64::MAX.into()).then_some((factor as i64, shift))
}

/// A cheaper way to compute one quotient or remainder.
pub(super) struct Division {
    dividend: Operand,
    /// Operations with a constant, applied to the dividend in turn.
    steps: Vec<(BinOp, i64)>,
    /// Whether the result of the steps is finally subtracted from the dividend.
    subtracts: bool,
    /// Whether the steps work on 64 bits, and the result is an `i32`.
    wraps: bool,
}

impl Division {
    /// For a dividend from 0 to `most`, and a divisor of at least 2. `None` if there is no cheaper way.
    pub(super) fn new(op: BinOp, dividend: Operand, divisor: i64, most: i64) -> Option<Self> {
        use BinOp::*;
        let (is_remainder, is_narrow) = (matches!(op, Rem | URem | Rem32 | URem32), op.wide().is_some());
        if divisor.count_ones() == 1 {
            let (op, by) = if is_remainder { (And, divisor - 1) } else { (Shr, divisor.ilog2().into()) };
            let op = if is_narrow { op.narrow()? } else { op };
            return Some(Self { dividend, steps: vec![(op, by)], subtracts: false, wraps: false });
        }
        let (factor, shift) = reciprocal(divisor, most)?;
        let mut steps = vec![(Mul, factor), (Shr, shift)];
        if is_remainder {
            steps.push((Mul, divisor));
        }
        Some(Self { dividend, steps, subtracts: is_remainder, wraps: is_narrow })
    }

    /// The code that replaces `inst`.
    pub(super) fn rewrite(&self, func: &mut Function, inst: &Inst) -> Vec<Inst> {
        let mut code = Vec::new();
        let mut push = |op, args: &[Operand]| {
            let dst = func.temporary(Type::Int);
            code.push(Inst::new(op, Some(dst), args, inst.pos));
            Operand::Reg(dst)
        };
        let mut value = self
            .steps
            .iter()
            .fold(self.dividend, |value, &(op, by)| push(Op::Binary(op), &[value, by.into()]));
        if self.subtracts {
            value = push(Op::Binary(BinOp::Sub), &[self.dividend, value]);
        }
        if self.wraps {
            push(Op::Unary(UnOp::Wrap), &[value]);
        }
        if let Some(last) = code.last_mut() {
            last.dst = inst.dst;
        }
        code
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn reciprocals_divide_exactly_up_to_their_limit() {
        for divisor in (3..300).chain([4093, 65521, 1_000_003, 2147483647]) {
            for most in [0, 9, 255, 70_000, 1 << 24, (1 << 31) - 1] {
                let (factor, shift) = super::reciprocal(divisor, most).unwrap();
                let top = most / divisor * divisor;
                for n in [0, 1, divisor - 1, divisor, top - 1, top, most]
                    .into_iter()
                    .filter(|n| (0..=most).contains(n))
                {
                    assert_eq!((n * factor) >> shift, n / divisor, "{n} / {divisor}");
                }
            }
        }
        assert_eq!(super::reciprocal(7, i64::MAX), None);
    }
}
