//! `cse`, `peephole`, `ssa`, `ip-constants` and others, each alone: where they fire, and where they must not.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use tierce_ir::{Cfg, eval};

use super::snapshot::Snapshot;
use super::{after, generated, only, optimized, read};
use crate::Optimizer;
use crate::analysis::interference::Interference;
use crate::analysis::liveness::Liveness;
use crate::explain::names::Names;
use crate::passes::ssa;

#[test]
fn cse_needs_no_one_register_to_hold_the_value() {
    Snapshot::new(&["cse"], "fn f(a, b, c) { BODY } fn main() { f(2, 3, 0); f(4, 5, 1); }")
        .cases("One product is left.", &["x = a; print(x * b, b * a);", "x = a * b; x++; print(x, a * b);"])
        .cases("The last product goes.", &["if (c) x = a * b; else y = a * b; print(x, y, a * b);"])
        .cases("All three products stay.", &["if (c) x = a * b; else y = a * c; print(x, y, a * b);"])
        .check("cse_holders");
}

#[test]
fn dead_assign_removes_only_calls_that_do_nothing() {
    Snapshot::new(&["dead-assign"], "fn f(a) { x = g(a); print(a); } fn g(a) -> int { BODY }")
        .cases("The call goes if this is the callee.", &["return a * a / 3;"])
        .cases(
            "The call stays if this is the callee.",
            &["return 3 / a;", "while (a) nop;", "M[0] = 1;", "return g(a);"],
        )
        .check("dead_assign_calls");
}

/// What is left of an expression over `a`, `b` and the float `x`.
fn simplified(expression: &str) -> String {
    let main = "fn main() { f(-7, 3, -0.0); f(INT_MIN, -1, NAN); f(8, 8, 1e308); }";
    let source = format!("fn f(a, b, x: float) {{ print({expression}); }} {main}");
    let func = after(&source, &["peephole"]);
    Names::new(&read(&source), &func).operand(func.insts().last().unwrap().args[0])
}

#[test]
fn peephole_applies_identities() {
    let cases = [
        ("(a + 0) * 1", "a"),
        ("a + 3 - 5", "a + -2"),
        ("a + b - b", "a"),
        ("-(-a)", "a"),
        ("a ^ a", "0"),
        ("a << 2 << 3", "a << 5"),
        ("!(a < b)", "a >= b"),
        ("a / -1", "-a"),
        ("x / 4.0", "x * 0.25"),
        ("x * 2.0", "x + x"),
        ("x * x - 0.0", "x * x"),
    ];
    cases.iter().for_each(|&(before, after)| assert_eq!(simplified(before), after));
}

#[test]
fn peephole_leaves_what_wrapping_or_ieee_754_forbids() {
    for kept in [
        "x + 0.0",
        "x * 0.0",
        "x * 1.0",
        "x - x",
        "x == x",
        "x / 3.0",
        "(x + 1.0) + 2.0",
        "(x < 1.0) == 0",
        "(a * 2) / 2",
        "(a + 1) > a",
        "(a << 40) << 40",
        "a / 2",
    ] {
        assert_eq!(simplified(kept), kept);
    }
}

#[test]
fn peephole_masks_a_remainder_only_to_compare_it_with_zero() {
    Snapshot::new(&["peephole", "dead-assign"], "fn f(a) { BODY } fn main() { f(-4); f(-3); f(5); }")
        .cases("The remainder goes.", &["if (a % 4 == 0) print(1);"])
        .cases("The remainder stays.", &["if (a % 4 == 1) print(1);"])
        .check("peephole_remainders");
}

#[test]
fn ssa_splits_live_ranges_but_not_a_loop_counter() {
    Snapshot::new(&["ssa"], "fn f(n) { BODY } fn main() { f(3); }")
        .cases(
            "`i` becomes two registers, and no register is copied.",
            &["for (i = 0; i < n; i++) print(i); for (i = 0; i < n; i++) print(i);"],
        )
        .cases(
            "`i` stays one register, and no register is copied.",
            &["for (i = 0; i < n; i++) print(i); for (; i < 9; i++) print(i);"],
        )
        .check("ssa_live_ranges");
}

#[test]
fn leaving_ssa_orders_swaps_and_keeps_lost_copies() {
    let template = "fn f(n, a, b, c) { do { BODY n--; } while (n > 0); print(a, b, c); }
        fn main() { f(1, 2, 3, 4); f(5, 2, 3, 4); }";
    Snapshot::new(&["ssa"], template)
        .cases("Three copies are left.", &["a, b = b, a;", "a, b, c = b, a, a;"])
        .cases("Four copies are left.", &["a, b, c = b, c, a;"])
        .cases("One copy is left.", &["b = a; a++;"])
        .check("ssa_copies");
}

