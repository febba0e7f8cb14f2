//! What users are shown: facts, remarks and warnings.

use tierce_ir::{Program, ReadOptions};

use crate::dataflow::Solver;
use crate::inspect::report::{Query, analyses, analyze};
use crate::{Optimizer, warnings};

fn read(source: &str) -> Program {
    let mut options = ReadOptions::default();
    options.statements = true;
    tierce_ir::read("test", source.as_bytes(), &options).unwrap()
}

/// The facts after the last statement of a line, or with line 0 those of the last procedure.
fn facts_by(analysis: &str, query: &Query, source: &str, line: u32) -> String {
    let report = analyze(&read(source), analysis, query).unwrap();
    if line == 0 {
        return report.functions.last().unwrap().facts.join("; ");
    }
    let point =
        report.functions.iter().flat_map(|function| &function.points).rfind(|point| point.loc.line == line);
    point.unwrap().after.as_ref().map_or("unreachable".into(), |facts| facts.join("; "))
}

fn facts(analysis: &str, source: &str, line: u32) -> String {
    facts_by(analysis, &Query::default(), source, line)
}

#[test]
fn sets_are_in_the_users_names() {
    let source = "fn main(a, b, p: [int]) {
        x = b * a + p[a];
        y = x;
        if (a < b) x = a * b;
        M[a] = x;
        y = y + a * b;
    }";
    assert_eq!(facts("available", source, 5), "b * a; p[a]");
    assert_eq!(facts("very-busy", source, 3), "b * a");
    assert_eq!((facts("live", source, 5), facts("truly-live", source, 5)), ("a; b; y".into(), String::new()));
    assert_eq!(facts("reaching", source, 5), "a@1; b@1; p@1; x@2; x@4; y@3");
    assert_eq!((facts("copies", source, 3), facts("copies", source, 5)), ("y = x".into(), String::new()));
    assert_eq!(facts("delayable", source, 3), "y = x");
    assert_eq!(facts("dominators", source, 5), "line 2; line 3; line 4; line 5");
}

#[test]
fn nothing_is_very_busy_on_a_path_that_never_ends() {
    let busy =
        |stop| facts("very-busy", &format!("fn main(a, b) {{ nop;\nif (a) {{ {stop} }} print(a + b); }}"), 1);
    assert_eq!([busy("print(a);"), busy("while (true) print(a);")], ["a + b", ""]);
}

#[test]
fn intervals_narrow_relate_and_wrap() {
    let source = "fn main(n, p: [int]) {
        for (i = 0; i < 10; i += 3) nop;
        for (j = 0; j < len(p); j++)
            nop;
        if (n > 0)
            n++;
    }";
    assert_eq!(facts("intervals", source, 4), "i in [10, 12]; j < len(p); j in [0, inf]; len(p) in [1, inf]");
    assert!(!facts("intervals", source, 6).contains("n in"));
    let irreducible = "fn main(n) { i = 0; if (n) goto b; a: i++; b: if (i < 9) goto a;\nnop; }";
    assert_eq!(facts("intervals", irreducible, 2), "i in [9, 9]");
}

#[test]
fn bril_has_facts_in_its_own_names() {
    let source = "@main(n: int) {
        i: int = const 0; one: int = const 1; ten: int = const 10;
        .head: more: bool = lt i ten; br more .body .done;
        .body: i: int = add i one;
        jmp .head;
        .done: print i;
    }";
    assert!(facts("intervals", source, 4).contains("i in [1, 10]"));
    assert_eq!(facts("live", source, 4), "i; one; ten");
    assert_eq!(
        facts("loops", source, 0),
        "loop@3 has depth 1; loop@3 counts i += 1 from 0; loop@3 runs 10 times"
    );
}

#[test]
fn loops_have_depths_counters_and_trip_counts() {
    let source = "fn main(n) {
        for (i = 10; i > 0; i -= 3)
            for (j = 0; j <= 4; j++) { k += n; if (k > 9) break; }
        if (n) goto b; a: n++; b: if (n < 9) goto a;
    }";
    let outer = "loop@2 has depth 1; loop@2 counts i -= 3 from 10; loop@2 runs 4 times";
    let inner =
        "loop@3 has depth 2; loop@3 counts j += 1 from 0; loop@3 counts k += n; loop@3 runs at most 5 times";
    assert_eq!(facts("loops", source, 0), format!("{outer}; {inner}; cycle@4 has several entries"));
}

#[test]
fn pointers_go_by_allocation_site() {
    let source =
        "struct S { next: S } global g: S; fn id(s: S) -> S { return s; } fn look(s: S) { s.next = null; }
    fn main() {
        a = new S {};
        b = new S {};
        c = id(a); c = b;
        g = new S { next: a };
        d = new S {};
        look(d); nop;
    }";
    assert_eq!(facts("points-to", source, 5), "a -> new@3; b -> new@4; c -> new@4");
    assert_eq!(facts("points-to", source, 0), "g -> new@6; new@6.next -> new@3");
    assert!(
        facts_by("points-to", &Query { flow_insensitive: true, ..Query::default() }, source, 5)
            .contains("c -> new@3; c -> new@4")
    );
    assert_eq!(facts("alias", source, 0), "{a, b, c, g.next}; {d}; {g}");
    assert_eq!(
        facts("escape", source, 0),
        "new@3 escapes; new@4 does not escape; new@6 escapes; new@7 does not escape, but is lent to a callee"
    );
}

