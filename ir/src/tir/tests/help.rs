//! The help that comes with an error, for what a user of another language would write.

use super::read;

fn gets_help(source: &str, expected: &str) -> bool {
    let errors = read(source).expect_err(source);
    let helps =
        matches!(errors.errors(), [only] if only.help.as_ref().is_some_and(|help| help.contains(expected)));
    if !helps {
        println!("expected one error, with `{expected}`:\n{errors}\n");
    }
    helps
}

#[test]
fn statements_of_other_languages_get_help() {
    let cases = [
        ("let x = 1;", "no `let`: assigning makes a local, as in `x = 1;`"),
        ("let mut y = 1;", "`y = 1;`"),
        ("var x = 1;", "no `var`"),
        ("for (let i = 0; i < n; i++) nop;", "no `let`"),
        ("const x = 1; print(x);", "outside procedures"),
        ("global g; g = 1;", "outside procedures"),
        ("fn g() { nop; } g();", "do not nest"),
        ("int x = 1;", "`x: int`"),
        ("for (int i = 0; i < n; i++) nop;", "`i: int`"),
        ("P q = null;", "`q: P`"),
        ("double x = 1.0;", "is `float`"),
        ("int[] a = new(3);", "is `[int]`"),
        ("x := 1;", "assign with `=`"),
        ("x: i64;", "is `int`"),
        ("x: int[10];", "is `[int]`"),
        ("x: [int; 10];", "is `[int]`"),
        ("x: Vec<int> = new(1);", "is `[int]`"),
        (
            "t: string = \"a\"; print(t);",
            "`string` is not a type, so `t:` is read as a label; a string is a `[byte]`",
        ),
        ("b: bool = true; b: bool = false;", "read as a label"),
        ("x: [string] = null;", "`[byte]`"),
        ("print(p.length);", "`len(p)`"),
        ("print(s.len());", "`len(s)`"),
        ("p.push(1);", "fixed length"),
        ("x = 2.0; print(x.sqrt());", "`sqrt(x)`"),
        ("a = new int[10];", "`new<int>(n)`"),
        ("a = new byte[10];", "`new<byte>(n)`"),
        ("a = new P[10];", "`new<P>(n)`"),
        ("a = new P(1);", "`new P { field: value }`"),
        ("a = P { x: 1 };", "with `new`"),
        ("a = {1, 2};", "square brackets"),
        ("a = [0; 10];", "new<int>(10)"),
        ("a = [0] * 10;", "`new(n)`"),
        ("a = vec![1];", "`new(n)`"),
        ("a = malloc(8);", "`new(n)`"),
        ("if (n = 2) nop;", "compare with `==`"),
        ("while ((n = read_byte()) > 0) nop;", "is a statement"),
        ("a = b = 0;", "is a statement"),
        ("if (n === 2) nop;", "`==`"),
        ("if n > 2 { nop; }", "in parentheses"),
        ("if (n > 2): nop;", "in braces"),
        ("if (p) nop;", "`p != null`"),
        ("if (n and n) nop;", "`&&`"),
        ("if (not n) nop;", "`!`"),
        ("if (n) { nop; } elif (n) { nop; }", "`else if`"),
        ("for i in 0..n { nop; }", "`for (i = 0;"),
        ("for (x of p) nop;", "`for (i = 0;"),
        ("loop { nop; }", "`while (true)`"),
        ("match n { 1 => 2 }", "`switch"),
        ("x = if (n) 1 else 2;", "`c ? a : b`"),
        ("n + 1", "needs `return`"),
        ("print(sqrt(2));", "`2.0`"),
        ("x = 0; x = 0.5;", "`0.0`"),
        ("x = n ** 2;", "`pow(x, y)`"),
        ("x = (float) n;", "`float(i)`"),
        ("x = n as float;", "`float(i)`"),
        ("x = .5;", "`0.5`"),
        ("x = 5.;", "`1.0`"),
        ("x = 1.5f;", "write `1.5`"),
        ("p[n++] = 1;", "statements of their own"),
        ("x = p[1:2];", "no slices"),
        ("x = p[1, 2];", "`p[i][j]`"),
        ("x = q->x;", "`p.field`"),
        ("f(&n);", "references already"),
        ("x = s + \"!\";", "does not join"),
        ("x = s[0] == \"a\";", "single quotes"),
        ("x = 'hello';", "double quotes"),
        ("x = (a) => a;", "no closures"),
        ("printf(\"%d\", n);", "`print(a, b)`"),
        ("console.log(n);", "`print(a, b)`"),
        ("println!(\"{}\", n);", "no macros"),
        ("print n;", "needs parentheses"),
        ("print(p);", "in a loop"),
        ("x = Math.abs(n);", "bare names"),
        ("x = True;", "`true`"),
        ("p = NULL;", "`null`"),
        ("bool b = true;", "`b: int`"),
        ("unsigned int u = 1;", "`u: int`"),
        ("int a[10];", "new<int>(10)"),
        ("char *t = s;", "no pointer types"),
        ("a = make([]int, 3);", "new<int>(10)"),
        ("a = new P { x = 1 };", "follows a colon"),
        ("for (i = 0, i < 3, i++) nop;", "`for (i = 0;"),
        ("print(f\"{n}\");", "no format strings"),
        ("print(s.charAt(0));", "`s[i]`"),
        ("print(n[0]);", "`p: [int]`"),
        ("a: number = 1; b: number = 2.5;", "`b:` is read as a label"),
        ("# note\n", "`//`"),
    ];
    let wrap = |body| format!("struct P {{ x: int }}\nfn f(n, p: [int], s: [byte]) {{\n  {body}\n}}");
    assert_eq!(cases.iter().filter(|(body, help)| !gets_help(&wrap(body), help)).count(), 0);
}

