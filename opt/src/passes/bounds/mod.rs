//! Removes checks in two ways. [`decide`] removes those that interval analysis proves. [`version`] makes an
//! inner loop's other checks once, in a guard before a copy of the loop that has none.
//!
//! Either way, an access that would trap still does, in the same iteration: a check is removed only where it
//! is proven, and the original loop runs whenever the guard fails.

mod decide;
mod division;
mod version;

use tierce_ir::Function;

use crate::context::PassContext;
pub(crate) use decide::explain;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let (decided, ranges) = decide::run(func, cx);
    if decided {
        crate::edit::cleanup::simplify_cfg(func);
    }
    version::run(func, cx, &ranges) || decided
}
