//! Takes checks out of the way: those that intervals decide go, and an inner loop's others are made once,
//! before a copy of it that has none.
//!
//! Either way an access that would trap still does, in the same iteration: a check goes only where it is proven,
//! and the original loop runs wherever the copy's guard fails.

mod decide;
mod division;
mod version;

use tierce_ir::Function;

use crate::Context;
pub(crate) use decide::explain;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let (decided, ranges) = decide::run(func, cx);
    if decided {
        crate::cleanup::simplify_cfg(func);
    }
    version::run(func, cx, &ranges) || decided
}
