//! Live registers: those whose value may yet be read.

use cranelift_entity::{EntityRef, SecondaryMap};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;
use tierce_ir::{BlockId, Cfg, Function, Inst, Reg, Terminator};

use crate::dataflow::budget::{self, affords};
use crate::dataflow::{Analysis, At, Composed, Direction, Solution, Union, solve, try_solve};

/// The problem, over some of a function's registers.
pub(crate) struct Live {
    /// Ascending; a register's index here is its bit.
    regs: Vec<Reg>,
    bits: SecondaryMap<Reg, Option<u32>>,
    /// Whether a read counts only if the instruction that makes it is itself needed.
    truly: bool,
}

impl Live {
    fn over(regs: Vec<Reg>, truly: bool) -> Self {
        let mut bits = SecondaryMap::new();
        (0..regs.len()).rev().for_each(|bit| bits[regs[bit]] = Some(bit as u32));
        Self { regs, bits, truly }
    }

    /// Over all the registers, so that a register's number is its bit.
    pub(crate) fn new(func: &Function) -> Self {
        Self::over(func.regs.keys().collect(), false)
    }

    /// True liveness, in which a read by a dead instruction does not count. It is not a gen/kill problem.
    pub(crate) fn truly(func: &Function) -> Self {
        Self::over(func.regs.keys().collect(), true)
    }

    /// Over the registers that some block reads before it writes them, or that an edge moves. No other
    /// is live between blocks.
    fn crossing(func: &Function) -> Self {
        let mut written_in = SecondaryMap::<Reg, Option<BlockId>>::with_capacity(func.regs.len());
        let mut crosses = FixedBitSet::with_capacity(func.regs.len());
        for (block, code) in &func.blocks {
            for inst in &code.insts {
                crosses.extend(inst.uses().filter(|&reg| written_in[reg] != Some(block)).map(Reg::index));
                if let Some(dst) = inst.dst {
                    written_in[dst] = Some(block);
                }
            }
            let moved =
                code.end.edges.iter().flat_map(|edge| &edge.moves).filter_map(|(_, value)| value.reg());
            crosses.extend(
                code.end.uses().filter(|&reg| written_in[reg] != Some(block)).chain(moved).map(Reg::index),
            );
        }
        Self::over(crosses.ones().map(Reg::new).collect(), false)
    }

    fn mark(&self, regs: impl IntoIterator<Item = Reg>, is_live: bool, fact: &mut Union) {
        regs.into_iter().filter_map(|reg| self.bits[reg]).for_each(|bit| fact.set(bit as usize, is_live));
    }
}

impl Analysis for Live {
    type Fact = Union;
    const DIRECTION: Direction = Direction::Backward;

    fn boundary(&self) -> Union {
        Union::empty(self.regs.len())
    }

    fn instruction(&self, _: At, inst: &Inst, fact: &mut Union) {
        if !self.truly || !inst.is_removable() || inst.dst.is_some_and(|dst| fact[dst.index()]) {
            self.mark(inst.dst, false, fact);
            self.mark(inst.uses(), true, fact);
        }
    }

    fn terminator(&self, _: BlockId, end: &Terminator, fact: &mut Union) {
        self.mark(end.uses(), true, fact);
    }

    fn edge(&self, _: BlockId, end: &Terminator, edge: usize, fact: &mut Union) -> bool {
        let moves = &end.edges[edge].moves;
        self.mark(moves.iter().map(|&(dst, _)| dst), false, fact);
        self.mark(moves.iter().filter_map(|(_, value)| value.reg()), true, fact);
        true
    }
}

/// The registers that are live between a function's blocks.
pub struct Liveness {
    problem: Live,
    /// What is live at each block's start and end; `None` takes every register of the problem as live.
    sets: Option<(SecondaryMap<BlockId, Union>, Solution<Union>)>,
}

impl Liveness {
    /// Solves the problem for a function.
    pub fn new(func: &Function, cfg: &Cfg) -> Self {
        Self::solve(Live::crossing(func), func, cfg)
    }

    /// As [`within`](Self::within), with a pass's budget.
    pub(crate) fn bounded(func: &Function, cfg: &Cfg) -> Self {
        Self::within(budget::bits(), func, cfg)
    }

