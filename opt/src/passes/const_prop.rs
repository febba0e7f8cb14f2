//! Folds constants, checks and branches, and applies identities that hold under wrapping and IEEE 754.
//! A check that is sure to fail stays where it is, and ends its block.

use tierce_ir::{
    BasicBlock, BinOp, Callee, Cfg, Check, Cmp, Flow, Function, Inst, Op, Operand, Program, Terminator,
};

use super::is_too_large;
use crate::analysis::constants::{Constants, Known};
use crate::dataflow::try_solve;
use crate::{Context, Liveness};

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    if is_too_large(func) {
        return false;
    }
    let cfg = Cfg::new(func);
    let constants = Constants { func, liveness: &Liveness::new(func, &cfg) };
    let Some(solution) = try_solve(&constants, func, &cfg) else { return false };
    let mut changed = false;
    for &block in cfg.order() {
        let Some(mut known) = solution.get(block).cloned() else { continue };
        let mut code = fold_block(&func.blocks[block], &mut known, cx.program);
        // Go straight past a test that this path decides, unless that would enter a loop from the side.
        for edge in &mut code.end.edges {
            let next = &func.blocks[edge.target];
            if next.insts.is_empty()
                && !cfg.is_cycle_head(edge.target)
                && let Some(taken) = known.decide(&next.end)
            {
                edge.target = next.end.edges[taken].target;
            }
        }
        changed |= code.insts != func.blocks[block].insts || code.end != func.blocks[block].end;
        func.blocks[block] = code;
    }
    changed
}

fn fold_block(code: &BasicBlock, known: &mut Known, program: &Program) -> BasicBlock {
    let mut insts = Vec::with_capacity(code.insts.len());
    for mut inst in code.insts.iter().cloned() {
        inst.args.iter_mut().for_each(|arg| *arg = known.resolve(*arg));
        if let Some(value) = known.step(&inst) {
            inst = Inst::new(Op::Copy, inst.dst, &[value], inst.pos);
        }
        // Its check has passed on every path here, so no path comes here.
        if matches!(inst.op, Op::Binary(op) if op.divides()) && inst.args[1] == Operand::Int(0) {
            return BasicBlock { insts, end: Terminator::exit(Flow::Unreachable, &[], inst.pos), cold: true };
        }
        match passes(&inst, program) {
            Some(true) => {}
            Some(false) => {
                let end = Terminator::exit(Flow::Unreachable, &[], inst.pos);
                insts.push(inst);
                return BasicBlock { insts, end, cold: true };
            }
            None => insts.push(simplify(inst)),
        }
    }
    let mut end = code.end.clone();
    end.args.iter_mut().for_each(|arg| *arg = known.resolve(*arg));
    if let Some(taken) = known.decide(&end) {
        end = Terminator::jump(end.edges[taken].clone(), end.pos);
    } else if let (Flow::TailCall(Callee::Indirect(_)), Some(&Operand::Func(callee))) =
        (&end.flow, end.args.first())
    {
        end.flow = Flow::TailCall(Callee::Direct(callee));
        end.args.remove(0);
    }
    fuse_comparisons(&insts, &mut end);
    BasicBlock { insts, end, cold: code.cold }
}

/// The outcome of a check, if its operands decide it.
fn passes(inst: &Inst, program: &Program) -> Option<bool> {
    let Op::Check(check) = inst.op else { return None };
    let first = inst.args[0].bits()?;
    match check {
        Check::Null | Check::Divisor | Check::Assert => Some(first != 0),
        Check::Address => Some(first < program.memory_cells),
        Check::Index => Some(first < inst.args[1].bits()?),
        Check::Live => None,
    }
}

fn simplify(mut inst: Inst) -> Inst {
    use BinOp::*;
    use Operand::{Float, Int};
    if matches!(inst.op, Op::Binary(op) if op.is_commutative()) && inst.args[0].reg().is_none() {
        inst.args.swap(0, 1);
    }
    let with = |op, args: &[Operand]| Inst::proven(op, inst.dst, args, inst.pos);
    match (inst.op, &inst.args[..]) {
        (Op::Binary(Add | Sub | Or | Xor | Shl | Shr | UShr), &[a, Int(0)])
        | (Op::Binary(Mul | Div), &[a, Int(1)])
        | (Op::Binary(And), &[a, Int(-1)]) => with(Op::Copy, &[a]),
        (Op::Binary(Rem), &[_, Int(1)]) => with(Op::Copy, &[Int(0)]),
        (Op::Binary(Sub | Xor), &[a, b]) if a == b => with(Op::Copy, &[Int(0)]),
        (Op::Binary(And | Or | Min | Max), &[a, b]) | (Op::Select, &[_, a, b]) if a == b => {
            with(Op::Copy, &[a])
        }
        (Op::Select, &[Int(condition), a, b]) => with(Op::Copy, &[if condition != 0 { a } else { b }]),
        // The reciprocal of a power of two is exact.
        (Op::Binary(FDiv), &[a, Float(bits)])
            if bits << 12 == 0 && f64::from_bits(bits).recip().is_normal() =>
        {
            with(Op::Binary(FMul), &[a, Operand::float(f64::from_bits(bits).recip())])
        }
        (Op::Call(Callee::Indirect(_)), [Operand::Func(callee), args @ ..]) => {
            with(Op::Call(Callee::Direct(*callee)), args)
        }
        _ => inst,
    }
}

/// Turns `t = a < b; if t != 0` into `if a < b`.
fn fuse_comparisons(insts: &[Inst], end: &mut Terminator) {
    while let Flow::Branch(test @ (Cmp::Eq | Cmp::Ne)) = end.flow
        && let [Operand::Reg(flag), Operand::Int(0)] = end.args[..]
        && let Some(at) = insts.iter().rposition(|inst| inst.dst == Some(flag))
        && let Op::Binary(BinOp::Cmp(cmp)) = insts[at].op
        && insts[at..].iter().filter_map(|inst| inst.dst).all(|dst| !insts[at].args.contains(&dst.into()))
    {
        (end.flow, end.args) = (Flow::Branch(cmp), insts[at].args.clone());
        if test == Cmp::Eq {
            end.edges.swap(0, 1);
        }
    }
}
