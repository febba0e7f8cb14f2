//! The passes on calls that have several results, or that catch.

use tierce_ir::internal::{FunctionProfile, Profile};
use tierce_ir::{FuncId, Op};

use super::snapshot::Snapshot;
use super::{after, only};
use crate::Options;

const PROGRAM: &str = "struct Oops { code: int } global g = 0;
    fn divide(a, b) -> (int, int) { return a / b, a % b; }
    fn onward(a, b) -> (int, int) { return divide(a, b); }
    fn swap(a, b) -> (int, int) { return b, a; }
    fn tagged(a) -> (int, i32) { return a * a, 7; }
    fn risky(n) -> int { if (n < 0) throw new Oops { code: n }; return 5; }
    fn calm(n) -> int { try { risky(n); } catch (e) { g++; } return n + 1; }
    fn relay(p: fn(int) -> int, n) -> int { return p(n) + 1; }
    fn f(x, y, p: fn(int) -> int) { BODY }
    fn main() { f(17, 5, risky); f(4, 9, calm); f(-3, 2, risky); }";

#[test]
fn inlining_turns_results_into_copies_and_a_caught_throw_into_a_jump() {
    Snapshot::new(&["inline"], PROGRAM)
        .cases(
            "No call is left.",
            &["x, y = divide(x, y); print(x, y);", "x, y = onward(y, x); print(x, y);"],
        )
        .cases(
            "No call and no `throw` is left.",
            &["try { print(risky(x)); } catch (e) { print(e is Oops); }"],
        )
        .cases("The `throw` stays.", &["print(risky(x));"])
        .cases("The indirect call catches.", &["try { print(relay(p, x)); } catch (e) { print(0); }"])
        .check("inline_outcomes");
}

#[test]
fn a_usual_target_takes_the_outcomes_along() {
    struct Usual(FunctionProfile);
    impl Profile for Usual {
        fn function(&self, _: FuncId) -> Option<FunctionProfile> {
            Some(self.0.clone())
        }
    }
    let claim = "`risky` is inlined without its `throw`, and the call for other targets still catches.";
    Snapshot::new(&["inline"], PROGRAM)
        .cases_with(claim, &["try { print(p(x)); } catch (e) { print(0); }"], |program, optimizer, func| {
            let call = func.insts().find(|inst| inst.call().is_some()).unwrap();
            let call_targets = vec![(call.pos.loc, program.function_named("risky").unwrap())];
            optimizer.history(func, &Usual(FunctionProfile { call_targets, ..Default::default() }))
        })
        .check("inline_guarded_outcomes");
}

#[test]
fn an_exception_that_does_not_escape_dissolves() {
    let template = PROGRAM.replace("BODY", "try { print(risky(x)); } catch (e) { BODY }");
    Snapshot::with_options(Options::default(), &template)
        .cases("Nothing is allocated or tested.", &["print((e as Oops).code);"])
        .cases("The object is made in the heap.", &["throw e;"])
        .check("exception_objects");
}

#[test]
fn results_are_known_unless_the_call_may_catch() {
    Snapshot::new(&["ip-constants"], PROGRAM)
        .cases("Each result is the other argument.", &["x, y = swap(x, y); print(x, y);"])
        .cases("The second result is 7.", &["a, b = tagged(x); print(a, b);"])
        .cases("The result is 5.", &["print(risky(x));"])
        .cases("Nothing changes.", &["try { print(risky(x)); } catch (e) { print(0); }"])
        .cases("The call no longer catches.", &["try { print(calm(x)); } catch (e) { print(0); }"])
        .check("ip_constants_outcomes");
}

#[test]
fn a_pure_call_stays_while_any_result_is_needed() {
    let calls = |body| {
        let func = after(&PROGRAM.replace("BODY", body), &["dead-assign"]);
        func.insts().filter(|inst| matches!(inst.op, Op::Call(_))).count()
    };
    assert_eq!([calls("a, b = tagged(x); print(b);"), calls("a, b = tagged(x);")], [1, 0]);
}

#[test]
fn narrow_constants_keep_their_types() {
    Snapshot::with_options(
        only(&["stack-alloc"]),
        "struct P { a: i32, b: f32 } fn f(x) { BODY } fn main() { f(1); }",
    )
    .cases(
        "The cells become registers of their own types.",
        &["p = new P { a: -1, b: 0.5 }; print(p.a * p.a, p.b + p.b);", "p = new<f32>(1); print(p[0] + 1.5);"],
    )
    .template("fn f(x: f32, n) { BODY } fn main() { f(0.1, 3); }")
    .options(only(&["ip-constants"]))
    .cases("The guard compares the 32 bits of `x`.", &["print(x * x);"])
    .check("narrow_registers");
}
