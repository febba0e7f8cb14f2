//! The transformations. Each takes and leaves expanded form without moves on edges, and keeps the order and
//! position of traps.

mod bounds;
mod checker;
mod const_prop;
mod copy_prop;
mod cse;
mod dead_assign;
mod fission;
mod fuse;
pub(crate) mod if_convert;
mod inline;
mod interchange;
mod ip_constants;
mod layout;
pub(crate) mod licm;
mod loop_invert;
mod pde;
mod peephole;
mod pre;
mod promote;
mod schedule;
mod spill;
pub(crate) mod ssa;
mod stack_alloc;
mod strength_reduce;
mod tail_calls;
pub(crate) mod unroll;
mod vectorize;

use tierce_ir::Function;

use crate::Context;

/// Says whether it changed anything. Every block that it is given is reachable.
pub(crate) type Transform = fn(&mut Function, &Context<'_>) -> bool;

/// Runs `round` until it changes nothing, at most so many times. Says whether it changed anything.
fn repeat(most: usize, mut round: impl FnMut() -> bool) -> bool {
    (0..most).take_while(|_| round()).count() > 0
}

pub(crate) struct Pass {
    pub(crate) name: &'static str,
    pub(crate) summary: &'static str,
    pub(crate) run: Transform,
    /// Remarks on what is left in the inner loops once the passes have done what they can.
    pub(crate) explain: Option<fn(&Function, &Context<'_>)>,
}

impl Pass {
    const fn new(name: &'static str, run: Transform, summary: &'static str) -> Self {
        Self { name, summary, run, explain: None }
    }

    const fn explained_by(self, explain: fn(&Function, &Context<'_>)) -> Self {
        Self { explain: Some(explain), ..self }
    }
}

#[rustfmt::skip]
pub(crate) const PASSES: &[Pass] = &[
    Pass::new("tail-calls", tail_calls::run, "turns a procedure's tail calls to itself into a loop"),
    Pass::new("inline", inline::run, "replaces hot or small calls by the callee's body").explained_by(inline::explain),
    Pass::new("const-prop", const_prop::run, "folds constants, checks and branches"),
    Pass::new("peephole", peephole::run, "applies algebraic identities"),
    Pass::new("cse", cse::run, "reuses expressions, loads and stored values; drops repeated checks"),
    Pass::new("copy-prop", copy_prop::run, "reads the source of a copy in place of its target"),
    Pass::new("dead-assign", dead_assign::run, "removes assignments and calls that nothing needs"),
    Pass::new("ip-constants", ip_constants::run, "specialises a procedure for constant arguments and globals"),
    Pass::new("stack-alloc", stack_alloc::run, "puts objects that do not escape in registers or the frame"),
    Pass::new("loop-invert", loop_invert::run, "moves a loop's test to its end"),
    Pass::new("fuse", fuse::run, "makes one loop of two that run equally often"),
    Pass::new("interchange", interchange::run, "exchanges nested loops to walk along memory"),
    Pass::new("fission", fission::run, "splits a loop so that one part can use vectors"),
    Pass::new("licm", licm::run, "moves invariant code and checks out of loops").explained_by(licm::explain),
    Pass::new("if-convert", if_convert::run, "turns short, evenly taken branches into selects"),
    Pass::new("bounds", bounds::run, "removes checks by intervals, or makes them once before a loop").explained_by(bounds::explain),
    Pass::new("promote", promote::run, "keeps globals and cells in registers across loops"),
    Pass::new("pre", pre::run, "removes computations that are redundant on some paths"),
    Pass::new("pde", pde::run, "moves assignments to the paths that need them"),
    Pass::new("vectorize", vectorize::run, "runs several iterations at once in 128-bit vectors"),
    Pass::new("strength-reduce", strength_reduce::run, "turns multiples of a counter into additions"),
    Pass::new("unroll", unroll::run, "unrolls loops fully, by a factor, or into the loop inside"),
    Pass::new("ssa", ssa::run, "gives each live range a register of its own"),
    Pass::new("schedule", schedule::run, "orders each block by latency and register pressure"),
    Pass::new("layout", layout::run, "makes the likelier way fall through, and moves rare code last"),
    Pass::new("spill", spill::run, "keeps the least used values in the frame where registers are short"),
];
