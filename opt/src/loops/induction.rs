//! A natural loop's counters (its basic induction variables), and its trip count.

use rustc_hash::FxHashMap;
use tierce_ir::internal::Dominators;
use tierce_ir::{BinOp, BlockId, Cfg, Cmp, Function, Inst, Operand, Point, Reg, Type, meaning};

use super::nest::Nest;
use crate::analysis::condition::Condition;
use crate::analysis::intervals::Interval;
use crate::analysis::loops::Loops;
use crate::analysis::reaching::Reaching;
use crate::dataflow::{Analysis, At, Composed, Solution, Solver, Union, join_into, try_solve};

/// What `insts[at]` adds to its destination in 64 bits, directly or by copying a sum made earlier in the block.
/// Meaningful only where nothing else in the loop assigns that register.
pub(crate) fn step(insts: &[Inst], at: usize) -> Option<Operand> {
    let (summed_at, by, subtracts) = sum(insts, at)?;
    if insts[summed_at].binary()?.0.types().1 != Type::Int {
        return None;
    }
    if subtracts { Some(by.int()?.wrapping_neg().into()) } else { Some(by) }
}

/// If `insts[at]` adds to its destination or subtracts from it, at either width: the index of the instruction that does the
/// arithmetic, the amount, and whether it is subtracted.
fn sum(insts: &[Inst], mut at: usize) -> Option<(usize, Operand, bool)> {
    let counter = Operand::Reg(insts[at].dst?);
    if let Some(source) = insts[at].copied() {
        let source = source.reg()?;
        at = insts[..at].iter().rposition(|inst| inst.dst == Some(source))?;
    }
    match insts[at].binary()? {
        (BinOp::Add | BinOp::Add32, a, b) | (BinOp::Add | BinOp::Add32, b, a) if a == counter => {
            Some((at, b, false))
        }
        (BinOp::Sub | BinOp::Sub32, a, b) if a == counter => Some((at, b, true)),
        _ => None,
    }
}

/// A register that changes by the same amount once in every iteration.
pub(crate) struct Counter {
    pub(crate) reg: Reg,
    at: At,
    /// A constant, or a register that the loop does not assign.
    pub(crate) stride: Operand,
    pub(crate) subtracts: bool,
    /// Its value on entry to the loop, if that is a constant.
    pub(crate) start: Option<i64>,
}

/// What is known of one loop.
pub(crate) struct Induction {
    pub(crate) counters: Vec<Counter>,
    /// How often the body starts, if a counter decides that. The flag says that the number is exact, as the
    /// loop has no other exit.
    pub(crate) trips: Option<(u64, bool)>,
}

/// Finds the [`Induction`] of any loop of a function. It takes constants from reaching definitions.
pub(crate) struct Inductions<'a> {
    func: &'a Function,
    cfg: &'a Cfg,
    dominators: &'a Dominators,
    loops: &'a Loops,
    reaching: Composed<Reaching<'a>>,
    solution: Solution<Union>,
}

impl<'a> Inductions<'a> {
    /// Only the registers that `is_wanted` accepts get a [`Counter::start`].
    pub(crate) fn new(
        func: &'a Function,
        cfg: &'a Cfg,
        dominators: &'a Dominators,
        loops: &'a Loops,
        is_wanted: impl Fn(Reg) -> bool,
        solver: Solver,
    ) -> Self {
        let reaching = Composed::new(Reaching::new(func, is_wanted), func);
        let solution = solver.solve(&reaching, func, cfg);
        Self { func, cfg, dominators, loops, reaching, solution }
    }

    /// As [`new`](Self::new), within the budget of a pass. `None` if the analysis would exceed it.
    pub(crate) fn bounded(
        func: &'a Function,
        nest: &'a Nest,
        is_wanted: impl Fn(Reg) -> bool,
    ) -> Option<Self> {
        let Nest { cfg, dominators, loops, .. } = nest;
        let reaching = Composed::new(Reaching::new(func, is_wanted), func);
        let solution = try_solve(&reaching, func, cfg)?;
        Some(Self { func, cfg, dominators, loops, reaching, solution })
    }

    pub(crate) fn evaluations(&self) -> usize {
        self.solution.evaluations()
    }

    fn constant_at(&self, operand: Operand, (block, index): At) -> Option<i64> {
        let mut value = operand.int();
        if operand.reg().is_some() {
            self.solution.replay(&self.reaching, self.func, block, |point, fact| {
                if point == Point::Before(block, index) {
                    value = self.reaching.constant(operand, fact);
                }
            });
        }
        value
    }

