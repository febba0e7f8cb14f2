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
        let mut tree = Self { parent: SecondaryMap::new(), span: SecondaryMap::new() };
        loop {
            tree.sweep(cfg);
            tree.number(cfg);
            // A reducible graph needs one sweep. A second would climb from the end of each loop to its header, which
            // takes quadratic time in a deep nest.
            if tree.is_settled(cfg) {
                return tree;
            }
        }
    }

    fn is_placed(&self, block: BlockId) -> bool {
        block == BlockId::ENTRY || self.parent[block].is_some()
    }

    /// Puts each block under the common ancestor of those of its predecessors that are in the tree.
    fn sweep(&mut self, cfg: &Cfg) {
        for &block in &cfg.order()[1..] {
            // Take the last predecessor first, so that the common ancestor climbs the tree only once.
            let known = cfg.preds(block).iter().rev().copied().filter(|&pred| self.is_placed(pred));
            self.parent[block] = known.reduce(|mut a, mut b| {
                while a != b {
                    let later = if cfg.rank(a) > cfg.rank(b) { &mut a } else { &mut b };
                    *later = self.parent[*later].expect("only the entry has no parent");
                }
                a
            });
        }
    }

    fn number(&mut self, cfg: &Cfg) {
        let mut span = SecondaryMap::with_default((0, 1));
        let children = || cfg.order().iter().filter_map(|&block| Some((block, self.parent[block]?)));
        children().rev().for_each(|(block, above)| span[above].1 += span[block].1);
        let mut numbered = SecondaryMap::<BlockId, u32>::new();
        for (block, above) in children() {
            span[block].0 = span[above].0 + 1 + numbered[above];
            numbered[above] += span[block].1;
        }
        self.span = span;
    }

    /// Whether each block is entered only from its parent's subtree. Then all its ancestors dominate it, and a sweep
    /// never drops a true dominator.
    fn is_settled(&self, cfg: &Cfg) -> bool {
        cfg.order().iter().all(|&block| {
            let mut preds = cfg.preds(block).iter().filter(|&&pred| self.is_placed(pred));
            self.parent[block].is_none_or(|above| preds.all(|&pred| self.dominates(above, pred)))
        })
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Flow, Terminator};

    /// Whether the entry leads to `to` without passing `avoided`.
    fn has_path(cfg: &Cfg, to: BlockId, avoided: BlockId) -> bool {
        let (mut seen, mut pending) = (vec![avoided], vec![to]);
        while let Some(block) = pending.pop() {
            if !seen.contains(&block) {
                seen.push(block);
                pending.extend(cfg.preds(block));
            }
        }
        seen[1..].contains(&BlockId::ENTRY)
    }

    #[test]
    fn every_small_graph_has_the_dominators_of_the_definition() {
        const BLOCKS: u32 = 5;
        let program = crate::read("f.tir", b"fn f() {}", &Default::default()).unwrap();
        let mut func = program.functions[program.function_named("f").unwrap()].clone();
        // Each block has two edges to any block but the entry. The stride keeps the test short.
        for mut choices in (0..(BLOCKS - 1).pow(2 * BLOCKS)).step_by(97) {
            func.blocks.clear();
            for _ in 0..BLOCKS {
                let mut end = Terminator::exit(Flow::Switch([0].into()), &[0.into()], func.loc.into());
                for _ in 0..2 {
                    end.edges.push(BlockId::from_u32(1 + choices % (BLOCKS - 1)).into());
                    choices /= BLOCKS - 1;
                }
                func.add_block(Vec::new(), end);
            }
            let cfg = Cfg::new(&func);
            let dominators = Dominators::new(&cfg);
            for &a in cfg.order() {
                for &b in cfg.order() {
                    assert_eq!(dominators.dominates(a, b), !has_path(&cfg, b, a), "{func:?}");
                }
            }
        }
    }
}
