//! Common subexpression elimination: reuses expressions, loads and stored values, and removes repeated checks.
//!
//! A value is reused only if its operands, and the cell that it reads, are unchanged on every path. Nothing moves, and a
//! check is removed only where it cannot fail, so traps are unchanged.

mod across_blocks;
mod in_blocks;
mod numbers_in_bytes;
pub(super) mod through_temporaries;

use tierce_ir::{Check, Function, Inst, Op};

use crate::context::PassContext;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    // In the pipeline, `pre` does the work of the last step, once.
    in_blocks::run(func, cx)
        | numbers_in_bytes::run(func, cx)
        | across_blocks::run(func, cx)
        | (cx.is_forced && through_temporaries::run(func, cx, &[]))
}

fn remark(inst: &Inst, cx: &PassContext<'_>) {
    match inst.op {
        // Every access has one of these, so remarks on them would hide the others.
        Op::Check(Check::Null | Check::Live) | Op::Load(tierce_ir::Space::Length(_)) => {}
        _ if let Some(check) = inst.check() => cx.did(inst.pos, |names| {
            format!("check of `{}` removed: it has passed already", names.operand(check.subject()))
        }),
        _ => cx.did(inst.pos, |names| format!("reused the value of `{}`", names.expression(inst))),
    }
}
