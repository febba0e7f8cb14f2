//! Loads the chosen cells before the loop, replaces their accesses, and writes them back on each way out.

use tierce_ir::internal::Address;
use tierce_ir::{BinOp, BlockId, Cmp, Flow, Function, Inst, Op, Operand, Reg, Space, Terminator, Type};

use super::{Cell, access, failure, needs_write_back};
use crate::context::PassContext;
use crate::edit::{copy, likely, split_block};
use crate::loops::nest::Loop;

/// A cell that is held in a register.
struct Promoted {
    cell: Cell,
    reg: Reg,
    /// A register that says whether the cell's address is valid. `None` if it always is.
    is_valid: Option<Reg>,
}

pub(super) fn promote(func: &mut Function, cx: &PassContext<'_>, lp: &Loop, cells: Vec<Cell>) {
    let mut at = lp.preheader;
    let promoted: Vec<_> = cells.into_iter().map(|cell| load(func, cx, lp, cell, &mut at)).collect();
    for &block in &lp.blocks {
        for inst in std::mem::take(&mut func.blocks[block].insts) {
            let insts = &mut func.blocks[block].insts;
            let Some(Promoted { cell, reg, .. }) = promoted
                .iter()
                .find(|Promoted { cell, .. }| access(&inst) == Some((cell.space, &cell.address)))
            else {
                insts.push(inst);
                continue;
            };
            let Some(stored) = inst.stored_value() else {
                insts.extend(inst.dst.map(|dst| copy(dst, (*reg).into(), inst.pos)));
                continue;
            };
            insts.push(match cx.program.cell_type(cell.space).truncation_mask() {
                Some(mask) => Inst::new(Op::Binary(BinOp::And), Some(*reg), &[stored, mask.into()], inst.pos),
                None => copy(*reg, stored, inst.pos),
            });
            if !cell.is_deferred {
                insts.push(inst);
            }
        }
    }
    if !promoted.iter().any(|Promoted { cell, .. }| cell.is_deferred) {
        return;
    }
    for &block in &lp.blocks {
        for edge in 0..func.blocks[block].end.edges.len() {
            let target = func.blocks[block].end.edges[edge].target;
            if !lp.blocks.contains(&target) {
                func.blocks[block].end.edges[edge].target = write_back(func, &promoted, target);
            }
        }
        while let Some(index) = func.blocks[block].insts.iter().rposition(needs_write_back) {
            let rest = split_block(func, block, index);
            let stop = func.blocks[rest].insts[0].clone();
            func.blocks[block].end = match failure(&stop, func, cx) {
                None => Terminator::jump(write_back(func, &promoted, rest), stop.pos),
                Some((cmp, args)) => {
                    let (pos, check) = (stop.pos, func.blocks[rest].insts.remove(0));
                    let fails = func.add_block(vec![check], Terminator::exit(Flow::Unreachable, &[], pos));
                    func.blocks[fails].cold = true;
                    Terminator::branch(cmp, args, write_back(func, &promoted, fails), likely(rest), pos)
                }
            };
        }
    }
}

/// Loads a cell at the end of the block `at`, behind tests of its address if it may be invalid. Afterwards
/// `at` is the block where that code ends.
fn load(func: &mut Function, cx: &PassContext<'_>, lp: &Loop, cell: Cell, at: &mut BlockId) -> Promoted {
    let (pos, address) = (cell.pos, &cell.address[..]);
    cx.did(pos, |names| {
        format!("`{}` stays in a register across the loop", names.place(cell.space.address(address)))
    });
    let reg = func.temporary(cx.program.cell_type(cell.space).widened());
    let read = Inst::proven(Op::Load(cell.space), Some(reg), address, pos);
    let mut first = func.blocks[lp.header].insts.iter().take_while(|inst| !inst.may_trap());
    let is_always_valid = match cell.space.address(address) {
        Address::Global(_) => true,
        Address::Memory { index } => index.bits().is_some_and(|index| index < cx.program.memory_cells),
        Address::Cell { .. } | Address::Field { .. } | Address::Length { .. } => false,
    };
    if is_always_valid || first.any(|inst| access(inst) == Some((cell.space, address))) {
        func.blocks[*at].insts.push(read);
        return Promoted { cell, reg, is_valid: None };
    }
    let is_valid = func.temporary(Type::Int);
    let done = split_block(func, *at, func.blocks[*at].insts.len());
    let zero = Operand::zero(func.regs[reg].ty);
    func.blocks[*at].insts.extend([copy(is_valid, 0.into(), pos), copy(reg, zero, pos)]);
    let mut require = |func: &mut Function, before: Option<Inst>, cmp, args| {
        let next = func.add_block(Vec::new(), Terminator::jump(done, pos));
        func.blocks[*at].insts.extend(before);
        func.blocks[*at].end = Terminator::branch(cmp, args, next, done, pos);
        *at = next;
    };
    if let Some(object) = cell.space.address(address).object() {
        require(func, None, Cmp::Ne, [object, Operand::Null(cx.program.type_of(func, object))]);
    }
    match cell.space.address(address) {
        Address::Memory { index } => require(func, None, Cmp::ULt, [index, cx.program.memory_length()]),
        Address::Cell { ty, block, index } => {
            let length = func.temporary(Type::Int);
            let measure = Inst::proven(Op::Load(Space::Length(ty)), Some(length), &[block], pos);
            require(func, Some(measure), Cmp::ULt, [index, length.into()]);
        }
        Address::Global(_) | Address::Field { .. } | Address::Length { .. } => {}
    }
    func.blocks[*at].insts.extend([read, copy(is_valid, 1.into(), pos)]);
    *at = done;
    Promoted { cell, reg, is_valid: Some(is_valid) }
}

/// Adds blocks that store the deferred cells and then jump to `next`. Gives the first of them.
fn write_back(func: &mut Function, promoted: &[Promoted], mut next: BlockId) -> BlockId {
    let (first, is_cold) = (func.blocks.len(), func.blocks[next].cold);
    for Promoted { cell, reg, is_valid } in promoted.iter().filter(|Promoted { cell, .. }| cell.is_deferred) {
        let args = [&cell.address[..], &[(*reg).into()]].concat();
        let store = func.add_block(
            vec![Inst::proven(Op::Store(cell.space), None, &args, cell.pos)],
            Terminator::jump(next, cell.pos),
        );
        next = is_valid.map_or(store, |is_valid| {
            func.add_block(
                Vec::new(),
                Terminator::branch(Cmp::Ne, [is_valid.into(), 0.into()], store, next, cell.pos),
            )
        });
    }
    func.blocks.values_mut().skip(first).for_each(|code| code.cold = is_cold);
    next
}
