//! The scalar and procedure passes: where they fire, and where they must not.

use std::sync::Arc;

use tierce_ir::internal::{FunctionProfile, NoProfile, Profile};
use tierce_ir::{BinOp, Cfg, Check, FuncId, Function, Op, Program};

use super::read_with_main;
use super::snapshot::Snapshot;
use crate::analysis::call_graph::CallSite;
use crate::analysis::liveness::Liveness;
use crate::analysis::loops::Loops;
use crate::internal::{History, loop_entry};
use crate::{Optimizer, Options};

const SCALAR: [&str; 4] = ["const-prop", "cse", "copy-prop", "dead-assign"];

/// The pipeline without the other passes, so that these repeat as they do there.
fn pipeline_of(passes: &[&str]) -> Options {
    let others: Vec<_> =
        crate::passes().map(|(name, _)| name).filter(|name| !passes.contains(name)).collect();
    Options::default().without(&others).unwrap()
}

/// The program's first procedure after these passes.
fn compile(source: &str, passes: &[&str]) -> Function {
    let program = Arc::new(read_with_main(source));
    let first = program.functions.values().next().unwrap().clone();
    Optimizer::new(program, pipeline_of(passes)).optimize(first, &NoProfile)
}

/// Optimises with these weights on the first branch, as a profile would give them.
fn weighted(weights: [u32; 2]) -> impl Fn(&Program, &Optimizer, Function) -> History {
    move |_, optimizer, mut func| {
        let edges = func.blocks.values_mut().flat_map(|block| &mut block.end.edges);
        edges.zip(weights).for_each(|(edge, weight)| edge.weight = weight);
        optimizer.history(func, &NoProfile)
    }
}

fn scalar() -> Snapshot {
    Snapshot::with_options(
        pipeline_of(&SCALAR),
        "fn f(a: [int], x, y) { BODY } fn main() { f(new(9), 2, 3); f(new(9), 4, 0); }
        fn reads() -> int { return M[0]; } fn writes() { deeper(); } fn deeper() { M[0] = 1; }",
    )
}

#[test]
fn dead_assignments_go_but_their_traps_stay() {
    scalar()
        .cases("The product goes.", &["while (y < 9) { x = x * 3; y++; }"])
        .cases("The division goes, and the check of its divisor stays.", &["z = x / y;"])
        .check("dead_assign");
}

#[test]
fn copies_propagate_until_the_source_changes() {
    scalar()
        .cases("The copy goes.", &["z = x; if (y) print(z);"])
        .cases("The copy stays.", &["z = x; if (y) x++; print(z, x);"])
        .check("copy_prop");
}

#[test]
fn constants_follow_only_edges_that_can_be_taken() {
    scalar()
        .cases("The product is folded.", &["k = 3; while (x < y) { if (k != 3) k = 4; x++; } print(k * k);"])
        .cases("The product stays.", &["k = 3; if (x) k = 4; print(k * k);"])
        .cases("The check of the divisor stays.", &["k = 0; print(x / k);"])
        .cases("One division is left.", &["print(x / y); if (y == 0) print(7 / y);"])
        .check("const_prop");
}

#[test]
fn expressions_and_checks_are_reused_while_they_hold() {
    scalar()
        .cases("One product is left.", &["print(x * y); if (x) print(y * x);"])
        .cases("Both products stay.", &["print(x * y); x++; print(x * y);"])
        .cases("One index check is left.", &["a[x + 1] = a[x + 1] + 1;"])
        .cases("Both index checks stay.", &["print(a[x]); free(a); print(a[x]);"])
        .cases("The null check goes.", &["if (a != null) print(a[x]);"])
        .cases("The null check stays.", &["if (a == null) print(a[x]);"])
        .check("cse_expressions");
}

