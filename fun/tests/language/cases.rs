//! Programs with known outcomes, each run in every tier and with every choice of passes.

use tierce_fun::Order::{self, Eager, Lazy};
use tierce_fun::{Options, Program, Stop, detect};
use tierce_vm::Config;

use crate::differential::{check, choices};
use crate::generator::PRELUDE;
use crate::{read, run, run_source};

/// The printed value, or the trap's column and words.
fn outcome(source: &str, order: Order) -> String {
    let outcome = check(&format!("{PRELUDE}{source}"), order, &[], 1);
    match outcome.stop {
        None => outcome.output.trim_end().into(),
        Some(Stop::Trap(loc, words)) => format!("{}: {words}", loc.column),
        Some(other) => format!("{other:?}"),
    }
}

#[test]
fn both_orders_give_these() {
    let cases = [
        (
            "[1 + 2 * 3, 10 - 2 - 3, -2 * -3, 7 / -2, -7 % 3, 0xff, 1_000, 'a', - id 1]",
            "[7, 5, 6, -3, -1, 255, 1000, 97, -1]",
        ),
        (
            "[9223372036854775807 + 1, -9223372036854775808 / -1]",
            "[-9223372036854775808, -9223372036854775808]",
        ),
        ("1 + 1 # 3 # [] /* a */ // b", "[2, 3]"),
        ("[1 < 2 || 1 / 0 == 0 && False, False && 1 / 0 == 0, (&&) True False]", "[True, False, False]"),
        ("Node Leaf (-1) (Node Leaf [A 1, -2] (B []))", "Node Leaf (-1) (Node Leaf [A 1, -2] (B []))"),
        ("[id, map, (+) 1, 3, A, [[]], 1 # 2]", "[<fn>, <fn>, <fn>, 3, A, [[]], [1 | 2]]"),
        ("[foldl (-) 0 [1, 2, 3], foldr (-) 0 [1, 2, 3], foldr (#) [] [4]]", "[-6, 2, [4]]"),
        ("let map = fn x. x + 1 in (map o (*) 2 o map) 3", "9"),
        ("let x = 1 in let f = fn y. x + y in let x = 10 in f x", "11"),
        ("let rec a = b + 1 and f = fn n. if n == 0 then b else f (n - 1) and b = 2 in [a, f 3]", "[3, 2]"),
        (
            "map (fn v. match v with A => 0 | A x => x | [_, -1] => 2 | 7 => 3 | _ => 4) [A, A 1, [0, -1], 7, id]",
            "[0, 1, 2, 3, 4]",
        ),
        ("fix (fn fac. fn n. if n == 0 then 1 else n * fac (n - 1)) 5", "120"),
        ("1 + (2 / 0)", "8: division by zero"),
        ("1 + []", "3: an operand is not an integer"),
        ("id (id 1 2)", "5: the value that is applied is not a function"),
        ("id (match 1 with 2 => 3)", "5: match failed: no pattern fits the value"),
        ("id (if 1 then 2 else 3)", "5: match failed: the condition is neither True nor False"),
        ("foldl (+) 0 (map id 5)", "14: match failed: the value is not a list"),
    ];
    for (source, expected) in cases {
        assert_eq!([outcome(source, Eager), outcome(source, Lazy)], [expected; 2], "{source}");
    }
}

#[test]
fn the_orders_differ_on_these() {
    let cases = [
        ("let x = 1 / 0 in 5", "11: division by zero", "5"),
        ("(fn a. fn b. b + a) (1 / 0) (2 / 0)", "24: division by zero", "32: division by zero"),
        (
            "let rec f = fn n. fn a. if 4 / n > 0 then a else f n a in f 0 (1 / 0)",
            "66: division by zero",
            "30: division by zero",
        ),
        (
            "match P (1 / 0) B with P _ A => 1 | P 0 A => 2 | _ => 3",
            "12: division by zero",
            "12: division by zero",
        ),
        ("match P (1 / 0) B with P _ A => 1 | _ => 3", "12: division by zero", "3"),
        (
            "foldl (fn a. fn x. a + 1 / x) 0 (map (fn x. x % (3 - x)) (upto 0 5))",
            "47: division by zero",
            "26: division by zero",
        ),
        ("foldl (fn n. fn _. n + 1) 0 (map (fn x. 1 / x) (upto 0 5))", "43: division by zero", "5"),
        ("foldr (fn x. fn r. x) 0 (1 # 2)", "1: match failed: the value is not a list", "1"),
        (
            "let rec from = fn n. n # from (n + 1) in take 2 (filter (fn x. x > 4) (from 0))",
            "Unfinished",
            "[5, 6]",
        ),
    ];
    for (source, eager, lazy) in cases {
        assert_eq!([outcome(source, Eager), outcome(source, Lazy)], [eager, lazy], "{source}");
    }
}

