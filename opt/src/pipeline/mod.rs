//! The order of the passes. A number is the most rounds of the scalar passes that follow a change.

pub(crate) mod history;
mod optimizer;
pub(crate) mod options;
mod run;

use crate::passes::{if_convert, licm, unroll};
pub use optimizer::Optimizer;
use run::Run;

fn pipeline(run: &mut Run<'_>) {
    run.each(&["tail-calls", "inline", "tail-calls"]);
    let indirect_calls = run.indirect_calls();
    run.scalar(3);
    run.then_scalar(&["ip-constants"], 2);
    if run.indirect_calls() < indirect_calls {
        run.then_scalar(&["inline"], 2);
    }
    run.part("unroll", unroll::tiniest, 2);
    run.then_scalar(&["stack-alloc"], 2);
    if run.pass("loop-invert") | run.apply("licm", licm::invariants) {
        run.tidy(2);
    }
    let reordered = run.each(&["fuse", "interchange"]);
    if reordered {
        run.tidy(1);
    }
    if run.apply("unroll", unroll::and_jam) | run.each(&["fission", "if-convert"]) | reordered {
        run.apply("licm", licm::invariants);
        run.tidy(2);
    }
    run.then_scalar(&["bounds"], 2);
    run.part("if-convert", if_convert::short_branches, 1);
    run.part("unroll", unroll::fully, 2);
    run.then_scalar(&["promote", "pre", "pde"], 1);
    run.explain();
    run.then_scalar(&["vectorize", "strength-reduce"], 1);
    // Constant propagation would put the hoisted float constants back, so it does not run again.
    run.each(&["licm", "dead-assign"]);
    run.part("unroll", unroll::by_factor, 0);
    run.each(&["ssa", "schedule", "layout", "spill"]);
}
