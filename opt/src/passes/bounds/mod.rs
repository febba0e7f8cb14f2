//! Removes checks in three ways. [`decide`] removes those that interval analysis proves. [`version`] makes an
//! inner loop's other checks once, in a guard before a copy of the loop that has none. [`neighbours`](mod@neighbours) merges
//! the checks of accesses that lie close together in a `[byte]`.
//!
//! An access that would trap still does, in the same iteration: a check is removed only where it
//! is proven, and the original code runs whenever a guard fails.

mod decide;
mod division;
mod neighbours;
mod version;

use tierce_ir::Function;

use crate::context::PassContext;
pub(crate) use decide::explain;
pub(crate) use neighbours::run as neighbours;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let (decided, ranges) = decide::run(func, cx);
    if decided {
        crate::edit::cleanup::simplify_cfg(func);
    }
    // Merging splits blocks, which would hinder the loop passes, so the pipeline does it late.
    version::run(func, cx, &ranges) | (cx.is_forced && neighbours(func, cx)) | decided
}
