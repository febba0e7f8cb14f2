//! Runs two iterations of a counted loop at once, or sixteen on bytes, in 128-bit vectors.
//!
//! Each instruction runs for all lanes before the next, so no access may meet a later one of an iteration
//! just before. Integer sums and extremes are kept per lane. Any other value that passes between iterations,
//! every float among them, is still computed one iteration after another. The original loop does the last few.

mod cost;
mod narrow_stores;
mod widen;

use tierce_ir::Function;
use tierce_ir::internal::Lanes;

use crate::Context;
use crate::loops::counted::dependence::{Access, pairs};
use crate::loops::counted::{self, Counted, Done, Obstacle, Region, Shape};
use widen::Widened;

/// A load that comes this few iterations after a store of its cell would stall on it.
const STALL_DISTANCE: i64 = 16;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let vectorised = counted::transform(func, cx, Shape::Single, Some("loop not vectorised"), |region| {
        let counted = region.loops.remove(0);
        let Widened { counted, after, state } = plan(region, cx, &counted, cost::WORTHWHILE)?;
        (region.loops, region.after, region.outputs, region.exit) =
            (vec![counted], after, state, region.header);
        Ok(Done::Started("loop vectorised"))
    });
    narrow_stores::merge(func, cx) || vectorised
}

/// Whether this pass would take the loop.
pub(super) fn pays(region: &mut Region<'_>, cx: &Context<'_>, counted: &Counted) -> bool {
    would_reach(region, cx, counted, cost::WORTHWHILE)
}

/// Whether the gain is so large that a loop of its own is worth having for it.
pub(super) fn pays_for_a_loop(region: &mut Region<'_>, cx: &Context<'_>, counted: &Counted) -> bool {
    would_reach(region, cx, counted, cost::AMPLE)
}

fn would_reach(region: &mut Region<'_>, cx: &Context<'_>, counted: &Counted, share: f32) -> bool {
    let mut reaches = false;
    region.attempt(|region| {
        reaches = plan(region, cx, counted, share).is_ok() && region.guard.can_hold();
        Err(counted::UNREMARKABLE)
    });
    reaches
}

/// The loop in vectors, if that takes at most this share of the time.
fn plan(
    region: &mut Region<'_>,
    cx: &Context<'_>,
    counted: &Counted,
    share: f32,
) -> Result<Widened, Obstacle> {
    let mut counted = counted.clone();
    counted.prune(counted.carried.iter().map(|carried| carried.reg.into()).collect::<Vec<_>>());
    let accesses = Access::all(region, &counted.insts(), &[&counted]);
    let spaces = counted.insts().into_iter().filter_map(|inst| inst.accessed_space());
    let cells: Vec<_> = spaces.map(|space| Lanes::of(cx.program.cell_type(space))).collect();
    let lanes =
        if cells.iter().all(|&lanes| lanes == Some(Lanes::Bytes)) { Lanes::Bytes } else { Lanes::Ints };
    let strides = accesses.iter().filter_map(|access| access.stride(0));
    let direction =
        strides.into_iter().find(|stride| stride.unsigned_abs() == 1).ok_or("it walks along no block")?;
    let width = lanes.count() as i64;
    if !cx.is_forced && counted.is_shorter_than(8 + 2 * width as u64) {
        return Err(counted::UNREMARKABLE);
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
