//! The transformations. Each takes and leaves expanded form, and keeps the order and position of traps.

mod bounds;
mod const_prop;
mod copy_prop;
mod cse;
mod dead_assign;
mod if_convert;
mod inline;
mod licm;
mod loop_invert;
#[cfg(test)]
mod loop_tests;
#[cfg(test)]
mod scalar_tests;
mod schedule;
mod tail_calls;
mod unroll;

use tierce_ir::{Function, Profile, Program};

use crate::analysis::effects::Effects;

/// What a pass may know besides its function.
pub(crate) struct Context<'a> {
    pub(crate) program: &'a Program,
    pub(crate) profile: &'a dyn Profile,
    pub(crate) effects: &'a Effects,
    /// False for a loop-entry version, which cannot stand in for a call of its procedure.
    pub(crate) starts_at_entry: bool,
}

pub(crate) struct Pass {
    pub(crate) name: &'static str,
    pub(crate) summary: &'static str,
    /// Says whether it changed anything. Every block that it is given is reachable.
    pub(crate) run: fn(&mut Function, &Context<'_>) -> bool,
}

pub(crate) const PASSES: &[Pass] = &[
    Pass {
        name: "tail-calls",
        summary: "turns a procedure's tail calls to itself into a loop",
        run: tail_calls::run,
    },
    Pass { name: "inline", summary: "replaces hot or small calls by the callee's body", run: inline::run },
    Pass { name: "dead-assign", summary: "removes assignments that nothing needs", run: dead_assign::run },
    Pass {
        name: "if-convert",
        summary: "turns short, evenly taken branches into selects",
        run: if_convert::run,
    },
    Pass { name: "loop-invert", summary: "moves a loop's test to its end", run: loop_invert::run },
    Pass { name: "licm", summary: "moves invariant code out of loops", run: licm::run },
    Pass { name: "bounds", summary: "checks an inner loop's accesses once, before it", run: bounds::run },
    Pass { name: "unroll", summary: "unrolls small counted loops", run: unroll::run },
    Pass {
        name: "schedule",
        summary: "orders each block by latency and register pressure",
        run: schedule::run,
    },
    Pass { name: "const-prop", summary: "folds constants, checks and branches", run: const_prop::run },
    Pass {
        name: "cse",
        summary: "reuses expressions, loads and stored values; drops repeated checks",
        run: cse::run,
    },
    Pass {
        name: "copy-prop",
        summary: "reads the source of a copy in place of its target",
        run: copy_prop::run,
    },
];

/// Whether a fact about every register at every block would cost more than it could gain.
fn is_too_large(func: &Function) -> bool {
    func.blocks.len() * func.regs.len() > 1 << 26
}
