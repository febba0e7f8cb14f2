//! Converts a function out of SSA form: coalesces versions, and turns the moves on edges into copies.

use std::cmp::Reverse;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use tierce_ir::{Cfg, Function, Inst, Operand, Pos, Reg};

use crate::analysis::interference::Interference;
use crate::analysis::liveness::Liveness;
use crate::analysis::loops::Loops;
use crate::edit::{copy, insert_on_edge, rename_registers};

/// The most steps for the interference graph, and again for merging.
const MAX_WORK: usize = 1 << 21;

/// Takes the moves off the edges. `None` if that would cost too much.
pub(super) fn leave(func: &mut Function) -> Option<()> {
    let leaders = coalesce(func)?;
    rename_registers(func, |reg| leaders[reg].unwrap_or(reg));
    for block in func.blocks.keys() {
        for edge in 0..func.blocks[block].end.edges.len() {
            let end = &mut func.blocks[block].end;
            let (moves, pos) = (std::mem::take(&mut end.edges[edge].moves), end.pos);
            let insts = in_sequence(func, moves, pos);
            insert_on_edge(func, block, edge, insts);
        }
    }
    Some(())
}

/// Puts the two ends of a move in one class where no members interfere, deepest loops first.
fn coalesce(func: &Function) -> Option<SecondaryMap<Reg, Option<Reg>>> {
    let cfg = Cfg::new(func);
    let loops = Loops::of(&cfg);
    let (mut moves, mut is_moved) = (Vec::new(), SecondaryMap::<Reg, bool>::new());
    for (block, code) in &func.blocks {
        for edge in &code.end.edges {
            let heat = (!code.cold, loops.depth(block).min(loops.depth(edge.target)));
            moves.extend(edge.moves.iter().filter_map(|&(dst, value)| Some((heat, dst, value.reg()?))));
        }
    }
    // A move that widens an `i32` stays.
    moves.retain(|&(_, dst, source)| func.regs[dst].ty == func.regs[source].ty);
    moves.sort_by_key(|&(heat, ..)| Reverse(heat));
    moves.iter().for_each(|&(_, dst, source)| (is_moved[dst], is_moved[source]) = (true, true));
    let graph = Interference::new(func, &cfg, &Liveness::bounded(func, &cfg), |reg| is_moved[reg], MAX_WORK)?;
    let mut leaders = SecondaryMap::<Reg, Option<Reg>>::new();
    let mut members = SecondaryMap::<Reg, Vec<Reg>>::new();
    func.regs
        .keys()
        .filter(|&reg| is_moved[reg])
        .for_each(|reg| (leaders[reg], members[reg]) = (Some(reg), vec![reg]));
    let mut room = MAX_WORK;
    for (_, dst, source) in moves {
        let (a, b) = (leaders[dst]?, leaders[source]?);
        let (small, large) = if members[a].len() < members[b].len() { (a, b) } else { (b, a) };
        if small == large {
            continue;
        }
        room = room.checked_sub(members[small].iter().map(|&reg| graph.neighbours(reg).len()).sum())?;
        if members[small]
            .iter()
            .flat_map(|&reg| graph.neighbours(reg))
            .all(|&other| leaders[other] != Some(large))
        {
            let joining = std::mem::take(&mut members[small]);
            joining.iter().for_each(|&reg| leaders[reg] = Some(large));
            members[large].extend(joining);
        }
    }
    Some(leaders)
}

/// Copies that do, one after another, what `moves` do at once. A cycle takes a temporary.
fn in_sequence(func: &mut Function, mut moves: Vec<(Reg, Operand)>, pos: Pos) -> Vec<Inst> {
    moves.retain(|&(dst, value)| value != dst.into());
    let mut readers = FxHashMap::<Reg, usize>::default();
    moves
        .iter()
        .filter_map(|(_, value)| value.reg())
        .for_each(|source| *readers.entry(source).or_default() += 1);
    let mut waiting: FxHashMap<_, _> = moves.iter().copied().collect();
    let (mut insts, mut saved) = (Vec::new(), FxHashMap::default());
    // First make the moves whose target no other move reads, and those that this unblocks. Only cycles are then left.
    for breaks_cycles in [false, true] {
        for &(first, _) in &moves {
            if breaks_cycles && waiting.contains_key(&first) {
                let temporary = func.temporary(func.regs[first].ty);
                insts.push(copy(temporary, first.into(), pos));
                saved.insert(first, temporary);
                readers.remove(&first);
            }
            let mut next = Some(first);
            while let Some(dst) = next.take().filter(|dst| readers.get(dst).is_none_or(|&count| count == 0))
                && let Some(value) = waiting.remove(&dst)
            {
                next = value.reg();
                insts.push(copy(
                    dst,
                    next.and_then(|source| saved.get(&source)).map_or(value, |&kept| kept.into()),
                    pos,
                ));
                next.and_then(|source| readers.get_mut(&source)).into_iter().for_each(|count| *count -= 1);
            }
        }
    }
    insts
}
