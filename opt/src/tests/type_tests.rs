//! The removal of type tests: where they go, and where they must stay.

use std::sync::Arc;

use tierce_ir::internal::NoProfile;
use tierce_ir::{BinOp, Cfg, Function, Op, Operand, Type};

use super::snapshot::Snapshot;
use super::{assert_same_behaviour, read};
use crate::analysis::loops::Loops;
use crate::{Optimizer, Options};

const PROGRAM: &str = "struct A { v: int } struct B { v: float } global kept: any;
    fn look(a: A) -> int { x: any = a; return x is A; }
    fn f(x: any, a: A, n) { BODY }
    fn main() { f(new A { v: 1 }, new A {}, 2); f(null, null, 0); f(new B {}, null, 1); }";

#[test]
fn a_test_goes_where_its_outcome_is_known() {
    Snapshot::new(&["type-tests"], PROGRAM)
        .cases(
            "No test or check of a type is left.",
            &[
                "x = new A {}; print(x is A, x is B, (x as A).v);",
                "x = a; print(x is A, x is B);",
                "x = new A {}; for (; n; n--) { if (x is A) x = new A {}; else x = new B {}; } print(x is B);",
            ],
        )
        .cases(
            "Only the first test or check is left.",
            &[
                "if (x is A) print((x as A).v, x is B, x == null); else print(x is A);",
                "a = x as A; print(x is B, x is A);",
                "if (x == null) print(x is A, (x as B) == null);",
            ],
        )
        .cases("Each arm skips the test.", &["if (n) x = new A {}; else x = new B {}; if (x is A) print(1);"])
        .check("type_tests");
}

#[test]
fn a_test_stays_where_it_may_go_either_way() {
    Snapshot::new(&["type-tests"], PROGRAM)
        .cases(
            "Every test and check stays.",
            &[
                "t = x is A; x = kept; if (t) print(x is A);",
                "if (x is A) return; print(x is B);",
                "a = x as A; print(a.v);",
                "if (n) x = new A {}; print(x is A);",
            ],
        )
        .cases("The check that must fail stays.", &["x = new B {}; print((x as A).v);"])
        .check("type_tests_kept");
}

#[test]
fn an_object_whose_type_may_be_tested_stays_in_the_heap() {
    Snapshot::new(&["stack-alloc"], PROGRAM)
        .cases("Nothing changes.", &["x = new A {}; print(x is A);", "print(look(new A {}));"])
        .options(Options::default())
        .cases(
            "Nothing is allocated.",
            &["x = new A { v: 0 }; for (i = 0; i < n; i++) x = new A { v: (x as A).v * 3 + i }; print((x as A).v);"],
        )
        .check("boxes");
}

#[test]
fn a_reference_from_an_any_aliases_those_of_its_type() {
    Snapshot::new(
        &["cse"],
        "struct A { v: int } global kept: any; global typed: A;
        fn bump() { (kept as A).v++; } fn poke(x: any) { (x as A).v++; } fn wrap() { kept = typed; }
        fn f(x: any, a: A) { b = new A {}; BODY } fn main() { a = new A {}; f(a, a); }",
    )
    .cases(
        "The last load stays.",
        &[
            "a.v = 1; (x as A).v = 2; print(a.v);",
            "kept = b; b.v = 1; bump(); print(b.v);",
            "b.v = 1; poke(b); print(b.v);",
            "typed = b; wrap(); b.v = 1; (kept as A).v = 2; print(b.v);",
        ],
    )
    .cases("The last load goes.", &["b.v = 1; (x as A).v = 2; print(b.v);"])
    .check("any_aliases");
}

/// A value is a number and an `any`, which is null for a number.
const PAIRS: &str = "struct Text { size: float } struct Cell { n: float, r: any }
    fn join(a: float, ar: any, b: float, br: any) -> (float, any) {
        print(ar is Text, br is Text);
        return 0.0, new Text { size: a + b };
    }
    global slow: fn(float, any, float, any) -> (float, any) = join;
    fn add(a: float, ar: any, b: float, br: any) -> (float, any) {
        if (ar == null && br == null) return a + b, null;
        return slow(a, ar, b, br);
    }
    fn f(s: float, sr: any, k: float, kr: any, c: Cell, n) -> (float, any) { BODY return s, sr; }
    fn show(sr: any, kr: any, cr: any) {
        c = new Cell { n: 1.0, r: cr };
        s, r = f(1.0, sr, 2.0, kr, c, 5);
        print(s, r == null, c.n, c.r == null);
    }
    fn main() { t = new Text {}; show(null, null, null); show(t, null, null); show(null, t, null); show(null, null, t); }";

/// The fewest tests of an `any` in any loop of `f` that adds numbers, once all the passes have run.
fn tests_in_loops(body: &str, options: Options) -> usize {
    let source = PAIRS.replace("BODY", body);
    let program = Arc::new(read(&source));
    let optimizer = Optimizer::new(program.clone(), options);
    assert_same_behaviour(&program, &optimizer.optimize_program(), &source);
    let func: Function =
        optimizer.optimize(program.functions[program.function_named("f").unwrap()].clone(), &NoProfile);
    let loops = Loops::of(&Cfg::new(&func));
    let blocks = |header| loops.blocks(header).map(|block| &func.blocks[block]);
    let insts = |header| blocks(header).flat_map(|code| &code.insts);
    let null = Operand::Null(Type::Any);
    let tests = |&header| {
        insts(header).filter(|inst| inst.binary().is_some() && inst.args.contains(&null)).count()
            + blocks(header).filter(|code| code.end.args.contains(&null)).count()
    };
    let adds = |&&header: &&_| insts(header).any(|inst| inst.op == Op::Binary(BinOp::FAdd));
    loops.headers().iter().filter(adds).map(tests).min().unwrap()
}

#[test]
fn a_loop_whose_values_stay_numbers_has_no_tests() {
    for body in [
        "for (i = 0; i < n; i++) s, sr = add(s, sr, k, kr);",
        "for (i = 0; i < n; i++) if (i & 1) s, sr = add(s, sr, k, kr); else k, kr = add(k, kr, 1.0, null);",
        "for (i = 0; i < n; i++) { t, tr = add(c.n, c.r, k, kr); c.n = t; c.r = tr; }",
        "for (j = 0; j < n; j++) for (i = 0; i < j; i++) { t, tr = add(s, sr, k, kr); s, sr = add(t, tr, t, tr); }",
    ] {
        assert_eq!(tests_in_loops(body, Options::default()), 0, "{body}");
        assert_ne!(tests_in_loops(body, Options::default().without(&["type-tests"]).unwrap()), 0, "{body}");
    }
}

#[test]
fn the_usual_path_is_copied() {
    Snapshot::new(&["inline", "const-prop", "copy-prop", "dead-assign", "type-tests"], PAIRS)
        .cases(
            "A guard chooses between a loop without tests and one iteration of the original.",
            &["for (i = 0; i < n; i++) s, sr = add(s, sr, k, kr);"],
        )
        .check("fast_paths");
}
