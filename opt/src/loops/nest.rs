//! The natural loops of a function, each with a preheader, and simple questions about them.

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use tierce_ir::internal::Dominators;
use tierce_ir::{BlockId, Cfg, Cmp, Function, Inst, Operand, Reg, Terminator};

use crate::analysis::loops::Loops;
use crate::dataflow::At;
use crate::edit::cleanup::simplify_cfg;
use crate::loops::induction::step;

/// Larger loops are left alone, which keeps deep nests from costing quadratic time.
const MAX_BLOCKS: usize = 512;
const MAX_SIZE: usize = 4000;

/// The weight of both edges of the latch in a remainder loop, which runs the few iterations that a faster
/// loop leaves.
pub(crate) const REMAINDER_WEIGHT: u32 = 1;

/// The loops of a function in which each has a preheader.
pub(crate) struct Nest {
    pub(crate) cfg: Cfg,
    pub(crate) dominators: Dominators,
    pub(crate) loops: Loops,
    sizes: SecondaryMap<BlockId, usize>,
}

/// One natural loop.
pub(crate) struct Loop {
    /// An empty block outside the loop that jumps to the header. It is the only way into the loop.
    pub(crate) preheader: BlockId,
    pub(crate) header: BlockId,
    /// In reverse postorder.
    pub(crate) blocks: Vec<BlockId>,
    /// The blocks with a back edge to the header.
    pub(crate) latches: Vec<BlockId>,
    pub(crate) innermost: bool,
}

/// For each counter of a loop, the instruction that steps it and the amount.
pub(crate) type Counters = BTreeMap<Reg, (At, Operand)>;

impl Nest {
    /// Gives every loop a preheader and runs `pass`, which says whether it changed anything. If it did not,
    /// the preheaders are removed again.
    pub(crate) fn transform(func: &mut Function, pass: impl FnOnce(&mut Function, &Self) -> bool) -> bool {
        let Some(nest) = Self::prepare(func) else { return false };
        let changed = pass(func, &nest);
        if !changed {
            simplify_cfg(func);
        }
        changed
    }

    fn prepare(func: &mut Function) -> Option<Self> {
        let cfg = Cfg::new(func);
        if !cfg.order().iter().any(|&block| cfg.is_cycle_head(block)) {
            return None;
        }
        let before = Self::of(func, cfg);
        if before.loops.headers().is_empty() {
            return None;
        }
        for &header in before.loops.headers() {
            let preheader = func.add_block(Vec::new(), Terminator::jump(header, func.blocks[header].end.pos));
            func.blocks[preheader].cold = func.blocks[header].cold;
            for &pred in before.cfg.preds(header) {
                if !before.dominators.dominates(header, pred) {
                    let edges = func.blocks[pred].end.edges.iter_mut();
                    edges.filter(|edge| edge.target == header).for_each(|edge| edge.target = preheader);
                }
            }
        }
        Some(Self::of(func, Cfg::new(func)))
    }

    fn of(func: &Function, cfg: Cfg) -> Self {
        let dominators = Dominators::new(&cfg);
        let sizes = func.blocks.iter().map(|(block, code)| (block, code.insts.len())).collect();
        Self { loops: Loops::new(&cfg, &dominators), cfg, dominators, sizes }
    }

    /// Whether the block runs in every iteration that reaches a back edge.
    pub(crate) fn always_runs(&self, lp: &Loop, block: BlockId) -> bool {
        lp.latches.iter().all(|&latch| self.dominators.dominates(block, latch))
    }

    /// Whether any cycle, natural or not, lies inside the loop.
    pub(crate) fn has_inner_cycle(&self, lp: &Loop) -> bool {
        lp.blocks[1..].iter().any(|&block| self.cfg.is_cycle_head(block))
    }

    /// The register's value on entry to the loop, if the last few blocks before the loop set it to a
    /// constant. That is how most counters start.
    pub(crate) fn constant_on_entry(&self, func: &Function, lp: &Loop, reg: Reg) -> Option<i64> {
        let only_way = |&block: &BlockId| if let &[pred] = self.cfg.preds(block) { Some(pred) } else { None };
        let way = std::iter::successors(Some(lp.preheader), only_way).take(4);
        let set =
            way.flat_map(|block| func.blocks[block].insts.iter().rev()).find(|inst| inst.dst == Some(reg))?;
        set.copied()?.int()
    }

