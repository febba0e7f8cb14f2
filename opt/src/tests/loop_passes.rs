//! The loop passes: where they fire, and where they must not.

use tierce_ir::Cfg;
use tierce_ir::internal::Dominators;

use super::snapshot::Snapshot;
use super::{optimized, read};
use crate::analysis::liveness::Liveness;
use crate::analysis::loops::Loops;
use crate::internal::{enclosing_headers, loop_entry};

const PLAIN: &str = "fn f(a: [int], n, d) { BODY } fn main() { f(new(99), 7, 9); }";
/// The last call traps in most of the cases.
const IN_LOOP: &str = "fn f(a: [int], n, d) { for (i = 0; i < n; i++) { BODY } }
    fn main() { f(new(99), 7, 9); f(null, 0, 0); f(new(9), 30, 0); }";

#[test]
fn loop_invert_copies_a_test_that_loads_but_not_one_that_is_last_already() {
    Snapshot::new(&["loop-invert"], PLAIN)
        .cases("The test, with its load, is both before the loop and at its end.", &["while (M[n] > 0) n++;"])
        .cases("Nothing changes.", &["do n++; while (M[n] > 0);"])
        .check("loop_invert");
}

#[test]
fn licm_hoists_only_what_is_invariant_and_safe() {
    Snapshot::new(&["loop-invert", "licm"], IN_LOOP)
        .cases("The product leaves the loop.", &["print(n * d);"])
        .cases("The division leaves the loop, with its check.", &["print(n / d);"])
        .cases("The division stays, as output comes before its check.", &["print(i); print(n / d);"])
        .cases("The load leaves the loop.", &["print(M[d]);"])
        .cases("The load stays, as the store may change its cell.", &["M[i] = M[d];"])
        .check("licm_invariants");
}

#[test]
fn licm_folds_a_null_check_into_its_own_index_check_only() {
    Snapshot::new(&["const-prop", "licm"], IN_LOOP)
        .cases("The null check goes, and the length is loaded before the loop.", &["if (i > d) a[i] = 1;"])
        .cases("The null check stays, as no index check follows it.", &["if (i > d) assert(len(a));"])
        .cases("The null check stays, as the length may change.", &["if (i > d) a[i] = 1; else free(a);"])
        .check("licm_lengths");
}

#[test]
fn bounds_removes_only_affine_checks() {
    Snapshot::new(&["loop-invert", "bounds"], IN_LOOP)
        .cases("The loop that is not cold has no check.", &["a[i * d + 1] = 1;", "M[n - i] = 1;"])
        .cases(
            "The loop that is not cold loses its null check, and keeps its index check.",
            &["a[i * i] = 1;"],
        )
        .cases("Each loop keeps its index check.", &["a[i] = 1; if (i == d) free(a);"])
        .check("bounds_versions");
}

#[test]
fn unroll_needs_an_invariant_bound() {
    Snapshot::new(&["loop-invert", "unroll"], IN_LOOP)
        .cases("A loop with four stores comes before the original.", &["M[i] = 1;"])
        .cases("The loop is only inverted.", &["M[i] = 1; n--;"])
        .check("unroll_by_factor");
}

#[test]
fn schedule_starts_the_long_chain_first() {
    Snapshot::new(&["schedule"], PLAIN)
        .cases("The product comes first.", &["x = n + 1; y = d * d; print(x + y);"])
        .check("schedule_long_chain");
}

#[test]
fn entering_an_inner_loop_leaves_every_cycle_natural() {
    let nest = "for (i = 0; i < n; i++) for (j = 0; j < n; j++) for (k = 0; k < n; k++) d++;";
    let program = optimized(&read(&PLAIN.replace("BODY", nest)), &[]);
    let func = program.functions[program.function_named("f").unwrap()].clone();
    let cfg = Cfg::new(&func);
    let headers = Loops::new(&cfg, &Dominators::new(&cfg)).headers().to_vec();
    assert_eq!(enclosing_headers(&func, headers[0]), headers[1..]);
    let live: Vec<_> = Liveness::new(&func, &cfg).live_in(headers[0]).collect();
    let cfg = Cfg::new(&loop_entry(&func, headers[0], &live));
    let dominators = Dominators::new(&cfg);
    assert_eq!(Loops::new(&cfg, &dominators).headers().len(), 3 + 2 + 1);
    for &to in cfg.order() {
        assert!(
            cfg.preds(to).iter().all(|&from| !cfg.is_back_edge(from, to) || dominators.dominates(to, from))
        );
    }
}
