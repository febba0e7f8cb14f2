//! Makes an indirect call's usual target a direct call, which can then be inlined.
//!
//! A guard compares the procedure value, and the original call runs for any other. So behaviour never depends on
//! the profile.

use rustc_hash::FxHashMap;
use tierce_ir::internal::CallTarget;
use tierce_ir::{Callee, Cmp, Function, Inst, Op, Operand, Terminator};

use super::{SMALL, splice};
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
            let Some(&(_, target)) = profile.call_targets.iter().find(|(loc, _)| *loc == inst.pos.loc) else {
                continue;
            };
            let callee = &cx.program.functions[target];
            if callee.sig != sig || callee.is_extern() || callee.size() > SMALL {
                continue;
            }
            let direct = Inst::proven(Op::Call(Callee::Direct(target)), inst.dst, call.args, inst.pos);
            let (call, outcomes, after) = splice::split_at_call(func, block, index);
            cx.did(call.pos, |_| {
                format!("the usual target, `{}`, is called directly behind a guard", callee.name)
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
