//! Loop inversion: moves each loop's test to its end. [`crate::loops::invert`] says why that is sound.

use tierce_ir::Function;

use crate::context::PassContext;
use crate::loops::invert::invert;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    invert(func, |pos| cx.did(pos, |_| "the loop's test moved to its end".into()))
}
