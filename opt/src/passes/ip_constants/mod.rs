//! Interprocedural constant propagation, for results and for arguments.
//!
//! A constant result is used only if it holds for any caller. Constant arguments are used only behind a guard. So neither
//! part assumes that the host calls only `main`.

mod results;
mod specialise;

use tierce_ir::Function;

use crate::context::PassContext;
use results::use_results;
use specialise::specialise;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    // Both rest on analyses of every body.
    cx.program.deferred.is_none() && (use_results(func, cx) | specialise(func, cx))
}
