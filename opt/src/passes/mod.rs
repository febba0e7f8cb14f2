//! The transformations. Each takes and leaves expanded form, and keeps the order and position of traps.

mod bounds;
mod dead_assign;
mod licm;
mod loop_invert;
mod schedule;
mod unroll;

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

pub(crate) const PASSES: &[Pass] = &[
    Pass { name: "dead-assign", summary: "removes assignments that nothing needs", run: dead_assign::run },
    Pass { name: "loop-invert", summary: "moves a loop's test to its end", run: loop_invert::run },
    Pass { name: "licm", summary: "moves invariant code out of loops", run: licm::run },
    Pass { name: "bounds", summary: "checks an inner loop's accesses once, before it", run: bounds::run },
    Pass { name: "unroll", summary: "unrolls small counted loops", run: unroll::run },
    Pass {
        name: "schedule",
        summary: "orders each block by latency and register pressure",
        run: schedule::run,
    },
];

/// Whether a fact about every register at every block would cost more than it could gain.
fn is_too_large(func: &Function) -> bool {
    func.blocks.len() * func.regs.len() > 1 << 26
}
