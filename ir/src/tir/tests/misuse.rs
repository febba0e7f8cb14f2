//! The errors for misuse of narrow numbers, `any`, several results and exceptions.

use super::read;

/// Whether there is one error, at the `^`, whose cause and help have these parts.
fn is_rejected(marked: &str, cause: &str, help: &str) -> bool {
    let errors = read(&marked.replace('^', "")).expect_err(marked);
    let is_right = matches!(errors.errors(), [only] if Some(only.loc.column as usize - 1) == marked.find('^')
        && only.message.contains(cause)
        && only.help.as_deref().unwrap_or_default().contains(help));
    if !is_right {
        println!("expected `{cause}` and `{help}` in {marked}\n{errors}\n");
    }
    is_right
}

#[test]
fn a_statement_gets_its_place_cause_and_help() {
    let cases = [
        ("i = ^4294967296;", "`4294967296` is out of range for an `i32`", "`i32(n)`"),
        ("i = ^-2147483649;", "`-2147483649` is out of range", ""),
        ("i = i & ^0xffffffffffffffff;", "out of range", ""),
        ("i = ^INT_MAX;", "out of range", ""),
        ("i = ^n;", "expected `i32`, found `int`", "`i32(x)`"),
        ("n = ^2 * i;", "expected `int`, found `i32`", "`int(i)`"),
        ("i = ^i < 2;", "expected `i32`, found `int`", "`i32(x)`"),
        ("p[^i] = 1;", "expected `int`, found `i32`", "`int(i)`"),
        ("n = p[^1 + i];", "expected `int`, found `i32`", "`int(i)`"),
        ("p = new(^i);", "expected `int`, found `i32`", "`int(i)`"),
        ("i = i ^<< n;", "`<<` cannot be applied to `i32` and `int`", "`i32(n)`"),
        ("sum = 0; sum ^+= i;", "cannot be applied to `int` and `i32`", "declare `n: i32`"),
        ("x = ^1;", "expected `f32`, found `int`", "`2.0`"),
        ("x = x ^* 2;", "cannot be applied to `f32` and `int`", "`2.0`"),
        ("x = x ^+ float(n);", "cannot be applied to `f32` and `float`", "`f32(x)`"),
        ("x = x ^% x;", "cannot be applied to `f32` and `f32`", "`fmod(x, y)`"),
        ("if (^x) nop;", "expected `int`, found `f32`", ""),
        ("switch (i) { case -1, ^0xffffffff: }", "duplicate case -1", ""),
        ("n = unsigned(^n);", "expected `i32`, found `int`", ""),
        ("n = mulhi(^i, 1);", "expected `int`, found `i32`", "`int(i)`"),
        ("n = clz(^1.0);", "expected `int`, found `float`", ""),
        ("i = udiv(i, ^n);", "expected `i32`, found `int`", ""),
        ("i = i32(^p);", "expected a number, found `[int]`", ""),
        ("i = load_i32(^p, 0);", "expected `[byte]`, found `[int]`", ""),
        ("store_i32(\"abcd\", 0, ^n);", "expected `i32`, found `int`", "`i32(x)`"),
        ("n = ^store_i16(\"ab\", 0, n);", "has no result", ""),
        ("n = ^load_u32(\"abcd\", 0);", "unknown name", "`unsigned(load_i32(p, at))`"),
        ("n = compare(^p, p);", "expected `[byte]`", ""),
        ("p = resize(^n, 1);", "expected a block", ""),
        ("a = ^1;", "expected `any`, found `int`", "put the value in a struct"),
        ("a = ^two;", "expected `any`, found `fn() -> (int, int)`", "put the value in a struct"),
        ("p = ^a;", "expected `[int]`, found `any`", "`x as T`"),
        ("n = ^a.v;", "found `any`", "`(a as S).v`"),
        ("n = ^a[0];", "expected a block, found `any`", "`(x as [int])[0]`"),
        ("if (^a) nop;", "found `any`", "`x != null`"),
        ("print(^a);", "found `any`", "`print(x as [byte])`"),
        ("n = a ^== 1;", "cannot be applied to `any` and `int`", "`null`"),
        ("n = a ^< p;", "cannot be applied to `any` and `[int]`", "only `==` and `!=`"),
        ("q: [any] = ^p;", "expected `[any]`, found `[int]`", ""),
        ("q = [p, ^\"a\"];", "expected `[int]`, found `[byte]`", "`any`"),
        ("n = ^a is int;", "`is` takes a struct or block type, not `int`", "put the value in a struct"),
        ("n = ^a is any;", "not `any`", "`x != null`"),
        ("n = ^n is S;", "expected `any`, found `int`", ""),
        ("n = a is ^T;", "unknown type `T`", ""),
        ("n = a is ^null;", "expected a type", "`==`"),
        ("n = a ^instanceof S;", "expected `;`", "`x is S`"),
        ("n = ^two();", "`two` has 2 results, but one value is needed here", "`a, b = two(...);`"),
        ("print(1 + ^two());", "has 2 results", "a statement of its own"),
        ("n, m, k = ^two();", "has 2 results, but 3 values are needed", ""),
        ("n, m = ^one();", "has 1 result, but 2 values are needed", ""),
        ("n, m = ^len(p);", "has 1 result", ""),
        ("n, m = ^print();", "has no result", ""),
        ("n, ^x = two();", "expected `f32`, found `int`", ""),
        ("n^, m, k = two(), 1;", "2 value(s) are assigned to 3 place(s)", ""),
        ("(n^, m) = two();", "expected `)`", "no parentheses"),
        ("^return 1;", "`f` has 2 results, but this `return` gives 1 value", ""),
        ("^return;", "gives no value", ""),
        ("^return 1, 2, 3;", "gives 3 values", ""),
        ("return ^one();", "`one` has 1 result, but 2 values are needed", "`f` has 2 results"),
        ("return (1^, 2);", "expected `)`", "no parentheses"),
        ("throw ^1;", "expected `any`, found `int`", "put the value in a struct"),
        ("throw^;", "expected", "`throw e;`"),
        ("raise ^a;", "expected", "`throw e;`"),
        ("try { nop; } ^nop;", "expected `catch`", "`try { ... } catch (e) { ... }`"),
        ("try { nop; } ^finally { nop; }", "expected `catch`", "no `finally`"),
        ("try {} catch (e) {} finally ^{}", "expected", "no `finally`"),
        ("try {} catch (e) {} catch (d) ^{}", "expected", "each `try` has one"),
        ("try {} catch (e^: S) {}", "expected `)`", "`e is S`"),
        ("try {} catch (S ^e) {}", "expected `)`", "`e is S`"),
        ("try {} catch (e) ^nop;", "expected `{`", "`try { ... } catch (e) { ... }`"),
        ("try ^nop; catch (e) {}", "expected", "`try { ... } catch (e) { ... }`"),
        ("try {} catch (^n) {}", "expected `int`, found `any`", "`catch` declares `n`"),
        ("any = 1; y: any = 2; print(^y);", "unknown name `y`", "hides the type"),
        ("^import \"a.tir\";", "expected `}`", "outside procedures"),
    ];
    let wrap = |body| {
        format!(
            "struct S {{ v: int }} fn one() -> int {{}} fn two() -> (int, int) {{}} \
            fn f(n, i: i32, x: f32, a: any, p: [int]) -> (int, int) {{ {body} }}"
        )
    };
    assert_eq!(cases.iter().filter(|(body, cause, help)| !is_rejected(&wrap(body), cause, help)).count(), 0);
}

