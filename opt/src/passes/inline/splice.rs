//! Puts a callee's body in place of a call, with the frames that keep call stacks exact.
//!
//! If the call catches, the body's `throw`s become jumps, and its own calls catch and then take the same way. The frames
//! that an exception would have ended hold nothing that must be undone.

use tierce_ir::internal::{FlowView, InlinedFrame, OpKind};
use tierce_ir::{
    BasicBlock, BlockId, Check, Cmp, Function, Inst, Op, Operand, Pos, Reg, Terminator, Type, meaning,
};

use crate::context::PassContext;
use crate::edit::{copy, likely, split_block};
use crate::passes::tail_calls::locals_read_as_zero;

/// Where the body goes on in the caller.
struct Continuation {
    /// The results that the caller reads, each with its index.
    results: Vec<(u16, Reg)>,
    returned: BlockId,
    /// If the call catches: the register for the exception, and the block that expects it there.
    handler: Option<(Reg, BlockId)>,
}

/// Replaces the direct call at `index` in `block`, or past its instructions the tail call. What comes
/// before it in the block stays in place. `body` is in expanded form, with nothing inlined into it.
pub(super) fn splice(
    func: &mut Function,
    block: BlockId,
    index: usize,
    body: &Function,
    cx: &PassContext<'_>,
) {
    let has_result = cx.program.result_type(func).is_some();
    let (pos, args, next) = if index < func.blocks[block].insts.len() {
        let (call, outcomes, after) = split_at_call(func, block, index);
        let next = continuation(func, &call, &outcomes, after);
        (call.pos, call.args, Some(next))
    } else {
        (func.blocks[block].end.pos, func.blocks[block].end.args.clone(), None)
    };
    // A tail call replaces the frame that makes it.
    let caller = if next.is_some() { Some(pos) } else { pos.site.and_then(|site| func.inlined[site].caller) };
    let site = Some(func.inlined.push(InlinedFrame { func: body.origin, caller }));

    let (first_reg, first_block) = (func.regs.len() as u32, func.blocks.len() as u32);
    let rename = |reg: Reg| Reg::from_u32(first_reg + reg.as_u32());
    body.regs.values().for_each(|info| _ = func.regs.push(info.clone()));
    let inputs = body.params.iter().copied().zip(args).chain(locals_read_as_zero(body));
    func.blocks[block].insts.extend(inputs.map(|(reg, value)| copy(rename(reg), value, pos)));
    func.blocks[block].end = Terminator::jump(BlockId::from_u32(first_block), pos);

    for mut code in body.blocks.values().cloned() {
        for operand in code.operands_mut() {
            *operand = operand.map_reg(rename);
        }
        for inst in &mut code.insts {
            (inst.dst, inst.pos.site) = (inst.dst.map(rename), site);
        }
        code.end.pos.site = site;
        for edge in &mut code.end.edges {
            edge.target = BlockId::from_u32(first_block + edge.target.as_u32());
        }
        match &next {
            Some(next) => return_to(&mut code, next, pos),
            // In place of a tail call, the body leaves the function as the callee would have.
            None if matches!(code.end.view(), FlowView::Return(_)) && !has_result => code.end.args.clear(),
            None => {}
        }
        func.blocks.push(code);
    }
    if let Some(handler) = next.and_then(|next| next.handler) {
        for block in (first_block..func.blocks.len() as u32).map(BlockId::from_u32) {
            catch_exceptions(func, block, handler, cx);
        }
    }
}

/// Takes a call out of its block, with all up to its last outcome, and moves what follows to a new block. The caller
/// must end the old one.
pub(super) fn split_at_call(func: &mut Function, block: BlockId, index: usize) -> (Inst, Vec<Inst>, BlockId) {
    let after = split_block(func, block, end_of_outcomes(&func.blocks[block], index));
    let insts = &mut func.blocks[block].insts;
    let outcomes = insts.split_off(index + 1);
    (insts.remove(index), outcomes, after)
}

/// The index after the call at `index` and all its outcomes.
fn end_of_outcomes(code: &BasicBlock, index: usize) -> usize {
    let rest = code.insts[index + 1..].iter().take_while(|inst| inst.kind() != OpKind::Call);
    let outcomes = rest.enumerate().filter(|(_, inst)| inst.kind() == OpKind::Outcome);
    index + 1 + outcomes.last().map_or(0, |(offset, _)| offset + 1)
}

