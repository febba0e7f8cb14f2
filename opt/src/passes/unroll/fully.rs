//! Replaces a loop with a small constant trip count by that many copies of its body.
//!
//! The copies are peeled off the front of the loop and keep their tests, so the result is right even if the
//! trip count is wrong. Constant propagation then removes the tests, and the loop that remains after the last
//! copy.

use rustc_hash::FxHashSet;
use tierce_ir::{Flow, Function, Inst};

use crate::context::PassContext;
use crate::edit::add_copies;
use crate::edit::cleanup::simplify_cfg;
use crate::loops::induction::Inductions;
use crate::loops::nest::{Loop, Nest};
use crate::passes::{const_prop, repeat};

/// Limits: the most iterations, and the most instructions and blocks in all the copies together.
const TINIEST: (u64, usize) = (4, 160);
const SMALL: (u64, usize) = (16, 128);
/// The most that one function grows by in a round.
const BUDGET: usize = 600;

/// Unrolls only the loops that are too short for a guard of their checks to pay, and nests of such loops.
pub(crate) fn tiniest(func: &mut Function, cx: &PassContext<'_>) -> bool {
    repeat(2, || round(func, cx, TINIEST))
}

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    round(func, cx, SMALL)
}

fn round(func: &mut Function, cx: &PassContext<'_>, (most_trips, most_size): (u64, usize)) -> bool {
    let changed = Nest::transform(func, |func, nest| {
        let size = |func: &Function, lp: &Loop| lp.insts(func).count() + lp.blocks.len();
        let has_constant_test = |lp: &Loop| {
            let ends = lp.blocks.iter().map(|&block| &func.blocks[block].end);
            let mut exits = ends.filter(|end| end.targets().any(|to| !lp.blocks.contains(&to)));
            exits.any(|end| matches!(end.flow, Flow::Branch(_)) && (cx.is_forced || end.uses().count() == 1))
        };
        let is_simple = |lp: &Loop| lp.insts(func).all(Inst::is_simple);
        let is_candidate =
            |lp: &Loop| lp.innermost && !func.blocks[lp.header].cold && 2 * size(func, lp) <= most_size;
        let loops: Vec<_> = nest
            .loops()
            .filter(|lp| is_candidate(lp) && has_constant_test(lp) && (cx.is_forced || is_simple(lp)))
            .collect();
        let counted = trips(func, nest, &loops);
        let mut room = BUDGET;
        let mut changed = false;
        for (lp, trips) in loops.iter().zip(counted) {
            let Some(trips @ 1..) = trips.filter(|&trips| trips <= most_trips) else { continue };
            let growth = trips as usize * size(func, lp);
            if growth <= most_size.min(room) {
                cx.did(func.blocks[lp.latches[0]].end.pos, |_| format!("loop unrolled fully, {trips} times"));
                // A test at the top of the loop runs once more than the body.
                peel(func, lp, trips + u64::from(lp.repeats_while(func).is_none()));
                (room, changed) = (room - growth, true);
            }
        }
        changed
    });
    if changed {
        simplify_cfg(func);
        const_prop::run(func, &cx.silent());
        simplify_cfg(func);
    }
    changed
}

/// An upper bound on each loop's trip count, where one is known.
fn trips(func: &Function, nest: &Nest, loops: &[Loop]) -> Vec<Option<u64>> {
    let ends = loops.iter().flat_map(|lp| &lp.blocks).map(|&block| &func.blocks[block].end);
    let tested: FxHashSet<_> = ends.flat_map(|end| end.uses()).collect();
    if tested.is_empty() {
        return Vec::new();
    }

    let Some(inductions) = Inductions::bounded(func, nest, |reg| tested.contains(&reg)) else {
        return Vec::new();
    };
    loops.iter().map(|lp| Some(inductions.of(lp.header).trips?.0)).collect()
}

/// Puts copies of the body in front of the loop.
fn peel(func: &mut Function, lp: &Loop, copies: u64) {
    let mut next = lp.header;
    for _ in 0..copies {
        let body = lp.blocks.iter().map(|&block| func.blocks[block].clone()).collect();
        let first = add_copies(func, &lp.blocks, body);
        let edges =
            func.blocks.values_mut().skip(first.as_u32() as usize).flat_map(|code| &mut code.end.edges);
        edges.filter(|edge| edge.target == first).for_each(|edge| edge.target = next);
        next = first;
    }
    func.blocks[lp.preheader].end.edges[0].target = next;
}