#[test]
fn loads_are_reused_until_something_may_write() {
    scalar()
        .cases(
            "The load goes.",
            &[
                "M[x] = 5; print(M[x]);",
                "M[x] = 5; a[y] = 1; print(M[x]);",
                "M[x] = 5; reads(); print(M[x]);",
            ],
        )
        .cases(
            "The load stays.",
            &[
                "M[x] = 5; M[y] = 1; print(M[x]);",
                "M[x] = 5; writes(); print(M[x]);",
                "M[x] = 5; join; print(M[x]);",
            ],
        )
        .template("fn f(s: [byte], x) -> int { BODY } fn main() { print(f(new<byte>(1), 300)); }")
        .cases("The load stays, as a byte keeps only a part of what is stored.", &["s[0] = x; return s[0];"])
        .check("cse_loads");
}

#[test]
fn tail_calls_loop_only_to_the_true_start() {
    let body = ["print(n); while (n > 9) n--; return f(n - 1);"];
    Snapshot::with_options(pipeline_of(&["tail-calls"]), "fn f(n) -> int { BODY }")
        .cases("The call becomes a jump.", &body)
        .cases_with("In a version that starts at the loop, the call stays.", &body, |_, optimizer, func| {
            let cfg = Cfg::new(&func);
            let header = Loops::of(&cfg).headers()[0];
            let live: Vec<_> = Liveness::new(&func, &cfg).live_in(header).collect();
            assert_eq!(live, func.params);
            optimizer.history(loop_entry(&func, header, &live), &NoProfile)
        })
        .check("tail_calls");
}

#[test]
fn inlined_frames_leave_out_what_tail_calls_replaced() {
    let frames = |body| {
        let callees = "fn g(x) -> int { return h(x); } fn h(x) -> int { return 1 / x; }";
        let func = compile(&format!("fn f(x) -> int {{ {body} }} {callees}"), &["inline"]);
        let check = func.insts().find(|inst| inst.op == Op::Check(Check::Divisor)).unwrap();
        func.frames(check.pos).map(|(frame, _)| frame.as_u32()).collect::<Vec<_>>()
    };
    assert_eq!(frames("return g(x) + 1;"), [2, 0]);
    assert_eq!(frames("return g(x);"), [2]);
}

#[test]
fn inlined_locals_start_from_zero_every_time() {
    let template = "fn f(n) { BODY } fn g() -> int { k: int; k++; return k; } fn main() { f(3); }";
    Snapshot::with_options(pipeline_of(&["inline", "const-prop"]), template)
        .cases("Every iteration prints the constant 1.", &["while (n > 0) { print(g()); n--; }"])
        .check("inline_locals");
}

#[test]
fn inlining_does_not_explode() {
    let chain = (0..40).map(|i| format!("fn f{i}(x) -> int {{ return f{0}(x) + f{0}(x + 1); }}", i + 1));
    let source = chain.collect::<String>() + "fn f40(x) -> int { return x; }";
    assert!((50..3000).contains(&compile(&source, &["inline"]).size()));
    let fib = compile("fn f(n) -> int { if (n < 2) return n; return f(n - 1) + f(n - 2); }", &["inline"]);
    assert_eq!(CallSite::all(&fib).count(), 16);
}

#[test]
fn a_rare_call_is_not_inlined() {
    // The callee is too large to be inlined just anywhere.
    let template =
        format!("fn f(x) {{ BODY }} fn g(x) {{ {} }} fn main() {{ f(1); }}", "print(x); ".repeat(20));
    let body = ["if (x > 0) g(x); print(0);"];
    Snapshot::new(&["inline"], &template)
        .cases_with("Made in 1 of 10 runs, the call is inlined.", &body, weighted([100, 900]))
        .cases_with("Made in 1 of 100 runs, the call stays.", &body, weighted([10, 990]))
        .check("inline_rare_calls");
}

#[test]
fn a_call_is_not_rare_for_coming_after_a_long_loop_or_early_returns() {
    let returns: String = (1..9).map(|n| format!("if (x == {n}) return;")).collect();
    for (before, weights) in [("do x--; while (x > 0);", [1_000_000, 0]), (&*returns, [0, 0])] {
        let callee = "print(x); ".repeat(40);
        let source = format!("fn f(x) {{ {before} for (i = 0; i < x; i++) g(i); }} fn g(x) {{ {callee} }}");
        let program = Arc::new(read_with_main(&source));
        let optimizer = Optimizer::new(program.clone(), pipeline_of(&["inline"]));
        let mut func = program.functions[program.function_named("f").unwrap()].clone();
        let branch = func.blocks.values_mut().find(|block| block.end.edges.len() == 2).unwrap();
        branch.end.edges.iter_mut().zip(weights).for_each(|(edge, weight)| edge.weight = weight);
        assert_eq!(CallSite::all(&optimizer.optimize(func, &NoProfile)).count(), 0, "{before}");
    }
}

