//! Keeps a global, or a cell at an invariant address, in a register across a loop.
//!
//! Nothing else in the loop may write the cell. It is read before the loop, if its address is valid; if not,
//! the loop's own checks trap before any use. Stores are put off until the loop is left, or until something
//! may trap: a check becomes a branch to code that writes back and then fails it.
//!
//! The stores stay, and only the loads go, where that would not pay, where something else may read the cell,
//! where the loop may be interrupted, and in a program with threads, which must see no write that it does
//! not make.

mod neighbours;

use rustc_hash::FxHashSet;
use tierce_ir::{
    BinOp, BlockId, Check, Cmp, Edge, Flow, Function, Inst, Op, Operand, Operands, Pos, Reg, Space,
    Terminator, Type,
};

use crate::Context;
use crate::analysis::memory::Memory;
use crate::edit::{copy, split_block};
use crate::nest::{Loop, Nest};

/// The most cells of one loop, which each take a register, and the most that are looked at.
const MAX_CELLS: usize = 6;
const MAX_CANDIDATES: usize = 32;
/// The most places inside a loop that write back.
const MAX_STOPS: usize = 12;
const MIN_TRIPS: u64 = 3;
/// A round leaves alone the loops inside one that it changes.
const ROUNDS: usize = 3;

struct Cell {
    space: Space,
    address: Operands,
    pos: Pos,
    /// Whether its stores are put off.
    is_deferred: bool,
}

/// A cell with its register, and with the one that says whether its address is valid unless that is sure.
type Promoted = (Cell, Reg, Option<Reg>);

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let round = |func: &mut Function, nest: &Nest| {
        let (memory, mut done) = (cx.memory(func), FxHashSet::default());
        for lp in nest.loops().rev() {
            let is_idle = func.blocks[lp.header].cold || lp.is_shorter_than(func, MIN_TRIPS);
            let cells = if is_idle || done.contains(&lp.header) {
                Vec::new()
            } else {
                choose(func, cx, &memory, nest, &lp)
            };
            if !cells.is_empty() {
                promote(func, cx, &lp, cells);
                done.extend(lp.blocks);
            }
        }
        !done.is_empty()
    };
    let handed_on = neighbours::run(func, cx);
    if handed_on {
        crate::cleanup::simplify_cfg(func);
    }
    (0..ROUNDS).take_while(|_| Nest::transform(func, round)).count() > 0 || handed_on
}

/// The cell that a load or a store is of.
fn access(inst: &Inst) -> Option<(Space, &[Operand])> {
    let (Op::Load(space) | Op::Store(space)) = inst.op else { return None };
    Some((space, &inst.args[..space.address_len()]))
}

/// Whether memory must be up to date before the instruction. An allocation may run out of memory.
fn is_stop(inst: &Inst) -> bool {
    inst.may_trap() || inst.allocates()
}

fn choose(func: &Function, cx: &Context<'_>, memory: &Memory<'_>, nest: &Nest, lp: &Loop) -> Vec<Cell> {
    let assigned = lp.assignments(func);
    let mut seen = Vec::new();
    for (inst, (space, address)) in lp.insts(func).filter_map(|inst| Some((inst, access(inst)?))) {
        let is_invariant = address
            .iter()
            .all(|part| part.reg().map_or(part.int().is_some(), |reg| !assigned.contains_key(&reg)));
        let is_new = seen.len() < MAX_CANDIDATES && seen.iter().all(|&(cell, _)| cell != (space, address));
        if is_invariant && is_new && !matches!(space, Space::Length(_)) {
            seen.push(((space, address), inst.pos));
        }
    }
    let mut always = lp
        .blocks
        .iter()
        .filter(|&&block| nest.always_runs(lp, block))
        .flat_map(|&block| &func.blocks[block].insts);
    let always_stops = always.any(|inst| is_stop(inst) && failure(inst, func, cx).is_none());
    let can_defer = !(always_stops || cx.is_interruptible || cx.graph.has_threads)
        && lp.insts(func).filter(|inst| is_stop(inst)).count() <= MAX_STOPS;
    // A call that is always made would push the register out to the frame anyway.
    let has_calls = lp.insts(func).any(|inst| matches!(inst.op, Op::Call(_)));
    let cells = seen.into_iter().filter_map(|(cell @ (space, address), pos)| {
        let (own, others) = lp.insts(func).partition::<Vec<_>, _>(|inst| access(inst) == Some(cell));
        let may_free = |inst| matches!(space, Space::Cell(block) if memory.may_write(inst, Space::Length(block), &address[..1]));
        let (is_loaded, is_stored) = (own.iter().any(|inst| inst.dst.is_some()), own.iter().any(|inst| inst.dst.is_none()));
        let is_deferred = is_stored && can_defer && !others.iter().any(|inst| !is_stop(inst) && memory.may_read(func, inst, space, address));
        let pays = cx.is_forced || (is_stored && !(has_calls && always_stops));
        let is_alone = !others.iter().any(|&inst| memory.may_write(inst, space, address) || may_free(inst));
        (is_alone && pays && (is_loaded || is_deferred)).then(|| Cell { space, address: address.into(), pos, is_deferred })
    });
    cells.take(MAX_CELLS).collect()
}

