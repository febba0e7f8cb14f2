//! Makes an indirect call's usual target a direct call, which can then be inlined.
//!
//! A guard compares the procedure value, and the original call runs for any other. So behaviour never depends on
//! the profile.

use rustc_hash::FxHashMap;
use tierce_ir::internal::{CallTarget, FunctionProfile};
use tierce_ir::{Callee, Cmp, Flow, FuncId, Function, Inst, Op, Operand, Pos, SigId, Terminator};

use super::{LARGE, SMALL, splice};
use crate::analysis::types::uses_any;
use crate::context::PassContext;

/// Turns `f(..)` into `if f == g { g(..) } else { f(..) }` where the profile names a small usual target.
pub(super) fn guard_likely_targets(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let mut profiles = FxHashMap::default();
    let mut changed = false;
    for block in func.blocks.keys() {
        for index in (0..func.blocks[block].insts.len()).rev() {
            let inst = &func.blocks[block].insts[index];
            // The call that a guard falls back on is cold, so it gets no second one.
            let Some(call) = inst.call().filter(|_| !func.blocks[block].cold) else { continue };
            let CallTarget::Indirect(sig, value) = call.target else { continue };
            let owner = inst.pos.site.map_or(func.origin, |site| func.inlined[site].func);
            let Some(profile) = profiles.entry(owner).or_insert_with(|| cx.profile.function(owner)) else {
                continue;
            };
            let Some(target) = usual_target(profile, inst.pos, sig, cx) else { continue };
            // An inlined tail call takes the position of the call that it replaced, but not its targets.
            if func.inlined.values().any(|frame| frame.func == target && frame.caller == Some(inst.pos)) {
                continue;
            }
            let direct = Inst::proven(Op::Call(Callee::Direct(target)), inst.dst, call.args, inst.pos);
            let (call, outcomes, after) = splice::split_at_call(func, block, index);
            cx.did(call.pos, |_| {
                format!(
                    "the usual target, `{}`, is called directly behind a guard",
                    cx.program.functions[target].name
                )
            });
            let (pos, compared) = (call.pos, [value, Operand::Func(target)]);

            let [usual, other] = [direct, call]
                .map(|call| func.add_block([&[call], &outcomes[..]].concat(), Terminator::jump(after, pos)));
            func.blocks[other].cold = true;
            func.blocks[block].end = Terminator::branch(Cmp::Eq, compared, usual, other, pos);
            changed = true;
        }
    }
    changed
}

/// The same for the tail calls of a body that is about to be inlined, while they still have their own positions.
pub(super) fn guard_tail_calls(body: &mut Function, profile: &FunctionProfile, cx: &PassContext<'_>) {
    for block in body.blocks.keys() {
        let end = &body.blocks[block].end;
        let Some(call) = end.tail_call() else { continue };
        let CallTarget::Indirect(sig, value) = call.target else { continue };
        let Some(target) = usual_target(profile, end.pos, sig, cx) else { continue };
        let (pos, direct) =
            (end.pos, Terminator::exit(Flow::TailCall(Callee::Direct(target)), call.args, end.pos));
        let [usual, other] = [direct, end.clone()].map(|end| body.add_block(Vec::new(), end));
        body.blocks[other].cold = true;
        body.blocks[block].end =
            Terminator::branch(Cmp::Eq, [value, Operand::Func(target)], usual, other, pos);
    }
}

/// The usual target of the call at `pos`, if it is small enough to inline.
fn usual_target(profile: &FunctionProfile, pos: Pos, sig: SigId, cx: &PassContext<'_>) -> Option<FuncId> {
    let &(_, target) = profile.call_targets.iter().find(|(loc, _)| *loc == pos.loc)?;
    let callee = cx.program.small_body(target, LARGE)?;
    // Much of the code that works on an `any` is tests and rare paths, which inlining removes.
    let is_small = callee.size() <= SMALL || uses_any(callee);
    (callee.sig == sig && is_small).then_some(target)
}
