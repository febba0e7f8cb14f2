//! Live registers: those whose value may yet be read.

use cranelift_entity::SecondaryMap;
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;
use tierce_ir::{BlockId, Cfg, Function, Inst, Reg};

use crate::dataflow::{Analysis, Direction, Solution, solve, try_solve};

/// The registers that are live between blocks, in a function whose edges carry no moves.
pub struct Liveness {
    /// Ascending. Only registers that some block reads before it writes them have a bit in the sets.
    crossing: Vec<Reg>,
    at_end: Solution<FixedBitSet>,
    at_start: SecondaryMap<BlockId, FixedBitSet>,
}

impl Liveness {
    /// Solves the problem for a function.
    pub fn new(func: &Function, cfg: &Cfg) -> Self {
        Self::solve(func, cfg, false)
    }

    /// True liveness: a read counts only if the instruction that makes it is itself needed.
    pub(crate) fn truly(func: &Function, cfg: &Cfg) -> Self {
        Self::solve(func, cfg, true)
    }

    fn solve(func: &Function, cfg: &Cfg, truly: bool) -> Self {
        let mut written_in = SecondaryMap::<Reg, Option<BlockId>>::new();
        let mut crossing = Vec::new();
        for (block, code) in &func.blocks {
            for inst in &code.insts {
                crossing.extend(inst.uses().filter(|&reg| written_in[reg] != Some(block)));
                if let Some(dst) = inst.dst {
                    written_in[dst] = Some(block);
                }
            }
            crossing.extend(code.end.uses().filter(|&reg| written_in[reg] != Some(block)));
        }
        crossing.sort_unstable();
        crossing.dedup();
        let mut problem = Problem { func, crossing: &crossing, truly };
        // Plain liveness is a safe stand-in for true liveness.
        let at_end = try_solve(&problem, func, cfg).unwrap_or_else(|| {
            problem.truly = false;
            solve(&problem, func, cfg)
        });
        let mut at_start = SecondaryMap::<BlockId, FixedBitSet>::new();
        for &block in cfg.order() {
            at_start[block] = at_end.get(block).cloned().unwrap_or_default();
            problem.transfer(block, &mut at_start[block]);
        }
        Self { crossing, at_end, at_start }
    }

    /// The registers that are live at the start of a block, ascending.
    pub fn live_in(&self, block: BlockId) -> impl Iterator<Item = Reg> {
        self.at_start[block].ones().map(|bit| self.crossing[bit])
    }

    /// Whether a register is live at the start of a block.
    pub fn is_live_in(&self, block: BlockId, reg: Reg) -> bool {
        self.crossing.binary_search(&reg).is_ok_and(|bit| self.at_start[block].contains(bit))
    }

    /// What is live just before a block's terminator, for a walk back through its instructions.
    pub(crate) fn before_end(&self, func: &Function, block: BlockId) -> LiveSet<'_> {
        let bits = self.at_end.get(block).cloned().unwrap_or_default();
        LiveSet::new(&self.crossing, bits, func.blocks[block].end.uses())
    }
}

/// The live registers at a point inside a block.
pub(crate) struct LiveSet<'a> {
    crossing: &'a [Reg],
    bits: FixedBitSet,
    local: FxHashSet<Reg>,
}

impl<'a> LiveSet<'a> {
    fn new(crossing: &'a [Reg], mut bits: FixedBitSet, read: impl Iterator<Item = Reg>) -> Self {
        bits.grow(crossing.len());
        let mut live = Self { crossing, bits, local: FxHashSet::default() };
        read.for_each(|reg| live.set(reg, true));
        live
    }

    fn set(&mut self, reg: Reg, live: bool) {
        match self.crossing.binary_search(&reg) {
            Ok(bit) => self.bits.set(bit, live),
            Err(_) if live => _ = self.local.insert(reg),
            Err(_) => _ = self.local.remove(&reg),
        }
    }

    pub(crate) fn contains(&self, reg: Reg) -> bool {
        self.crossing.binary_search(&reg).map_or_else(|_| self.local.contains(&reg), |bit| self.bits[bit])
    }

    /// Whether the instruction just before this point has an effect or a live result.
    pub(crate) fn needs(&self, inst: &Inst) -> bool {
        !inst.is_removable() || inst.dst.is_some_and(|dst| self.contains(dst))
    }

    /// Moves from just after an instruction to just before it.
    pub(crate) fn step_back(&mut self, inst: &Inst) {
        inst.dst.into_iter().for_each(|dst| self.set(dst, false));
        inst.uses().for_each(|reg| self.set(reg, true));
    }
}

struct Problem<'a> {
    func: &'a Function,
    crossing: &'a [Reg],
    truly: bool,
}

impl Analysis for Problem<'_> {
    type Fact = FixedBitSet;
    const DIRECTION: Direction = Direction::Backward;

    fn boundary(&self) -> FixedBitSet {
        FixedBitSet::with_capacity(self.crossing.len())
    }

    fn join(&self, fact: &mut FixedBitSet, other: &FixedBitSet) -> bool {
        let grows = !other.is_subset(fact);
        fact.union_with(other);
        grows
    }

    fn transfer(&self, block: BlockId, fact: &mut FixedBitSet) {
        let code = &self.func.blocks[block];
        let mut live = LiveSet::new(self.crossing, std::mem::take(fact), code.end.uses());
        for inst in code.insts.iter().rev() {
            if !self.truly || live.needs(inst) {
                live.step_back(inst);
            }
        }
        *fact = live.bits;
    }
}
