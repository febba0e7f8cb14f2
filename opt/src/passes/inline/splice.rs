//! Puts a callee's body in place of a call, with the frames that keep call stacks exact.

use tierce_ir::internal::{FlowView, InlinedFrame};

use tierce_ir::{BlockId, Check, Function, Inst, Op, Reg, Terminator};

use crate::edit::{copy, split_block};
use crate::passes::tail_calls::locals_read_as_zero;

/// Replaces the direct call at `index` in `block`, or past its instructions the tail call. What comes
/// before it in the block stays in place. `body` is in expanded form, with nothing inlined into it.
pub(super) fn splice(func: &mut Function, block: BlockId, index: usize, body: &Function, has_result: bool) {
    let (pos, args, returns_to) = if index < func.blocks[block].insts.len() {
        let (call, after) = split_at_call(func, block, index);
        (call.pos, call.args, Some((call.dst, after)))
    } else {
        (func.blocks[block].end.pos, func.blocks[block].end.args.clone(), None)
    };
    // A tail call replaces the frame that makes it.
    let caller =
        if returns_to.is_some() { Some(pos) } else { pos.site.and_then(|site| func.inlined[site].caller) };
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
        match (code.end.view(), returns_to) {
            (FlowView::Return(_), None) if !has_result => code.end.args.clear(),
            (FlowView::Return(value), Some((dst, after))) => {
                code.insts.extend(dst.zip(value).map(|(dst, value)| copy(dst, value, pos)));
                code.end = Terminator::jump(after, pos);
            }
            (FlowView::TailCall(call), Some((dst, after))) => {
                // The inlined frame is there for the null check, and gone by the time of the call.
                let check = |value| Inst::proven(Op::Check(Check::Null), None, &[value], code.end.pos);
                code.insts.extend(call.procedure_value().map(check));
                code.insts.push(Inst::proven(Op::Call(call.callee()), dst, &code.end.args, pos));
                code.end = Terminator::jump(after, pos);
            }
            // In place of a tail call, the body leaves the function as the callee would have.
            (FlowView::Return(_) | FlowView::TailCall(_), None) => {}
            (FlowView::Jump | FlowView::Branch(..) | FlowView::Switch { .. } | FlowView::Unreachable, _) => {}
        }
        func.blocks.push(code);
    }
}

/// Takes a call out of its block, and moves what follows to a new one. The caller must end the old block.
pub(super) fn split_at_call(func: &mut Function, block: BlockId, index: usize) -> (Inst, BlockId) {
    let after = split_block(func, block, index + 1);
    (func.blocks[block].insts.remove(index), after)
}
