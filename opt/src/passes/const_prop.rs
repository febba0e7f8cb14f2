//! Constant propagation: folds constants, checks and branches. Code that cannot run becomes unreachable.
//! A check that is sure to fail stays where it is, and ends its block.
//!
//! It assumes nothing of the arguments or of the globals at the entry, and folds with `meaning`, as the
//! interpreter computes. A division by zero is never folded.

use tierce_ir::internal::{CallTarget, CheckView};
use tierce_ir::{
    BasicBlock, BlockId, Callee, Cfg, Flow, Function, Inst, Op, Operand, Operands, Space, Terminator,
};

use crate::analysis::constants::{Constants, Known};
use crate::analysis::tracked::Tracked;
use crate::context::PassContext;
use crate::dataflow::{Analysis, solve_or_forget};
use crate::edit::copy;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let cfg = Cfg::new(func);
    let tracked = Tracked::live(func, &cfg);
    let problem = Constants::new(func, &tracked, cx.graph);
    let solution = solve_or_forget(&problem, func, &cfg);
    let mut folded = Vec::new();
    for &block in cfg.order() {
        let Some(mut known) = solution.get(block).cloned() else { continue };
        let mut code = fold_block(&problem, block, &mut known, cx);
        // Jump threading: skip a test that this path decides, unless that would give a loop a second entry.
        for edge in &mut code.end.edges {
            let next = &func.blocks[edge.target];
            if next.insts.is_empty()
                && !cfg.is_cycle_head(edge.target)
                && let Some(taken) = known.decide(&next.end)
            {
                edge.target = next.end.edges[taken].target;
            }
        }
        if code.insts != func.blocks[block].insts || code.end != func.blocks[block].end {
            folded.push((block, code));
        }
    }
    let changed = !folded.is_empty();
    folded.into_iter().for_each(|(block, code)| func.blocks[block] = code);
    changed
}

fn fold_block(
    problem: &Constants<'_>,
    block: BlockId,
    known: &mut Known,
    cx: &PassContext<'_>,
) -> BasicBlock {
    let code = &problem.func.blocks[block];
    let mut insts = Vec::with_capacity(code.insts.len());
    let ends_here =
        |insts, pos| BasicBlock { insts, end: Terminator::exit(Flow::Unreachable, &[], pos), cold: true };
    for (index, written) in code.insts.iter().enumerate() {
        let mut inst = written.clone();
        inst.args.iter_mut().for_each(|arg| *arg = known.resolve(*arg));
        if let (Some(dst), Some(value)) = (inst.dst, known.evaluate(&inst)) {
            if inst.op != Op::Copy {
                cx.did(inst.pos, |names| {
                    format!("`{}` is always {}", names.expression(written), names.result(written, value))
                });
            }
            inst = copy(dst, value, inst.pos);
        }
        problem.instruction((block, index), &inst, known);
        // The divisor's check has passed on every path that comes here, so none does.
        if inst.divisor() == Some(Operand::Int(0)) {
            return ends_here(insts, inst.pos);
        }
        if let Op::Call(callee) = &mut inst.op {
            make_direct(callee, &mut inst.args);
        }
        let (outcome, pos) = (passes(&inst, problem.func, cx), inst.pos);
        insts.extend((outcome != Some(true)).then_some(inst));
        if outcome == Some(false) {
            return ends_here(insts, pos);
        }
    }
    let mut end = code.end.clone();
    end.args.iter_mut().for_each(|arg| *arg = known.resolve(*arg));
    if let Some(taken) = known.decide(&end) {
        cx.did(end.pos, |_| "removed a branch that always goes one way".into());
        end = Terminator::jump(end.edges[taken].clone(), end.pos);
    } else if let Flow::TailCall(callee) = &mut end.flow {
        make_direct(callee, &mut end.args);
    }
    BasicBlock { insts, end, cold: code.cold }
}

fn make_direct(callee: &mut Callee, args: &mut Operands) {
    let call = callee.view(args);
    if let CallTarget::Indirect(_, Operand::Func(target)) = call.target {
        (*callee, *args) = (Callee::Direct(target), call.args.into());
    }
}

/// The outcome of a check, if its operands decide it.
fn passes(inst: &Inst, func: &Function, cx: &PassContext<'_>) -> Option<bool> {
    match inst.check()? {
        CheckView::Null(value) | CheckView::Divisor(value) | CheckView::Assert { condition: value, .. } => {
            Some(value.bits()? != 0)
        }
        CheckView::Require(_, value) => Some(value.bits()? != 0),
        CheckView::Type(_, value) => (value.bits()? == 0).then_some(true),
        CheckView::Address(index) => Some(index.bits()? < cx.program.memory_cells),
        CheckView::Index { index, length, .. } => Some(index.bits()? < length.bits()?),
        CheckView::Live(block) => {
            let ty = cx.program.type_of(func, block).block()?;
            (!cx.graph.can_change(Space::Length(ty))).then_some(true)
        }
    }
}
