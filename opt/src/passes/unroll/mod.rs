//! Unrolls loops: fully, by a factor, or the outer loop of a nest into the inner one.
//!
//! The first two keep every iteration in its order. The third is a kind of interchange. Each file says why it is sound.

mod by_factor;
mod fully;
mod jam;

use tierce_ir::Function;

use crate::Context;
pub(crate) use by_factor::run as by_factor;
pub(crate) use fully::{run as fully, tiniest};
pub(crate) use jam::run as and_jam;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let step = |changed, part: super::Transform| {
        let did = part(func, cx);
        crate::cleanup::simplify_cfg(func);
        changed || did
    };
    [and_jam, fully, by_factor].into_iter().fold(false, step)
}