    /// As [`new`](Self::new), unless the sets would take more than this many bits in all: then whatever crosses
    /// blocks counts as always live.
    pub fn within(bits: usize, func: &Function, cfg: &Cfg) -> Self {
        let problem = Live::crossing(func);
        match func.blocks.len().saturating_mul(problem.regs.len()) <= bits {
            true => Self::solve(problem, func, cfg),
            false => Self { problem, sets: None },
        }
    }

    /// True liveness, or a safe over-approximation if that costs too much.
    pub(crate) fn truly(func: &Function, cfg: &Cfg) -> Self {
        let problem = Live::truly(func);
        match affords(func, func.regs.len()).then(|| try_solve(&problem, func, cfg)).flatten() {
            Some(at_end) => Self { sets: Some((at_starts(&problem, &at_end, func), at_end)), problem },
            None => Self::bounded(func, cfg),
        }
    }

    fn solve(problem: Live, func: &Function, cfg: &Cfg) -> Self {
        let problem = Composed::new(problem, func);
        let at_end = solve(&problem, func, cfg);
        Self { sets: Some((at_starts(&problem, &at_end, func), at_end)), problem: problem.into_inner() }
    }

    /// Whether it is the least solution, and not an over-approximation.
    pub fn is_exact(&self) -> bool {
        self.sets.is_some()
    }

    /// Whether a register may be live between any blocks.
    pub(crate) fn crosses(&self, reg: Reg) -> bool {
        self.problem.bits[reg].is_some()
    }

    /// The registers that are live at the start of a block, ascending.
    pub fn live_in(&self, block: BlockId) -> impl Iterator<Item = Reg> {
        let known = self.sets.iter().flat_map(move |(at_start, _)| at_start[block].ones());
        let assumed = 0..if self.is_exact() { 0 } else { self.problem.regs.len() };
        known.chain(assumed).map(|bit| self.problem.regs[bit])
    }

    /// Whether a register is live at the start of a block.
    pub(crate) fn is_live_in(&self, block: BlockId, reg: Reg) -> bool {
        let is_set =
            |bit| self.sets.as_ref().is_none_or(|(at_start, _)| at_start[block].contains(bit as usize));
        self.problem.bits[reg].is_some_and(is_set)
    }

    /// What is live just before a block's terminator, for a walk back through its instructions.
    pub(crate) fn before_end(&self, func: &Function, block: BlockId) -> LiveSet<'_> {
        let bits = self.sets.as_ref().and_then(|(_, at_end)| at_end.get(block)).cloned();
        let mut live = LiveSet { problem: &self.problem, bits, others: FxHashSet::default() };
        func.blocks[block].end.uses().for_each(|reg| live.set(reg, true));
        live
    }
}

fn at_starts(
    problem: &impl Analysis<Fact = Union>,
    at_end: &Solution<Union>,
    func: &Function,
) -> SecondaryMap<BlockId, Union> {
    func.blocks
        .keys()
        .map(|block| (block, at_end.leaving(problem, func, block).unwrap_or_default()))
        .collect()
}

/// The live registers at a point inside a block.
pub(crate) struct LiveSet<'a> {
    problem: &'a Live,
    /// For the problem's registers; `None` takes them all as live.
    bits: Option<Union>,
    others: FxHashSet<Reg>,
}

impl LiveSet<'_> {
    fn set(&mut self, reg: Reg, is_live: bool) {
        match self.problem.bits[reg] {
            Some(bit) => self.bits.iter_mut().for_each(|bits| bits.set(bit as usize, is_live)),
            None if is_live => _ = self.others.insert(reg),
            None => _ = self.others.remove(&reg),
        }
    }

    pub(crate) fn contains(&self, reg: Reg) -> bool {
        match self.problem.bits[reg] {
            Some(bit) => self.bits.as_ref().is_none_or(|bits| bits[bit as usize]),
            None => self.others.contains(&reg),
        }
    }

    /// Meaningful only where the liveness is exact.
    pub(crate) fn iter(&self) -> impl Iterator<Item = Reg> {
        let tracked = self.bits.iter().flat_map(|bits| bits.ones()).map(|bit| self.problem.regs[bit]);
        tracked.chain(self.others.iter().copied())
    }

    /// Moves from just after an instruction to just before it.
    pub(crate) fn step_back(&mut self, inst: &Inst) {
        if let Some(dst) = inst.dst {
            self.set(dst, false);
        }
        inst.uses().for_each(|reg| self.set(reg, true));
    }
}
