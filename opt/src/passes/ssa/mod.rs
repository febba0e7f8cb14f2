//! Live-range splitting, by way of static single assignment.
//!
//! Each assignment gets a register of its own, and copies fold away. Where versions meet, the edges assign a
//! new one, all at once. Leaving SSA merges the versions that never interfere, and orders the moves that are
//! left, so that unrelated uses of one variable end up in different registers.
//!
//! Only the names of values change, and two versions share a register only if they are never live at once. In the
//! checked mode, the checker proves that each use sees the same value as before.

mod enter;
mod leave;

use tierce_ir::Function;

use crate::context::PassContext;
use crate::passes::Pass;
use crate::passes::checker::checked;
pub(crate) use enter::enter;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    checked(Pass::Ssa, func, cx, |func| split_live_ranges(func, cx))
}

fn split_live_ranges(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let Some(mut renamed) = enter(func) else { return false };
    debug_assert!(
        tierce_ir::internal::verify_expanded(cx.program, &renamed).is_ok(),
        "SSA form is well formed"
    );
    if leave::leave(&mut renamed).is_none() {
        return false;
    }
    *func = renamed;
    true
}