    pub(crate) fn of(&self, header: BlockId) -> Induction {
        let (func, loops) = (self.func, self.loops);
        let blocks: Vec<_> = loops.blocks(header).collect();
        let (latches, entries): (Vec<_>, Vec<_>) =
            self.cfg.preds(header).iter().partition(|&&pred| loops.contains(header, pred));
        let mut entering = None;
        for &entry in &entries {
            self.solution.leaving(&self.reaching, func, entry).map(|fact| join_into(&mut entering, fact));
        }
        let entering = entering.unwrap_or_else(|| self.reaching.boundary());
        let mut assigned = FxHashMap::<Reg, usize>::default();
        let targets = blocks.iter().flat_map(|&block| &func.blocks[block].insts).filter_map(|inst| inst.dst);
        targets.for_each(|reg| *assigned.entry(reg).or_default() += 1);
        // An irreducible cycle inside the loop could run any block several times in one iteration.
        let is_reducible =
            !blocks.iter().any(|&block| self.cfg.is_cycle_head(block) && !loops.is_header(block));
        let runs_once = |block: BlockId| {
            is_reducible
                && loops.around(block).next() == Some(header)
                && latches.iter().all(|&latch| self.dominators.dominates(block, latch))
        };

        let mut counters = Vec::new();
        for &block in blocks.iter().filter(|&&block| runs_once(block)) {
            let insts = &func.blocks[block].insts;
            for (index, inst) in insts.iter().enumerate() {
                let Some(reg) = inst.dst.filter(|dst| assigned[dst] == 1) else { continue };
                let Some((summed_at, by, subtracts)) = sum(insts, index) else { continue };
                let stride = self.constant_at(by, (block, summed_at)).map_or(by, Operand::Int);
                if stride.reg().is_none_or(|stride| !assigned.contains_key(&stride)) {
                    let start = self.reaching.constant(reg.into(), &entering);
                    counters.push(Counter { reg, at: (block, index), stride, subtracts, start });
                }
            }
        }
        counters.sort_by_key(|counter| counter.reg);

        let leaves = |block: BlockId| {
            func.blocks[block].end.targets().filter(|&to| !loops.contains(header, to)).count()
        };
        let exits: Vec<_> = blocks.iter().copied().filter(|&block| leaves(block) > 0).collect();
        let counts = exits
            .iter()
            .filter(|&&exit| runs_once(exit))
            .filter_map(|&exit| self.trips(header, exit, &counters));
        Induction { trips: counts.min().map(|trips| (trips, exits.len() == 1)), counters }
    }

    /// How often the body starts, if the test that ends `exit` is what ends the loop.
    fn trips(&self, header: BlockId, exit: BlockId, counters: &[Counter]) -> Option<u64> {
        let code = &self.func.blocks[exit];
        let stays = code
            .end
            .targets()
            .position(|to| self.loops.contains(header, to))
            .filter(|_| code.end.edges.len() == 2)?;
        let test = Condition::along(code, stays)?.unfolded(&code.insts).last()?;
        let cmp = test.true_comparison()?;
        let [a, b] = test.args;
        let end = (exit, code.insts.len());
        let repeats = [(cmp, a, b), (cmp.swapped(), b, a)].into_iter().find_map(|(cmp, tested, bound)| {
            let counter = counters.iter().find(|counter| tested == counter.reg.into())?;
            let stride = if counter.subtracts {
                counter.stride.int()?.checked_neg()?
            } else {
                counter.stride.int()?
            };
            let has_stepped = self.dominators.dominates(counter.at.0, exit);
            let first = counter.start?.checked_add(if has_stepped { stride } else { 0 })?;
            repeats(cmp, first, stride, self.constant_at(bound, end)?, self.func.regs[counter.reg].ty)
        })?;
        let is_tested_first = exit == header && code.end.edges[stays].target != header;
        repeats.checked_add(u64::from(!is_tested_first))
    }
}

/// How many of the values `first`, `first + stride`, ... pass `value cmp bound` before one fails. `None` if
/// they would wrap first, in a register of this type.
fn repeats(cmp: Cmp, first: i64, stride: i64, bound: i64, ty: Type) -> Option<u64> {
    let mut values = Interval::of_type(ty);
    if !values.contains(first) {
        return None;
    }
    if !meaning::compare(cmp, first as u64, bound as u64) {
        return Some(0);
    }
    if cmp.is_unsigned() {
        // Among numbers that are not negative, the sign makes no difference.
        values.low = 0;
        if first < 0 || bound < 0 {
            return None;
        }
    }
    let gap = (i128::from(bound) - i128::from(first)) * i128::from(stride.signum());
    let speed = i128::from(stride).abs();
    let count = match (cmp, stride.signum()) {
        (Cmp::Lt | Cmp::ULt, 1) | (Cmp::Gt | Cmp::UGt, -1) => (gap + speed - 1) / speed,
        (Cmp::Le | Cmp::ULe, 1) | (Cmp::Ge | Cmp::UGe, -1) => gap / speed + 1,
        (Cmp::Ne, 1 | -1) if gap > 0 && gap % speed == 0 => gap / speed,
        _ => return None,
    };
    let last = i64::try_from(i128::from(first) + count * i128::from(stride)).ok();
    last.filter(|&last| values.contains(last)).and(u64::try_from(count).ok())
}