#[test]
fn a_value_that_only_an_edge_moves_is_live_until_then() {
    Snapshot::new(&["pre", "loop-invert", "ssa"], "fn f(n) { BODY } fn main() { f(0); f(5); }")
        .cases("Two additions are left.", &["for (i = 0; i + 1 < n; i++) nop; print(i);"])
        .check("ssa_edge_moves");
}

#[test]
fn ssa_form_runs_alike_and_colours_optimally() {
    for program in generated(60) {
        let mut renamed = optimized(&program, &[]);
        for func in renamed.functions.values_mut() {
            *func = ssa::enter(func).unwrap();
            let mut assigned: FxHashSet<_> = func.params.iter().copied().collect();
            assert!(func.insts().filter_map(|inst| inst.dst).all(|dst| assigned.insert(dst)));
            let cfg = Cfg::new(func);
            let graph =
                Interference::new(func, &cfg, &Liveness::new(func, &cfg), |_| true, usize::MAX).unwrap();
            assert!(graph.colour().count() <= graph.pressure());
        }
        let main = program.function_named("main").unwrap();
        assert_eq!(eval::run(&renamed, main, &[], &[]), eval::run(&program, main, &[], &[]));
    }
}

#[test]
fn ip_constants_specialises_for_what_every_call_passes() {
    let template = "global m = 7; fn f(a, k) -> int { return a / k + a % m; }
        fn id(a) -> int { return a; } fn main() { BODY }";
    Snapshot::new(&["ip-constants", "const-prop"], template)
        .cases("With this `main`, a copy divides by 3 and 7.", &["print(f(M[0], 3));"])
        .cases(
            "With this `main`, one copy divides by 3 and 9, and one by 5 and 9.",
            &["m = 9; print(f(M[0], id(3)), f(M[1], 5));"],
        )
        .cases(
            "With this `main`, a copy divides by `k` and 7.",
            &["for (i = 1; i < 5; i++) print(f(M[0], i));"],
        )
        .cases(
            "With this `main`, no divisor is a constant.",
            &["m += M[0]; print(f(M[0], 3), f(M[0], 4), f(M[0], 5));"],
        )
        .check("ip_constants_arguments");
}

#[test]
fn a_specialised_procedure_still_serves_the_host() {
    let template = "fn f(a, k) -> int { return a / k; } fn main() { BODY }";
    let call = "print(f(M[0], 3));";
    Snapshot::new(&["ip-constants"], template)
        .cases("With this `main`, there are two divisions: the copy's and the general one.", &[call])
        .check("ip_constants_general_body");
    let program = optimized(&read(&template.replace("BODY", call)), &["ip-constants"]);
    let f = program.function_named("f").unwrap();
    assert_eq!([3, 5].map(|k| eval::run(&program, f, &[30, k], &[]).result), [Ok(10), Ok(6)]);
}

#[test]
fn ip_constants_uses_a_result_that_holds_for_any_caller() {
    let template = "global m = 7; fn f(a) { print(g(a, 4)); } fn g(a, b) -> int { BODY }";
    Snapshot::new(&["ip-constants", "const-prop"], template)
        .cases(
            "The constant 4 is printed if this is the callee.",
            &["if (a > 0) return g(a - 1, b); return b;", "M[a] = 1; return a ? 4 : b;"],
        )
        .cases("The call's result is printed if this is the callee.", &["return m;", "return a ? 5 : b;"])
        .check("ip_constants_results");
}

/// With `--nocapture`, prints how often each pass fires.
#[test]
fn the_generated_programs_exercise_every_pass() {
    const SEEDS: u64 = 200;
    let programs: Vec<_> =
        generated(SEEDS).map(|program| (super::optimized(&program, &[]), program)).collect();
    let explain = |(_, program): &(_, tierce_ir::Program)| {
        Optimizer::new(Arc::new(program.clone()), Default::default()).explain_program().1
    };
    let remarks: Vec<_> = programs.iter().map(explain).collect();
    for (pass, _) in crate::passes() {
        let alone = programs.iter().filter(|(plain, program)| {
            let optimizer = Optimizer::new(Arc::new(program.clone()), only(&[pass]));
            // The entries are much the same in every program.
            let mut own = program
                .functions
                .iter()
                .filter(|(_, func)| !tierce_generator::ENTRIES.contains(&&*func.name));
            own.any(|(id, func)| {
                optimizer.optimize(func.clone(), &tierce_ir::internal::NoProfile).blocks
                    != plain.functions[id].blocks
            })
        });
        let remarked = remarks
            .iter()
            .filter(|remarks| remarks.iter().any(|remark| remark.pass == pass && !remark.is_missed));
        let [alone, remarked] = [alone.count(), remarked.count()];
        println!("{pass}: changes {alone} of {SEEDS} alone, and has a remark on {remarked} in the pipeline");
        assert!(alone >= 10, "{pass}");
    }
}
