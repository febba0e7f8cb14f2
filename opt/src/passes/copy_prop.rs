//! Copy propagation: reads a copy's source in place of its target while neither has been written, and turns `t = op; x = t`
//! into `x = op` where `t` is dead afterwards.
//!
//! The copy is available on every path, so both registers hold the same value. Only copies are removed, and nothing moves.
//! A copy that widens an `i32` may be bypassed, as an `i32` serves wherever an `int` does, but it is never
//! merged with `op`.

use tierce_ir::{Cfg, Function, Operand};

use crate::analysis::copies::Copies;
use crate::analysis::liveness::Liveness;
use crate::context::PassContext;
use crate::dataflow::{Analysis, Composed, Intersection, try_solve};

/// How far a chain of copies is followed in one run.
const MAX_CHAIN: usize = 16;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let cfg = Cfg::new(func);
    coalesce(func, &cfg) | propagate(func, &cfg, cx)
}

pub(super) fn coalesce(func: &mut Function, cfg: &Cfg) -> bool {
    let before = func.size();
    let liveness = Liveness::bounded(func, cfg);
    for &block in cfg.order() {
        let mut live = liveness.before_end(func, block);
        let mut rest = std::mem::take(&mut func.blocks[block].insts);
        while let Some(inst) = rest.pop() {
            if let Some(Operand::Reg(source)) = inst.copied()
                && let Some(previous) = rest.last_mut()
                && previous.dst == Some(source)
                && !live.contains(source)
                && inst.dst.is_some_and(|dst| func.regs[dst].ty == func.regs[source].ty)
            {
                previous.dst = inst.dst;
            } else {
                live.step_back(&inst);
                func.blocks[block].insts.push(inst);
            }
        }
        func.blocks[block].insts.reverse();
    }
    func.size() != before
}

fn propagate(func: &mut Function, cfg: &Cfg, cx: &PassContext<'_>) -> bool {
    let copies = Copies::new(func);
    if copies.facts.len() == 0 || !copies.facts.are_affordable(func) {
        return false;
    }
    let copies = Composed::new(copies, func);
    let Some(solution) = try_solve(&copies, func, cfg) else { return false };
    let mut changed = false;
    let mut substitute = |args: &mut [Operand], holding: &Intersection, pos| {
        for arg in args {
            let chain = std::iter::successors(arg.reg(), |&reg| copies.source(reg, holding));
            let Some(source) = chain.skip(1).take(MAX_CHAIN).last() else { continue };
            if [arg.reg(), Some(source)].into_iter().flatten().all(|reg| func.regs[reg].name.is_some()) {
                cx.did(pos, |names| {
                    format!(
                        "reads `{}` in place of its copy `{}`",
                        names.operand(source),
                        names.operand(*arg)
                    )
                });
            }
            (*arg, changed) = (source.into(), true);
        }
    };
    for (block, code) in &mut func.blocks {
        let Some(mut holding) = solution.get(block).cloned() else { continue };
        for (index, inst) in code.insts.iter_mut().enumerate() {
            let written = inst.clone();
            substitute(&mut inst.args, &holding, inst.pos);
            copies.instruction((block, index), &written, &mut holding);
        }
        substitute(&mut code.end.args, &holding, code.end.pos);
    }
    changed
}
