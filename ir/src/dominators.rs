//! The dominator tree, by Cooper, Harvey and Kennedy's iteration over reverse postorder.

use cranelift_entity::SecondaryMap;

use crate::{BlockId, Cfg};

/// The dominance relation of the reachable blocks. Stale once an edge changes.
#[derive(Clone, Debug)]
pub struct Dominators {
    parent: SecondaryMap<BlockId, Option<BlockId>>,
    /// Each block's preorder number in the tree, and the size of its subtree.
    span: SecondaryMap<BlockId, (u32, u32)>,
}

impl Dominators {
    /// The tree of a graph.
    pub fn new(cfg: &Cfg) -> Self {
        let mut parent = SecondaryMap::<BlockId, Option<BlockId>>::new();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &block in &cfg.order()[1..] {
                // Take the last predecessor first, so that the common ancestor climbs the tree only once.
                let preds = cfg.preds(block).iter().rev().copied();
                let known = preds.filter(|&pred| pred == BlockId::ENTRY || parent[pred].is_some());
                let common = known.reduce(|mut a, mut b| {
                    while a != b {
                        let later = if cfg.rank(a) > cfg.rank(b) { &mut a } else { &mut b };
                        *later = parent[*later].expect("only the entry has no parent");
                    }
                    a
                });
                changed |= std::mem::replace(&mut parent[block], common) != common;
            }
        }
        let mut span = SecondaryMap::with_default((0, 1));
        let children = || cfg.order().iter().filter_map(|&block| Some((block, parent[block]?)));
        children().rev().for_each(|(block, above)| span[above].1 += span[block].1);
        let mut numbered = SecondaryMap::<BlockId, u32>::new();
        for (block, above) in children() {
            span[block].0 = span[above].0 + 1 + numbered[above];
            numbered[above] += span[block].1;
        }
        Self { parent, span }
    }

    /// A block's immediate dominator; the entry has none.
    pub fn parent(&self, block: BlockId) -> Option<BlockId> {
        self.parent[block]
    }

    /// Whether every path to `b` passes `a`. A block dominates itself.
    pub fn dominates(&self, a: BlockId, b: BlockId) -> bool {
        self.span[b].0.wrapping_sub(self.span[a].0) < self.span[a].1
    }
}
