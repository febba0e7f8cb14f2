//! The scalar and procedure passes: where they fire, and where they must not.

use std::sync::Arc;

use tierce_ir::internal::{FunctionProfile, NoProfile, Profile};
use tierce_ir::{
    BinOp, Callee, Cfg, Check, Flow, FuncId, Function, Op, Operand, Program, ReadOptions, Space,
};

use crate::internal::loop_entry;
use crate::{Liveness, Loops, Optimizer, Options};

const SCALAR: [&str; 4] = ["const-prop", "cse", "copy-prop", "dead-assign"];

/// Reads a program whose first procedure is the one under test.
fn prepare(source: &str, passes: &[&str]) -> (Arc<Program>, Optimizer, Function) {
    let source = format!("{source} fn main() {{}}");
    let program = Arc::new(tierce_ir::read("test.tir", source.as_bytes(), &ReadOptions::default()).unwrap());
    // The pipeline without the others, so that these passes repeat as they do there.
    let others: Vec<_> =
        crate::passes().map(|(name, _)| name).filter(|name| !passes.contains(name)).collect();
    let optimizer = Optimizer::new(program.clone(), Options::default().without(&others).unwrap());
    let first = program.functions.values().next().unwrap().clone();
    (program, optimizer, first)
}

fn compile(source: &str, passes: &[&str]) -> Function {
    let (_, optimizer, func) = prepare(source, passes);
    optimizer.optimize(func, &NoProfile)
}

fn count(body: &str, op: Op) -> usize {
    let callees = "fn reads() -> int { return M[0]; } fn writes() { deeper(); } fn deeper() { M[0] = 1; }";
    let func = compile(&format!("fn f(a: [int], x, y) {{ {body} }} {callees}"), &SCALAR);
    func.insts().filter(|inst| inst.op == op).count()
}

fn calls(func: &Function) -> usize {
    let tail_calls = func.blocks.values().filter(|code| matches!(code.end.flow, Flow::TailCall(_)));
    tail_calls.count() + func.insts().filter(|inst| matches!(inst.op, Op::Call(_))).count()
}

#[test]
fn dead_assignments_go_but_their_traps_stay() {
    assert_eq!(count("while (y < 9) { x = x * 3; y++; }", Op::Binary(BinOp::Mul)), 0);
    assert_eq!(count("z = x / y;", Op::Binary(BinOp::Div)), 0);
    assert_eq!(count("z = x / y;", Op::Check(Check::Divisor)), 1);
}

#[test]
fn copies_propagate_until_the_source_changes() {
    assert_eq!(count("z = x; if (y) print(z);", Op::Copy), 0);
    assert_eq!(count("z = x; if (y) x++; print(z, x);", Op::Copy), 1);
}

#[test]
fn constants_follow_only_edges_that_can_be_taken() {
    let mul = Op::Binary(BinOp::Mul);
    assert_eq!(count("k = 3; while (x < y) { if (k != 3) k = 4; x++; } print(k * k);", mul), 0);
    assert_eq!(count("k = 3; if (x) k = 4; print(k * k);", mul), 1);
    assert_eq!(count("k = 0; print(x / k);", Op::Check(Check::Divisor)), 1);
    assert_eq!(count("print(x / y); if (y == 0) print(7 / y);", Op::Binary(BinOp::Div)), 1);
}

#[test]
fn expressions_and_checks_are_reused_while_they_hold() {
    assert_eq!(count("print(x * y); if (x) print(y * x);", Op::Binary(BinOp::Mul)), 1);
    assert_eq!(count("print(x * y); x++; print(x * y);", Op::Binary(BinOp::Mul)), 2);
    assert_eq!(count("a[x + 1] = a[x + 1] + 1;", Op::Check(Check::Index)), 1);
    assert_eq!(count("print(a[x]); free(a); print(a[x]);", Op::Check(Check::Index)), 2);
    assert_eq!(count("if (a != null) print(a[x]);", Op::Check(Check::Null)), 0);
    assert_eq!(count("if (a == null) print(a[x]);", Op::Check(Check::Null)), 1);
}

