//! Reuses a value that some operand holds on every path, whether it was computed, loaded or stored. Removes a check
//! that has passed on every path. Both rest on the analysis of available values.

use rustc_hash::FxHashMap;
use tierce_ir::{Cfg, Function, Operand, Reg};

use crate::analysis::values::{Outcome, Values};
use crate::analysis::widths::can_stand_for;
use crate::context::PassContext;
use crate::dataflow::{Analysis, Composed, try_solve};
use crate::edit::copy;

pub(super) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let memory = cx.memory(func);
    let Some(values) = Values::new(cx.program, func, &memory).map(|values| Composed::new(values, func))
    else {
        return false;
    };
    let Some(solution) = try_solve(&values, func, &Cfg::new(func)) else { return false };
    let mut changed = false;
    // Results replaced in this block, so that a whole redundant expression is removed in one run.
    let mut replaced = FxHashMap::<Reg, (Operand, usize)>::default();
    let mut written_at = FxHashMap::<Reg, usize>::default();
    for (block, code) in &mut func.blocks {
        let Some(mut holding) = solution.get(block).cloned() else { continue };
        replaced.clear();
        written_at.clear();
        for (index, written) in std::mem::take(&mut code.insts).into_iter().enumerate() {
            let mut inst = written.clone();
            for arg in &mut inst.args {
                if let Some(&(value, since)) = arg.reg().and_then(|reg| replaced.get(&reg))
                    && value.reg().and_then(|reg| written_at.get(&reg)).is_none_or(|&at| at < since)
                {
                    *arg = value;
                }
            }
            let found = values
                .find(inst.op, &inst.args, &holding)
                .or_else(|| values.find(inst.op, &written.args, &holding))
                .filter(|&found| match (found, inst.dst) {
                    (Outcome::Gives(value), Some(dst)) => can_stand_for(&func.regs, value, func.regs[dst].ty),
                    _ => true,
                });
            values.instruction((block, index), &written, &mut holding);
            if found.is_some() {
                super::remark(&written, cx);
                changed = true;
            }
            if let Some(dst) = inst.dst {
                written_at.insert(dst, index);
                replaced.remove(&dst);
                if let Some(Outcome::Gives(value)) = found {
                    inst = copy(dst, value, inst.pos);
                }
                if let Some(value) = inst.copied() {
                    replaced.insert(dst, (value, index));
                }
            }
            if found != Some(Outcome::Passes) {
                code.insts.push(inst);
            }
        }
    }
    changed
}