#[test]
fn a_usual_target_is_inlined_behind_a_guard() {
    struct Usual(FunctionProfile);
    impl Profile for Usual {
        fn function(&self, _: FuncId) -> Option<FunctionProfile> {
            Some(self.0.clone())
        }
    }
    let template = "fn f(p: fn(int) -> int) { BODY } fn g(x) -> int { return x * x; }
        fn h(x) -> int { return x; } fn main() { f(g); f(h); }";
    let claim = "The product of `g` is inlined, and one indirect call is left for other targets.";
    Snapshot::with_options(pipeline_of(&["inline"]), template)
        .cases_with(claim, &["print(p(3));"], |program, optimizer, func| {
            let call = func.insts().find(|inst| inst.call().is_some()).unwrap();
            let call_targets = vec![(call.pos.loc, program.function_named("g").unwrap())];
            optimizer.history(func, &Usual(FunctionProfile { call_targets, ..Default::default() }))
        })
        .check("inline_guarded");
}

#[test]
fn an_inlined_tail_call_is_guarded_by_its_own_profile() {
    struct Usual(Arc<Program>);
    impl Profile for Usual {
        fn function(&self, id: FuncId) -> Option<FunctionProfile> {
            let func = &self.0.functions[id];
            let target = self.0.function_named(if func.name == "f" { "relay" } else { "square" })?;
            let call_targets = CallSite::all(func).map(|site| (site.pos.loc, target)).collect();
            Some(FunctionProfile { call_targets, ..Default::default() })
        }
    }
    let program = Arc::new(read_with_main(
        "fn f(p: fn(int) -> int) { print(p(3)); } global next: fn(int) -> int;
        fn relay(x) -> int { return next(x); } fn square(x) -> int { return x * x; }",
    ));
    let first = program.functions.values().next().unwrap().clone();
    let func =
        Optimizer::new(program.clone(), pipeline_of(&["inline"])).optimize(first, &Usual(program.clone()));
    let inlined: Vec<_> = func.inlined.values().map(|frame| &*program.functions[frame.func].name).collect();
    assert_eq!(inlined, ["relay", "square"]);
}

#[test]
fn unknown_passes_are_named() {
    let error = Options::default().without(&["cze"]).unwrap_err();
    assert!(error.to_string().starts_with("unknown pass `cze`"));
}

#[test]
fn a_problem_that_settles_slowly_is_given_up_safely() {
    let shifts: String = (0..60).map(|i| format!("v{i} = v{};", i + 1)).collect();
    let locals: String = (0..=60).map(|i| format!("v{i} = 0;")).collect();
    let body = format!("{locals} while (x < y) {{ {shifts} v60 = x * y; x++; }} print(v0);");
    let func = compile(&format!("fn f(x, y) {{ {body} }}"), &SCALAR);
    assert_eq!(func.insts().filter(|inst| inst.op == Op::Binary(BinOp::Mul)).count(), 1);
}

#[test]
fn short_even_branches_become_selects() {
    let template = "fn f(x, y) -> int { BODY return x + y; } fn main() { print(f(1, 2), f(2, 0)); }";
    let (pure, guarded) = (["if (x < y) x++; else y = x;"], ["if (y != 0) x /= y;", "if (y > 0) x = M[y];"]);
    Snapshot::with_options(pipeline_of(&["if-convert"]), template)
        .cases_with("Taken 40 times in 100, the branch becomes two selects.", &pure, weighted([40, 60]))
        .cases_with("Taken once in 100, the branch stays.", &pure, weighted([1, 99]))
        .cases_with("The branch stays, as its arm may trap.", &guarded, weighted([50, 50]))
        .check("if_convert_branches");
}
