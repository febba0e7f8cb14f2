//! Ranges of integers, and the range of each operation's result. A result that may wrap is any value of its type, and so
//! is that of an operation that is not listed here.

use tierce_ir::{BinOp, ByteFormat, Type, UnOp};

use crate::dataflow::Lattice;

/// No block is this long. Widening stops here first, so that a counter has room to step without wrapping.
pub(crate) const HUGE: i64 = 1 << 61;
/// Where widening stops first for an `i32`.
pub(super) const HUGE_32: i64 = 1 << 30;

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
        self.widen_within(other, HUGE, Self::ALL)
    }
}

impl Interval {
    pub(crate) const ALL: Self = Self::new(i64::MIN, i64::MAX);
    pub(crate) const LENGTHS: Self = Self::new(0, HUGE);
    pub(crate) const I32: Self = Self::new(i32::MIN as i64, i32::MAX as i64);
    const U32: Self = Self::new(0, u32::MAX as i64);

    pub(crate) const fn new(low: i64, high: i64) -> Self {
        Self { low, high }
    }

    pub(crate) const fn exactly(value: i64) -> Self {
        Self::new(value, value)
    }

    /// All that a register of this type can hold.
    pub(crate) fn of_type(ty: Type) -> Self {
        if ty == Type::I32 { Self::I32 } else { Self::ALL }
    }

    /// All that a load of this format can give.
    pub(crate) fn of_format(format: ByteFormat) -> Self {
        match format {
            ByteFormat::I8 => Self::new(i8::MIN.into(), i8::MAX.into()),
            ByteFormat::U8 => Self::new(0, u8::MAX.into()),
            ByteFormat::I16 => Self::new(i16::MIN.into(), i16::MAX.into()),
            ByteFormat::U16 => Self::new(0, u16::MAX.into()),
            ByteFormat::I32 => Self::I32,
            ByteFormat::U32 => Self::U32,
            ByteFormat::I64 | ByteFormat::F32 | ByteFormat::F64 => Self::ALL,
            ByteFormat::Reserved(never) => never.unreachable(),
        }
    }

    /// Widens an end that moves to 0, then to `huge` or its negation, and then to the end of `all`.
    pub(super) fn widen_within(&mut self, other: &Self, huge: i64, all: Self) -> bool {
        let low = [self.low, 0, -huge, all.low].into_iter().find(|&low| low <= self.low.min(other.low));
        let high = [self.high, huge, all.high].into_iter().find(|&high| high >= self.high.max(other.high));
        self.join(&Self::new(low.unwrap_or(i64::MIN), high.unwrap_or(i64::MAX)))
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

    pub(crate) fn is_within(self, other: Self) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    /// The range of the low 32 bits, as an `i32`.
    fn wrapped(self) -> Self {
        let wrapped = Self::new((self.low as i32).into(), (self.high as i32).into());
        let is_in_one_piece = wrapped.low <= wrapped.high && self.high.abs_diff(self.low) <= u32::MAX.into();
        if is_in_one_piece { wrapped } else { Self::I32 }
    }

    /// The range of the low 32 bits, without a sign.
    fn zero_extended(self) -> Self {
        match self.wrapped() {
            signed if signed.low >= 0 => signed,
            signed if signed.high < 0 => Self::new(signed.low + (1 << 32), signed.high + (1 << 32)),
            _ => Self::U32,
        }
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
        let bits = if op.types().0 == Type::I32 { 32 } else { 64 };
        // How many bits a value that is not negative needs.
        let length = |value: i64| i64::from(64 - value.leading_zeros());
        let result = match op {
            UnOp::Neg32 | UnOp::Not32 | UnOp::Abs32 => {
                op.wide().map(|op| Self::unary(op, a.wrapped()).wrapped())
            }
            UnOp::Wrap | UnOp::SignExtend => Some(a.wrapped()),
            UnOp::ZeroExtend => Some(a.zero_extended()),
            UnOp::Clz | UnOp::Clz32 if a.low >= 0 && length(a.high) < bits => {
                Some(Self::new(bits - length(a.high), bits - length(a.low)))
            }
            UnOp::Popcount | UnOp::Popcount32 if a.low >= 0 => Some(Self::new(0, length(a.high).min(bits))),
            UnOp::Clz | UnOp::Clz32 | UnOp::Ctz | UnOp::Ctz32 => {
                Some(Self::new(0, bits - i64::from(!a.contains(0))))
            }
            UnOp::Popcount | UnOp::Popcount32 => Some(Self::new(0, bits)),
            UnOp::Neg => Self::spanning([-low, -high]),
            UnOp::Not => Self::spanning([!low, !high]),
            UnOp::Abs => Self::spanning([low.abs(), high.abs(), if a.contains(0) { 0 } else { low.abs() }]),
            _ => None,
        };
        result.unwrap_or(Self::of_type(op.types().1))
    }

    /// The range of an operation on integers, if it does not trap. Comparisons are only known to give 0 or 1.
    pub(crate) fn binary(op: BinOp, a: Self, b: Self) -> Self {
        let Some(wide) = op.wide().filter(|_| op.types().1 == Type::I32) else { return Self::wide(op, a, b) };
        let (a, b) = (a.wrapped(), b.wrapped());
        let counts = if b.is_within(Self::new(0, 31)) { b } else { Self::new(0, 31) };
        // With its operands extended in the right way, the 64-bit operation has the same low 32 bits.
        let (a, b) = match wide {
            BinOp::Add | BinOp::Sub | BinOp::Mul | BinOp::Div | BinOp::Rem => (a, b),
            BinOp::And | BinOp::Or | BinOp::Xor | BinOp::Min | BinOp::Max => (a, b),
            BinOp::UDiv | BinOp::URem => (a.zero_extended(), b.zero_extended()),
            BinOp::Shl | BinOp::Shr => (a, counts),
            BinOp::UShr => (a.zero_extended(), counts),
            _ => return Self::I32,
        };
        Self::wide(wide, a, b).wrapped()
    }

    /// The same for an operation on 64 bits.
    fn wide(op: BinOp, a: Self, b: Self) -> Self {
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
            BinOp::UDiv if a.low >= 0 && b.low >= 0 => Some(Self::wide(BinOp::Div, a, b)),
            BinOp::UDiv if a.low >= 0 => Some(Self::new(0, a.high)),
            BinOp::UDiv => (b.low >= 2).then(|| Self::new(0, (u64::MAX / b.low as u64) as i64)),
            BinOp::URem => {
                let limits = [(a.low >= 0).then_some(a.high), (b.low >= 0).then(|| b.high.max(1) - 1)];
                limits.into_iter().flatten().min().map(|high| Self::new(0, high))
            }
            BinOp::MulHi => a.corners(b, |a, b| (a * b) >> 64),
            BinOp::UMulHi if a.low >= 0 && b.low >= 0 => Some(Self::wide(BinOp::MulHi, a, b)),
            // The other factor is below 2^64, which is how a hash is mapped to a range.
            BinOp::UMulHi => {
                [a, b].iter().find(|side| side.low >= 0).map(|side| Self::new(0, side.high.max(1) - 1))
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
