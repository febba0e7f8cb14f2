//! Interval arithmetic whose ends a guard computes.
//!
//! Each operation takes ranges that the guard has been told to [fit](Ranges::fit) in an `i32`. If those tests hold,
//! nothing here wraps in 64 bits. If one fails, the other values do not matter, and computing them cannot trap.

use std::collections::BTreeMap;

use tierce_ir::{BinOp, Cmp, Op, Operand, Reg, Type};

use crate::analysis::intervals::Interval;
use crate::analysis::widths::can_stand_for;
use crate::loops::guard::Guard;

/// A larger offset is added to its register, so that a product of it cannot wrap.
const MAX_OFFSET: u64 = 1 << 20;

/// A register that the guard can read, plus a constant. Ends that differ by a constant share a test.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct End {
    reg: Option<Reg>,
    offset: i64,
}

impl End {
    pub(super) fn of(operand: Operand) -> Self {
        Self { reg: operand.reg(), offset: operand.int().unwrap_or(0) }
    }

    pub(super) fn plus(self, by: i64) -> Self {
        Self { offset: self.offset + by, ..self }
    }

    pub(super) fn constant(self) -> Option<i64> {
        self.reg.is_none().then_some(self.offset)
    }

    fn base(self) -> Operand {
        self.reg.map_or(0.into(), Operand::Reg)
    }
}

/// The lowest value and the highest.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Range {
    pub(super) low: End,
    pub(super) high: End,
}

impl Range {
    pub(super) fn exactly(operand: Operand) -> Self {
        Self { low: End::of(operand), high: End::of(operand) }
    }

    pub(super) fn single(self) -> Option<End> {
        (self.low == self.high).then_some(self.low)
    }

    pub(super) fn constant(self) -> Option<i64> {
        self.single()?.constant()
    }
}

pub(super) struct Ranges<'f> {
    pub(super) guard: Guard<'f>,
    /// What the guard must test of each register.
    limits: BTreeMap<Reg, Interval>,
}

impl<'f> Ranges<'f> {
    pub(super) fn new(guard: Guard<'f>) -> Self {
        Self { guard, limits: BTreeMap::new() }
    }

    /// Adds the tests to the guard.
    pub(super) fn finish(mut self) -> Guard<'f> {
        for (reg, limits) in self.limits {
            let whole = Interval::of_type(self.guard.func.regs[reg].ty);
            if limits.low > whole.low {
                self.guard.require(Cmp::Ge, reg.into(), limits.low.into());
            }
            if limits.high < whole.high {
                self.guard.require(Cmp::Le, reg.into(), limits.high.into());
            }
        }
        self.guard
    }

    /// Requires the range to lie within `limits`. `None` if a constant end does not.
    pub(super) fn require(&mut self, Range { low, high }: Range, limits: Interval) -> Option<()> {
        if [low, high].iter().filter_map(|end| end.constant()).any(|end| !limits.contains(end)) {
            return None;
        }
        if let Some(reg) = low.reg {
            let known = self.limits.entry(reg).or_insert(Interval::ALL);
            known.low = known.low.max(limits.low.saturating_sub(low.offset));
        }
        if let Some(reg) = high.reg.filter(|_| limits.high != i64::MAX) {
            let known = self.limits.entry(reg).or_insert(Interval::ALL);
            known.high = known.high.min(limits.high - high.offset);
        }
        Some(())
    }

    /// Requires the range to fit in an `i32`, and gives it.
    pub(super) fn fit(&mut self, range: Range) -> Option<Range> {
        self.require(range, Interval::I32)?;
        let [low, high] = [range.low, range.high]
            .map(|end| if end.offset.unsigned_abs() > MAX_OFFSET { End::of(self.value(end)) } else { end });
        Some(Range { low, high })
    }

    pub(super) fn value(&mut self, end: End) -> Operand {
        self.guard.binary(BinOp::Add, end.base(), end.offset.into())
    }

    /// `op` is `Add` or `Sub`.
    pub(super) fn combine(&mut self, op: BinOp, a: End, b: End) -> End {
        let offset = if op == BinOp::Add { b.offset } else { -b.offset };
        End::of(self.guard.binary(op, a.base(), b.base())).plus(a.offset + offset)
    }

    /// `op` is `Min` or `Max`. The result keeps the offset of `b`, and is an `i32` if it can be, which may spare a test.
    pub(super) fn extreme(&mut self, op: BinOp, a: End, b: End) -> End {
        let offset = if b.reg.is_some() { b.offset } else { 0 };
        let args = [a, b].map(|end| self.value(end.plus(-offset)));
        let is_narrow = args.iter().all(|&arg| can_stand_for(&self.guard.func.regs, arg, Type::I32));
        let result = match op.narrow() {
            _ if args[0] == args[1] => args[0],
            Some(op) if is_narrow && args.iter().any(|arg| arg.reg().is_some()) => {
                self.guard.compute(Op::Binary(op), &args, Type::I32)
            }
            _ => self.guard.binary(op, args[0], args[1]),
        };
        End::of(result).plus(offset)
    }

    pub(super) fn add(&mut self, a: Range, b: Range) -> Range {
        Range { low: self.combine(BinOp::Add, a.low, b.low), high: self.combine(BinOp::Add, a.high, b.high) }
    }

    pub(super) fn subtract(&mut self, a: Range, b: Range) -> Range {
        Range { low: self.combine(BinOp::Sub, a.low, b.high), high: self.combine(BinOp::Sub, a.high, b.low) }
    }

    pub(super) fn multiply(&mut self, a: Range, b: Range) -> Range {
        if let Some((range, factor)) =
            [(a, b), (b, a)].into_iter().find_map(|(a, b)| Some((a, b.constant()?)))
        {
            let [low, high] = [range.low, range.high].map(|end| {
                End::of(self.guard.binary(BinOp::Mul, end.base(), factor.into())).plus(end.offset * factor)
            });
            return if factor < 0 { Range { low: high, high: low } } else { Range { low, high } };
        }
        let mut corners = Vec::new();
        for (a, b) in [(a.low, b.low), (a.low, b.high), (a.high, b.low), (a.high, b.high)] {
            let (a, b) = (self.value(a), self.value(b));
            let corner = self.guard.binary(BinOp::Mul, a, b);
            corners.extend((!corners.contains(&corner)).then_some(corner));
        }
        let [low, high] = [BinOp::Min, BinOp::Max]
            .map(|op| End::of(corners[1..].iter().fold(corners[0], |a, &b| self.guard.binary(op, a, b))));
        Range { low, high }
    }
}
