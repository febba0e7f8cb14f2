//! A guess at how often each block runs per call, from loop depth and edge weights.
//!
//! Unlike `analysis::frequency`, it gives no true frequencies. It errs toward hot: a likely arm counts in full, and
//! every loop as the same few trips, so that a short profile neither starves a call nor spends the budget on one loop.

use cranelift_entity::SecondaryMap;
use tierce_ir::internal::Dominators;
use tierce_ir::{BlockId, Cfg, Function, Terminator};

use crate::Loops;

/// How many iterations a loop is taken to make.
const TRIPS: f32 = 8.0;

/// Loops deeper than this are all alike.
const MAX_DEPTH: usize = 6;

/// The share of an edge that has never been taken. It may well be the hottest later on.
const UNKNOWN_SHARE: f32 = 0.5;

/// Gives 0 for unreachable blocks.
pub(super) fn estimate(func: &Function) -> SecondaryMap<BlockId, f32> {
    let cfg = Cfg::new(func);
    let dominators = Dominators::new(&cfg);
    let loops = Loops::new(&cfg, &dominators);
    let depth = |block| loops.depth(block).min(MAX_DEPTH) as i32;
    let mut heat = SecondaryMap::<BlockId, f32>::new();
    heat[BlockId::ENTRY] = 1.0;
    for &block in cfg.order() {
        let end = &func.blocks[block].end;
        let total = total_weight(end);
        let stays = end.targets().filter(|&target| depth(target) >= depth(block)).count();
        // Several ways in are taken to cover all the ways out of the dominator.
        if let Some(above) = dominators.parent(block).filter(|_| cfg.preds(block).len() > 1) {
            heat[block] = heat[above] * TRIPS.powi(depth(block) - depth(above));
        }
        for edge in end.edges.iter().filter(|edge| cfg.preds(edge.target).len() == 1) {
            let levels = depth(edge.target) - depth(block);
            let share = match edge.weight {
                _ if levels < 0 || stays == 1 || total == 0.0 => 1.0,
                0 => UNKNOWN_SHARE,
                weight => (2.0 * weight as f32 / total).min(1.0),
            };
            heat[edge.target] = heat[edge.target].max(heat[block] * share * TRIPS.powi(levels));
        }
    }
    heat
}

fn total_weight(end: &Terminator) -> f32 {
    end.edges.iter().map(|edge| edge.weight as f32).sum()
}
