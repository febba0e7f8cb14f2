//! The shape of a function's control-flow graph.

use cranelift_entity::EntityRef;
use smallvec::SmallVec;

use crate::{BlockId, Function};

const UNREACHABLE: u32 = u32::MAX;

/// The predecessors and reverse postorder of the reachable blocks. Stale once an edge changes.
#[derive(Clone, Debug)]
pub struct Cfg {
    order: Vec<BlockId>,
    rank: Vec<u32>,
    preds: Vec<SmallVec<[BlockId; 2]>>,
}

impl Cfg {
    /// The graph of a function that is no `extern`.
    pub fn new(func: &Function) -> Self {
        let count = func.blocks.len();
        let mut seen = vec![false; count];
        let mut order = Vec::with_capacity(count);
        // Later edges are searched first, so that the first edge's target comes first in the order.
        let mut stack = vec![(BlockId::ENTRY, func.blocks[BlockId::ENTRY].end.targets().rev())];
        seen[BlockId::ENTRY.index()] = true;
        while let Some((block, targets)) = stack.last_mut() {
            if let Some(next) = targets.find(|target| !seen[target.index()]) {
                seen[next.index()] = true;
                stack.push((next, func.blocks[next].end.targets().rev()));
            } else {
                order.push(*block);
                stack.pop();
            }
        }
        order.reverse();

        let mut rank = vec![UNREACHABLE; count];
        let mut preds = vec![SmallVec::new(); count];
        for (position, &block) in order.iter().enumerate() {
            rank[block.index()] = position as u32;
            for target in func.blocks[block].end.targets() {
                if preds[target.index()].last() != Some(&block) {
                    preds[target.index()].push(block);
                }
            }
        }
        Self { order, rank, preds }
    }

    /// The reachable blocks in reverse postorder.
    pub fn order(&self) -> &[BlockId] {
        &self.order
    }

    /// A reachable block's index in [`order`](Self::order).
    pub fn rank(&self, block: BlockId) -> usize {
        self.rank[block.index()] as usize
    }

    /// Whether a path leads from the entry to the block.
    pub fn is_reachable(&self, block: BlockId) -> bool {
        self.rank[block.index()] != UNREACHABLE
    }

    /// The reachable blocks with an edge to this one, each once, in reverse postorder.
    pub fn preds(&self, block: BlockId) -> &[BlockId] {
        &self.preds[block.index()]
    }

    /// Whether an edge goes backward in the order. Every cycle, irreducible or not, has such an edge.
    pub fn is_back_edge(&self, from: BlockId, to: BlockId) -> bool {
        self.rank[to.index()] <= self.rank[from.index()]
    }

    /// Whether a back edge leads to the block.
    pub fn is_cycle_head(&self, block: BlockId) -> bool {
        self.preds(block).last().is_some_and(|&pred| self.is_back_edge(pred, block))
    }
}
