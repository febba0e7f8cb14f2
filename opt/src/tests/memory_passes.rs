//! The passes that reason about memory and ranges: where they fire, and where they must not.

use std::sync::Arc;

use tierce_ir::eval::Evaluator;
use tierce_ir::internal::NoProfile;
use tierce_ir::{BinOp, Check, Flow, Function, Inst, Op, Space};

use super::{after, in_loops, only, optimized, read};
use crate::Optimizer;

const DECLARATIONS: &str = "struct S { v: int, next: S } global g = 0; global kept: S; extern fn host();
    fn keep(s: S) { kept = s; } fn look(s: S) -> int { s.v++; return s.v; } fn pass(s: S) { keep(s); }
    fn bump() { g++; } fn peek() { print(g); }";

fn compile(body: &str, passes: &[&str]) -> Function {
    let main = "fn main() { f(new(9), new(9), new S {}, 5); print(g); }";
    let main = if body.contains("host") { "" } else { main };
    after(&format!("{DECLARATIONS} fn f(p: [int], q: [int], s: S, n) {{ {body} }} {main}"), passes)
}

/// The loads, lengths aside, and the stores in the loops.
fn accesses(func: &Function) -> [usize; 2] {
    let is_load = |inst: &Inst| inst.loaded_space().is_some_and(|space| !matches!(space, Space::Length(_)));
    [in_loops(func, is_load), in_loops(func, |inst| matches!(inst.op, Op::Store(_)))]
}

fn promoted(body: &str) -> [usize; 2] {
    accesses(&compile(
        &format!("z = new(9); for (i = 0; i < n; i++) {{ {body} }} print(p[1], s.v, M[n], z[1]);"),
        &["promote"],
    ))
}

#[test]
fn promote_keeps_globals_and_invariant_cells_in_registers() {
    assert_eq!(
        ["g += i;", "s.v += i;", "p[1] += i;", "M[n] += i;", "if (i & 1) g = i;"].map(promoted),
        [[0, 0]; 5]
    );
    assert_eq!(promoted("z[1] += p[i];"), [1, 0]);
    assert_eq!(promoted("p[1] += i; p[2] -= i;"), [0, 0]);
}

#[test]
fn promote_leaves_what_something_else_may_touch() {
    assert_eq!(promoted("p[1] += i; q[i] = 0;"), [1, 2]);
    assert_eq!(promoted("g += i; bump();"), [1, 1]);
    assert_eq!(promoted("g += i; host();"), [1, 1]);
    assert_eq!(promoted("p[1] += i; if (i == 9) free(q);"), [1, 1]);
    // Only the load goes.
    assert_eq!(promoted("g += i; peek();"), [0, 1]);
    assert_eq!(promoted("p[1] += q[i];"), [1, 1]);
}

#[test]
fn promote_writes_back_before_a_trap() {
    let program = read(
        "global g = 0; fn f(p: [int]) { for (i = 0; ; i++) g += p[i] + 1; } fn main() { f(new(7)); } fn get() -> int { return g; }",
    );
    let program = optimized(&program, &["promote"]);
    let call = |evaluator: &mut Evaluator<'_>, name| {
        evaluator.call(program.function_named(name).unwrap(), &[], |_| true).result
    };
    let mut evaluator = Evaluator::new(&program, &[]);
    assert_eq!(accesses(program.functions.values().next().unwrap()), [1, 0]);
    assert!(call(&mut evaluator, "main").is_err());
    assert_eq!(call(&mut evaluator, "get"), Ok(7));
}

#[test]
fn promote_puts_off_no_store_that_a_thread_or_an_interrupt_could_miss() {
    let stores = |other: &str, options| {
        let program =
            Arc::new(read(&format!("global g = 0; fn f(n) {{ while (n > 0) {{ g += n; n--; }} }} {other}")));
        accesses(
            &Optimizer::new(program.clone(), options)
                .optimize(program.functions.values().next().unwrap().clone(), &NoProfile),
        )[1]
    };
    assert_eq!(stores("", only(&["promote"])), 0);
    assert_eq!(stores("", only(&["promote"]).interruptible()), 1);
    assert_eq!(stores("fn main() { fork f(1); }", only(&["promote"])), 1);
}

/// The allocations left on the heap, and those in the frame.
fn allocations(body: &str) -> [usize; 2] {
    let func = compile(body, &["stack-alloc"]);
    let in_frame =
        func.insts().filter(|inst| matches!(inst.op, Op::FrameBlock(_) | Op::FrameStruct(_))).count();
    [func.insts().filter(|inst| inst.allocates()).count() - in_frame, in_frame]
}

