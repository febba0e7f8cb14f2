//! Natural loops, and how they nest.

use cranelift_entity::SecondaryMap;
use tierce_ir::{BlockId, Cfg, Dominators};

/// The natural loops of a graph, each named by its header. A cycle with several entries is not one.
/// Stale once an edge changes.
#[derive(Clone, Debug)]
pub struct Loops {
    headers: Vec<BlockId>,
    innermost: SecondaryMap<BlockId, Option<BlockId>>,
    parent: SecondaryMap<BlockId, Option<BlockId>>,
    /// For a header: its loop's blocks, with each loop inside standing as its header alone.
    members: SecondaryMap<BlockId, Vec<BlockId>>,
}

impl Loops {
    /// Finds the loops from the inside out, in time near linear in the graph.
    pub fn new(cfg: &Cfg, dominators: &Dominators) -> Self {
        let (headers, innermost, parent, members) = Default::default();
        let mut loops = Self { headers, innermost, parent, members };
        // Union-find: the header of a loop that has swallowed the block.
        let mut merged = SecondaryMap::<BlockId, Option<BlockId>>::new();
        for &header in cfg.order().iter().rev() {
            let latches = cfg.preds(header).iter().filter(|&&pred| dominators.dominates(header, pred));
            let mut work: Vec<_> = latches.copied().collect();
            if work.is_empty() {
                continue;
            }
            loops.headers.push(header);
            loops.innermost[header] = Some(header);
            while let Some(mut block) = work.pop() {
                while let Some(above) = merged[block] {
                    merged[block] = merged[above].or(Some(above));
                    block = above;
                }
                if block == header {
                    continue;
                }
                merged[block] = Some(header);
                loops.members[header].push(block);
                if loops.is_header(block) {
                    loops.parent[block] = Some(header);
                } else {
                    loops.innermost[block] = Some(header);
                }
                work.extend(cfg.preds(block));
            }
        }
        loops
    }

    /// Every loop's header, inner loops before the loops around them.
    pub fn headers(&self) -> &[BlockId] {
        &self.headers
    }

    /// Whether a loop starts at the block.
    pub fn is_header(&self, block: BlockId) -> bool {
        self.innermost[block] == Some(block)
    }

    /// Whether the loop has no other inside it.
    pub fn is_innermost(&self, header: BlockId) -> bool {
        !self.members[header].iter().any(|&block| self.is_header(block))
    }

    /// The headers of the loops that hold a block, innermost first.
    pub fn around(&self, block: BlockId) -> impl Iterator<Item = BlockId> {
        std::iter::successors(self.innermost[block], |&header| self.parent[header])
    }

    /// A loop's blocks, those of inner loops included; the header comes first.
    pub fn blocks(&self, header: BlockId) -> impl Iterator<Item = BlockId> {
        let mut work = vec![header];
        std::iter::from_fn(move || {
            let block = work.pop()?;
            work.extend(&self.members[block]);
            Some(block)
        })
    }
}