#[test]
fn declarations_of_other_languages_get_help() {
    let cases = [
        ("int main() { return 0; }", "`fn name("),
        ("function f() {}", "`fn name("),
        ("def f(n):\n  return n", "`fn name("),
        ("let x = 1;", "`global x = 1;`"),
        ("x = 1;", "`global x = 1;`"),
        ("print(1);", "inside a procedure"),
        ("import math", "`import \"lib.tir\";`"),
        ("class A {}", "`struct S"),
        ("const N: int = 1;", "has no type"),
        ("const int N = 1;", "has no type"),
        ("fn f(int n) {}", "`n: int`"),
        ("fn f(n int) {}", "`n: int`"),
        ("fn f(p: int[]) {}", "`[int]`"),
        ("fn f(p: []int) {}", "`[int]`"),
        ("fn f(): int { return 1; }", "follows `->`"),
        ("fn f() int { return 1; }", "follows `->`"),
        ("fn f() -> void {}", "leaves out"),
        ("fn f(s: string) {}", "`[byte]`"),
        ("fn f() -> bool { return true; }", "is an `int`"),
        ("struct S { a: int; b: int; }", "commas"),
        ("struct S { int a; }", "`a: int`"),
        ("struct S { a: int b: int }", "a comma"),
        ("fn f(a = 1) {}", "no default"),
        ("fn f<T>(a: T) {}", "no type parameters"),
        ("fn f() -> int, int {}", "`-> (int, int)`"),
        ("global p = new(2);", "assign to it in `main`"),
        ("fn f() { nop; } }", "closes nothing"),
    ];
    assert_eq!(cases.iter().filter(|(source, help)| !gets_help(source, help)).count(), 0);
}

#[test]
fn an_unclosed_brace_is_shown_where_it_opens() {
    for (source, place) in [
        ("fn f() {\n  nop;\n", (1, 8)),
        ("fn f() {\n  nop;\n\nfn g() {\n}", (1, 8)),
        ("fn f(n) {\n  if (n) {\n    nop;\n  nop;\n}\nfn g() {}", (2, 10)),
        ("fn f(n) {\n  while (n) {\n    if (n) {\n      nop;\n  }\n}", (3, 12)),
        ("fn f(n) {\n  if (n &&\n      n) {\n    nop;\n  }\n  if (n) {\n}", (6, 10)),
        ("fn f(n)\n{\n  if (n)\n  {\n    nop;\n}", (4, 3)),
        ("fn f(n) {\n  if (n) {\n    nop;\n  else {\n    nop;\n  }\n}", (2, 10)),
        ("fn f(n) {\n  switch (n) {\n  case 1: nop;\n}", (2, 14)),
        ("struct S {\n  a: int,\nfn f() {}", (1, 10)),
    ] {
        let errors = read(source).unwrap_err();
        let [error] = errors.errors() else { panic!("{errors}") };
        assert!(
            error.message.contains("unclosed `{`") && (error.loc.line, error.loc.column) == place,
            "{errors}"
        );
    }
}