#[test]
fn a_declaration_gets_its_place_cause_and_help() {
    let many = "int, ".repeat(1001);
    let (declared, typed) =
        (format!("extern fn f() -> ^({many});"), format!("fn g(f: fn() -> ^({many})) {{}}"));
    let cases = [
        ("global g: i32 = ^1 << 32 == 0;", "expected `i32`, found `int`", ""),
        ("const K = 1 << 32; global g: i32 = ^K;", "out of range", ""),
        ("const K = i32(1); global g: int = ^K;", "expected `int`, found `i32`", ""),
        ("const K = ^clz(1);", "not constant", ""),
        ("const K = ^i32(1); fn i32(n) -> int { return n; }", "not constant", ""),
        ("const K = i32(^K);", "depends on itself", ""),
        ("const K = ^\"a\";", "not constant", "`global`"),
        ("global g = 1; global p = [^g];", "`g` is not a constant", ""),
        ("global p = [1, ^2.0];", "expected `int`, found `float`", ""),
        ("global p: [int] = ^\"a\";", "expected `[int]`, found `[byte]`", ""),
        ("global p = ^[];", "cannot tell the type", ""),
        ("global a: any = ^1;", "expected `any`, found `int`", ""),
        ("struct S {} global p = [^new S {}];", "not constant", "assign to it in `main`"),
        ("fn f(n: ^u32) {}", "unknown type", "`i32`"),
        ("fn f(n: ^Object) {}", "unknown type", "`any`"),
        ("fn f() -> (int, ^byte) {}", "only the cell type", ""),
        (&declared, "too many results: the limit is 1000", ""),
        (&typed, "too many results: the limit is 1000", ""),
    ];
    assert_eq!(cases.iter().filter(|(source, cause, help)| !is_rejected(source, cause, help)).count(), 0);
}

#[test]
fn a_short_text_cannot_forward_results_without_end() {
    let (results, admitted) = ("int, ".repeat(1000), "return f();".repeat(2_000_000 / 999));
    let source = format!("fn f() -> ({results}) {{ try {{ {admitted} ^return f(); }} catch {{}} }}");
    assert!(is_rejected(&source, "that are no tail calls: the limit is 2000000", ""));
}
