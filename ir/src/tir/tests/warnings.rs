//! The mistakes that the reader warns of, and the correct programs that look like them.

use crate::ReadOptions;

/// Each warning's column and message. They do not depend on how the program is read.
fn warnings(source: &str) -> Vec<String> {
    let [plain, marked] = [false, true].map(|statements| {
        let program =
            crate::read("a.tir", source.as_bytes(), &ReadOptions { statements, ..Default::default() });
        let program = program.unwrap_or_else(|errors| panic!("{errors}"));
        Vec::from_iter(
            program.warnings.iter().map(|warning| format!("{}: {}", warning.loc.column, warning.message)),
        )
    });
    assert_eq!(plain, marked);
    plain
}

#[test]
fn these_draw_one_warning() {
    for (source, expected) in [
        ("fn f() { x: i64 = 1; x++; }", "10: `i64` is not a type, so `x:` is read as a label"),
        ("fn f() { ok: bool = true; }", "10: `bool` is not a type"),
        ("fn f(n) { if (n) n: Count = 2; }", "18: `Count` is not a type"),
        ("global g = 0; fn f() { g: amount = 2; }", "24: `amount` is not a type"),
        ("fn f(s: [byte]) { if (s == \"yes\") nop; }", "25: this comparison is always false"),
        ("fn f(s: [byte]) { x = \"no\" != s; }", "28: this comparison is always true"),
        ("fn f(p: [int]) { while (!(p == [1])) nop; }", "29: this comparison is always false"),
        ("fn f(n) { switch (n) { case 1: case 2: f(1); } }", "24: this empty `case` arm does nothing"),
        ("fn f(n) { switch (n) { default: case 2: f(1); } }", "24: this empty `case` arm"),
        (r#"fn f(n) { print("%d\n", n); }"#, "17: this `%d` is written as it is"),
        (r#"fn f(n) { write("n = {}", n); }"#, "17: this `{}` is written as it is"),
        ("fn f(n) { if (n); f(1); }", "17: this `;` is the whole body of the `if`"),
        ("fn f(n) { for (; n > 0; n--); { f(1); } }", "29: this `;` is the whole body of the `for`"),
        ("fn f(n) -> int { n++; }", "4: `f` has a result but no `return`, so it always gives 0"),
        ("fn f(n) -> [int] { if (n) f(1); else if (n < 0) f(2); }", "no `return`, so it always gives null"),
        ("extern fn e(); fn f() -> float { e(); }", "no `return`, so it always gives 0.0"),
        ("fn f(n) -> int { if (n) return 1; }", "35: `f` can reach its end without a `return`"),
        ("fn f(n) -> int { if (n < 2) return 1; else f(n - 1); }", "can reach its end"),
        ("fn f(n) -> int { for (; n > 0; n--) if (M[n]) return n; }", "can reach its end"),
        ("fn f(n) -> int { while (true) { if (n) break; return 1; } }", "can reach its end"),
        ("fn f(n) -> int { switch (n) { case 1: return 1; default: n++; } }", "can reach its end"),
        ("fn f(n) -> (int, f32, any) { n++; }", "always gives 0, 0.0, null"),
        ("fn f(n) -> int { try { return f(n); } catch (e) { n++; } }", "can reach its end"),
        (
            "fn f(n) -> int { if (n) return 1; try { g(); } catch (e) {} } fn g() { throw null; }",
            "can reach its end",
        ),
        ("fn f(n) -> int { try { if (n) throw null; return 1; } catch (e) {} }", "can reach its end"),
        ("fn f(n) { x: i32 = 1; if (i32); n++; }", "this `;` is the whole body"),
    ] {
        let found = warnings(source);
        assert!(found.len() == 1 && found[0].contains(expected), "{source}: {found:?}");
    }
}

#[test]
fn these_draw_none() {
    for source in [
        "fn f() { top: i = i + 1; if (i < 3) goto top; }",
        "fn f() { start: x = 1; L2: long = 2; print(long); }",
        "fn f(n) { n: sum = 1; print(sum); }",
        "struct S {} fn f() { s: S = null; x: int = 1; }",
        "fn f(s: [byte], t: [byte]) { if (s == t || s == null || s[0] == 'a' || len(\"a\") == 1) nop; }",
        "fn f(n) { switch (n) { case 1: break; case 2: nop; case 3: {} case 4, 5: f(1); case 6: default: } }",
        "fn f(n) { switch (n) { case 1: case 2: break; default: f(1); } }",
        "fn f(n) { while (read_byte() > 0); if (n); else f(1); do n--; while (n); { f(2); } }",
        "extern fn e() -> int; fn f(n) { n++; }",
        "fn f(n) -> int { if (n) return 1; else return 2; }",
        "fn f(n) -> int { while (true) if (n > 0) return 1; }",
        r#"fn f(n) { print("100%done", n); print("%d"); write("{}", "\n"); write(n, "%s"); }"#,
        "fn f() -> int {} fn g() -> float { nop; }",
        "fn f(n) -> int { for (;;) n++; }",
        "fn f(n) -> int { do { return 1; } while (n); }",
        "fn f(n) -> int { top: if (n) return 1; n++; goto top; }",
        "fn f(n) -> int { if (n) return 1; assert(0, \"no\"); }",
        "fn f(n) -> int { assert(false); }",
        "fn f(n) -> int { if (n) return 1; throw null; }",
        "fn f(e: any) -> int { throw (e); }",
        "fn f(n) -> int { if (n) return 1; fail(); } fn fail() { throw \"no\"; }",
        "fn f(n) -> int { try { return f(n); } catch (e) { throw e; } }",
        "fn f(n) -> int { try { fail(); } catch (e) { return 1; } } fn fail() { throw null; }",
        "fn f() { x: i32 = 1; y: f32 = 1.0; z: any = null; }",
        "fn f(n) -> int { if (n) return 1; fail(); } fn fail() { print(1); stop(); } fn stop() { assert(0); }",
        "extern fn abort(); fn f(n) -> int { if (n) return 1; abort(); }",
        "fn f(n) -> int { if (n < 0) return -n; else if (n >= 0) return n; }",
        "fn f(n) -> int { if (n < 0) return -n; if (n >= 0) return n; }",
        "fn f(n) -> int { switch (n & 1) { case 0: return 1; case 1: return 2; break; } }",
    ] {
        assert_eq!(warnings(source), [""; 0], "{source}");
    }
}

#[test]
fn their_number_is_bounded() {
    assert_eq!(warnings(&format!("fn f(n) {{ {} }}", "if (n); n++; ".repeat(1000))).len(), 50);
}
