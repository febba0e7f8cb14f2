//! Partial dead code elimination: an assignment that only some paths need moves down into those paths.
//!
//! It moves as far as it is delayable, and is dropped where its target is dead. Every path that reaches a new
//! copy passed an old one since the last, so no path runs more than before. Only what cannot trap moves.

use fixedbitset::FixedBitSet;
use tierce_ir::{BlockId, Cfg, Function, Inst, Op};

use super::repeat;
use crate::analysis::delayable::Delayable;
use crate::analysis::liveness::Liveness;
use crate::analysis::loops::Loops;
use crate::context::PassContext;
use crate::dataflow::{Analysis, Composed, Intersection, try_solve};
use crate::edit::insert_on_edge;

/// An assignment can move only after those that read it have moved, so there are several rounds.
const ROUNDS: usize = 4;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    repeat(ROUNDS, || sink(func, cx).is_some())
}

fn sink(func: &mut Function, cx: &PassContext<'_>) -> Option<()> {
    let (cfg, memory) = (Cfg::new(func), cx.memory(func));
    let (liveness, loops) = (Liveness::bounded(func, &cfg), Loops::of(&cfg));
    // A copy costs nothing once registers are allocated.
    let is_wanted = |inst: &Inst| {
        inst.dst.is_some_and(|dst| liveness.crosses(dst)) && (cx.is_forced || inst.op != Op::Copy)
    };
    let delayable = Delayable::new(func, &cfg, &memory, is_wanted);
    if !liveness.is_exact() || !delayable.facts.are_affordable(func) {
        return None;
    }
    let delayable = Composed::new(delayable, func);
    let solution = try_solve(&delayable, func, &cfg)?;
    let is_needed =
        |id: usize, block| delayable.examples[id].dst.is_some_and(|dst| liveness.is_live_in(block, dst));

    // An assignment moves only if some usual edge does not need it. A loop's exit and a cold edge do not count.
    let mut moving = FixedBitSet::with_capacity(delayable.examples.len());
    for &block in cfg.order().iter().filter(|&&block| func.blocks[block].end.edges.len() > 1) {
        let delayed = solution.leaving(&delayable, func, block)?;
        let is_usual = |&to: &BlockId| loops.depth(to) >= loops.depth(block) && !func.blocks[to].cold;
        for target in func.blocks[block].end.targets().filter(is_usual) {
            moving.extend(delayed.ones().filter(|&id| !is_needed(id, target)));
        }
    }
    if moving.is_clear() {
        return None;
    }

    let mut bodies = Vec::new();
    let mut edges = Vec::new();
    let mut room = 2 * func.size();
    for &block in cfg.order() {
        let (code, mut insts) = (&func.blocks[block], Vec::new());
        let mut delayed = solution.get(block)?.clone();
        delayed.intersect_with(&moving);
        let stop = |insts: &mut Vec<Inst>,
                    before: Intersection,
                    after: &Intersection,
                    next: Option<&Inst>| {
            let is_overwritten = |due: &Inst| {
                next.is_some_and(|next| next.dst == due.dst && next.uses().all(|reg| Some(reg) != due.dst))
            };
            insts.extend(
                before
                    .difference(after)
                    .map(|id| &delayable.examples[id])
                    .filter(|due| !is_overwritten(due))
                    .cloned(),
            );
        };
        for inst in &code.insts {
            let before = delayed.clone();
            delayable.stop_at(inst, &mut delayed);
            stop(&mut insts, before, &delayed, Some(inst));
            match delayable.made_by(inst).filter(|&id| moving[id]) {
                Some(id) => delayed.insert(id),
                None => insts.push(inst.clone()),
            }
        }
        let before = delayed.clone();
        delayable.terminator(block, &code.end, &mut delayed);
        stop(&mut insts, before, &delayed, None);
        for (edge, target) in code.end.targets().enumerate() {
            let due = delayed.difference(solution.get(target)?).filter(|&id| is_needed(id, target));
            let due: Vec<_> = due.map(|id| delayable.examples[id].clone()).collect();
            room = room.checked_sub(due.len())?;
            edges.push((block, edge, due));
        }
        room = room.checked_sub(insts.len())?;
        bodies.push((block, insts));
    }
    for example in moving.ones().map(|id| &delayable.examples[id]) {
        cx.did(example.pos, |names| {
            format!("`{}` moved to the paths that need it", names.assignment(example))
        });
    }
    bodies.into_iter().for_each(|(block, insts)| func.blocks[block].insts = insts);
    edges.into_iter().for_each(|(block, edge, insts)| insert_on_edge(func, block, edge, insts));
    Some(())
}
