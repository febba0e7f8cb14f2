mod files;
mod help;
mod meaning;
mod misuse;
mod names;
mod warnings;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{Diagnostics, Flow, Function, Operand, Program, ReadOptions, Type};

fn read(source: &str) -> Result<Program, Diagnostics> {
    crate::read("a.tir", source.as_bytes(), &ReadOptions::default())
}

fn first_function(source: &str) -> Function {
    read(source).unwrap().functions.values().next().unwrap().clone()
}

#[test]
fn an_error_shows_place_line_caret_and_suggestion() {
    let error = read("\u{feff}fn f() { total = 1; print(totl); }").unwrap_err().to_string();
    let expected = "a.tir:1:27: error: unknown name `totl`
 1 | fn f() { total = 1; print(totl); }
   |                           ^
 help: did you mean `total`?";
    assert_eq!(error, expected);
}

#[test]
fn each_procedure_reports_an_error() {
    for source in ["fn f() { x = ; }\nfn g() { y = 1 }", "fn f() { x = a; }\nfn g() { goto b; }"] {
        let lines: Vec<_> = read(source).unwrap_err().errors().iter().map(|error| error.loc.line).collect();
        assert_eq!(lines, [1, 2]);
    }
}

#[test]
fn rejections_name_their_cause() {
    for (body, cause) in [
        ("x = 9223372036854775808;", "too large"),
        ("x = 12ab;", "malformed number"),
        ("x = \"a\\q\";", "invalid escape"),
        ("x = \"a;", "unterminated string"),
        ("/* x", "unterminated comment"),
        ("x = 'ab';", "exactly one character"),
        ("x = null;", "found `null`"),
        ("x = 1; x = 1.0;", "expected `int`, found `float`"),
        ("x = print();", "no result"),
        ("a, b = 1;", "2 place"),
        ("a: a: nop;", "duplicate label"),
        ("switch (1) { case 1, 1: }", "duplicate case"),
        ("switch (1) { case 1 / 0: }", "division by zero"),
        ("switch (1) { default: continue; }", "outside a loop"),
        ("K = 2;", "cannot assign"),
        ("return 1;", "no result"),
        ("fork print(1);", "built-in"),
        ("} const A = B; const B = A; fn g() {", "depends on itself"),
    ] {
        let error = read(&format!("const K = 1; fn f() {{ {body} }}")).unwrap_err();
        assert!(error.errors()[0].message.contains(cause), "{error}");
    }
}

#[test]
fn a_local_read_early_has_the_type_of_its_first_assignment() {
    let func = first_function("fn f() { a = b; b = c[0]; d = e * b; e = d; c = [1.0]; }");
    let floats = func.regs.values().filter(|reg| reg.name.is_some() && reg.ty == Type::Float);
    assert_eq!(floats.count(), 4);
}

#[test]
fn constants_skip_what_they_do_not_need() {
    let program = read("global g = Z && 1 / Z ? 1 % Z : -9223372036854775808; const Z = 0;").unwrap();
    assert_eq!(program.globals.values().next().unwrap().init, Operand::Int(i64::MIN));
}

#[test]
fn last_calls_reuse_the_frame() {
    for (source, expected) in [
        ("fn f(n) { if (n) f(1); else if (n < 0) { f(2); nop; } else f(3); }", 3),
        ("fn f(n) { switch (n) { case 1: f(1); break; default: f(2); } }", 2),
        ("fn f(n) -> int { return n ? f(1) : f(2); }", 2),
        ("fn f(n) -> int { f(1); }", 0),
        ("fn f(n) { while (n) f(1); }", 0),
        ("fn f(n) -> (int, f32) { return n ? f(1) : f(2); }", 2),
        ("fn f(n) -> any { return g(); } fn g() -> [int] { return null; }", 0),
        ("fn f(n) -> int { try { return f(1); } catch (e) { return f(2); } }", 1),
        ("fn f(n) { try { f(1); } catch (e) { f(2); } }", 1),
        ("fn f(n) { try { try { return f(1); } catch (e) { f(2); } } catch (e) {} }", 0),
    ] {
        let func = first_function(source);
        let tails = func.blocks.values().filter(|block| matches!(block.end.flow, Flow::TailCall(_)));
        assert_eq!(tails.count(), expected, "{source}");
    }
}

