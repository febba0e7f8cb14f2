//! The order of the passes.
//!
//! A pass that changes the code often leaves work for the scalar passes: constant propagation, peephole, CSE, copy
//! propagation and dead assignments. Each number below is the most rounds of those that may follow.

pub(crate) mod history;
mod optimizer;
pub(crate) mod options;
mod runner;

use crate::passes::{Pass, bounds, if_convert, licm, type_tests, unroll};
pub use optimizer::Optimizer;
use runner::PassRunner;

fn pipeline(run: &mut PassRunner<'_>) {
    use Pass::*;

    run.each(&[TailCalls, Inline, TailCalls]);
    let indirect_calls = run.indirect_calls();
    run.scalar(3);
    run.decide_types();
    run.then_scalar(&[IpConstants], 2);
    if run.indirect_calls() < indirect_calls {
        run.then_scalar(&[Inline], 2);
    }
    run.part(Unroll, unroll::tiniest, 2);
    run.decide_types();
    run.then_scalar(&[StackAlloc], 2);
    if run.uses_any() {
        // A chain of loads and tests, as in the call of a closure, takes a round for each link.
        run.part(TypeTests, type_tests::fast_paths, 6);
        if run.decide_types() {
            run.then_scalar(&[StackAlloc], 2);
        }
    }
    if run.pass(LoopInvert) | run.apply(Licm, licm::invariants) {
        run.tidy(2);
    }
    run.then_scalar(&[Widen], 2);
    let reordered = run.each(&[Fuse, Interchange]);
    if reordered {
        run.tidy(1);
    }
    if run.apply(Unroll, unroll::and_jam) | run.each(&[Fission, IfConvert]) | reordered {
        run.apply(Licm, licm::invariants);
        run.tidy(2);
    }
    run.then_scalar(&[Bounds], 2);
    run.part(IfConvert, if_convert::short_branches, 1);
    run.part(Unroll, unroll::fully, 2);
    run.then_scalar(&[Promote, Pre, Pde], 1);
    run.explain();
    run.then_scalar(&[Vectorize, StrengthReduce], 1);
    // Constant propagation would put the hoisted float constants back, so it does not run again.
    run.each(&[Licm, DeadAssign]);
    run.part(Unroll, unroll::by_factor, 0);
    if run.apply(Bounds, bounds::neighbours) {
        run.pass(DeadAssign);
    }
    run.each(&[Ssa, Schedule, Layout, Spill]);
}
