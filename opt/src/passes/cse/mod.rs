//! Reuses expressions, loads and stored values, and drops checks that have passed already.
//! Nothing moves, and a check goes only where it cannot fail, so traps are unchanged.

mod across_blocks;
mod in_blocks;
pub(super) mod through_temporaries;

use tierce_ir::{Check, Function, Inst, Op};

use crate::Context;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    // In the pipeline, `pre` does the work of the last step, once.
    in_blocks::run(func, cx)
        | across_blocks::run(func, cx)
        | (cx.is_forced && through_temporaries::run(func, cx, &[]))
}

fn remark(inst: &Inst, cx: &Context<'_>) {
    match inst.op {
        // Every access has one of these, so they would drown the rest.
        Op::Check(Check::Null | Check::Live) | Op::Load(tierce_ir::Space::Length(_)) => {}
        Op::Check(_) => cx.did(inst.pos, |names| {
            format!("check of `{}` removed: it has passed already", names.operand(inst.args[0]))
        }),
        _ => cx.did(inst.pos, |names| format!("reused the value of `{}`", names.expression(inst))),
    }
}
