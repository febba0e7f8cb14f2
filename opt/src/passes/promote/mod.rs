//! Keeps a global, or a cell at an invariant address, in a register across a loop.
//!
//! Nothing else in the loop may write the cell. It is read before the loop, if its address is valid; if not,
//! the loop's own checks trap before any use. Stores are put off until the loop is left, or until something
//! may trap: a check becomes a branch to code that writes back and then fails it.
//!
//! The stores stay, and only the loads go, where that would not pay, where something else may read the cell,
//! where the loop may be interrupted, and in a program with threads, which must see no write that it does
//! not make.

mod choose;
mod neighbours;
mod rewrite;

use rustc_hash::FxHashSet;
use tierce_ir::{Check, Cmp, Function, Inst, Op, Operand, Operands, Pos, Space};

use crate::Context;
use crate::loops::nest::Nest;
use crate::passes::repeat;
use choose::choose;
use rewrite::promote;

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
    repeat(ROUNDS, || Nest::transform(func, round)) || handed_on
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

/// The comparison under which a check fails.
fn failure(inst: &Inst, func: &Function, cx: &Context<'_>) -> Option<(Cmp, [Operand; 2])> {
    let (Op::Check(check), Some(&first)) = (inst.op, inst.args.first()) else { return None };
    match check {
        Check::Null | Check::Divisor | Check::Assert => {
            Some((Cmp::Eq, [first, Operand::zero(cx.program.type_of(func, first))]))
        }
        Check::Index => Some((Cmp::UGe, [first, inst.args[1]])),
        Check::Address => Some((Cmp::UGe, [first, cx.program.memory_length()])),
        Check::Live => None,
    }
}