#[test]
fn interference_and_calls() {
    let source = "global g = 0; fn leaf(p: [int]) { g = p[0]; }
    fn main(a) {
        b = a + 1;
        c = b * a;
        leaf(new(c));
    }";
    let colours = "pressure 2; colour 0: a, c; colour 1: b";
    assert_eq!(
        facts("interference", source, 0),
        format!("{colours}; a is live at lines 3-4; b is live at lines 4; c is live at lines 5; a -- b")
    );
    assert_eq!(facts("call-graph", source, 0), "calls leaf; reads [int]; writes g; allocates; may trap");
}

#[test]
fn longer_call_strings_tell_more_calls_apart() {
    let source = "fn id(a) -> int { return a; } fn twice(a) -> int { b = id(a); return b + b; }
    fn main() { w = id(1); x = id(2); y = twice(3); z = twice(4); }";
    let known =
        |call_strings| facts_by("ip-constants", &Query { call_strings, ..Query::default() }, source, 2);
    assert_eq!(
        [Some(0), Some(1), Some(2), None].map(known),
        ["", "w = 1; x = 2", "w = 1; x = 2; y = 6; z = 8", "w = 1; x = 2; y = 6; z = 8"]
    );
    assert_eq!(facts("copy-constants", source, 2), "w = 1; x = 2");
    assert_eq!(
        facts("ip-constants", "fn stuck() { stuck(); } fn main() { stuck();\nnop; }", 2),
        "unreachable"
    );
}

#[test]
fn locks_and_parallel_lines_cross_calls() {
    let source = "lock a; lock b; fn take() { acquire(a); }
    fn worker() { nop; }
    fn main() { take(); acquire(b);
        release(b); fork worker();
        nop;
        join; }";
    assert_eq!([2, 3, 5].map(|line| facts("lockset", source, line)), ["", "a; b", "a"]);
    assert_eq!([2, 3, 5, 6].map(|line| facts("mhp", source, line)), ["line 5; line 6", "", "line 2", ""]);
}

#[test]
fn steps_end_in_the_solution() {
    let program = read("fn main(x) { y = 1; while (x > 0) { w = y; x--; } print(w); }");
    let sweeps = [Solver::Worklist, Solver::RoundRobin, Solver::Naive].map(|solver| {
        let points = analyze(&program, "live", &Query { solver, steps: true, ..Query::default() })
            .unwrap()
            .functions
            .remove(0)
            .points;
        assert!(
            points.iter().all(|point| point.steps.last() == Some(&point.before))
                && points.iter().any(|point| point.steps[0] != point.before)
        );
        points[0].steps.len()
    });
    assert!(sweeps[0] <= sweeps[1] && sweeps[1] < sweeps[2], "{sweeps:?}");
}

#[test]
fn every_analysis_answers_on_generated_programs() {
    for seed in 0..12 {
        let text = tierce_generator::program(seed);
        for (program, (name, _)) in [read(&text), super::read(&text)]
            .iter()
            .flat_map(|program| analyses().map(move |entry| (program, entry)))
        {
            let report = analyze(program, name, &Query::default()).unwrap();
            assert!(
                report.functions.iter().any(|function| function.points.len() + function.facts.len() > 0),
                "{name}"
            );
            assert!(report.graph(program).to_string().contains("label"));
        }
    }
}

#[test]
fn remarks_say_what_was_done_and_why_not() {
    let source = "global g = 0; fn square(x) -> int { return x * x; } fn f(p: [int], q: [int], n) {
        for (i = 0; i < len(p); i++)
            g += square(p[i]);
        for (i = 0; i < n; i++) { k = q[i] >>> 1;
            p[k] = q[0]; }
    }";
    let remarks = Optimizer::new(super::read(source).into(), Default::default()).explain_program().1;
    let remarks: Vec<_> = remarks
        .iter()
        .map(|remark| format!("{} {} {}", remark.loc.line, remark.is_missed, remark.message))
        .collect();
    for expected in [
        "3 false inlined `square`",
        "3 false check removed: `i` is always inside `p`",
        "3 false `g` stays in a register across the loop",
        "4 false the check of `i` is made once, before the loop",
        "5 true check kept: `k` may exceed `len(p)`",
        "5 true `q[0]` is loaded in each iteration: line 5 may change it",
    ] {
        assert!(remarks.contains(&expected.into()), "{expected} is not among {remarks:#?}");
    }
}

fn warned(body: &str) -> String {
    let warnings = warnings(&read(&format!("struct S {{ v: int }} fn f(n, p: [int]) {{ {body} }}")));
    warnings.iter().map(|warning| warning.message.as_str()).collect::<Vec<_>>().join("; ")
}

