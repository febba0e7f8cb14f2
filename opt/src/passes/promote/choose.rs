//! Chooses the cells of a loop that are kept in registers, and those whose stores can be deferred.

use tierce_ir::internal::{Address, OpKind};
use tierce_ir::{Function, Inst, Space};

use super::{Cell, access, failure, needs_write_back};
use crate::analysis::memory::Memory;
use crate::context::PassContext;
use crate::loops::nest::{Loop, Nest};

/// The most cells that are promoted in one loop. Each takes a register.
const MAX_CELLS: usize = 6;
/// The most cells that are considered.
const MAX_CANDIDATES: usize = 32;
/// The most places inside a loop that write back.
const MAX_WRITE_BACKS: usize = 12;

/// Whether a write-back would come between a call and one of its outcomes, which must stay in one basic block.
fn would_part_an_outcome(insts: &[Inst]) -> bool {
    let mut follows_call = false;
    insts.iter().any(|inst| {
        if needs_write_back(inst) {
            follows_call = inst.kind() == OpKind::Call;
        }
        inst.kind() == OpKind::Outcome && !follows_call
    })
}

pub(super) fn choose(
    func: &Function,
    cx: &PassContext<'_>,
    memory: &Memory<'_>,
    nest: &Nest,
    lp: &Loop,
) -> Vec<Cell> {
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
    let always_writes_back = always.any(|inst| needs_write_back(inst) && failure(inst, func, cx).is_none());
    let can_defer = !(always_writes_back || cx.is_interruptible || cx.graph.has_threads)
        && lp.insts(func).filter(|inst| needs_write_back(inst)).count() <= MAX_WRITE_BACKS
        && !lp.blocks.iter().any(|&block| would_part_an_outcome(&func.blocks[block].insts));
    let has_call = lp.has_call(func);
    let cells = seen.into_iter().filter_map(|(cell @ (space, address), pos)| {
        let (own, others) = lp.insts(func).partition::<Vec<_>, _>(|inst| access(inst) == Some(cell));
        let may_free = |inst| match space.address(address) {
            Address::Cell { ty, block, .. } => memory.may_write(inst, Space::Length(ty), &[block]),
            Address::Global(_) | Address::Memory { .. } | Address::Field { .. } | Address::Length { .. } => {
                false
            }
        };
        let is_loaded = own.iter().any(|inst| inst.loaded_space().is_some());
        let is_stored = own.iter().any(|inst| inst.written_space().is_some());
        let may_read = |inst: &&Inst| !needs_write_back(inst) && memory.may_read(func, inst, space, address);
        let is_deferred = is_stored && can_defer && !others.iter().any(may_read);
        // A call in every iteration would push the register out to the frame anyway.
        let pays = cx.is_forced || (is_stored && !(has_call && always_writes_back));
        let is_clobbered =
            others.iter().any(|&inst| memory.may_write(inst, space, address) || may_free(inst));
        let is_chosen = !is_clobbered && pays && (is_loaded || is_deferred);
        is_chosen.then(|| Cell { space, address: address.into(), pos, is_deferred })
    });
    cells.take(MAX_CELLS).collect()
}
