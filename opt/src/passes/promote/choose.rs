//! Which cells of a loop go to registers, and whose stores can be put off.

use tierce_ir::{Function, Op, Space};

use super::{Cell, access, failure, is_stop};
use crate::Context;
use crate::analysis::memory::Memory;
use crate::loops::nest::{Loop, Nest};

/// The most cells of one loop, which each take a register, and the most that are looked at.
const MAX_CELLS: usize = 6;
const MAX_CANDIDATES: usize = 32;
/// The most places inside a loop that write back.
const MAX_STOPS: usize = 12;

pub(super) fn choose(
    func: &Function,
    cx: &Context<'_>,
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
    let always_stops = always.any(|inst| is_stop(inst) && failure(inst, func, cx).is_none());
    let can_defer = !(always_stops || cx.is_interruptible || cx.graph.has_threads)
        && lp.insts(func).filter(|inst| is_stop(inst)).count() <= MAX_STOPS;
    // A call that is always made would push the register out to the frame anyway.
    let has_calls = lp.insts(func).any(|inst| matches!(inst.op, Op::Call(_)));
    let cells = seen.into_iter().filter_map(|(cell @ (space, address), pos)| {
        let (own, others) = lp.insts(func).partition::<Vec<_>, _>(|inst| access(inst) == Some(cell));
        let may_free = |inst| matches!(space, Space::Cell(block) if memory.may_write(inst, Space::Length(block), &address[..1]));
        let is_loaded = own.iter().any(|inst| inst.dst.is_some());
        let is_stored = own.iter().any(|inst| inst.dst.is_none());
        let is_deferred = is_stored && can_defer && !others.iter().any(|inst| !is_stop(inst) && memory.may_read(func, inst, space, address));
        let pays = cx.is_forced || (is_stored && !(has_calls && always_stops));
        let is_alone = !others.iter().any(|&inst| memory.may_write(inst, space, address) || may_free(inst));
        (is_alone && pays && (is_loaded || is_deferred)).then(|| Cell { space, address: address.into(), pos, is_deferred })
    });
    cells.take(MAX_CELLS).collect()
}