#[test]
fn loads_are_reused_until_something_may_write() {
    let loads = |between| count(&format!("M[x] = 5; {between} print(M[x]);"), Op::Load(Space::Memory));
    assert_eq!(["", "a[y] = 1;", "reads();"].map(loads), [0; 3]);
    assert_eq!(["M[y] = 1;", "writes();", "join;"].map(loads), [1; 3]);
    let bytes = compile("fn f(s: [byte], x) -> int { s[0] = x; return s[0]; }", &SCALAR);
    assert!(bytes.insts().any(|inst| matches!(inst.op, Op::Load(Space::Cell(_)))));
}

#[test]
fn tail_calls_loop_only_to_the_true_start() {
    let source = "fn f(n) -> int { print(n); while (n > 9) n--; return f(n - 1); }";
    let (_, optimizer, func) = prepare(source, &["tail-calls"]);
    assert_eq!(calls(&optimizer.optimize(func.clone(), &NoProfile)), 0);
    let cfg = Cfg::new(&func);
    let header = Loops::new(&cfg, &tierce_ir::internal::Dominators::new(&cfg)).headers()[0];
    let live: Vec<_> = Liveness::new(&func, &cfg).live_in(header).collect();
    assert_eq!(live, func.params);
    assert_eq!(calls(&optimizer.optimize(loop_entry(&func, header, &live), &NoProfile)), 1);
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
    let source = "fn f(n) { while (n > 0) { print(g()); n--; } } fn g() -> int { k: int; k++; return k; }";
    let func = compile(source, &["inline", "const-prop"]);
    let print = func.insts().find(|inst| matches!(inst.op, Op::Write { .. })).unwrap();
    assert_eq!(print.args[..], [Operand::Int(1)]);
}

#[test]
fn inlining_does_not_explode() {
    let chain = (0..40).map(|i| format!("fn f{i}(x) -> int {{ return f{0}(x) + f{0}(x + 1); }}", i + 1));
    let source = chain.collect::<String>() + "fn f40(x) -> int { return x; }";
    assert!((50..3000).contains(&compile(&source, &["inline"]).size()));
    let fib = compile("fn f(n) -> int { if (n < 2) return n; return f(n - 1) + f(n - 2); }", &["inline"]);
    assert_eq!(calls(&fib), 16);
}

#[test]
fn a_usual_target_is_inlined_behind_a_guard() {
    struct Usual(FunctionProfile);
    impl Profile for Usual {
        fn function(&self, _: FuncId) -> Option<FunctionProfile> {
            Some(self.0.clone())
        }
    }
    let source = "fn f(p: fn(int) -> int) { print(p(3)); } fn g(x) -> int { return x * x; }";
    let (program, optimizer, func) = prepare(source, &["inline"]);
    let call = func.insts().find(|inst| matches!(inst.op, Op::Call(_))).unwrap();
    let call_targets = vec![(call.pos.loc, program.function_named("g").unwrap())];
    let func = optimizer.optimize(func, &Usual(FunctionProfile { call_targets, ..Default::default() }));
    assert!(func.insts().any(|inst| inst.op == Op::Binary(BinOp::Mul)));
    assert_eq!(func.insts().filter(|inst| matches!(inst.op, Op::Call(Callee::Indirect(_)))).count(), 1);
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
    assert_eq!(count(&body, Op::Binary(BinOp::Mul)), 1);
}

#[test]
fn short_even_branches_become_selects() {
    let selects = |body: &str, weights: [u32; 2]| {
        let (_, optimizer, mut func) =
            prepare(&format!("fn f(x, y) -> int {{ {body} return x + y; }}"), &["if-convert"]);
        let edges = func.blocks.values_mut().flat_map(|block| &mut block.end.edges);
        edges.zip(weights).for_each(|(edge, weight)| edge.weight = weight);
        optimizer.optimize(func, &NoProfile).insts().filter(|inst| inst.op == Op::Select).count()
    };
    assert_eq!(selects("if (x < y) x++; else y = x;", [40, 60]), 2);
    assert_eq!(selects("if (x < y) x++; else y = x;", [1, 99]), 0);
    assert_eq!(selects("if (y != 0) x /= y;", [50, 50]), 0);
    assert_eq!(selects("if (y > 0) x = M[y];", [50, 50]), 0);
}
