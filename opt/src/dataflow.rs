//! The monotone framework: a worklist solver for forward and backward problems.

use std::collections::BTreeSet;

use tierce_ir::{BlockId, Cfg, Function};

/// Which way facts flow.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    Forward,
    Backward,
}

/// A lattice without infinite ascending chains, and monotone transfer functions over it.
pub(crate) trait Analysis {
    type Fact: Clone;
    const DIRECTION: Direction;

    /// Forward, the fact at the entry. Backward, the least fact: every block starts from it, since some
    /// never reach an exit.
    fn boundary(&self) -> Self::Fact;

    /// Merges `other` into `fact`, and says whether that changed it.
    fn join(&self, fact: &mut Self::Fact, other: &Self::Fact) -> bool;

    /// Carries a fact through a block.
    fn transfer(&self, block: BlockId, fact: &mut Self::Fact);

    /// Forward only: what holds along the block's edge of this index, or `None` if it is never taken.
    fn along_edge(&self, _block: BlockId, _edge: usize, fact: &Self::Fact) -> Option<Self::Fact> {
        Some(fact.clone())
    }
}

/// The fact that flows into each block: at its start if forward, at its end if backward.
pub(crate) struct Solution<F>(Vec<Option<F>>);

impl<F> Solution<F> {
    /// `None` for a block that is never reached.
    pub(crate) fn get(&self, block: BlockId) -> Option<&F> {
        self.0[block.as_u32() as usize].as_ref()
    }
}

/// The least solution.
pub(crate) fn solve<A: Analysis>(analysis: &A, func: &Function, cfg: &Cfg) -> Solution<A::Fact> {
    solve_within(analysis, func, cfg, usize::MAX).expect("there is no limit to reach")
}

/// The least solution, or `None` if it is slow to come. Where facts depend on each other, unlike in a
/// gen/kill problem, each sweep may settle only one of them.
pub(crate) fn try_solve<A: Analysis>(analysis: &A, func: &Function, cfg: &Cfg) -> Option<Solution<A::Fact>> {
    solve_within(analysis, func, cfg, MAX_SWEEPS)
}

const MAX_SWEEPS: usize = 24;

fn solve_within<A: Analysis>(
    analysis: &A,
    func: &Function,
    cfg: &Cfg,
    mut sweeps: usize,
) -> Option<Solution<A::Fact>> {
    let forward = A::DIRECTION == Direction::Forward;
    let order = cfg.order();
    let turn = |rank: usize| if forward { rank } else { order.len() - 1 - rank };
    let mut facts = Solution(vec![None; func.blocks.len()]);
    let mut pending = BTreeSet::new();
    for (rank, block) in order.iter().enumerate().take(if forward { 1 } else { order.len() }) {
        facts.0[block.as_u32() as usize] = Some(analysis.boundary());
        pending.insert(turn(rank));
    }
    // Each sweep finishes before a back edge is followed, so that many of them share the next one.
    let mut cursor = 0;
    while let Some(&next) = pending.range(cursor..).next().or(pending.first()) {
        pending.remove(&next);
        sweeps = sweeps.checked_sub(usize::from(next < cursor))?;
        cursor = next + 1;
        let block = order[turn(next)];
        let mut fact = facts.get(block).expect("a pending block has a fact").clone();
        analysis.transfer(block, &mut fact);
        let mut send = |to: BlockId, fact: A::Fact| {
            let changed = match &mut facts.0[to.as_u32() as usize] {
                Some(known) => analysis.join(known, &fact),
                unreached => unreached.replace(fact).is_none(),
            };
            if changed {
                pending.insert(turn(cfg.rank(to)));
            }
        };
        if forward {
            for (edge, target) in func.blocks[block].end.targets().enumerate() {
                if let Some(fact) = analysis.along_edge(block, edge, &fact) {
                    send(target, fact);
                }
            }
        } else {
            cfg.preds(block).iter().for_each(|&pred| send(pred, fact.clone()));
        }
    }
    Some(facts)
}
