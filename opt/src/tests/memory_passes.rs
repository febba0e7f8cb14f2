//! The passes that reason about memory and ranges: where they fire, and where they must not.

use tierce_ir::eval::Evaluator;

use super::snapshot::Snapshot;
use super::{only, optimized, read};

const DECLARATIONS: &str = "struct S { v: int, next: S } global g = 0; global kept: S; extern fn host();
    fn keep(s: S) { kept = s; } fn look(s: S) -> int { s.v++; return s.v; } fn pass(s: S) { keep(s); }
    fn bump() { g++; } fn peek() { print(g); }";

const MAIN: &str = "fn main() { f(new(9), new(9), new S {}, 5); print(g); }";

/// A template without `main`, for cases that call the host.
fn uncalled(code: &str) -> String {
    format!("{DECLARATIONS} fn f(p: [int], q: [int], s: S, n) {{ {code} }}")
}

/// Cases that stand for the `BODY` in this code of `f`.
fn snapshot(pass: &str, code: &str) -> Snapshot {
    Snapshot::new(&[pass], &(uncalled(code) + MAIN))
}

const IN_A_LOOP: &str = "z = new(9); for (i = 0; i < n; i++) { BODY } print(p[1], s.v, M[n], z[1]);";

#[test]
fn promote_keeps_globals_and_invariant_cells_in_registers() {
    snapshot("promote", IN_A_LOOP)
        .cases(
            "The loop loads only lengths, and stores nothing.",
            &[
                "g += i;",
                "s.v += i;",
                "p[1] += i;",
                "M[n] += i;",
                "if (i & 1) g = i;",
                "p[1] += i; p[2] -= i;",
            ],
        )
        .cases("The loop loads only lengths and `p[i]`, and stores nothing.", &["z[1] += p[i];"])
        .cases(
            "The loop stores `s.v` once, before the allocation.",
            &["s.v += i; if (i == 7) q = resize(q, 20);"],
        )
        .check("promote");
}

#[test]
fn promote_leaves_what_something_else_may_touch() {
    snapshot("promote", IN_A_LOOP)
        .cases(
            "The loop keeps its load and its stores.",
            &["p[1] += i; q[i] = 0;", "g += i; bump();", "p[1] += i; if (i == 9) free(q);"],
        )
        .cases("Only the load of `g` leaves the loop.", &["g += i; peek();"])
        .cases("Only the load of `p[1]` leaves the loop.", &["p[1] += q[i];"])
        .template(&uncalled(IN_A_LOOP))
        .cases("The loop keeps its load and its store.", &["g += i; host();"])
        .check("promote_aliases");
}

#[test]
fn promote_writes_back_before_a_trap() {
    let template =
        "global g = 0; fn f(p: [int]) { BODY } fn main() { f(new(7)); } fn get() -> int { return g; }";
    let body = "for (i = 0; ; i++) g += p[i] + 1;";
    Snapshot::new(&["promote"], template)
        .cases("The loop loads only lengths and `p[i]`. `g` is stored on the way to a trap.", &[body])
        .check("promote_traps");
    let program = optimized(&read(&template.replace("BODY", body)), &["promote"]);
    let call = |evaluator: &mut Evaluator<'_>, name| {
        evaluator.call(program.function_named(name).unwrap(), &[], |_| true).result
    };
    let mut evaluator = Evaluator::new(&program, &[]);
    assert!(call(&mut evaluator, "main").is_err());
    assert_eq!(call(&mut evaluator, "get"), Ok(7));
}

#[test]
fn promote_puts_off_no_store_that_a_thread_or_an_interrupt_could_miss() {
    let template = "global g = 0; fn f(n) { while (n > 0) { g += n; n--; } } fn main() { BODY }";
    Snapshot::new(&["promote"], template)
        .cases("With this `main`, the store leaves the loop.", &["f(1);"])
        .cases("With this `main`, the store stays in the loop.", &["fork f(1);"])
        .options(only(&["promote"]).interruptible())
        .cases("In code that can be interrupted, the store stays in the loop.", &["f(1);"])
        .check("promote_delayed_stores");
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
    snapshot("stack-alloc", "BODY").cases("No allocation is left.", &bodies).check("stack_alloc_registers");
}

#[test]
fn stack_alloc_puts_the_rest_in_the_frame() {
    let bodies = [
        "a = new(8); a[n] = 1; print(a[5]);",
        "a = new S {}; print(look(a));",
        "a = new(8); free(a); print(a[0]);",
        "a = new(2); print(a[2]);",
    ];
    snapshot("stack-alloc", "BODY").cases("The object is in the frame.", &bodies).check("stack_alloc_frame");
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
    snapshot("stack-alloc", "BODY").cases("The object stays on the heap.", &bodies).check("stack_alloc_heap");
}

#[test]
fn loads_survive_stores_to_other_objects() {
    let code = "a = new(9); b = new(9); c = n > 3 ? a : b; x = a[n]; BODY print(x, a[n]);";
    snapshot("cse", code)
        .cases("`a[n]` is loaded once.", &["b[1] = 1;", "p[1] = 1;", "fill(b, 0, 2, 1);"])
        .cases("`a[n]` is loaded twice.", &["c[5] = 1;", "fill(c, 0, 9, 1);", "x = a[n]; a[1] = 3;"])
        .template(&uncalled(code))
        .cases("`a[n]` is loaded once.", &["host();"])
        .check("cse_aliases");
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
    snapshot("bounds", "BODY")
        .cases("No index or address check is left, in cold code either.", &bodies)
        .check("bounds_decided");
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
    snapshot("bounds", "BODY")
        .cases("An index check is left, if only in cold code.", &bodies)
        .check("bounds_undecided");
}

#[test]
fn bounds_removes_decided_branches_and_needless_signs() {
    snapshot("bounds", "BODY")
        .cases(
            "Only the loop's own branch is left.",
            &["for (i = 0; i < 42; i++) if (0 <= i && i < 42) print(i); else print(0);"],
        )
        .cases("Both branches stay, as the sum may wrap.", &["if (n > 0 && n + 1 > 0) print(n);"])
        .cases("The division becomes a shift.", &["if (n >= 0) print(n / 4);"])
        .cases("The division stays.", &["if (n >= -1) print(n / 4);"])
        .check("bounds_branches");
}
