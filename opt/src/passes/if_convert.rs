//! Replaces a short, evenly taken branch by selects, which cannot be mispredicted.
//!
//! Both arms then run, into fresh registers. That is sound because they hold only arithmetic that is valid
//! for all operands; a select then gives each register that is still needed the value from the right arm.

use tierce_ir::{BinOp, BlockId, Cfg, Flow, Function, Inst, Op, Operand, Pos, Reg, Terminator, Type, UnOp};

use crate::{Context, Liveness};

/// The most instructions in both arms together, copies aside, and the most selects.
const MAX_SPECULATED: usize = 4;
const MAX_SELECTS: usize = 3;
/// A branch that goes one way less than once in this many times is predicted well enough.
const MAX_BIAS: u64 = 8;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let cfg = Cfg::new(func);
    // A conversion changes neither what is live where two paths join, nor the graph outside its arms.
    let liveness = Liveness::bounded(func, &cfg);
    let converted = cfg.order().iter().rev().filter_map(|&block| convert(func, &cfg, &liveness, block));
    converted.map(|pos| cx.did(pos, |_| "a branch became selects".into())).count() > 0
}

fn is_cheap(func: &Function, inst: &Inst) -> bool {
    use BinOp::*;
    // The processor has no conditional move for floats.
    inst.dst.is_some_and(|dst| func.regs[dst].ty != Type::Float)
        && matches!(
            inst.op,
            Op::Copy
                | Op::Select
                | Op::Unary(UnOp::Neg | UnOp::Not | UnOp::Abs)
                | Op::Binary(Add | Sub | Mul | And | Or | Xor | Shl | Shr | UShr | Min | Max | Cmp(_))
        )
}

fn convert(func: &mut Function, cfg: &Cfg, liveness: &Liveness, block: BlockId) -> Option<Pos> {
    let end = func.blocks[block].end.clone();
    let Flow::Branch(cmp) = end.flow else { return None };
    let weights = [0, 1].map(|edge| u64::from(end.edges[edge].weight));
    if weights[0].min(weights[1]) * MAX_BIAS < weights[0] + weights[1] {
        return None;
    }
    let [(yes, join), (no, other_join)] = [0, 1].map(|edge| {
        let target = end.edges[edge].target;
        let arm = &func.blocks[target];
        let is_arm = cfg.preds(target).len() == 1
            && arm.end.flow == Flow::Jump
            && arm.insts.len() <= MAX_SPECULATED + MAX_SELECTS
            && arm.insts.iter().all(|inst| is_cheap(func, inst));
        if is_arm { (arm.insts.clone(), arm.end.edges[0].target) } else { (Vec::new(), target) }
    });
    let arms = || yes.iter().chain(&no);
    if join != other_join || arms().filter(|inst| inst.op != Op::Copy).count() > MAX_SPECULATED {
        return None;
    }
    let mut needed: Vec<_> =
        arms().filter_map(|inst| inst.dst).filter(|&reg| liveness.is_live_in(join, reg)).collect();
    needed.sort_unstable();
    needed.dedup();
    if needed.len() > MAX_SELECTS {
        return None;
    }
    let holds = func.temporary(Type::Int);
    let mut insts = vec![Inst::new(Op::Binary(BinOp::Cmp(cmp)), Some(holds), &end.args, end.pos)];
    let [yes, no] = [yes, no].map(|arm| speculate(func, arm, &mut insts));
    for reg in needed {
        let args = [holds.into(), latest(&yes, reg.into()), latest(&no, reg.into())];
        insts.push(Inst::new(Op::Select, Some(reg), &args, end.pos));
    }
    func.blocks[block].insts.extend(insts);
    func.blocks[block].end = Terminator::jump(join, end.pos);
    Some(end.pos)
}

/// Appends an arm with fresh destinations, and gives each old one with its replacement, in order.
fn speculate(func: &mut Function, arm: Vec<Inst>, out: &mut Vec<Inst>) -> Vec<(Reg, Reg)> {
    let mut renamed = Vec::new();
    for mut inst in arm {
        inst.args.iter_mut().for_each(|arg| *arg = latest(&renamed, *arg));
        if let Some(dst) = &mut inst.dst {
            let fresh = func.temporary(func.regs[*dst].ty);
            renamed.push((std::mem::replace(dst, fresh), fresh));
        }
        out.push(inst);
    }
    renamed
}

fn latest(renamed: &[(Reg, Reg)], operand: Operand) -> Operand {
    renamed.iter().rfind(|&&(old, _)| operand == old.into()).map_or(operand, |&(_, fresh)| fresh.into())
}
