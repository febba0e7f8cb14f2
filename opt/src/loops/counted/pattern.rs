//! Which loops a pass is offered: a quick test that comes before the work of reading them.

use rustc_hash::FxHashMap;
use tierce_ir::{BlockId, Function, Inst, Op};

use crate::loops::nest::{Loop, Nest};

/// The most blocks between two loops that count as adjacent.
const MAX_GAP: usize = 4;

/// The kind of loop that a pass works on.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pattern {
    /// An innermost loop.
    Innermost,
    /// An innermost loop with a store.
    WithStore,
    /// An innermost loop with a branch inside.
    WithBranch,
    /// A loop of one block that both loads and stores cells of some space.
    SingleBlock,
    /// A loop with exactly one loop inside.
    Nest,
    /// Two adjacent innermost loops.
    Pair,
}

impl Pattern {
    /// Whether a region of this pattern may start at the loop.
    pub(super) fn may_start(self, func: &Function, nest: &Nest, loops: &LoopIndex, lp: &Loop) -> bool {
        let is_loaded = |space| lp.insts(func).any(|inst| inst.op == Op::Load(space));
        !func.blocks[lp.header].cold
            && match self {
                Self::Innermost => lp.innermost,
                Self::WithStore => lp.innermost && lp.insts(func).any(Inst::is_plain_store),
                Self::WithBranch => lp.innermost && lp.blocks.len() > 2,
                Self::SingleBlock => {
                    lp.blocks.len() == 1 && lp.insts(func).filter_map(Inst::written_space).any(is_loaded)
                }
                Self::Nest => {
                    lp.blocks[1..].iter().filter(|&&block| nest.cfg.is_cycle_head(block)).count() == 1
                }
                Self::Pair => lp.innermost && loops.successor(func, lp).is_some(),
            }
    }
}

/// A function's loops from the inside out, indexed by preheader and by header.
pub(super) struct LoopIndex {
    pub(super) all: Vec<Loop>,
    by_block: FxHashMap<BlockId, usize>,
}

impl LoopIndex {
    pub(super) fn new(nest: &Nest) -> Self {
        let all: Vec<_> = nest.loops().collect();
        Self {
            by_block: all
                .iter()
                .zip(0..)
                .flat_map(|(lp, at)| [(lp.preheader, at), (lp.header, at)])
                .collect(),
            all,
        }
    }

    /// The loop whose preheader this is.
    pub(super) fn entered_from(&self, block: BlockId) -> Option<&Loop> {
        Some(&self.all[*self.by_block.get(&block)?]).filter(|lp| lp.preheader == block)
    }

    /// The innermost loop that starts within a few blocks of the exit of `lp`.
    pub(super) fn successor(&self, func: &Function, lp: &Loop) -> Option<&Loop> {
        let exit = func.blocks[lp.latches[0]].end.targets().find(|&target| target != lp.header)?;
        self.ahead(func, exit).filter(|next| next.innermost && next.header != lp.header)
    }

    /// The first loop that is entered within a few blocks of `block`, on a path that is not cold.
    pub(super) fn ahead(&self, func: &Function, block: BlockId) -> Option<&Loop> {
        self.within(func, block, MAX_GAP)
    }

    fn within(&self, func: &Function, block: BlockId, reach: usize) -> Option<&Loop> {
        let code = &func.blocks[block];
        if code.cold || reach == 0 || code.end.edges.len() > 2 {
            return None;
        } else if self.by_block.contains_key(&block) {
            return self.entered_from(block);
        }
        code.end.targets().filter_map(|to| self.within(func, to, reach - 1)).min_by_key(|lp| lp.header)
    }
}