#[test]
fn warnings_name_what_is_surely_wrong() {
    let cases = [
        ("return; print(1); print(2);", "unreachable code"),
        ("if (n < 0 && n > 5) print(n);", "unreachable code"),
        ("x = n + 1; x = 2; print(x);", "the value given to `x` here is never used"),
        ("if (n == 0) print(7 / n);", "this always traps: division by zero"),
        ("p[len(p)] = 1;", "this always traps: `len(p)` is out of bounds for `p`"),
        ("M[-1] = 1;", "this always traps: `-1` is out of bounds for `M`"),
        ("s: S; print(s.v);", "this always traps: null reference, as `s` is null"),
        ("free(p); q = p; print(q[0]);", "this always traps: use after free of `q`"),
        ("if (n < 0) free(new(n));", "this always traps: negative length `n`"),
        ("x: any = new(1); print((x as S).v);", "this always traps: wrong type, as `x` is never `S`"),
        ("if (n < 0) free(resize(p, n));", "this always traps: negative length `n`"),
        ("throw p; print(1);", "unreachable code"),
        ("if (n > 3) assert(n < 2);", "this always traps: assertion failed, as `n < 2` is false"),
    ];
    cases.iter().for_each(|&(body, expected)| assert_eq!(warned(body), expected, "{body}"));
}

#[test]
fn warnings_keep_quiet_where_a_run_may_be_fine() {
    let bodies = [
        "x: int; if (n) x = 1; else x = 2; print(x);",
        "_unused = n + 1;",
        "if (n > 0 && n + 1 < 0) print(n);",
        "if (n) free(p); print(p[0], 7 / n);",
        "if (n) f(0, p); else f(1, p); return;",
        "x: any = p; print(x as S == null);",
        "try { f(n, p); } catch (e) { print(0); }",
        "if (n) assert(0); for (i = 0; i < n; i++) p[i] = 1;",
    ];
    assert_eq!(bodies.map(warned), [""; 8]);
}

#[test]
fn types_come_from_conversions_and_tests() {
    let source = "struct S { v: int } fn main(x: any, n) {
        if (x is S) return;
        y: any = new S {};
        if (n) y = null;
        print(x as [int] == null);
    }";
    assert_eq!(facts("types", source, 3), "x is not S; y is S");
    assert_eq!(facts("types", source, 5), "x is [int] or null; y is S or null");
}

#[test]
fn what_holds_at_returns_need_not_hold_after_a_catch() {
    let source = "global g = 1; global table = [1]; global h: f32 = 0.1;
        fn two() -> (int, int) { return 2, 3; }
        fn fail() { g = 5; throw null; }
        fn main() {
            a, b = two();
            try { fail(); } catch (e) {
                print(g); }
        }";
    for analysis in ["ip-constants", "copy-constants"] {
        let after_results = facts(analysis, source, 5);
        assert!(
            ["a = 2", "b = 3", "g = 1", "h = 0.1"].iter().all(|fact| after_results.contains(fact)),
            "{after_results}"
        );
        assert!(!after_results.contains("table"), "{after_results}");
        let in_handler = facts(analysis, source, 7);
        assert!(in_handler.contains("b = 3") && !in_handler.contains("g ="), "{in_handler}");
    }
    assert_eq!(facts("call-graph", "fn main() { throw null; }", 0), "may trap; may throw");
    assert!(!facts("call-graph", source, 0).contains("may throw"));
}

#[test]
fn references_are_followed_through_any_results_and_exceptions() {
    let source = "struct S { v: int } global table = [[1]];
        fn two(x: any) -> (int, any) { return 0, x; }
        fn fail() { throw new S {}; }
        fn main(n) { x: any = new(1);
            n, y = two(x); row = table[0];
            try { fail(); } catch (e) { if (n) e = x; }
            s = e as S;
        }";
    assert_eq!(facts("points-to", source, 5), "row -> new@1; x -> new@4; y -> new@4");
    assert!(facts("points-to", source, 7).contains("s -> new@3; x"));
    assert_eq!(facts("escape", "fn main() { throw new(1); }", 0), "new@1 escapes");
}

#[test]
fn a_built_program_needs_no_columns() {
    let mut builder = tierce_ir::Builder::new("lines.calc", "x = 7\nprint x");
    builder.at(1, 0);
    let main = builder.declare("main", &[], None);
    let mut body = builder.define(main);
    let x = body.local("x", tierce_ir::Type::Int);
    body.assign(x, 7);
    body.at(2, 0);
    body.print(&[x.into()]);
    body.at(1, 0);
    body.ret_void();
    let report =
        crate::inspect::report::analyze(&builder.finish().unwrap(), "constants", &Default::default())
            .unwrap();
    let last = report.functions[0].points.last().unwrap();
    assert_eq!((&*last.source, &last.before), ("print x", &Some(vec!["x = 7".to_owned()])));
}
