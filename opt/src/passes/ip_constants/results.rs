//! Uses a callee's result where that is a constant or an argument.
//!
//! The callee's effect holds whoever calls it, and the call itself stays.

use tierce_ir::{Callee, Function, Inst, Operand};

use crate::analysis::constants::Variable;
use crate::analysis::copy_constants::Origin;
use crate::context::PassContext;
use crate::edit::copy;

pub(super) fn use_results(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let mut changed = false;
    for code in func.blocks.values_mut() {
        for mut inst in std::mem::take(&mut code.insts) {
            let known = result(&inst, cx).zip(inst.dst).map(|(value, dst)| copy(dst, value, inst.pos));
            if let Some(known) = &known {
                cx.did(inst.pos, |names| {
                    format!("`{}` always gives `{}`", names.expression(&inst), names.expression(known))
                });
                (inst.dst, changed) = (None, true);
            }
            code.insts.extend([inst].into_iter().chain(known));
        }
    }
    changed
}

/// What a call gives, if it returns.
fn result(inst: &Inst, cx: &PassContext<'_>) -> Option<Operand> {
    let call = inst.call()?;
    let (Callee::Direct(id), Some(_)) = (call.callee(), inst.dst) else { return None };
    let Origin::Among(constant, sources) = cx.effects()?[id].as_ref()?.origin(Variable::Result) else {
        return None;
    };
    let params = &cx.program.functions[id].params;
    let args = sources
        .iter()
        .map(|&source| Some(call.args[params.iter().position(|&param| Variable::Reg(param) == source)?]));
    args.chain(constant.map(Some)).reduce(|a, b| a.filter(|_| a == b))?
}
