//! Puts a callee's body in place of a call, with the frames that keep call stacks exact.

use tierce_ir::internal::InlinedFrame;
use tierce_ir::{BlockId, Callee, Check, Flow, Function, Inst, Op, Pos, Reg, Terminator};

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
        match (&code.end.flow, returns_to) {
            (Flow::Return, None) if !has_result => code.end.args.clear(),
            (Flow::Return, Some((dst, after))) => {
                code.insts.extend(dst.map(|dst| copy(dst, code.end.args[0], pos)));
                code.end = Terminator::jump(after, pos);
            }
            (&Flow::TailCall(callee), Some((dst, after))) => {
                code.insts.extend(call_for_tail_call(callee, &code.end, dst, pos));
                code.end = Terminator::jump(after, pos);
            }
            _ => {}
        }
        func.blocks.push(code);
    }
}

/// Takes a call out of its block, and moves what follows to a new one. The caller must end the old block.
pub(super) fn split_at_call(func: &mut Function, block: BlockId, index: usize) -> (Inst, BlockId) {
    let after = split_block(func, block, index + 1);
    (func.blocks[block].insts.remove(index), after)
}

/// The inlined frame is there for the null check, and gone by the time of the call.
fn call_for_tail_call(
    callee: Callee,
    end: &Terminator,
    dst: Option<Reg>,
    outer: Pos,
) -> impl Iterator<Item = Inst> {
    let check = || Inst::proven(Op::Check(Check::Null), None, &end.args[..1], end.pos);
    let call = Inst::proven(Op::Call(callee), dst, &end.args, outer);
    matches!(callee, Callee::Indirect(_)).then(check).into_iter().chain([call])
}
