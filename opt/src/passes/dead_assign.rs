//! Dead code elimination: removes assignments whose result is not truly live.
//!
//! An instruction is removed only if it can neither trap nor write, and a call only if the callee can neither trap, write
//! nor loop, and none of its outcomes is left. So nothing that a run shows can change.

use tierce_ir::internal::OpKind;
use tierce_ir::{Cfg, Function, Op};

use crate::analysis::liveness::Liveness;
use crate::context::PassContext;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let before = func.size();
    let liveness = Liveness::truly(func, &Cfg::new(func));
    for block in func.blocks.keys() {
        let mut live = liveness.before_end(func, block);
        let insts = &mut func.blocks[block].insts;
        insts.reverse();
        let mut has_outcomes = false;
        insts.retain(|inst| {
            let has_no_effect = inst.is_removable()
                || matches!(inst.op, Op::Call(callee) if cx.graph.summary(callee).is_pure());
            let is_read = inst.dst.is_some_and(|dst| live.contains(dst) && inst.copied() != Some(dst.into()));
            let needed = is_read || !has_no_effect || (inst.call().is_some() && has_outcomes);
            has_outcomes =
                inst.call().is_none() && (has_outcomes || (needed && inst.kind() == OpKind::Outcome));
            if needed {
                live.step_back(inst);
            } else if inst.op != Op::Copy
                && inst.kind() != OpKind::Outcome
                && inst.dst.is_none_or(|dst| func.regs[dst].name.is_some())
            {
                cx.did(inst.pos, |names| {
                    format!("removed `{}`, which nothing needs", names.assignment(inst))
                });
            }
            needed
        });
        insts.reverse();
    }
    func.size() != before
}