#[test]
fn stack_alloc_dissolves_what_it_can_follow() {
    let bodies = [
        "a = [n, 2]; a[1] += a[0]; print(a[1], len(a));",
        "for (i = 0; i < n; i++) { a = new S { v: i }; b = a; b.v++; if (a != null) print(a.v); }",
        "a = new S { next: new S { v: n } }; a.v = 1; print(a.next.v);",
        "a = new S {}; for (i = 0; i < n; i++) a = new S { v: a.v + i }; print(a.v);",
        "a = new<byte>(2); a[1] = 300; print(a[1]);",
    ];
    assert_eq!(bodies.map(allocations), [[0, 0]; 5]);
}

#[test]
fn stack_alloc_puts_the_rest_in_the_frame() {
    let bodies = [
        "a = new(8); a[n] = 1; print(a[5]);",
        "a = new S {}; print(look(a));",
        "a = new(8); free(a); print(a[0]);",
        "a = new(2); print(a[2]);",
    ];
    assert_eq!(bodies.map(allocations), [[0, 1]; 4]);
}

#[test]
fn stack_alloc_leaves_what_escapes_or_lasts() {
    let bodies = [
        "a = new S {}; pass(a); print(kept.v);",
        "s.next = new S {};",
        "a = new(n); print(a[1]);",
        "a = new(100000); print(a[n]);",
        "a = p; for (i = 0; i < n; i++) { b = a; a = new(2); a[0] = b[0] + 1; } print(a[0]);",
        "look(new S {});",
    ];
    assert_eq!(bodies.map(allocations), [[1, 0]; 6]);
}

#[test]
fn loads_survive_stores_to_other_objects() {
    let loads = |between| {
        let func = compile(
            &format!("a = new(9); b = new(9); c = n > 3 ? a : b; x = a[n]; {between} print(x, a[n]);"),
            &["cse"],
        );
        func.insts().filter(|inst| matches!(inst.op, Op::Load(Space::Cell(_)))).count()
    };
    assert_eq!(["b[1] = 1;", "p[1] = 1;", "host();", "fill(b, 0, 2, 1);"].map(loads), [1; 4]);
    assert_eq!(["c[5] = 1;", "fill(c, 0, 9, 1);", "x = a[n]; a[1] = 3;"].map(loads), [2; 3]);
}

/// The index and address checks that are left, in cold code too.
fn checks(body: &str) -> usize {
    compile(body, &["bounds"])
        .insts()
        .filter(|inst| matches!(inst.op, Op::Check(Check::Index | Check::Address)))
        .count()
}

#[test]
fn bounds_removes_the_checks_that_intervals_decide() {
    let bodies = [
        "for (i = 0; i < len(p); i++) p[i] = 1;",
        "a = new(n); for (i = 0; i < n; i++) a[i] = 1;",
        "a = new(n + 1); for (i = len(a) - 1; i > 0; i--) a[i] = a[i - 1];",
        "m = len(p); for (i = 0; i < m - 1; i++) for (j = i + 1; j < m; j++) p[i] += p[j];",
        "a = new(8); a[n & 7] = 1; M[n >>> 50] = 1;",
        "if (n >= 0) p[n % len(p)] = 1;",
        "for (i = 0; i != 42; i++) if (i >= 0 && i < 42) M[100 + i] = i;",
        "for (i = 0; i < len(p); i++) p[len(p) - 1 - i] = 1;",
    ];
    assert_eq!(bodies.map(checks), [0; 8]);
}

#[test]
fn bounds_keeps_the_checks_that_may_fail() {
    let bodies = [
        "for (i = 0; i <= len(p); i++) p[i] = 1;",
        "for (i = 0; i < len(p); i++) q[i] = 1;",
        "p[n % len(p)] = 1;",
        "if (n >= 0 && n + 1 < len(p)) p[n] = 1;",
        "if (n >= 0 && n < len(p)) { free(q); p[n] = 1; }",
        "for (i = 1; i < len(p); i += n) p[i] = 1;",
    ];
    assert!(bodies.map(checks).iter().all(|&left| left > 0));
}

#[test]
fn bounds_removes_decided_branches_and_needless_signs() {
    let branches = |body| {
        compile(body, &["bounds"])
            .blocks
            .values()
            .filter(|code| matches!(code.end.flow, Flow::Branch(_)))
            .count()
    };
    assert_eq!(branches("for (i = 0; i < 42; i++) if (0 <= i && i < 42) print(i); else print(0);"), 1);
    assert_eq!(branches("if (n > 0 && n + 1 > 0) print(n);"), 2);
    let divisions =
        |body| compile(body, &["bounds"]).insts().filter(|inst| inst.op == Op::Binary(BinOp::Div)).count();
    assert_eq!(["if (n >= 0) print(n / 4);", "if (n >= -1) print(n / 4);"].map(divisions), [0, 1]);
}
