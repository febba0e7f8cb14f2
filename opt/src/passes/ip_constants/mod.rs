//! Uses the constants that cross procedures: on the way out of a callee, and on the way in. The first rests on what
//! holds for any caller, and the second on a guard, so neither assumes that the host calls only `main`.

mod results;
mod specialise;

use tierce_ir::Function;

use crate::Context;
use results::use_results;
use specialise::specialise;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    use_results(func, cx) | specialise(func, cx)
}
