//! Ranges of integers, and the range of each operation's result. A result that may wrap is any integer, and so is that of
//! an operation that is not listed here.

use tierce_ir::{BinOp, UnOp};

use crate::dataflow::Lattice;

/// No block is this long. Widening stops here first, so that a counter has room to step without wrapping.
pub(crate) const HUGE: i64 = 1 << 61;

/// The integers from `low` to `high`, both included. Never empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Interval {
    pub(crate) low: i64,
    pub(crate) high: i64,
}

impl Lattice for Interval {
    const IS_TALL: bool = true;

    fn join(&mut self, other: &Self) -> bool {
        std::mem::replace(self, self.hull(*other)) != *self
    }

    fn widen(&mut self, other: &Self) -> bool {
        let low = [self.low, 0, -HUGE, i64::MIN].into_iter().find(|&low| low <= self.low.min(other.low));
        let high = [self.high, HUGE, i64::MAX].into_iter().find(|&high| high >= self.high.max(other.high));
        self.join(&Self::new(low.unwrap_or(i64::MIN), high.unwrap_or(i64::MAX)))
    }
}

impl Interval {
    pub(crate) const ALL: Self = Self::new(i64::MIN, i64::MAX);
    pub(crate) const LENGTHS: Self = Self::new(0, HUGE);

    pub(crate) const fn new(low: i64, high: i64) -> Self {
        Self { low, high }
    }

    pub(crate) const fn exactly(value: i64) -> Self {
        Self::new(value, value)
    }

    /// The range of these exact results. `None` if one of them does not fit in 64 bits.
    pub(crate) fn spanning<const N: usize>(results: [i128; N]) -> Option<Self> {
        let (low, high) = (results.into_iter().min()?, results.into_iter().max()?);
        Some(Self::new(low.try_into().ok()?, high.try_into().ok()?))
    }

    pub(crate) fn ends(self) -> [i128; 2] {
        [self.low.into(), self.high.into()]
    }

    pub(crate) fn single(self) -> Option<i64> {
        (self.low == self.high).then_some(self.low)
    }

    pub(crate) fn contains(self, value: i64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    pub(crate) fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// `None` if they have nothing in common.
    pub(crate) fn meet(self, other: Self) -> Option<Self> {
        Some(Self::new(self.low.max(other.low), self.high.min(other.high)))
            .filter(|both| both.low <= both.high)
    }

    /// The range of an operation that is monotone in each operand. `None` if it may wrap.
    pub(crate) fn corners(self, other: Self, op: impl Fn(i128, i128) -> i128) -> Option<Self> {
        let ([a, b], [c, d]) = (self.ends(), other.ends());
        Self::spanning([op(a, c), op(a, d), op(b, c), op(b, d)])
    }

    pub(crate) fn unary(op: UnOp, a: Self) -> Self {
        let [low, high] = a.ends();
        let result = match op {
            UnOp::Neg => Self::spanning([-low, -high]),
            UnOp::Not => Self::spanning([!low, !high]),
            UnOp::Abs => Self::spanning([low.abs(), high.abs(), if a.contains(0) { 0 } else { low.abs() }]),
            _ => None,
        };
        result.unwrap_or(Self::ALL)
    }

    /// The range of an operation on integers, if it does not trap. Comparisons are only known to give 0 or 1.
    pub(crate) fn binary(op: BinOp, a: Self, b: Self) -> Self {
        let counts = if b.low >= 0 && b.high < 64 { b } else { Self::new(0, 63) };
        // The least power of two, less one, that bounds both operands' bits.
        let mask = (i64::MAX as u64 >> ((a.high | b.high).leading_zeros().max(1) - 1)) as i64;
        let result = match op {
            BinOp::Add => a.corners(b, |a, b| a + b),
            BinOp::Sub => a.corners(b, |a, b| a - b),
            BinOp::Mul => a.corners(b, |a, b| a * b),
            BinOp::Min => a.corners(b, i128::min),
            BinOp::Max => a.corners(b, i128::max),
            BinOp::Shl => a.corners(counts, |a, count| a << count),
            BinOp::UShr if a.low < 0 => {
                (counts.low > 0).then(|| Self::new(0, (u64::MAX >> counts.low) as i64))
            }
            BinOp::Shr | BinOp::UShr => a.corners(counts, |a, count| a >> count),
            BinOp::Div => {
                let sides = [Self::new(i64::MIN, -1), Self::new(1, i64::MAX)]
                    .into_iter()
                    .filter_map(|side| b.meet(side));
                sides.map(|side| a.corners(side, |a, b| a / b).unwrap_or(Self::ALL)).reduce(Self::hull)
            }
            BinOp::Rem => {
                let largest = (b.low.unsigned_abs().max(b.high.unsigned_abs()).max(1) - 1) as i64;
                Some(Self::new(a.low.clamp(-largest, 0), a.high.clamp(0, largest)))
            }
            BinOp::And => [a, b]
                .iter()
                .filter(|side| side.low >= 0)
                .map(|side| side.high)
                .min()
                .map(|high| Self::new(0, high)),
            BinOp::Or if a.low >= 0 && b.low >= 0 => Some(Self::new(a.low.max(b.low), mask)),
            BinOp::Xor if a.low >= 0 && b.low >= 0 => Some(Self::new(0, mask)),
            BinOp::Cmp(_) => Some(Self::new(0, 1)),
            _ => None,
        };
        result.unwrap_or(Self::ALL)
    }
}
