//! Division by a constant, of a dividend that is known to be small or never negative.

use tierce_ir::{BinOp, Function, Inst, Op, Operand, Type};

/// `(m, s)` such that `n / divisor == n * m >> s` for all `0 <= n <= most`, where the product does not wrap.
fn reciprocal(divisor: i64, most: i64) -> Option<(i64, i64)> {
    let (divisor, most) = (i128::from(divisor), i128::from(most));
    let factors = (0..63).map(|shift| (((1 << shift) + divisor - 1) / divisor, shift));
    let (factor, shift) =
        factors.into_iter().find(|&(factor, shift)| (factor * divisor - (1 << shift)) * most < 1 << shift)?;
    (factor * most <= i64::MAX.into()).then_some((factor as i64, shift))
}

/// Whether [`rewrite`] has a cheaper way for dividends from 0 to `most`.
pub(super) fn has_cheaper_way(divisor: i64, most: i64) -> bool {
    divisor.count_ones() == 1 || reciprocal(divisor, most).is_some()
}

/// The code for a division or a remainder by a constant of at least 2.
pub(super) fn rewrite(func: &mut Function, inst: &Inst, divisor: i64, most: i64) -> Vec<Inst> {
    use BinOp::*;
    let (dividend, is_remainder) = (inst.args[0], inst.op == Op::Binary(Rem));
    let mut steps = match reciprocal(divisor, most) {
        _ if divisor.count_ones() == 1 && is_remainder => vec![(And, divisor - 1)],
        _ if divisor.count_ones() == 1 => vec![(Shr, divisor.ilog2().into())],
        Some((factor, shift)) => vec![(Mul, factor), (Shr, shift)],
        None => return vec![inst.clone()],
    };
    let subtracts = is_remainder && steps.len() == 2;
    steps.extend(subtracts.then_some((Mul, divisor)));
    let (mut code, mut value) = (Vec::new(), dividend);
    let mut push = |op, args: [Operand; 2]| {
        let dst = func.temporary(Type::Int);
        code.push(Inst::new(Op::Binary(op), Some(dst), &args, inst.pos));
        dst.into()
    };
    steps.into_iter().for_each(|(op, by)| value = push(op, [value, by.into()]));
    if subtracts {
        push(Sub, [dividend, value]);
    }
    code.last_mut().into_iter().for_each(|last| last.dst = inst.dst);
    code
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
