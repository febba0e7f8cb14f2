//! Algebraic identities on one instruction, or on one and those in its block that feed it. Each holds for all
//! operands, under wrapping and IEEE 754. None changes the bits of a NaN that is only moved, or drops arithmetic that
//! would make a NaN quiet.

mod branches;
mod conversions;
mod earlier;
mod floats;
mod identities;
mod ranges;

use rustc_hash::FxHashMap;
use tierce_ir::{Function, Inst};

use crate::context::PassContext;
use branches::{simplify_branch, test_low_bits};
use earlier::Earlier;
use identities::rewrite;

/// How often one instruction is rewritten in a run.
const MAX_STEPS: usize = 4;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let mut changed = false;
    let mut defined_at = FxHashMap::default();
    for block in func.blocks.keys() {
        changed |= test_low_bits(func, block).or_else(|| ranges::merge(func, block)).is_some();
        let code = &mut func.blocks[block];
        defined_at.clear();
        for index in 0..code.insts.len() {
            let (earlier, [inst, ..]) = code.insts.split_at_mut(index) else {
                unreachable!("the index is in range")
            };
            for _ in 0..MAX_STEPS {
                // The identities expect a constant on the right.
                if inst.binary().is_some_and(|(op, left, _)| op.is_commutative() && left.reg().is_none()) {
                    inst.args.swap(0, 1);
                }
                let Some((op, args)) =
                    rewrite(inst, &Earlier { insts: earlier, defined_at: &defined_at, regs: &func.regs })
                else {
                    break;
                };
                let simpler = Inst::proven(op, inst.dst, &args, inst.pos);
                cx.did(inst.pos, |names| {
                    format!("`{}` became `{}`", names.expression(inst), names.expression(&simpler))
                });
                (*inst, changed) = (simpler, true);
            }
            defined_at.extend(inst.dst.map(|dst| (dst, index)));
        }
        let before = code.insts.len();
        code.insts.retain(|inst| inst.copied().is_none_or(|source| source.reg() != inst.dst));
        changed |= simplify_branch(code) || code.insts.len() != before;
    }
    changed
}
