//! Counted loops as trees, for the passes that reorder iterations.
//!
//! A loop is *counted* if its number of iterations can be computed before it starts. A pass works in three
//! steps:
//!
//! 1. [`read`] executes a loop, a nest or two adjacent loops symbolically, and gives a [`Region`]. In a
//!    region each register is assigned once, branches have become selects, and nothing can trap: every check
//!    has become a test in a guard before the loops. The guard also computes the numbers of iterations.
//! 2. The pass rearranges the tree. Through [`dependence`] it adds tests to the guard that make the new order
//!    safe.
//! 3. [`write`](mod@write) turns the tree back into blocks.
//!
//! The new code runs when the guard holds. Otherwise the original loops run, so a program that traps still
//! does so at the same place and after the same effects.

pub(crate) mod dependence;
mod pattern;
mod read;
pub(crate) mod reduction;
mod region;
mod tree;
mod write;

use rustc_hash::FxHashSet;
use tierce_ir::Function;

use crate::context::PassContext;
use crate::loops::invert::on_inverted;
use crate::loops::nest::Nest;
use pattern::LoopIndex;
pub(crate) use pattern::Pattern;
pub(crate) use region::{Region, Renaming};
pub(crate) use tree::{Carried, Counted, Step};
pub(crate) use write::Rewrite;

/// The reason why a pass leaves loops as they are. It becomes the end of a remark.
pub(crate) type Obstacle = &'static str;

/// An obstacle that is not worth a remark, as when the loops have nothing to gain from the pass.
pub(crate) const NO_REMARK: Obstacle = "";

/// Offers `pass` each part of the function that matches `pattern`. The pass either rearranges the region and
/// says what it did, or gives an obstacle. If there is a `refusal`, it is the start of the remark on that
/// obstacle.
pub(crate) fn transform(
    func: &mut Function,
    cx: &PassContext<'_>,
    pattern: Pattern,
    refusal: Option<&str>,
    pass: impl Fn(&mut Region<'_>) -> Result<Rewrite, Obstacle>,
) -> bool {
    // In the pipeline only `vectorize` reports a loop that cannot be read, so that the remark appears once.
    let explains_reading = cx.is_forced || pattern == Pattern::Innermost;
    on_inverted(func, cx, |func| {
        Nest::transform(func, |func, nest| {
            let (mut analyses, mut taken) = (None, FxHashSet::default());
            let loops = LoopIndex::new(nest);
            for lp in &loops.all {
                if !pattern.may_start(func, nest, &loops, lp)
                    || lp.blocks.iter().any(|block| taken.contains(block))
                {
                    continue;
                }
                let analyses = analyses.get_or_insert_with(|| read::Analyses::new(func, cx, nest, &loops));
                let pos = func.blocks[lp.latches[0]].end.pos;
                let outcome = read::read(func, analyses, &taken, lp, pattern)
                    .map_err(|obstacle| if explains_reading { obstacle } else { NO_REMARK })
                    .and_then(|(mut region, blocks)| {
                        let rewrite = pass(&mut region)?;
                        if !region.guard.can_hold() {
                            return Err("it would trap, or is too short");
                        }
                        Ok((region, blocks, rewrite))
                    });
                match outcome {
                    Ok((region, blocks, rewrite)) => {
                        cx.did(pos, |_| rewrite.remark().into());
                        write::write(region, lp, &blocks, &rewrite);
                        taken.extend(blocks.into_iter().chain([lp.preheader]));
                    }
                    Err(NO_REMARK) => {}
                    Err(obstacle) => {
                        if let Some(refusal) = refusal {
                            cx.missed(pos, |_| format!("{refusal}: {obstacle}"));
                        }
                    }
                }
            }
            !taken.is_empty()
        })
    })
}