#[test]
fn a_counted_loop_needs_no_temporaries() {
    let func = first_function("fn f(n) { for (i = 0; i < n; i++) s = s + i; }");
    assert_eq!((func.regs.len(), func.blocks.len(), func.insts().count()), (3, 4, 3));
}

#[test]
fn nesting_is_limited_and_length_is_not() {
    for (lead, open, core, close, end) in [
        ("x = ", "(", "n", ")", ";"),
        ("x = ", "!", "n", "", ";"),
        ("x = ", "M[", "n", "]", ";"),
        ("x = ", "n ? 1 : ", "n", "", ";"),
        ("", "while (n) ", "nop;", "", ""),
        ("", "{", "", "}", ""),
        ("", "try {", "f(1);", "} catch (e) {}", ""),
        ("x = ", "rotl(2, ", "i32(n)", ")", ";"),
        ("throw ", "(", "[n]", ")", ";"),
        ("x = \"\"", "", "", " as [byte]", ";"),
    ] {
        let nest = |depth| {
            read(&format!("fn f(n) {{ {lead}{}{core}{}{end} }}", open.repeat(depth), close.repeat(depth)))
        };
        for depth in [60, 1900] {
            nest(depth).unwrap();
        }
        assert!(nest(20_000).unwrap_err().to_string().contains("nested too deeply"));
    }
    let each = |line: fn(usize) -> String| (0..15_000).map(line).collect::<String>();
    read(&format!("fn f(n) {{ x = n{}; }}", each(|_| " + n".into()))).unwrap();
    read(&format!("fn f(n) {{ {} nop; }}", each(|i| format!("if (n == {i}) n++; else ")))).unwrap();
    read(&format!("fn f(x15000) {{ {} }}", each(|i| format!("x{i} = x{};", i + 1)))).unwrap();
    let total = each(|i| format!("c{i} + "));
    read(&format!("fn f() {{ total = {total} c0; {} }}", each(|i| format!("c{i}++;")))).unwrap();
    let total = each(|i| format!("c{i}[0] + "));
    read(&format!("fn f() {{ total = {total} c0; {} }}", each(|i| format!("c{i} = 1;")))).unwrap_err();
    read(&format!("{} const C15000 = 1;", each(|i| format!("const C{i} = C{};", i + 1)))).unwrap();
}

const SAMPLE: &str = "const K = 2 ; global g : [ int ] ; lock l ; struct S { a : int , s : S } \
    fn f ( n , s : S ) -> int { p = [ 1 , n ] ; n , p [ n ] = K , - n ; top : s = new S { s } ; \
    for ( i = 0 ; i < n && ! s . a ; i ++ ) { if ( i ) continue ; else break ; } acquire ( l ) ; \
    switch ( n ) { case K : goto top ; default : g = new < int > ( n ) ; } fork f ( 1 , null ) ; \
    do M [ n ] += len ( \"é\" ) ; while ( 1.5 > 2.0 ) ; return n ? f ( 'a' , s ) : 0 ; } \
    global t : [ any ] = [ \"a\" , [ i32 ( K ) , 2 ] , null ] ; \
    fn h ( a : any , w : i32 ) -> ( any , f32 ) { y : f32 = 0.5 ; try { a , y = h ( t , 1 + w ) ; \
    if ( a is S && ult ( w , K ) ) throw ( a as S ) . s ; } catch ( e ) { print ( ~ w , pow ( y , 2.0 ) ) ; \
    return h ( e , to_bits ( y ) ) ; } store_f32 ( resize ( \"\" , 4 ) , int ( w ) , y ) ; return a == t ? g : a , - y ; }";

#[test]
fn the_sample_is_valid() {
    crate::verify(&read(SAMPLE).unwrap()).unwrap();
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 5000, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn a_mangled_program_is_read_or_rejected_at_a_place(to: prop::sample::Index, from: prop::sample::Index, cut in 0..4usize) {
        let mut words: Vec<_> = SAMPLE.split(' ').collect();
        let (at, word) = (to.index(words.len() - cut), *from.get(&words));
        words.splice(at..at + cut, [word]);
        match read(&words.join(" ")) {
            Ok(program) => prop_assert!(crate::verify(&program).is_ok()),
            Err(error) => prop_assert!(error.to_string().starts_with("a.tir:1:")),
        }
    }
}
