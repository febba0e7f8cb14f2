//! `cse`, `peephole`, `ssa`, `ip-constants` and others, each alone: where they fire, and where they must not.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use tierce_ir::{BinOp, Cfg, Function, Op, Operand, eval};

use super::{after, generated, only, optimized, read};
use crate::names::Names;
use crate::passes::ssa;
use crate::{Interference, Liveness, Optimizer};

fn count(func: &Function, op: BinOp) -> usize {
    func.insts().filter(|inst| inst.op == Op::Binary(op)).count()
}

#[test]
fn cse_needs_no_one_register_to_hold_the_value() {
    let products = |body| {
        count(
            &after(&format!("fn f(a, b, c) {{ {body} }} fn main() {{ f(2, 3, 0); f(4, 5, 1); }}"), &["cse"]),
            BinOp::Mul,
        )
    };
    assert_eq!(products("x = a; print(x * b, b * a);"), 1);
    assert_eq!(products("x = a * b; x++; print(x, a * b);"), 1);
    assert_eq!(products("if (c) x = a * b; else y = a * b; print(x, y, a * b);"), 2);
    assert_eq!(products("if (c) x = a * b; else y = a * c; print(x, y, a * b);"), 3);
}

#[test]
fn dead_assign_removes_only_calls_that_do_nothing() {
    let calls = |callee| {
        let func = after(
            &format!("fn f(a) {{ x = g(a); print(a); }} fn g(a) -> int {{ {callee} }}"),
            &["dead-assign"],
        );
        func.insts().filter(|inst| matches!(inst.op, Op::Call(_))).count()
    };
    assert_eq!(
        ["return a * a / 3;", "return 3 / a;", "while (a) nop;", "M[0] = 1;", "return g(a);"].map(calls),
        [0, 1, 1, 1, 1]
    );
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
        ("x - 0.0", "x"),
    ];
    cases.iter().for_each(|&(before, after)| assert_eq!(simplified(before), after));
    assert_eq!(
        count(&after("fn f(a) { if (a % 4 == 0) print(1); }", &["peephole", "dead-assign"]), BinOp::Rem),
        0
    );
}

#[test]
fn peephole_leaves_what_wrapping_or_ieee_754_forbids() {
    for kept in [
        "x + 0.0",
        "x * 0.0",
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
    assert_eq!(
        count(&after("fn f(a) { if (a % 4 == 1) print(1); }", &["peephole", "dead-assign"]), BinOp::Rem),
        1
    );
}

#[test]
fn ssa_splits_live_ranges_but_not_a_loop_counter() {
    let versions = |body| {
        let func = after(&format!("fn f(n) {{ {body} }} fn main() {{ f(3); }}"), &["ssa"]);
        (
            func.regs.values().filter(|reg| reg.name.as_deref() == Some("i")).count(),
            func.insts().filter(|inst| inst.op == Op::Copy && inst.args[0].reg().is_some()).count(),
        )
    };
    assert_eq!(versions("for (i = 0; i < n; i++) print(i); for (i = 0; i < n; i++) print(i);"), (2, 0));
    assert_eq!(versions("for (i = 0; i < n; i++) print(i); for (; i < 9; i++) print(i);"), (1, 0));
}

#[test]
fn leaving_ssa_orders_swaps_and_keeps_lost_copies() {
    let copies = |body| {
        let source = format!(
            "fn f(n, a, b, c) {{ do {{ {body} n--; }} while (n > 0); print(a, b, c); }} fn main() {{ f(1, 2, 3, 4); f(5, 2, 3, 4); }}"
        );
        after(&source, &["ssa"]).insts().filter(|inst| inst.op == Op::Copy).count()
    };
    assert_eq!(
        ["a, b = b, a;", "a, b, c = b, c, a;", "b = a; a++;", "a, b, c = b, a, a;"].map(copies),
        [3, 4, 1, 3]
    );
}

#[test]
fn a_value_that_only_an_edge_moves_is_live_until_then() {
    let source = "fn f(n) { for (i = 0; i + 1 < n; i++) nop; print(i); } fn main() { f(0); f(5); }";
    let func = after(source, &["pre", "loop-invert", "ssa"]);
    assert_eq!(count(&func, BinOp::Add), 2);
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

/// The divisors in `f`, of which the general body has one that is no constant.
fn divisors(calls: &str) -> Vec<i64> {
    let source = format!(
        "global m = 7; fn f(a, k) -> int {{ return a / k + a % m; }} fn id(a) -> int {{ return a; }} fn main() {{ {calls} }}"
    );
    let func = after(&source, &["ip-constants", "const-prop"]);
    let mut divisors: Vec<_> = func
        .insts()
        .filter(|inst| matches!(inst.op, Op::Binary(op) if op.divides()))
        .filter_map(|inst| inst.args[1].int())
        .collect();
    divisors.sort_unstable();
    divisors
}

#[test]
fn ip_constants_specialises_for_what_every_call_passes() {
    assert_eq!(divisors("print(f(M[0], 3));"), [3, 7]);
    assert_eq!(divisors("m = 9; print(f(M[0], id(3)), f(M[1], 5));"), [3, 5, 9, 9]);
    assert_eq!(divisors("for (i = 1; i < 5; i++) print(f(M[0], i));"), [7]);
    assert_eq!(divisors("m += M[0]; print(f(M[0], 3), f(M[0], 4), f(M[0], 5));"), [0; 0]);
}

#[test]
fn a_specialised_procedure_still_serves_the_host() {
    let program = optimized(
        &read("fn f(a, k) -> int { return a / k; } fn main() { print(f(M[0], 3)); }"),
        &["ip-constants"],
    );
    let f = program.function_named("f").unwrap();
    assert_eq!(count(&program.functions[f], BinOp::Div), 2);
    assert_eq!([3, 5].map(|k| eval::run(&program, f, &[30, k], &[]).result), [Ok(10), Ok(6)]);
}

#[test]
fn ip_constants_uses_a_result_that_holds_for_any_caller() {
    let printed = |callee| {
        let func = after(
            &format!("global m = 7; fn f(a) {{ print(g(a, 4)); }} fn g(a, b) -> int {{ {callee} }}"),
            &["ip-constants", "const-prop"],
        );
        func.insts().last().unwrap().args[0]
    };
    assert_eq!(
        ["if (a > 0) return g(a - 1, b); return b;", "M[a] = 1; return a ? 4 : b;"].map(printed),
        [Operand::Int(4); 2]
    );
    assert!(["return m;", "return a ? 5 : b;"].map(printed).iter().all(|value| value.reg().is_some()));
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