#[test]
fn lazy_values_are_shared_and_may_be_recursive() {
    let fibonacci = "let rec add = fn a. fn b. match P a b with P (x # xs) (y # ys) => x + y # add xs ys in
        let rec fibs = 0 # 1 # add fibs (match fibs with _ # rest => rest) in foldl (fn _. id) 0 (take 91 fibs)";
    assert_eq!(outcome(fibonacci, Lazy), "2880067194370816120");
    assert_eq!(outcome("times 60 (fn x. x + x) 1", Lazy), (1u64 << 60).to_string());
    let (_, trap) = run_source("let rec x = x + 1 in x", &Options::new(Lazy), Config::new());
    assert!(trap.unwrap().starts_with("test.tfn:1:13: trap: assertion failed (a value depends on itself)"));
}

#[test]
fn an_early_argument_does_not_overtake_a_circular_value() {
    let circles = [
        ("let rec x = x + 1 in", 13),
        ("let rec y = y + 1 in let x = y * 2 in", 13),
        ("let rec p = P (match p with P a => a + 1) in let x = match p with P b => b in", 36),
    ];
    let rivals = ["1 / 0", "let rec z = z * 3 in z", "let rec spin = fn n. spin n in spin 0"];
    let uses = [
        "let rec f = fn n. fn a. if n > 0 then f (n - 1) a else x + a in f 3 (RIVAL)",
        "let a = (RIVAL) in x + x + a + a",
    ];
    for ((circle, column), rival) in
        circles.into_iter().flat_map(|circle| rivals.map(|rival| (circle, rival)))
    {
        for (rest, options) in
            uses.iter().flat_map(|rest| choices(Lazy).into_iter().map(move |all| (rest, all)))
        {
            let source = format!("{circle}\n{}", rest.replace("RIVAL", rival));
            let trap = run_source(&source, &options, Config::new().fuel(10_000)).1.unwrap();
            let expected = format!("test.tfn:1:{column}: trap: assertion failed (a value depends on itself)");
            assert!(trap.starts_with(&expected), "{source}\n{options:?}\n{trap}");
        }
    }
}

#[test]
fn a_fold_over_a_recursive_stream_builds_no_chain_of_thunks() {
    let source =
        format!("{PRELUDE}let rec nats = 0 # map (fn n. n + 1) nats in foldl (+) 0 (take 50000 nats)");
    let outcome = run_source(&source, &Options::new(Lazy), Config::new().max_stack(1 << 18));
    assert_eq!(outcome, ("1249975000\n".into(), None));
}

#[test]
fn copies_do_not_multiply_a_long_name() {
    let (variable, constructor) = ("v".repeat(100_000), "C".repeat(100_000));
    let calls: String = (0..200).map(|n| format!("(T{n} (f {n}))")).collect();
    let source = format!("let f = fn {variable}. {constructor} {variable} in All {calls}");
    let program = read(&source, &Options::default());
    let ir = program.to_ir(Some(0)).unwrap();
    let remarks = program.remarks().iter().map(|remark| remark.message.len());
    let size: usize = remarks.chain(ir.texts.values().map(Vec::len)).sum();
    assert!(size < source.len(), "{size}");
}

#[test]
fn no_pass_ends_an_endless_loop() {
    let spin = "let rec spin = fn n. spin n in";
    let cases = [
        ("let x = spin 0 in 1", Eager),
        ("(fn x. x x) (fn x. x x)", Eager),
        ("let rec grow = fn f. fn x. grow (fn y. f y) x in grow id 1", Eager),
        ("foldl (fn a. fn x. 1 / x) 0 (map (fn x. if x > 2 then spin x else x) (upto 0 5))", Eager),
        ("foldl (fn a. fn x. spin x) 0 (upto 0 5) + 1 / 0", Eager),
        ("spin (1 / 0)", Lazy),
        ("let rec f = fn x. if spin 0 then x else f x in f (1 / 0)", Lazy),
    ];
    for (source, order) in cases {
        for options in choices(order) {
            let (_, trap) =
                run_source(&format!("{PRELUDE}{spin} {source}"), &options, Config::new().fuel(10_000));
            assert!(
                trap.as_ref().is_some_and(|trap| trap.contains("out of fuel")),
                "{source} {options:?}: {trap:?}"
            );
        }
    }
}