    /// The loops, from the inside out.
    pub(crate) fn loops(&self) -> impl DoubleEndedIterator<Item = Loop> {
        self.loops.headers().iter().filter_map(|&header| {
            let mut blocks: Vec<_> = self.loops.blocks(header).take(MAX_BLOCKS).collect();
            if blocks.len() == MAX_BLOCKS
                || blocks.iter().map(|&block| self.sizes[block]).sum::<usize>() > MAX_SIZE
            {
                return None;
            }
            blocks.sort_by_key(|&block| self.cfg.rank(block));
            let (&preheader, latches) = self.cfg.preds(header).split_first()?;
            let innermost = self.loops.is_innermost(header);
            Some(Loop { preheader, header, blocks, latches: latches.to_vec(), innermost })
        })
    }
}

impl Loop {
    pub(crate) fn insts<'f>(&self, func: &'f Function) -> impl Iterator<Item = &'f Inst> {
        self.blocks.iter().flat_map(|&block| &func.blocks[block].insts)
    }

    pub(crate) fn has_call(&self, func: &Function) -> bool {
        self.insts(func).any(|inst| inst.call().is_some())
    }

    /// How many instructions of the loop assign each register.
    pub(crate) fn assignments(&self, func: &Function) -> FxHashMap<Reg, usize> {
        let mut counts = FxHashMap::default();
        self.insts(func).filter_map(|inst| inst.dst).for_each(|reg| *counts.entry(reg).or_default() += 1);
        counts
    }

    /// The registers whose only assignment in the loop adds an invariant amount. `assigned` is the result of
    /// [`Self::assignments`].
    pub(crate) fn counters(&self, func: &Function, assigned: &FxHashMap<Reg, usize>) -> Counters {
        let mut counters = Counters::new();
        for &block in &self.blocks {
            let insts = &func.blocks[block].insts;
            for (index, inst) in insts.iter().enumerate() {
                if let Some((reg, by)) = inst.dst.zip(step(insts, index))
                    && assigned[&reg] == 1
                    && by.reg().is_none_or(|by| !assigned.contains_key(&by))
                {
                    counters.insert(reg, ((block, index), by));
                }
            }
        }
        counters
    }

    /// The comparison under which the loop repeats, if it has one latch, and that latch either repeats or
    /// leaves.
    pub(crate) fn repeats_while(&self, func: &Function) -> Option<(Cmp, Operand, Operand)> {
        let &[latch] = &self.latches[..] else { return None };
        let end = &func.blocks[latch].end;
        let (cmp, a, b) = end.comparison()?;
        let back = end.targets().position(|target| target == self.header)?;
        if self.blocks.contains(&end.edges[1 - back].target) {
            return None;
        }
        Some((if back == 0 { cmp } else { cmp.negated()? }, a, b))
    }

    /// Whether the profile says that it averages fewer than `trips` iterations each time it is entered.
    pub(crate) fn is_shorter_than(&self, func: &Function, trips: u64) -> bool {
        let edges = || self.blocks.iter().flat_map(|&block| &func.blocks[block].end.edges);
        let count = |wanted: &dyn Fn(BlockId) -> bool| {
            edges().filter(|edge| wanted(edge.target)).map(|edge| u64::from(edge.weight)).sum::<u64>()
        };
        let again = count(&|to| to == self.header);
        let out = count(&|to| !self.blocks.contains(&to));
        // The profile does not count jumps. If the latch is one, the busiest edge stands in for it.
        let busiest = edges().map(|edge| u64::from(edge.weight)).max().unwrap_or(0);
        (if again > 0 { again } else { busiest }) + out < out * trips
    }
}

/// For each innermost loop, those of its blocks that are not cold.
pub(crate) fn inner_loops(func: &Function) -> Vec<Vec<BlockId>> {
    let loops = Loops::of(&Cfg::new(func));
    let inner = loops.headers().iter().filter(|&&header| loops.is_innermost(header));
    inner.map(|&header| loops.blocks(header).filter(|&block| !func.blocks[block].cold).collect()).collect()
}
