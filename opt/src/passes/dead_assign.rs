//! Removes assignments whose result is not truly live. Only instructions that neither trap nor write go.

use tierce_ir::{Cfg, Function, Op};

use super::is_too_large;
use crate::{Context, Liveness};

pub(crate) fn run(func: &mut Function, _: &Context<'_>) -> bool {
    if is_too_large(func) {
        return false;
    }
    let before = func.size();
    let liveness = Liveness::truly(func, &Cfg::new(func));
    for block in func.blocks.keys() {
        let mut live = liveness.before_end(func, block);
        let insts = &mut func.blocks[block].insts;
        insts.reverse();
        insts.retain(|inst| {
            let needed = live.needs(inst) && !(inst.op == Op::Copy && inst.args[0].reg() == inst.dst);
            if needed {
                live.step_back(inst);
            }
            needed
        });
        insts.reverse();
    }
    func.size() != before
}
