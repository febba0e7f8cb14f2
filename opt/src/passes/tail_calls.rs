//! Turns a procedure's tail calls to itself into jumps to its start.
//!
//! The new activation would take over the frame anyway, so call stacks are the same. The arguments are assigned as if
//! all at once, and the locals are zeroed again. A loop-entry version does not begin at the start, so it is left alone.

use tierce_ir::{BlockId, Callee, Cfg, Flow, Function, Operand, Reg, Terminator};

use crate::analysis::liveness::Liveness;
use crate::context::PassContext;
use crate::edit::copy;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let to_itself = Flow::TailCall(Callee::Direct(func.origin));
    for code in func.blocks.values().filter(|code| cx.starts_at_entry && code.end.flow == to_itself) {
        cx.did(code.end.pos, |_| format!("the tail call of `{}` became a loop", func.name));
    }
    cx.starts_at_entry && make_loop(func)
}

/// Assumes that `func` starts where its procedure does.
pub(super) fn make_loop(func: &mut Function) -> bool {
    let to_itself = Flow::TailCall(Callee::Direct(func.origin));
    if func.blocks.values().all(|code| code.end.flow != to_itself) {
        return false;
    }
    let locals = locals_read_as_zero(func);
    let start = func.blocks.push(func.blocks[BlockId::ENTRY].clone());
    let entry = &mut func.blocks[BlockId::ENTRY];
    entry.insts.clear();
    entry.end = Terminator::jump(start, func.loc.into());
    for block in func.blocks.keys() {
        if func.blocks[block].end.flow != to_itself {
            continue;
        }
        let pos = func.blocks[block].end.pos;
        let call = std::mem::replace(&mut func.blocks[block].end, Terminator::jump(start, pos));
        // An argument may be a parameter that an earlier assignment overwrites.
        let (mut saves, mut moves) = (Vec::new(), Vec::new());
        for (index, mut arg) in call.args.into_iter().enumerate() {
            if let Some(param) = arg.reg().filter(|reg| func.params[..index].contains(reg)) {
                let saved = func.temporary(func.regs[param].ty);
                saves.push(copy(saved, arg, pos));
                arg = saved.into();
            }
            moves.push(copy(func.params[index], arg, pos));
        }
        moves.extend(locals.iter().map(|&(reg, zero)| copy(reg, zero, pos)));
        func.blocks[block].insts.extend(saves.into_iter().chain(moves));
    }
    true
}

/// The locals that may be read before they are written, with their zero values.
pub(super) fn locals_read_as_zero(func: &Function) -> Vec<(Reg, Operand)> {
    let liveness = Liveness::new(func, &Cfg::new(func));
    let locals = liveness.live_in(BlockId::ENTRY).filter(|reg| !func.params.contains(reg));
    locals.map(|reg| (reg, Operand::zero(func.regs[reg].ty))).collect()
}