#[test]
fn shapes_too_wide_to_share_a_struct_keep_their_fields() {
    let shape = |n: usize| {
        format!("C{n} {}", (0..n % 13).map(|at| format!("(T{n}x{at} {at})")).collect::<Vec<_>>().join(" "))
    };
    let list =
        format!("[{}]", (0..40).map(|n| shape(n).trim_end().to_owned()).collect::<Vec<_>>().join(", "));
    assert_eq!([outcome(&list, Eager), outcome(&format!("map id {list}"), Lazy)], [&*list; 2]);
}

#[test]
fn errors_name_their_place_and_cause() {
    let cases = [
        (
            "let length = 1 in\n  lenght",
            "2:3: error: unbound variable `lenght`\n 2 |   lenght\n   |   ^\n help: did you mean `length`?",
        ),
        ("a + b", "1:5: error: unbound variable `b`"),
        ("fn _. _", "1:7: error: unbound variable `_`"),
        ("let f = fn n. f n in f", "1:15: error: unbound variable `f`"),
        ("", "1:1: error: the file is empty"),
        ("// nothing", "1:1: error: expected an expression, found the end of the file"),
        ("let f x = 1 in f", "1:7: error: expected `=`, found `x`"),
        ("[1, 2", "1:6: error: expected `,` or `]`"),
        ("1 < 2 < 3", "1:7: error: comparisons cannot be chained"),
        ("match 1 with P x x => x", "1:18: error: `x` is bound twice"),
        ("match 1 with => 2", "1:14: error: expected a pattern"),
        ("9223372036854775808", "1:1: error: `9223372036854775808` is too large"),
        ("12ab", "1:1: error: `12ab` is a malformed number"),
        ("1 $ 2", "1:3: error: unexpected character '$'"),
        ("1 /* 2", "1:3: error: unterminated comment"),
        ("let rec ones = 1 # ones in ones", "1:18: error: `ones` is defined in terms of itself"),
    ];
    for (source, expected) in cases {
        let report =
            Program::read("bad.tfn", source.as_bytes(), &Options::default()).unwrap_err().to_string();
        assert!(report.contains(&format!("bad.tfn:{expected}")), "{report}");
    }
}

#[test]
fn mangled_programs_are_rejected_or_compiled() {
    let (mut rng, mut compiled) = (fastrand::Rng::with_seed(1), 0);
    for seed in 0..1000 {
        let mut source = crate::generator::program(seed % 50, true).0.into_bytes();
        let at = rng.usize(..source.len());
        match rng.u8(..3) {
            0 => source.truncate(at),
            1 => _ = source.remove(at),
            _ => source[at] = rng.u8(..),
        }
        if let Ok(program) = Program::read("mangled.tfn", &source, &Options::new(Lazy)) {
            compiled += usize::from(!program.to_ir(None).unwrap().functions.is_empty());
        }
    }
    assert!((10..900).contains(&compiled), "{compiled}");
}

#[test]
fn without_a_count_main_takes_what_the_value_accepts() {
    let ir = read("let rec f = fn a. fn b. a - b in f o (+) 1", &Options::default()).to_ir(None).unwrap();
    assert!(["main_0", "main_1"].iter().all(|name| ir.function_named(name).is_some()));
    assert_eq!(run(ir, Config::new(), &[5, 2]), ("4\n".into(), None));
}

#[test]
fn the_content_tells_the_language() {
    for term in ["fn x. x", "// c\nlet x = 1 in x", "42", "[1]", "foldl (+) 0"] {
        assert!(detect("<stdin>", term.as_bytes()) && !detect("a.tir", term.as_bytes()), "{term}");
    }
    for other in [
        "fn main() {}",
        "const A = 1;",
        "@main {}",
        "# bril\n@main {}",
        "{\"functions\": []}",
        "",
        "from \"a\" import @f;",
    ] {
        assert!(!detect("<stdin>", other.as_bytes()), "{other}");
    }
}
