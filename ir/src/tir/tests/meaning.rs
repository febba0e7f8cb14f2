//! What the reader makes of literals, and of words that are keywords or types only in some places.

use super::read;
use crate::eval;

/// What `main` writes.
pub(super) fn output(source: &str) -> String {
    let program = read(source).unwrap_or_else(|errors| panic!("{errors}"));
    crate::verify(&program).unwrap_or_else(|error| panic!("{source}: {error}"));
    let outcome = eval::run(&program, program.main().unwrap(), &[], &[]);
    assert!(outcome.result.is_ok(), "{source}: {:?}", outcome.result);
    String::from_utf8(outcome.output).unwrap().trim_end().replace('\n', " ")
}

#[test]
fn a_literal_takes_the_type_of_its_context() {
    let declarations = "const ALL = 0xffffffff; const TOP = 1 << 31; const ONE = i32(1); const THIRD = 1.0 / 3.0;
        const LONG = 1.00000017881393432617187499; const BACK = -LONG; const WIDE = unsigned(-ONE) + 1;
        global g: i32 = -1 >>> 1; global h = ONE << 33; global r: f32 = 0.1 + 0.2;
        struct S { a: i32, b: f32 } fn id(a: i32) -> i32 { return a; } fn top() -> i32 { return 0x80000000; }";
    for (body, expected) in [
        (
            "print(x + 1, 1 + x, 1 + 1 + x, (1 + 1) * x, -1 - x);",
            "-2147483648 -2147483648 -2147483647 -2 -2147483648",
        ),
        (
            "print(x & ALL, ALL & x, x ^ TOP, ~0 >>> ONE, ALL);",
            "2147483647 2147483647 -1 2147483647 4294967295",
        ),
        ("print(0xffffffff < x, x > 0xffffffff, ALL == -ONE, 0xffffffff == -1);", "1 1 1 0"),
        ("x = -2147483648; print(x); x = 4294967295; print(x); x = 'a'; print(x);", "-2147483648 -1 97"),
        ("x = 1 << 33; n = 1 << 33; print(x, n);", "2 8589934592"),
        ("x++; print(x); x -= 1; print(x); x >>>= 62; print(x);", "-2147483648 2147483647 1"),
        ("print(x ? 0xffffffff : x, (x ? 1 : 2) + x, !x, x && 1);", "-1 -2147483648 0 1"),
        ("print(g, h, r, WIDE, id(ALL), top());", "2147483647 2 0.3 4294967296 -1 -2147483648"),
        ("s = new S { a: ALL, b: THIRD }; print(s.a, s.b);", "-1 0.33333334"),
        (
            "p = [ALL, x]; q: [f32] = [0.1, INF]; m = [[ALL], [x]]; print(p[0], q[0], q[1], m[0][0]);",
            "-1 0.1 inf -1",
        ),
        ("switch (-ONE) { case 1: print(1); case 0xffffffff: print(2); }", "2"),
        (
            "print(min(ALL, x), rotl(1, x), ult(x, -1), unsigned(-1), clz(1));",
            "-1 -2147483648 1 4294967295 63",
        ),
        ("x = clz(1); y = sqrt(2.0); print(x, y, 2.0 * y, pow(2.0, y));", "31 1.4142135 2.828427 2.6651442"),
        (
            "y = from_bits(0x3fc00000); x = to_bits(1.0); print(y, x, to_bits(y));",
            "1.5 1065353216 1069547520",
        ),
        // Rounding these digits to a `float` first would give 1.0000002.
        (
            "y = 1.00000017881393432617187499; print(y); y = LONG; print(y); y = BACK; print(y);",
            "1.0000001 1.0000001 -1.0000001",
        ),
        ("a = 1 + b; c = a; b = x; print(a, c + b);", "1 -2147483648"),
        ("a = 1.0 * b; d = b; b = a; print(a, b, d);", "0.0 0.0 0.0"),
    ] {
        let source = format!("{declarations} fn main() {{ x: i32 = 0x7fffffff; y: f32; {body} }}");
        assert_eq!(output(&source), expected, "{body}");
    }
}

#[test]
fn a_programs_own_names_keep_their_meaning() {
    let words =
        "try catch throw is as import any i32 f32 trunc compare resize unsigned decimal load_i32 rotl line";
    for (template, expected) in [
        ("fn main() { W = 1; W++; W += W; W, n = W + 1, W; print(W, n, -W); }", "5 4 -5"),
        ("fn W(n) { print(n); } fn main() { W(1); W (2); fork W(3); join; }", "1 2 3"),
        ("fn W(n) -> [int] { print(n); return [n]; } fn main() { W(1)[0] = 2; }", "1"),
        ("fn p(n) { print(n); } fn main() { W = p; W(1); }", "1"),
        ("fn p(n) { print(n); } fn main() { W = [p]; W[0](1); W[0] = p; }", "1"),
        ("global W: [int]; fn main() { W = [1]; W[0] = 2; W[0]++; print(W[0]); }", "3"),
        ("const W = 7; fn main() { switch (7) { case W: print(W); } }", "7"),
        ("lock W; fn main() { acquire(W); release(W); print(1); }", "1"),
        ("fn main() { W: { n++; } if (n < 3) goto W; print(n); }", "3"),
        (
            "struct W { W: int } fn main() { s: W = new W { W: 1 }; W: W = s; p: [W] = [W]; print(p[0].W); }",
            "1",
        ),
        ("fn main() { top: W = W + 1; if (W < 3) goto top; print(W); }", "3"),
        ("fn main() { x: W = 4294967296; print(W); }", "4294967296"),
        ("fn f(W) -> int { x: W = 2; return W; } fn main() { print(f(1)); }", "2"),
        ("global W = 1; fn f() { x: W = 2; } fn main() { f(); print(W); }", "2"),
        ("struct S { W: int } fn main() { x: W = 2; print(new S { W }.W); }", "2"),
        ("fn p(n) { print(n); } fn main() { x: W = p; W(1); }", "1"),
        ("fn p(n) -> int { return n; } fn main() { x: W = p; n++; if (W(n) < 3) goto x; print(n); }", "3"),
        ("fn main() { if (1) W = 1; else W = 2; do W--; while (0); print(W); }", "0"),
    ] {
        for word in words.split(' ') {
            let source = template.replace('W', word);
            assert_eq!(output(&source), expected, "{source}");
        }
    }
}

#[test]
fn a_local_hides_a_type_in_its_own_procedure_only() {
    let source =
        "fn f() { x: i32 = 0xffffffff; print(x); } fn main() { x: i32 = 0xffffffff; print(i32); f(); }";
    assert_eq!(output(source), "4294967295 -1");
}

#[test]
fn throw_before_a_bracket_is_a_keyword_unless_it_is_a_name() {
    for value in ["(p)", "[1]", "(p as [int])", "([p])[0]", "(id)(p)", "(p) as [int]"] {
        let source = format!(
            "struct S {{ throw: int }} fn id(a: any) -> any {{ return a; }} fn other() {{ throw = 1; }}
            fn main() {{ p = [1]; try {{ throw {value}; }} catch (e) {{ print(e is [int]); }} }}"
        );
        assert_eq!(output(&source), "1", "{value}");
    }
}

#[test]
fn a_call_in_the_head_of_a_for_may_give_several_values() {
    let source = "fn two() -> (int, float) { return 1, 2.5; } fn one() -> int { return 3; }
        fn main() { for (a, b = two(), i = 0; a < 2; a++) print(a, b); for (c, d = one(), one(), e = 1; e; e--) print(c, d); }";
    assert_eq!(output(source), "1 2.5 3 3");
}
