//! Takes objects off the heap: into registers where every use is known (scalar replacement), or else into the frame.
//!
//! Such an object is never stored, returned, made an `any` or kept by a callee, and only the one that its instruction made
//! last is ever used. So one set of registers, or one place in the frame, serves for them all.

mod immutable;
mod uses;

use rustc_hash::FxHashMap;
use tierce_ir::internal::{OpView, SLOT_BYTES};
use tierce_ir::{BinOp, Callee, Function, Inst, Op, Operand, Reg};

use crate::context::PassContext;
use crate::edit::copy;
use uses::{Object, PlainUse, Uses};

/// Once an object is in registers, those that it held are no longer stored, and may follow in the next round.
const ROUNDS: usize = 3;
/// The most cells that one object turns into registers.
const MAX_REGISTERS: usize = 16;
/// The most words in one frame, and in that of a procedure that may be recursive.
const MAX_WORDS: usize = 256;
const MAX_RECURSIVE_WORDS: usize = 16;
/// The words that an object is taken to need besides its cells.
const HEADER_WORDS: usize = 2;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let mut changed = false;
    for round in 1..=ROUNDS {
        if !func.insts().any(|inst| cells(inst).is_some()) {
            break;
        }
        changed |= immutable::split(func, cx);
        let Some(uses) = Uses::new(func, cx) else { break };
        if round == ROUNDS || !dissolve(func, cx, &uses) {
            return move_to_frame(func, cx, &uses) || changed;
        }
        changed = true;
    }
    changed
}

/// The number of cells of a heap object, if that is a constant.
fn cells(inst: &Inst) -> Option<usize> {
    match inst.view() {
        OpView::NewStruct { fields, .. } => Some(fields.len()),
        OpView::NewBlock { length, .. } => length.int()?.try_into().ok(),
        _ => None,
    }
}

fn dissolve(func: &mut Function, cx: &PassContext<'_>, uses: &Uses) -> bool {
    let mut registers = FxHashMap::<usize, Vec<Reg>>::default();
    let mut replacements = FxHashMap::<_, Vec<Inst>>::default();
    for (number, object) in
        uses.objects.iter().enumerate().filter(|(_, object)| object.is_plain && object.cells <= MAX_REGISTERS)
    {
        let inst = func.blocks[object.at.0].insts[object.at.1].clone();
        cx.did(inst.pos, |names| format!("`{}` is dissolved into registers", names.expression(&inst)));
        let types = &cx.program.types;
        let (values, cells): (Vec<_>, Vec<_>) = match inst.view() {
            OpView::NewBlock { ty, .. } => {
                std::iter::repeat_n((Operand::zero(types.cell(ty)), types.cell(ty).widened()), object.cells)
                    .unzip()
            }
            OpView::NewStruct { ty, fields } => {
                (fields.to_vec(), types.structs[ty].fields.iter().map(|field| field.ty).collect())
            }
            _ => unreachable!("only these make objects with a known size"),
        };
        let regs: Vec<_> = cells.into_iter().map(|ty| func.temporary(ty)).collect();
        // The reference lives on only in copies that nothing uses.
        let reference = inst.dst.map(|dst| (dst, Operand::Null(func.regs[dst].ty)));
        let moves = regs.iter().copied().zip(values).chain(reference);
        replacements.insert(object.at, moves.map(|(reg, value)| copy(reg, value, inst.pos)).collect());
        registers.insert(number, regs);
    }
    for &(at @ (block, index), number) in &uses.plain {
        let Some(regs) = registers.get(&number) else { continue };
        let code = &mut func.blocks[block];
        match code.insts.get(index) {
            Some(inst) => _ = replacements.insert(at, on_registers(inst, regs, cx).into_iter().collect()),
            // A branch on a comparison with null: the two sides differ.
            None => code.end.args = [1.into(), 0.into()][..].into(),
        }
    }
    for (block, code) in &mut func.blocks {
        for (index, inst) in std::mem::take(&mut code.insts).into_iter().enumerate() {
            code.insts.extend(replacements.remove(&(block, index)).unwrap_or_else(|| vec![inst]));
        }
    }
    !registers.is_empty()
}

/// What replaces a plain use of an object whose cells are `regs`. Nothing replaces a check, as it passes.
fn on_registers(inst: &Inst, regs: &[Reg], cx: &PassContext<'_>) -> Option<Inst> {
    let with = |op, dst, args: &[Operand]| Some(Inst::new(op, dst, args, inst.pos));
    match PlainUse::of(inst, regs.len()).expect("the object has only plain uses") {
        PlainUse::Length => with(Op::Copy, inst.dst, &[Operand::Int(regs.len() as i64)]),
        PlainUse::Load { cell } => with(Op::Copy, inst.dst, &[regs[cell].into()]),
        PlainUse::Store { space, cell, value } => match cx.program.cell_type(space).truncation_mask() {
            Some(mask) => with(Op::Binary(BinOp::And), Some(regs[cell]), &[value, mask.into()]),
            None => with(Op::Copy, Some(regs[cell]), &[value]),
        },
        PlainUse::NullTest => with(inst.op, inst.dst, &[1.into(), 0.into()]),
        PlainUse::PassingCheck => None,
    }
}

fn move_to_frame(func: &mut Function, cx: &PassContext<'_>, uses: &Uses) -> bool {
    let may_recur =
        cx.graph.is_recursive(func.origin) || cx.graph.summary(Callee::Direct(func.origin)).is_open;
    let mut room = if may_recur { MAX_RECURSIVE_WORDS } else { MAX_WORDS };
    let mut changed = false;
    if func.insts().any(|inst| matches!(inst.op, Op::FrameBlock(_) | Op::FrameStruct(_))) {
        return false;
    }
    for &Object { at: (block, index), cells, .. } in &uses.objects {
        let inst = &mut func.blocks[block].insts[index];
        let (op, words) = match inst.op {
            Op::NewBlock(ty) => {
                let bytes = cells.saturating_mul(cx.program.types.cell(ty).width().bytes());
                (Op::FrameBlock(ty), bytes.div_ceil(SLOT_BYTES))
            }
            Op::NewStruct(id) => (Op::FrameStruct(id), cells),
            _ => unreachable!("only these make objects with a known size"),
        };
        // The heap zeroes a large object faster than code in the frame would.
        if let Some(left) = room.checked_sub(words + HEADER_WORDS).filter(|_| words <= MAX_WORDS / 4) {
            cx.did(inst.pos, |names| format!("`{}` is made in the frame", names.expression(inst)));
            (inst.op, room, changed) = (op, left, true);
        }
    }
    changed
}
