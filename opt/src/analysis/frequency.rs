//! Estimates how often each block and edge runs in one call. It uses the edges' weights, and guesses where there are none.

use cranelift_entity::SecondaryMap;
use tierce_ir::{BasicBlock, BlockId, Cfg, Function};

use super::loops::Loops;

/// Without a profile, a loop is taken to make this many iterations.
pub(crate) const GUESSED_TRIPS: f32 = 8.0;
/// With a profile, it is taken to make at most this many.
const MAX_TRIPS: f32 = 1000.0;
/// How much less likely than its weight says an edge into cold code is.
const COLD: f32 = 0.001;
/// A loop that is nested more deeply counts as one iteration, which keeps the time linear.
const MAX_DEPTH: usize = 8;

pub(crate) struct Frequency {
    blocks: SecondaryMap<BlockId, f32>,
    /// For each block, the probability of each of its edges.
    shares: SecondaryMap<BlockId, Vec<f32>>,
}

fn is_profiled(code: &BasicBlock) -> bool {
    code.end.edges.iter().any(|edge| edge.weight > 0)
}

impl Frequency {
    pub(crate) fn new(func: &Function, cfg: &Cfg, loops: &Loops) -> Self {
        let mut this = Self { blocks: SecondaryMap::new(), shares: SecondaryMap::new() };
        for &block in cfg.order() {
            let code = &func.blocks[block];
            let is_guess = !is_profiled(code);
            let weights = code.end.edges.iter().map(|edge| {
                let stays = is_guess && loops.depth(edge.target) >= loops.depth(block);
                let weight = if stays { GUESSED_TRIPS - 1.0 } else { edge.weight as f32 + 1.0 };
                if func.blocks[edge.target].cold && !code.cold { weight * COLD } else { weight }
            });
            let total: f32 = weights.clone().sum();
            this.shares[block] = weights.map(|weight| weight / total).collect();
        }
        // Wu and Larus's method: from the inner loops outward, the chance of returning to a header gives its trip count.
        let mut trips = SecondaryMap::with_default(1.0);
        for &header in loops.headers() {
            if loops.depth(header) <= MAX_DEPTH {
                let mut blocks: Vec<_> = loops.blocks(header).collect();
                blocks.sort_by_key(|&block| cfg.rank(block));
                let back = this.spread(func, cfg, &blocks, &trips);
                trips[header] = (1.0 - back).max(MAX_TRIPS.recip()).recip();
            }
        }
        this.spread(func, cfg, cfg.order(), &trips);
        this
    }

    /// Propagates a frequency of 1 from the first of these blocks to the others. Returns how much flows back to it.
    fn spread(
        &mut self,
        func: &Function,
        cfg: &Cfg,
        blocks: &[BlockId],
        trips: &SecondaryMap<BlockId, f32>,
    ) -> f32 {
        blocks.iter().for_each(|&block| self.blocks[block] = 0.0);
        self.blocks[blocks[0]] = 1.0;
        let mut back = 0.0;
        for &block in blocks {
            self.blocks[block] *= trips[block];
            for (edge, target) in func.blocks[block].end.targets().enumerate() {
                match cfg.is_back_edge(block, target) {
                    false => self.blocks[target] += self.edge(block, edge),
                    true if target == blocks[0] => back += self.edge(block, edge),
                    true => {}
                }
            }
        }
        back
    }

    pub(crate) fn block(&self, block: BlockId) -> f32 {
        self.blocks[block]
    }

    /// For each block, the chance that it runs in one iteration of the loops around it. Only a profile lowers that: a
    /// branch that it has not seen may go either way, and a loop that it has not seen end will still end.
    pub(crate) fn likelihoods(
        &self,
        func: &Function,
        cfg: &Cfg,
        loops: &Loops,
    ) -> SecondaryMap<BlockId, f32> {
        let mut likelihoods = SecondaryMap::<BlockId, f32>::new();
        likelihoods[BlockId::ENTRY] = 1.0;
        for &block in cfg.order() {
            let code = &func.blocks[block];
            let is_unseen_branch = code.end.edges.len() > 1 && !is_profiled(code);
            let left =
                |target| loops.around(block).take_while(|&header| !loops.contains(header, target)).last();
            let edges = || code.end.targets().zip(&self.shares[block]);
            let staying: f32 =
                edges().filter(|&(target, _)| left(target).is_none()).map(|(_, share)| share).sum();
            for (target, share) in edges().filter(|&(target, _)| !cfg.is_back_edge(block, target)) {
                let so_far = likelihoods[target];
                likelihoods[target] = match left(target) {
                    Some(header) => so_far.max(likelihoods[header]),
                    None if is_unseen_branch => so_far.max(likelihoods[block]),
                    None => (so_far + likelihoods[block] * share / staying).min(1.0),
                };
            }
        }
        likelihoods
    }

    pub(crate) fn edge(&self, block: BlockId, edge: usize) -> f32 {
        self.blocks[block] * self.shares[block][edge]
    }
}
