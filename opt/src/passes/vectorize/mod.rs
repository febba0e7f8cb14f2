//! Runs two iterations of a counted loop at once in 128-bit vectors, or four if the loop works on 32-bit numbers, or
//! sixteen if it works on bytes.
//!
//! Each instruction runs for all lanes before the next one starts. So no access may touch a cell that a later
//! access in the body touched in one of the last few iterations, unless both only read it.
//!
//! An integer reduction, such as a sum or a maximum, keeps a partial result in each lane. Every other
//! loop-carried value, and so every float one, is still computed one iteration after another. The original
//! loop runs the last few iterations.

mod cost;
mod narrow_stores;
mod widen;

use tierce_ir::internal::Lanes;
use tierce_ir::{Function, Program};

use crate::context::PassContext;
use crate::loops::counted::dependence::{LoopAccess, pairs};
use crate::loops::counted::{self, Counted, Obstacle, Pattern, Region, Rewrite};
use widen::Widened;

/// A vector load within this many iterations of a store to its cell would stall until the store is done.
const STALL_DISTANCE: i64 = 16;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let vectorised =
        counted::transform(func, cx, Pattern::Innermost, Some("loop not vectorised"), |region| {
            let counted = region.loops.remove(0);
            let Widened { counted, after, state } = plan(region, cx, &counted, cost::WORTHWHILE)?;
            (region.loops, region.after, region.outputs, region.exit) =
                (vec![counted], after, state, region.header);
            Ok(Rewrite::WithRemainder("loop vectorised"))
        });
    narrow_stores::merge(func, cx) || vectorised
}

/// Whether this pass would vectorise the loop.
pub(super) fn pays(region: &mut Region<'_>, cx: &PassContext<'_>, counted: &Counted) -> bool {
    would_reach(region, cx, counted, cost::WORTHWHILE)
}

/// Whether vectors gain so much that it pays to split this loop off from another.
pub(super) fn pays_for_a_loop(region: &mut Region<'_>, cx: &PassContext<'_>, counted: &Counted) -> bool {
    would_reach(region, cx, counted, cost::AMPLE)
}

fn would_reach(region: &mut Region<'_>, cx: &PassContext<'_>, counted: &Counted, share: f32) -> bool {
    let mut reaches = false;
    region.attempt(|region| {
        reaches = plan(region, cx, counted, share).is_ok() && region.guard.can_hold();
        Err(counted::NO_REMARK)
    });
    reaches
}

/// The lanes for the loop's integers, which decide how many iterations run at once.
fn integer_lanes(program: &Program, counted: &Counted, accesses: &[LoopAccess]) -> Lanes {
    let insts = counted.insts().into_iter().filter(|inst| inst.address().is_some());
    let cells: Vec<_> = insts.map(|inst| widen::lanes_of_access(program, inst)).collect();
    let along = cells.iter().zip(accesses).filter(|(_, access)| matches!(access.stride(0), Some(1 | -1)));
    match along.filter_map(|(lanes, _)| lanes.map(Lanes::mask)).min_by_key(|lanes| lanes.count()) {
        _ if cells.iter().all(|&lanes| lanes == Some(Lanes::Bytes)) => Lanes::Bytes,
        Some(Lanes::I32s) => Lanes::I32s,
        _ => Lanes::Ints,
    }
}

/// The vectorised loop, if it takes at most this share of the original's time.
fn plan(
    region: &mut Region<'_>,
    cx: &PassContext<'_>,
    counted: &Counted,
    share: f32,
) -> Result<Widened, Obstacle> {
    let mut counted = counted.clone();
    counted.prune(counted.carried.iter().map(|carried| carried.reg.into()).collect::<Vec<_>>());
    let accesses = LoopAccess::all(region, &counted.insts(), &[&counted]);
    let lanes = integer_lanes(cx.program, &counted, &accesses);
    let strides = accesses.iter().filter_map(|access| access.stride(0));
    let direction =
        strides.into_iter().find(|stride| stride.unsigned_abs() == 1).ok_or("it walks along no block")?;
    let width = lanes.count() as i64;
    if !cx.is_forced && counted.is_shorter_than(8 + 2 * width as u64) {
        return Err(counted::NO_REMARK);
    }
    let widened = widen::widen(region, cx.program, &counted, lanes, direction)?;
    if !cx.is_forced
        && cost::iteration(region, &widened.counted)
            > share * width as f32 * cost::of_scalars(region, &counted)
    {
        return Err("vectors would not be faster");
    }
    for (a, b) in pairs(&accesses, &accesses, |a, b| a < b)? {
        let may_stall = !cx.is_forced && !a.writes;
        region.require_forward(a, b, if may_stall { STALL_DISTANCE.max(2 * width) } else { width })?;
    }
    Ok(widened)
}
