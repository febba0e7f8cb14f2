//! The transformations. Each takes and leaves expanded form, and keeps the order and position of traps.

mod dead_assign;

use tierce_ir::{Function, Profile, Program};

use crate::analysis::effects::Effects;

/// What a pass may know besides its function.
pub(crate) struct Context<'a> {
    pub(crate) program: &'a Program,
    pub(crate) profile: &'a dyn Profile,
    pub(crate) effects: &'a Effects,
}

pub(crate) struct Pass {
    pub(crate) name: &'static str,
    pub(crate) summary: &'static str,
    /// Says whether it changed anything. Every block that it is given is reachable.
    pub(crate) run: fn(&mut Function, &Context<'_>) -> bool,
}

pub(crate) const PASSES: &[Pass] =
    &[Pass { name: "dead-assign", summary: "removes assignments that nothing needs", run: dead_assign::run }];

/// Whether a fact about every register at every block would cost more than it could gain.
fn is_too_large(func: &Function) -> bool {
    func.blocks.len() * func.regs.len() > 1 << 26
}
