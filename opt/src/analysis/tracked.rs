//! Which registers an analysis of values tracks from block to block. Forgetting one is always safe.

use tierce_ir::{BlockId, Cfg, Function, Reg};

use super::liveness::Liveness;
use crate::dataflow::budget;

/// The most entries at one block.
const MAX_PER_BLOCK: usize = 256;

pub(crate) struct Tracked {
    pub(crate) liveness: Liveness,
    /// Whether the user's variables are kept even when dead.
    keeps_names: bool,
    /// The most entries that a fact may carry along an edge.
    pub(crate) limit: usize,
}

impl Tracked {
    /// For a pass: a bounded number of live registers.
    pub(crate) fn live(func: &Function, cfg: &Cfg) -> Self {
        let limit = (budget::tracked_registers() / func.blocks.len()).clamp(4, MAX_PER_BLOCK);
        Self { liveness: Liveness::bounded(func, cfg), keeps_names: false, limit }
    }

    /// For a report: every variable, and the live temporaries.
    pub(crate) fn named(func: &Function, cfg: &Cfg) -> Self {
        Self { liveness: Liveness::new(func, cfg), keeps_names: true, limit: usize::MAX }
    }

    pub(crate) fn always_keeps(&self, func: &Function, reg: Reg) -> bool {
        self.keeps_names && func.regs[reg].name.is_some()
    }

    pub(crate) fn keeps(&self, func: &Function, block: BlockId, reg: Reg) -> bool {
        self.liveness.is_live_in(block, reg) || self.always_keeps(func, reg)
    }

    /// The tracked registers that hold their zero value at the entry.
    pub(crate) fn zeroed(&self, func: &Function) -> impl Iterator<Item = Reg> {
        let mut params = func.params.clone();
        params.sort_unstable();
        let locals = func.regs.keys().filter(move |reg| params.binary_search(reg).is_err());
        locals.filter(|&reg| self.keeps(func, BlockId::ENTRY, reg)).take(self.limit)
    }
}
