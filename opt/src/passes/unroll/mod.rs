//! Unrolls loops in three ways: [`fully`](mod@fully), [by a factor](mod@by_factor), or by unrolling the outer
//! loop of a nest and [jamming](jam) the inner loops together.
//!
//! The first two keep the iterations in their order. The third is a kind of interchange. Each file says why
//! it is sound.

mod by_factor;
mod fully;
mod jam;

use tierce_ir::Function;

use crate::context::PassContext;
pub(crate) use by_factor::run as by_factor;
pub(crate) use fully::{run as fully, tiniest};
pub(crate) use jam::run as and_jam;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let step = |changed, part: super::Transform| {
        let did = part(func, cx);
        crate::edit::cleanup::simplify_cfg(func);
        changed || did
    };
    [and_jam, fully, by_factor].into_iter().fold(false, step)
}
