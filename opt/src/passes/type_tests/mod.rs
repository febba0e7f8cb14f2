//! Removes tests of what an `any` refers to.
//!
//! [`decide`] removes those whose outcome is known, and [`thread`] those that each way into a block decides. [`fast_paths`]
//! copies the usual path, so that what it has tested once stays known. Each says why it is sound.

mod decide;
mod fast_paths;
mod thread;
mod typed_copies;

use tierce_ir::Function;

use crate::analysis::types::uses_any;
use crate::context::PassContext;
use crate::edit::cleanup::simplify_cfg;
pub(crate) use fast_paths::run as fast_paths;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    if !uses_any(func) {
        return false;
    }
    let mut changed = false;
    for step in [simplify, fast_paths, simplify] {
        changed |= step(func, cx);
        simplify_cfg(func);
    }
    changed
}

/// The steps that add little or no code.
pub(crate) fn simplify(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let decided = decide::run(func, cx);
    if decided {
        simplify_cfg(func);
    }
    thread::run(func, cx) || decided
}
