//! Estimates what one iteration of a loop costs, in the processor's issue slots.

use rustc_hash::FxHashMap;
use tierce_ir::Operand;

use crate::loops::cost::issue_slots;
use crate::loops::counted::{Counted, Region};
use crate::passes::schedule::latency;

/// Vectors are worth their guard if they take at most this share of the scalar loop's time.
pub(super) const WORTHWHILE: f32 = 0.82;
/// They are worth splitting off a loop of their own if they take at most this share.
pub(super) const AMPLE: f32 = 0.4;

const SLOTS_PER_CYCLE: f32 = 4.0;
const MISPREDICTION: f32 = 30.0;

/// The cost of an iteration of the original loop, which still has its branches.
pub(super) fn of_scalars(region: &Region<'_>, counted: &Counted) -> f32 {
    // The tree has a comparison and a select for each branch. The original has neither, and skips one arm.
    (iteration(region, counted) - 2.0 * region.branches as f32).max(2.0)
        + MISPREDICTION * region.mispredictions
}

/// The greater of an iteration's work and the latency of its longest loop-carried chain.
pub(super) fn iteration(region: &Region<'_>, counted: &Counted) -> f32 {
    let mut ready: FxHashMap<Operand, u32> =
        counted.carried.iter().map(|carried| (carried.reg.into(), 0)).collect();
    let mut work = 0.5;
    for inst in counted.insts() {
        // An affine value is free, as it folds into an address.
        work += if inst.dst.is_some_and(|dst| region.form(dst.into()).is_some()) {
            0.0
        } else {
            issue_slots(inst)
        };
        let start = inst.args.iter().filter_map(|arg| ready.get(arg).copied()).max();
        ready.extend(inst.dst.zip(start).map(|(dst, start)| (dst.into(), start + latency(inst))));
    }
    let wait = counted.carried.iter().filter_map(|carried| ready.get(&carried.next).copied()).max();
    f32::max(work, wait.unwrap_or(0) as f32 * SLOTS_PER_CYCLE * 0.75)
}
