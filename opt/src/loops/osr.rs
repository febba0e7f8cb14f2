//! Loop-entry variants of a function, for on-stack replacement.
//!
//! A jump straight into an inner loop would give each loop around it a second entry, and no loop pass
//! would touch them. So the rest of each enclosing loop's current iteration runs in a peeled copy, which
//! joins the next level at that loop's header.

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::{BlockId, Cfg, Function, Reg, Terminator};

use crate::analysis::loops::Loops;

/// Each level may copy most of the function, so the loops further out than this get a second entry.
const PEELED_LEVELS: usize = 6;

/// The headers of the natural loops around the cycle at `header`, innermost first.
pub fn enclosing_headers(func: &Function, header: BlockId) -> Vec<BlockId> {
    enclosing(&loops_of(func), header).collect()
}

/// A variant of `func`, in source form like it, that takes the registers in `live` and starts at `header`.
/// The original's blocks and registers keep their numbers; some blocks become unreachable.
pub fn loop_entry(func: &Function, header: BlockId, live: &[Reg]) -> Function {
    let mut variant = func.clone();
    variant.params = live.to_vec();
    if header == BlockId::ENTRY {
        return variant;
    }
    let loops = loops_of(func);
    let levels: Vec<FxHashSet<BlockId>> = enclosing(&loops, header)
        .take(PEELED_LEVELS)
        .map(|outer| loops.blocks(outer).skip(1).collect())
        .collect();

    let entry = &mut variant.blocks[BlockId::ENTRY];
    entry.insts.clear();
    entry.end = Terminator::jump(header, func.blocks[header].end.pos);
    let mut copies = FxHashMap::default();
    let mut work = vec![(BlockId::ENTRY, 0)];
    while let Some((block, from)) = work.pop() {
        for edge in 0..variant.blocks[block].end.edges.len() {
            let target = variant.blocks[block].end.edges[edge].target;
            let Some(level) = (from..levels.len()).find(|&level| levels[level].contains(&target)) else {
                continue;
            };
            let copy = *copies.entry((target, level)).or_insert_with(|| {
                let copy = variant.blocks.push(func.blocks[target].clone());
                work.push((copy, level));
                copy
            });
            variant.blocks[block].end.edges[edge].target = copy;
        }
    }
    variant
}

fn loops_of(func: &Function) -> Loops {
    Loops::of(&Cfg::new(func))
}

fn enclosing(loops: &Loops, header: BlockId) -> impl Iterator<Item = BlockId> {
    loops.around(header).filter(move |&outer| outer != header)
}
