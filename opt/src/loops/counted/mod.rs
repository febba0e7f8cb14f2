//! Counted loops as trees, on which the passes that reorder iterations work.
//!
//! [`read`] runs a loop, a nest or two loops in a row symbolically. In the result each register is assigned
//! once, branches are selects, and nothing can trap: a guard has taken over the checks, and makes sure of the
//! numbers of iterations. A pass rearranges the tree, and adds to the guard what [`dependence`] needs. The new
//! code then runs where the guard holds, and the original, which traps where it should, everywhere else.

pub(crate) mod dependence;
mod read;
pub(crate) mod reduction;
mod region;
mod shape;
mod tree;
mod write;

use rustc_hash::FxHashSet;
use tierce_ir::Function;

use crate::Context;
use crate::loops::invert::invert;
use crate::loops::nest::Nest;
pub(crate) use region::{Region, Renaming};
use shape::LoopIndex;
pub(crate) use shape::Shape;
pub(crate) use tree::{Carried, Counted, Step};
pub(crate) use write::Done;

/// Why loops stay as they are; it ends a remark.
pub(crate) type Obstacle = &'static str;

/// For loops that have nothing to gain from a pass.
pub(crate) const UNREMARKABLE: Obstacle = "";

/// Offers `pass` each part of the function that has this shape. It either rearranges the region and says what
/// it did, or says what is in the way; `refusal` starts the remark for that, if there is to be one.
pub(crate) fn transform(
    func: &mut Function,
    cx: &Context<'_>,
    shape: Shape,
    refusal: Option<&str>,
    pass: impl Fn(&mut Region<'_>) -> Result<Done, Obstacle>,
) -> bool {
    // Why a loop cannot be read at all is said once, by `vectorize`.
    let explains_reading = cx.is_forced || shape == Shape::Single;
    let on_inverted = |func: &mut Function| {
        Nest::transform(func, |func, nest| {
            let (mut facts, mut taken) = (None, FxHashSet::default());
            let loops = LoopIndex::new(nest);
            for lp in &loops.all {
                if !shape.may_start(func, nest, &loops, lp)
                    || lp.blocks.iter().any(|block| taken.contains(block))
                {
                    continue;
                }
                let facts = facts.get_or_insert_with(|| read::Facts::new(func, cx, nest, &loops));
                let pos = func.blocks[lp.latches[0]].end.pos;
                let outcome = read::read(func, facts, &taken, lp, shape)
                    .map_err(|obstacle| if explains_reading { obstacle } else { UNREMARKABLE })
                    .and_then(|(mut region, blocks)| {
                        let done = pass(&mut region)?;
                        region.guard.can_hold().then_some(()).ok_or("it would trap, or is too short")?;
                        Ok((region, blocks, done))
                    });
                match outcome {
                    Ok((region, blocks, done)) => {
                        cx.did(pos, |_| done.remark().into());
                        write::write(region, lp, &blocks, &done);
                        taken.extend(blocks.into_iter().chain([lp.preheader]));
                    }
                    Err(UNREMARKABLE) => {}
                    Err(obstacle) => {
                        if let Some(refusal) = refusal {
                            cx.missed(pos, |_| format!("{refusal}: {obstacle}"));
                        }
                    }
                }
            }
            !taken.is_empty()
        })
    };
    if !cx.is_forced {
        return on_inverted(func);
    }
    // Alone, a pass meets loops with their tests in front.
    let mut inverted = func.clone();
    invert(&mut inverted, |_| {});
    crate::cleanup::simplify_cfg(&mut inverted);
    let changed = on_inverted(&mut inverted);
    if changed {
        *func = inverted;
    }
    changed
}
