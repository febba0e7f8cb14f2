//! Reads a copy's source in place of its target while neither has been written, and turns `t = op; x = t`
//! into `x = op` where `t` is dead afterwards.

use tierce_ir::{Cfg, Function, Inst, Op, Operand};

use super::is_too_large;
use crate::analysis::available::{Available, Fact};
use crate::dataflow::solve;
use crate::{Context, Liveness};

/// How far a chain of copies is followed in one run.
const MAX_CHAIN: usize = 16;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let cfg = Cfg::new(func);
    !is_too_large(func) && (coalesce(func, &cfg) | propagate(func, &cfg, cx))
}

fn coalesce(func: &mut Function, cfg: &Cfg) -> bool {
    let before = func.size();
    let liveness = Liveness::new(func, cfg);
    for &block in cfg.order() {
        let mut live = liveness.before_end(func, block);
        let mut rest = std::mem::take(&mut func.blocks[block].insts);
        while let Some(inst) = rest.pop() {
            if let (Op::Copy, &[Operand::Reg(source)]) = (inst.op, &inst.args[..])
                && let Some(previous) = rest.last_mut()
                && previous.dst == Some(source)
                && !live.contains(source)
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

fn propagate(func: &mut Function, cfg: &Cfg, cx: &Context<'_>) -> bool {
    let copies = |inst: &Inst| match (inst.op, inst.dst, &inst.args[..]) {
        (Op::Copy, Some(dst), &[Operand::Reg(source)]) if dst != source => {
            vec![Fact::new(Op::Copy, &[dst.into()], Some(source.into()))]
        }
        _ => Vec::new(),
    };
    let Some(available) = Available::new(func, cx.effects, copies, |_| None) else { return false };
    let solution = solve(&available, func, cfg);
    let mut blocks = func.blocks.clone();
    let mut changed = false;
    for (block, code) in &mut blocks {
        let Some(mut holding) = solution.get(block).cloned() else { continue };
        let mut substitute = |args: &mut [Operand], holding: &_| {
            for arg in args {
                for _ in 0..MAX_CHAIN {
                    let Some(Some(source)) = available.find(Op::Copy, &[*arg], holding) else { break };
                    (*arg, changed) = (source, true);
                }
            }
        };
        for (index, inst) in code.insts.iter_mut().enumerate() {
            substitute(&mut inst.args, &holding);
            available.step(block, index, &mut holding);
        }
        substitute(&mut code.end.args, &holding);
    }
    func.blocks = blocks;
    changed
}
