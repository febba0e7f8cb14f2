//! Gives the wanted registers of a loop, or of a nest of two, ranges that hold in all iterations.
//!
//! A counter's range rests on its steps not wrapping, and the tests that they do not rest on its range. That is an
//! induction over the iterations: a value inside the range takes a step that fits, and so is exact, and the loop's
//! test then keeps the next value inside the range.

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::internal::OpView;
use tierce_ir::{BinOp, BlockId, Cmp, Function, Inst, Op, Operand, Reg, UnOp};

use super::counters::{self, Counters, Stride};
use super::ranges::{End, Range, Ranges};
use super::{is_narrow, wide_form};
use crate::analysis::intervals::Interval;
use crate::dataflow::At;
use crate::loops::guard::Guard;
use crate::loops::nest::{Loop, Nest};

const NOT_NEGATIVE: Interval = Interval::new(0, i64::MAX);

type Known = FxHashMap<Reg, Range>;

/// What may change in a copy of the loops that runs when the guard holds.
pub(super) struct Plan<'f> {
    pub(super) guard: Guard<'f>,
    pub(super) has_tests: bool,
    /// Whether the guard may well fail in a program whose counters and indices never wrap.
    pub(super) may_fail: bool,
    /// The instructions that can take their wide form.
    pub(super) widened: FxHashSet<At>,
    /// For each latch, an ordering with a sign that can replace its test.
    pub(super) tests: Vec<(BlockId, Cmp, [Operand; 2])>,
}

pub(super) struct Walk<'a, 'f> {
    ranges: Ranges<'f>,
    nest: &'a Nest,
    /// The loop, and the one inside it if there is one.
    levels: &'a [&'a Loop],
    wanted: &'a FxHashSet<Reg>,
    assigned: FxHashMap<Reg, usize>,
}

