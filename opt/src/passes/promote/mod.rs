//! Scalar promotion: keeps a global, or a cell at an invariant address, in a register across a loop.
//!
//! Nothing else in the loop may write the cell. It is loaded before the loop if its address is valid. If it
//! is not, the loop's own checks trap before the register is used. Stores are deferred until the loop is
//! left, or until something may trap: a check becomes a branch to code that writes the cells back and then
//! fails the check.
//!
//! In these cases the stores stay where they are, and only the loads are removed:
//!
//! - deferring would not pay;
//! - something else in the loop may read the cell;
//! - the loop may be interrupted;
//! - the program has threads, which must not see a write that the program does not make.

mod choose;
mod neighbours;
mod rewrite;

use rustc_hash::FxHashSet;
use tierce_ir::internal::CheckView;
use tierce_ir::{Cmp, Function, Inst, Op, Operand, Operands, Pos, Space};

use crate::context::PassContext;
use crate::loops::nest::Nest;
use crate::passes::repeat;
use choose::choose;
use rewrite::promote;

const MIN_TRIPS: u64 = 3;
/// A round skips the loops inside one that it has changed, so a nest may need several.
const ROUNDS: usize = 3;

struct Cell {
    space: Space,
    address: Operands,
    pos: Pos,
    /// Whether its stores are deferred.
    is_deferred: bool,
}

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let first_promoted = func.regs.len() as u32;
    let round = |func: &mut Function, nest: &Nest| {
        let (memory, mut done) = (cx.memory(func), FxHashSet::default());
        for lp in nest.loops().rev() {
            let is_idle = func.blocks[lp.header].cold || lp.is_shorter_than(func, MIN_TRIPS);
            let mut cells = if is_idle || done.contains(&lp.header) {
                Vec::new()
            } else {
                choose(func, cx, &memory, nest, &lp)
            };
            // To defer the write-backs of an earlier round would only repeat them.
            let writes_back = |inst: &Inst| {
                inst.stored_value().and_then(Operand::reg).is_some_and(|reg| reg.as_u32() >= first_promoted)
            };
            cells.retain(|cell| {
                lp.insts(func)
                    .any(|inst| access(inst) == Some((cell.space, &cell.address)) && !writes_back(inst))
            });
            if !cells.is_empty() {
                promote(func, cx, &lp, cells);
                done.extend(lp.blocks);
            }
        }
        !done.is_empty()
    };
    let forwarded = neighbours::run(func, cx);
    if forwarded {
        crate::edit::cleanup::simplify_cfg(func);
    }
    repeat(ROUNDS, || Nest::transform(func, round)) || forwarded
}

/// The cell that a load or a store of exactly one cell accesses. Any other instruction that may touch a
/// promoted cell is found through its effects, in [`choose()`].
fn access(inst: &Inst) -> Option<(Space, &[Operand])> {
    inst.address_operands().filter(|_| matches!(inst.op, Op::Load(_) | Op::Store(_)))
}

/// Whether memory must be up to date before the instruction. An allocation may run out of memory.
fn needs_write_back(inst: &Inst) -> bool {
    inst.may_trap() || inst.allocates()
}

/// The comparison under which the instruction fails, if it is a check that a branch can stand in for.
fn failure(inst: &Inst, func: &Function, cx: &PassContext<'_>) -> Option<(Cmp, [Operand; 2])> {
    match inst.check()? {
        CheckView::Null(tested)
        | CheckView::Divisor(tested)
        | CheckView::Require(_, tested)
        | CheckView::Assert { condition: tested, .. } => {
            Some((Cmp::Eq, [tested, Operand::zero(cx.program.type_of(func, tested))]))
        }
        CheckView::Index { index, length, .. } => Some((Cmp::UGe, [index, length])),
        CheckView::Address(index) => Some((Cmp::UGe, [index, cx.program.memory_length()])),
        CheckView::Live(_) | CheckView::Type(..) => None,
    }
}
