//! Turns `while (c) body` into `if (c) do body while (c)`.
//!
//! The preheader becomes a copy of the header, so every path runs the same instructions as before. An
//! iteration then takes one branch, and the start of the body is sure to run once the loop is entered.

use tierce_ir::{BlockId, Flow, Function, Pos};

use crate::context::PassContext;
use crate::edit::cleanup::simplify_cfg;
use crate::loops::nest::Nest;

const MAX_HEADER: usize = 16;

/// Runs a pass that needs inverted loops. One that was asked for by name may run before `loop-invert`, so it gets a copy
/// whose loops are inverted, and that is kept only if the pass changes it.
pub(crate) fn on_inverted(
    func: &mut Function,
    cx: &PassContext<'_>,
    pass: impl Fn(&mut Function) -> bool,
) -> bool {
    if !cx.is_forced {
        return pass(func);
    }
    let mut inverted = func.clone();
    invert(&mut inverted, |_| {});
    simplify_cfg(&mut inverted);
    let changed = pass(&mut inverted);
    if changed {
        *func = inverted;
    }
    changed
}

/// Inverts each loop whose header is a short test, and calls `did` with the position of that test.
pub(crate) fn invert(func: &mut Function, did: impl Fn(Pos)) -> bool {
    Nest::transform(func, |func, nest| {
        let mut changed = false;
        for lp in nest.loops() {
            let exits = |block: BlockId| func.blocks[block].end.targets().any(|to| !lp.blocks.contains(&to));
            let header = &func.blocks[lp.header];
            let small_test = matches!(header.end.flow, Flow::Branch(_)) && header.insts.len() <= MAX_HEADER;
            let tested_last = lp.latches.iter().all(|&latch| exits(latch));
            if small_test && exits(lp.header) && !tested_last && !lp.latches.contains(&lp.header) {
                did(header.end.pos);
                func.blocks[lp.preheader] = header.clone();
                changed = true;
            }
        }
        changed
    })
}
