//! Facts about programs, for the passes, the tiers and the reports.

pub(crate) mod alias;
pub(crate) mod call_graph;
pub(crate) mod condition;
pub(crate) mod constants;
pub(crate) mod copies;
pub(crate) mod copy_constants;
pub(crate) mod delayable;
pub(crate) mod escape;
pub(crate) mod expressions;
pub(crate) mod frequency;
pub(crate) mod induction;
pub(crate) mod interference;
pub(crate) mod intervals;
pub(crate) mod ip_constants;
pub(crate) mod liveness;
pub(crate) mod loops;
pub(crate) mod memory;
pub(crate) mod parallel;
pub(crate) mod points_to;
pub(crate) mod reaching;
pub(crate) mod tracked;
pub(crate) mod values;

mod facts;
mod sorted_map;

/// The most bits, summed over a function's blocks, that a pass may spend on one problem. Past it, the
/// pass knows only what each block shows by itself.
const MAX_BITS: usize = 1 << 26;

/// Whether a pass can afford a set of this many elements at every block.
pub(crate) fn affords(func: &tierce_ir::Function, elements: usize) -> bool {
    func.blocks.len().saturating_mul(elements) <= MAX_BITS
}