/// The comparison under which a check fails.
fn failure(inst: &Inst, func: &Function, cx: &Context<'_>) -> Option<(Cmp, [Operand; 2])> {
    let (Op::Check(check), Some(&first)) = (inst.op, inst.args.first()) else { return None };
    match check {
        Check::Null | Check::Divisor | Check::Assert => {
            Some((Cmp::Eq, [first, Operand::zero(cx.program.type_of(func, first))]))
        }
        Check::Index => Some((Cmp::UGe, [first, inst.args[1]])),
        Check::Address => Some((Cmp::UGe, [first, Operand::Int(cx.program.memory_cells as i64)])),
        Check::Live => None,
    }
}

fn promote(func: &mut Function, cx: &Context<'_>, lp: &Loop, cells: Vec<Cell>) {
    let mut at = lp.preheader;
    let promoted: Vec<_> = cells.into_iter().map(|cell| load(func, cx, lp, cell, &mut at)).collect();
    for &block in &lp.blocks {
        for inst in std::mem::take(&mut func.blocks[block].insts) {
            let insts = &mut func.blocks[block].insts;
            let Some((cell, reg, _)) =
                promoted.iter().find(|(cell, ..)| access(&inst) == Some((cell.space, &cell.address)))
            else {
                insts.push(inst);
                continue;
            };
            let stored = || inst.args[cell.address.len()];
            insts.push(match inst.dst {
                Some(dst) => copy(dst, (*reg).into(), inst.pos),
                None if cx.program.cell_type(cell.space) == Type::Byte => {
                    Inst::new(Op::Binary(BinOp::And), Some(*reg), &[stored(), 255.into()], inst.pos)
                }
                None => copy(*reg, stored(), inst.pos),
            });
            insts.extend((inst.dst.is_none() && !cell.is_deferred).then_some(inst));
        }
    }
    if !promoted.iter().any(|(cell, ..)| cell.is_deferred) {
        return;
    }
    for &block in &lp.blocks {
        for edge in 0..func.blocks[block].end.edges.len() {
            let target = func.blocks[block].end.edges[edge].target;
            if !lp.blocks.contains(&target) {
                func.blocks[block].end.edges[edge].target = write_back(func, &promoted, target);
            }
        }
        while let Some(index) = func.blocks[block].insts.iter().rposition(is_stop) {
            let rest = split_block(func, block, index);
            let stop = func.blocks[rest].insts[0].clone();
            func.blocks[block].end = match failure(&stop, func, cx) {
                None => Terminator::jump(write_back(func, &promoted, rest), stop.pos),
                Some((cmp, args)) => {
                    let (pos, check) = (stop.pos, func.blocks[rest].insts.remove(0));
                    let fails = func.add_block(vec![check], Terminator::exit(Flow::Unreachable, &[], pos));
                    func.blocks[fails].cold = true;
                    Terminator::branch(
                        cmp,
                        args,
                        write_back(func, &promoted, fails),
                        Edge { weight: 1000, ..rest.into() },
                        pos,
                    )
                }
            };
        }
    }
}

/// Reads a cell at the end of the block `at`, and moves `at` to where that is done.
fn load(func: &mut Function, cx: &Context<'_>, lp: &Loop, cell: Cell, at: &mut BlockId) -> Promoted {
    let (pos, address) = (cell.pos, &cell.address[..]);
    cx.did(pos, |names| {
        format!("`{}` stays in a register across the loop", names.place(cell.space, address))
    });
    let reg = func.temporary(cx.program.cell_type(cell.space).widened());
    let read = Inst::proven(Op::Load(cell.space), Some(reg), address, pos);
    let mut first = func.blocks[lp.header].insts.iter().take_while(|inst| !inst.may_trap());
    let is_in_memory =
        cell.space == Space::Memory && address[0].bits().is_some_and(|index| index < cx.program.memory_cells);
    if address.is_empty() || is_in_memory || first.any(|inst| access(inst) == Some((cell.space, address))) {
        func.blocks[*at].insts.push(read);
        return (cell, reg, None);
    }
    let (is_valid, done) = (func.temporary(Type::Int), split_block(func, *at, func.blocks[*at].insts.len()));
    let zero = Operand::zero(func.regs[reg].ty);
    func.blocks[*at].insts.extend([copy(is_valid, 0.into(), pos), copy(reg, zero, pos)]);
    let mut require = |func: &mut Function, before: Option<Inst>, cmp, args| {
        let next = func.add_block(Vec::new(), Terminator::jump(done, pos));
        func.blocks[*at].insts.extend(before);
        func.blocks[*at].end = Terminator::branch(cmp, args, next, done, pos);
        *at = next;
    };
    match cell.space {
        Space::Memory => {
            require(func, None, Cmp::ULt, [address[0], Operand::Int(cx.program.memory_cells as i64)])
        }
        _ => require(func, None, Cmp::Ne, [address[0], Operand::Null(cx.program.type_of(func, address[0]))]),
    }
    if let Space::Cell(block) = cell.space {
        let length = func.temporary(Type::Int);
        require(
            func,
            Some(Inst::proven(Op::Load(Space::Length(block)), Some(length), &address[..1], pos)),
            Cmp::ULt,
            [address[1], length.into()],
        );
    }
    func.blocks[*at].insts.extend([read, copy(is_valid, 1.into(), pos)]);
    *at = done;
    (cell, reg, Some(is_valid))
}

/// Makes code that stores the deferred cells and goes on to `next`, and gives its start.
fn write_back(func: &mut Function, promoted: &[Promoted], mut next: BlockId) -> BlockId {
    let (first, is_cold) = (func.blocks.len(), func.blocks[next].cold);
    for (cell, reg, is_valid) in promoted.iter().filter(|(cell, ..)| cell.is_deferred) {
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