impl<'a, 'f> Walk<'a, 'f> {
    pub(super) fn new(
        func: &'f mut Function,
        nest: &'a Nest,
        levels: &'a [&'a Loop],
        wanted: &'a FxHashSet<Reg>,
    ) -> Self {
        let (assigned, pos) = (levels[0].assignments(func), func.blocks[levels[0].header].end.pos);
        Self { ranges: Ranges::new(Guard::new(func, pos)), nest, levels, wanted, assigned }
    }

    fn func(&self) -> &Function {
        self.ranges.guard.func
    }

    /// `None` if there is nothing to widen. For a nest, also if anything is left that its inner loop alone might widen.
    pub(super) fn plan(mut self) -> Option<Plan<'f>> {
        let (nest, levels) = (self.nest, self.levels);
        let (mut widened, mut tests, mut may_fail, mut gains) =
            (FxHashSet::default(), Vec::new(), false, false);
        let mut leaving = FxHashMap::<BlockId, Known>::default();
        // The registers whose steps must turn out to be exact, each with the latch at whose end they must be known.
        let mut assumed = Vec::new();
        for &block in &levels[0].blocks {
            let mut arriving = nest.cfg.preds(block).iter().filter_map(|pred| leaving.get(pred));
            let mut known = arriving.next().cloned().unwrap_or_default();
            arriving.for_each(|other| known.retain(|reg, range| other.get(reg) == Some(range)));
            if let Some(level) = levels.iter().position(|lp| lp.header == block) {
                let lp = levels[level];
                let counters = counters::find(self.func(), nest, lp, levels.get(level + 1).copied())?;
                let (ranges, cmp) = self.counter_ranges(level, &counters, &known)?;
                lp.insts(self.func()).filter_map(|inst| inst.dst).for_each(|reg| _ = known.remove(&reg));
                let (_, tested, bound) = counters.test;
                assumed.extend(ranges.keys().copied().chain([tested]).map(|reg| (lp.latches[0], reg)));
                tests.push((lp.latches[0], cmp, [tested.into(), bound]));
                known.extend(ranges);
            }
            let own = levels.iter().rfind(|lp| lp.blocks.contains(&block))?;
            let code = self.func().blocks[block].clone();
            for (index, inst) in code.insts.iter().enumerate() {
                let Some(dst) = inst.dst.filter(|dst| self.wanted.contains(dst)) else { continue };
                match self.evaluate(inst, &known) {
                    Some(range) => {
                        known.insert(dst, range);
                        widened.insert((block, index));
                        gains |= is_narrow(inst);
                        // The condition may be what keeps the value from being negative.
                        may_fail |= inst.op == Op::Unary(UnOp::ZeroExtend) && !nest.always_runs(own, block);
                    }
                    None if levels.len() > 1 && is_narrow(inst) => return None,
                    None => _ = known.remove(&dst),
                }
            }
            // A loop that can end early may have a bound that it never gets near.
            may_fail |=
                !own.latches.contains(&block) && code.end.targets().any(|to| !own.blocks.contains(&to));
            leaving.insert(block, known);
        }
        let is_exact = assumed.iter().all(|(latch, reg)| leaving[latch].contains_key(reg));
        let guard = self.ranges.finish();
        (gains && is_exact && guard.can_hold()).then(|| Plan {
            has_tests: guard.has_tests(),
            guard,
            may_fail,
            widened,
            tests,
        })
    }

    fn range(&self, operand: Operand, known: &Known) -> Option<Range> {
        match operand {
            Operand::Reg(reg) if self.assigned.contains_key(&reg) => known.get(&reg).copied(),
            Operand::Reg(reg) => self.func().regs[reg].ty.is_integer().then(|| Range::exactly(operand)),
            _ => operand.int().map(|_| Range::exactly(operand)),
        }
    }

    /// The range of an instruction's result. If it has one, the guard tests that its wide form gives the same.
    fn evaluate(&mut self, inst: &Inst, known: &Known) -> Option<Range> {
        let wide = wide_form(inst)?;
        let args: Vec<_> = wide.args.iter().map(|&arg| self.range(arg, known)).collect::<Option<_>>()?;
        let ranges = &mut self.ranges;
        let args: Vec<_> = args.into_iter().map(|arg| ranges.fit(arg)).collect::<Option<_>>()?;
        if inst.op == Op::Unary(UnOp::ZeroExtend) {
            ranges.require(args[0], NOT_NEGATIVE)?;
        }
        let result = match wide.op.view(&args) {
            OpView::Copy(a) => a,
            OpView::Unary(UnOp::Neg, a) => ranges.subtract(Range::exactly(0.into()), a),
            OpView::Binary(BinOp::Add, a, b) => ranges.add(a, b),
            OpView::Binary(BinOp::Sub, a, b) => ranges.subtract(a, b),
            OpView::Binary(BinOp::Mul, a, b) => ranges.multiply(a, b),
            OpView::Binary(BinOp::Shl, a, count) => {
                ranges.multiply(a, Range::exactly((1 << count.constant()?).into()))
            }
            _ => return None,
        };
        ranges.fit(result)
    }

    /// A counter's value on entry to its loop, if that is the same each time.
    fn start(&mut self, level: usize, counter: Reg, known: &Known) -> Option<Range> {
        let start = if level == 0 {
            let constant = self.nest.constant_on_entry(self.func(), self.levels[0], counter);
            Range::exactly(constant.map_or(counter.into(), Operand::Int))
        } else {
            known.get(&counter).copied()?
        };
        self.ranges.fit(start)
    }

    fn stride(&mut self, Stride(by, factor): Stride, known: &Known) -> Option<Range> {
        let by = self.range(by, known).and_then(|by| self.ranges.fit(by))?;
        let factor = self.ranges.fit(Range::exactly(factor.into()))?;
        let stride = self.ranges.multiply(by, factor);
        self.ranges.fit(stride)
    }

    /// The ranges of the wanted counters at the start of an iteration, and the ordering that the loop's test comes to.
    fn counter_ranges(&mut self, level: usize, counters: &Counters, known: &Known) -> Option<(Known, Cmp)> {
        let stride = self.stride(counters.strides[&counters.primary], known)?;
        let start = self.start(level, counters.primary, known)?.single()?;
        let bound = self.range(counters.test.2, known).and_then(|bound| self.ranges.fit(bound))?.single()?;
        let (range, cmp) = self.primary_range(counters, start, stride, bound)?;
        let mut ranges = Known::from_iter([(counters.primary, range)]);
        let Some(speed) = stride.constant().map(i64::abs) else { return Some((ranges, cmp)) };
        for (&reg, &stride) in counters.strides.iter().filter(|&(&reg, _)| reg != counters.primary) {
            if self.wanted.contains(&reg) {
                ranges.extend(
                    self.secondary_range(level, (reg, stride), range, speed, known).map(|range| (reg, range)),
                );
            }
        }
        Some((ranges, cmp))
    }

    fn primary_range(
        &mut self,
        counters: &Counters,
        start: End,
        stride: Range,
        bound: End,
    ) -> Option<(Range, Cmp)> {
        let (ranges, (cmp, ..), lead) = (&mut self.ranges, counters.test, counters.lead);
        let single = |end| Range { low: end, high: end };
        // The ordering, and the last value that passes the test, minus the bound.
        let (signed, last) = match (cmp, stride.constant()) {
            (Cmp::Lt | Cmp::ULt, _) => (Cmp::Lt, -1),
            (Cmp::Le | Cmp::ULe, _) => (Cmp::Le, 0),
            (Cmp::Gt | Cmp::UGt, _) => (Cmp::Gt, 1),
            (Cmp::Ge | Cmp::UGe, _) => (Cmp::Ge, 0),
            (Cmp::Ne, Some(stride)) => (if stride > 0 { Cmp::Lt } else { Cmp::Gt }, -stride),
            _ => return None,
        };
        let rises = matches!(signed, Cmp::Lt | Cmp::Le);
        ranges.require(
            stride,
            if rises { Interval::new(1, i64::MAX) } else { Interval::new(i32::MIN.into(), -1) },
        )?;
        let far = bound.plus(last + lead);
        let far = if cmp == Cmp::Ne {
            // The tested value must meet the bound exactly.
            let distance = if rises {
                ranges.combine(BinOp::Sub, far, start)
            } else {
                ranges.combine(BinOp::Sub, start, far)
            };
            ranges.require(single(distance), NOT_NEGATIVE)?;
            let (distance, speed) = (ranges.value(distance), last.abs());
            let (op, by) =
                if speed.count_ones() == 1 { (BinOp::And, speed - 1) } else { (BinOp::Rem, speed) };
            if speed > 1 {
                let rest = ranges.guard.binary(op, distance, by.into());
                ranges.guard.require(Cmp::Eq, rest, 0.into());
            }
            far
        } else {
            ranges.extreme(if rises { BinOp::Max } else { BinOp::Min }, start, far)
        };
        let range = ranges.fit(if rises {
            Range { low: start, high: far }
        } else {
            Range { low: far, high: start }
        })?;
        if cmp.is_unsigned() {
            let next = ranges.add(range, stride);
            ranges.require(Range { low: next.low.plus(-lead), high: next.high.plus(-lead) }, NOT_NEGATIVE)?;
            ranges.require(single(bound), NOT_NEGATIVE)?;
        }
        Some((range, signed))
    }

    /// The range of another counter, given that the primary one crosses its range at this speed.
    fn secondary_range(
        &mut self,
        level: usize,
        (reg, stride): (Reg, Stride),
        primary: Range,
        speed: i64,
        known: &Known,
    ) -> Option<Range> {
        let (start, stride) = (self.start(level, reg, known)?, self.stride(stride, known)?);
        let ranges = &mut self.ranges;
        let mut last = ranges.combine(BinOp::Sub, primary.high, primary.low);
        if speed > 1 {
            let distance = ranges.value(last);
            last = End::of(ranges.guard.binary(BinOp::Div, distance, speed.into()));
        }
        let iterations = ranges.fit(Range { low: End::of(0.into()), high: last })?;
        let gained = ranges.multiply(iterations, stride);
        let range = ranges.add(start, gained);
        ranges.fit(range)
    }
}
