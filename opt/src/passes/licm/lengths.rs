//! Loads an invariant block's length before the loop even if the block may be null, and uses 0 as the length
//! of null.
//!
//! No index passes a check against a length of 0, so an access's index check now also fails for null. When it
//! fails, it looks at the block and raises the right trap. The null check just before it, which has the same
//! source position, can therefore be removed. The loop must not be able to free a block of that type.

use tierce_ir::internal::{Address, CheckView, OpView};
use tierce_ir::{Cmp, Function, Inst, Op, Operand, Reg, Space, Terminator, Type};

use crate::context::PassContext;
use crate::edit::{copy, likely, split_block};
use crate::loops::nest::{Loop, Nest};

const MIN_TRIPS: u64 = 3;
const MAX_BLOCKS: usize = 8;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    if !func
        .blocks
        .values()
        .any(|code| !code.cold && (0..code.insts.len()).any(|at| accessed(&code.insts[at..]).is_some()))
    {
        return false;
    }
    Nest::transform(func, |func, nest| {
        let mut changed = false;
        for lp in nest.loops().rev() {
            if func.blocks[lp.header].cold || lp.is_shorter_than(func, MIN_TRIPS) {
                continue;
            }
            let assigned = lp.assignments(func);
            let codes = lp.blocks.iter().map(|&block| &func.blocks[block]);
            let starts = codes
                .filter(|code| !code.cold)
                .flat_map(|code| (0..code.insts.len()).map(|at| &code.insts[at..]));
            let mut blocks: Vec<_> =
                starts.filter_map(accessed).filter(|(block, _)| !assigned.contains_key(block)).collect();
            blocks.sort_unstable();
            blocks.dedup();
            blocks.retain(|&(_, length)| !lp.insts(func).any(|inst| cx.graph.may_write(inst, length)));
            for &(block, length) in blocks.iter().take(MAX_BLOCKS) {
                hoist(func, &lp, block, length);
                changed = true;
            }
        }
        changed
    })
}

/// If these instructions start with the null check, the load of the length and the index check of one access:
/// the block, and the space of its length.
fn accessed(insts: &[Inst]) -> Option<(Reg, Space)> {
    let (null_check, rest) = insts.split_first()?;
    let CheckView::Null(Operand::Reg(reg)) = null_check.check()? else { return None };
    let mut rest = rest.iter().filter(|inst| !inst.is_valid_anywhere() || inst.dst == Some(reg));
    let (load, index_check) = (rest.next()?, rest.next()?);
    let OpView::Load(Address::Length { ty, block: measured }) = load.view() else { return None };
    let CheckView::Index { length, block, .. } = index_check.check()? else { return None };
    let is_one_access = index_check.pos == null_check.pos && block == reg.into();
    let is_its_length = measured == block && length.reg() == load.dst;
    (is_one_access && is_its_length).then_some((reg, Space::Length(ty)))
}

fn hoist(func: &mut Function, lp: &Loop, block: Reg, space: Space) {
    let (length, pos) = (func.temporary(Type::Int), func.blocks[lp.header].end.pos);
    for &id in &lp.blocks {
        let insts = &mut func.blocks[id].insts;
        let mut stays: Vec<_> =
            (0..insts.len()).rev().map(|at| accessed(&insts[at..]) != Some((block, space))).collect();
        insts.retain(|_| stays.pop() == Some(true));
        for inst in
            insts.iter_mut().filter(|inst| inst.op == Op::Load(space) && inst.args[..] == [block.into()])
        {
            *inst = Inst::new(Op::Copy, inst.dst, &[length.into()], inst.pos);
        }
    }
    let rest = split_block(func, lp.preheader, 0);
    let read = func.add_block(
        vec![Inst::proven(Op::Load(space), Some(length), &[block.into()], pos)],
        Terminator::jump(rest, pos),
    );
    let null = func.add_block(vec![copy(length, 0.into(), pos)], Terminator::jump(rest, pos));
    func.blocks[null].cold = true;
    let args = [block.into(), Operand::Null(func.regs[block].ty)];
    func.blocks[lp.preheader].end = Terminator::branch(Cmp::Ne, args, likely(read), null, pos);
}