/// Adds a block for each way in which the call may end. Each does what `outcomes` did, and goes on at `after`.
fn continuation(func: &mut Function, call: &Inst, outcomes: &[Inst], after: BlockId) -> Continuation {
    let mut results = Vec::from_iter(call.dst.map(|dst| (0, dst)));
    if outcomes.is_empty() {
        return Continuation { results, returned: after, handler: None };
    }
    let exception = outcomes.iter().any(|inst| inst.op == Op::Threw).then(|| func.temporary(Type::Any));
    let zero = |func: &Function, reg: Reg| Operand::zero(func.regs[reg].ty);
    let (mut returned, mut thrown) =
        (Vec::new(), Vec::from_iter(call.dst.map(|dst| copy(dst, zero(func, dst), call.pos))));
    for inst in outcomes {
        let values = match (inst.op, inst.dst) {
            (Op::CallResult(index), Some(dst)) => {
                let result = func.temporary(func.regs[dst].ty);
                results.push((index, result));
                Some([result.into(), zero(func, dst)])
            }
            (Op::Threw, _) => Some([0.into(), 1.into()]),
            (Op::Caught, _) => {
                Some([None, exception].map(|reg| reg.map_or(Operand::Null(Type::Any), Operand::Reg)))
            }
            _ => None,
        };
        for (way, insts) in [&mut returned, &mut thrown].into_iter().enumerate() {
            insts.push(
                inst.dst
                    .zip(values)
                    .map_or_else(|| inst.clone(), |(dst, values)| copy(dst, values[way], inst.pos)),
            );
        }
    }
    let mut add = |insts: Vec<Inst>| {
        let target = destination(&func.blocks[after], &insts).unwrap_or(after);
        let block = func.add_block(insts, Terminator::jump(target, call.pos));
        func.blocks[block].cold = func.blocks[after].cold;
        block
    };
    Continuation {
        results,
        returned: add(returned),
        handler: exception.map(|exception| (exception, add(thrown))),
    }
}

/// Where a block leads that only tests a flag, if `earlier` has set that to a constant.
fn destination(code: &BasicBlock, earlier: &[Inst]) -> Option<BlockId> {
    let (cmp, Operand::Reg(flag), Operand::Int(other)) =
        code.end.comparison().filter(|_| code.insts.is_empty())?
    else {
        return None;
    };
    let value = earlier.iter().rfind(|inst| inst.dst == Some(flag))?.copied()?.bits()?;
    Some(code.end.edges[usize::from(!meaning::compare(cmp, value, other as u64))].target)
}

/// Makes a block of the body go on in the caller, if it leaves the callee. `pos` is that of the call.
fn return_to(code: &mut BasicBlock, next: &Continuation, pos: Pos) {
    match code.end.view() {
        FlowView::Return(values) => {
            code.insts
                .extend(next.results.iter().map(|&(index, dst)| copy(dst, values[usize::from(index)], pos)));
        }
        FlowView::TailCall(call) => {
            // The inlined frame is there for the null check, and gone by the time of the call.
            let check = |value| Inst::proven(Op::Check(Check::Null), None, &[value], code.end.pos);
            code.insts.extend(call.procedure_value().map(check));
            let first = next.results.first().filter(|result| result.0 == 0).map(|result| result.1);
            code.insts.push(Inst::proven(Op::Call(call.callee()), first, &code.end.args, pos));
            let further = next.results.iter().filter(|result| result.0 > 0);
            code.insts
                .extend(further.map(|&(index, dst)| Inst::new(Op::CallResult(index), Some(dst), &[], pos)));
        }
        FlowView::Jump | FlowView::Branch(..) | FlowView::Switch { .. } | FlowView::Unreachable => return,
    }
    code.end = Terminator::jump(next.returned, pos);
}

/// Sends every exception that would leave a block to the handler.
fn catch_exceptions(
    func: &mut Function,
    block: BlockId,
    (exception, handler): (Reg, BlockId),
    cx: &PassContext<'_>,
) {
    // From the back, so that the earlier instructions stay where they are.
    for index in (0..func.blocks[block].insts.len()).rev() {
        let code = &mut func.blocks[block];
        let pos = code.insts[index].pos;
        match code.insts[index].op {
            Op::Throw => {
                cx.did(pos, |_| "the `throw` became a jump to its handler".into());
                code.insts.truncate(index + 1);
                code.insts[index] = copy(exception, code.insts[index].args[0], pos);
                code.end = Terminator::jump(handler, pos);
            }
            Op::Call(callee) if cx.graph.may_throw(callee) && !code.catches(index) => {
                let end = end_of_outcomes(code, index);
                let (rest, threw) = (split_block(func, block, end), func.temporary(Type::Int));
                let code = &mut func.blocks[block];
                code.insts.push(Inst::new(Op::Threw, Some(threw), &[], pos));
                code.insts.push(Inst::new(Op::Caught, Some(exception), &[], pos));
                code.end = Terminator::branch(Cmp::Eq, [threw.into(), 0.into()], likely(rest), handler, pos);
            }
            _ => {}
        }
    }
}
