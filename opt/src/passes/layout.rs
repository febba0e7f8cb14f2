//! Orders the code: a branch's first edge falls through, and cold blocks go last.
//!
//! The likelier edge comes first: by the profile, else the one that stays in more loops. Code that only a rare
//! edge leads to is cold, unless it holds a loop, which may yet become hot.
//!
//! Edges are swapped only together with an exact negation of the test, and the cold mark is only a hint. So behaviour
//! cannot change.

use tierce_ir::{BlockId, Cfg, Flow, Function};

use crate::analysis::loops::Loops;
use crate::context::PassContext;

/// An edge is rare if its siblings are taken this many times as often.
const RARE: u64 = 24;
/// A profile with fewer counts than this is not trusted.
const MIN_COUNT: u64 = 48;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let cfg = Cfg::new(func);
    let (loops, mut changed) = (Loops::of(&cfg), false);
    for &block in &cfg.order()[1..] {
        let is_rare = |&pred: &BlockId| {
            let edges = &func.blocks[pred].end.edges;
            let count = |to_block: bool| {
                edges
                    .iter()
                    .filter(|edge| (edge.target == block) == to_block)
                    .map(|edge| u64::from(edge.weight))
                    .sum::<u64>()
            };
            // A loop's exit is rare in the loop, but not after it.
            let is_exit = loops.depth(block) < loops.depth(pred);
            !is_exit
                && (func.blocks[pred].cold
                    || (count(false) >= MIN_COUNT && count(true) * RARE < count(false)))
        };
        let fails = func.blocks[block].end.flow == Flow::Unreachable;
        if !func.blocks[block].cold
            && (fails || (!cfg.is_cycle_head(block) && cfg.preds(block).iter().all(is_rare)))
        {
            cx.did(func.blocks[block].end.pos, |_| "rare code moved out of line".into());
            (func.blocks[block].cold, changed) = (true, true);
        }
    }
    for &block in cfg.order() {
        let end = &func.blocks[block].end;
        let Flow::Branch(cmp) = end.flow else { continue };
        let [first, second] = [0, 1].map(|edge| {
            let edge = &end.edges[edge];
            (!func.blocks[edge.target].cold, edge.weight, loops.depth(edge.target))
        });
        if let Some(negated) = cmp.negated().filter(|_| second > first) {
            cx.did(end.pos, |_| "the likelier way now falls through".into());
            let end = &mut func.blocks[block].end;
            end.flow = Flow::Branch(negated);
            end.edges.swap(0, 1);
            changed = true;
        }
    }
    changed
}
