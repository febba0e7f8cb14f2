//! What each pass achieves, and where it holds back.

use tierce_fun::Options;
use tierce_fun::Order::{self, Eager, Lazy};
use tierce_ir::Op;

use crate::generator::PRELUDE;
use crate::read;

/// The optimised term on one line.
fn after(passes: &[&str], order: Order, source: &str) -> String {
    let text = read(source, &Options::new(order).only(passes).unwrap()).to_source();
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn remarks(source: &str) -> String {
    let program = read(&format!("{PRELUDE}{source}"), &Options::default());
    program.remarks().iter().map(|remark| format!("{}: {}\n", remark.pass, remark.message)).collect()
}

fn allocations(source: &str, order: Order) -> usize {
    let ir = read(&format!("{PRELUDE}{source}"), &Options::new(order)).to_ir(Some(1)).unwrap();
    ir.functions
        .values()
        .flat_map(|func| func.insts())
        .filter(|inst| matches!(inst.op, Op::NewStruct(_)))
        .count()
}

#[test]
fn let_reduce_shrinks_without_repeating_or_dropping_work() {
    let cases = [
        (Eager, "fn y. (fn x. x + x) y", "fn y. y + y"),
        (Eager, "fn y. match P y 2 with Q => 0 | P a b => a * b", "fn y. y * 2"),
        (Eager, "fn y. let x = y in fn y. x + y", "fn y. fn y_2. y + y_2"),
        (
            Eager,
            "fn f. let x = (let y = f 1 in P y y) in Q x x",
            "fn f. let y = f 1 in let x = P y y in Q x x",
        ),
        (Eager, "fn f. let a = f 1 in let b = f 2 in b - a", "fn f. let a = f 1 in f 2 - a"),
        (Lazy, "fn f. let a = f 1 in let b = f 2 in b - a", "fn f. f 2 - f 1"),
        (Eager, "fn f. let unused = f 1 in 2", "fn f. let unused = f 1 in 2"),
        (Lazy, "fn f. let unused = f 1 in 2", "fn f. 2"),
        (Lazy, "fn f. let x = f 1 in fn _. x", "fn f. let x = f 1 in fn _. x"),
    ];
    for (order, source, expected) in cases {
        assert_eq!(after(&["let-reduce"], order, source), expected);
    }
}

#[test]
fn fn_inline_copies_small_functions() {
    let source = "let twice = fn x. x + x in fn n. twice n * twice 2";
    assert_eq!(after(&["fn-inline", "let-reduce"], Eager, source), "fn n. (n + n) * 4");
}

#[test]
fn specialize_takes_only_arguments_that_are_passed_on_unchanged() {
    assert!(
        remarks("fn n. times n (fn x. x * 3) 1")
            .contains("specialize: specialized `times` for its argument `f`")
    );
    assert!(
        remarks(
            "let rec a = fn f. fn n. if n == 0 then 0 else b f (f n) and b = fn g. fn n. a g (n - 1) in a id"
        )
        .contains("specialized `a`")
    );
    assert!(
        !remarks("let rec go = fn f. fn n. if n == 0 then f 0 else go (f o f) (n - 1) in go id")
            .contains("specialize:")
    );
}

#[test]
fn monomorphize_keeps_integers_apart_from_lists() {
    let source = "fn n. P (take n [[n]]) (foldl (fn a. fn x. a + x) 0 (map (fn x. x * x) (take n [n])))";
    let report = remarks(source);
    assert!(
        report.contains("monomorphize: copied `take`") && report.contains("fused `take`, `map`, `foldl`"),
        "{report}"
    );
    assert!(!remarks("fn n. P (take n [n, []]) (take n [[], n])").contains("monomorphize"));
}

#[test]
fn pipelines_and_loops_allocate_nothing() {
    let sources = [
        "foldl (+) 0 o map (fn x. x * x) o filter (fn x. x % 2 == 1) o upto 0",
        "fn n. let xs = upto 0 n in let ys = map ((*) n) xs in foldr (+) 0 ys",
        "let sum = foldl (+) 0 in fn n. sum (map (fn i. sum (upto 0 i)) (upto 0 n))",
        "fn n. foldl (+) 0 (map (fn x. n / x) (upto 1 n))",
        "let rec down = fn n. match n with 0 => [] | _ => n # down (n - 1) in foldl (fn a. fn x. a + 9 % x) 0 o down",
        "let rec fib = fn n. if n < 2 then n else fib (n - 1) + fib (n - 2) in fib",
        "let rec go = fn n. fn acc. if n == 0 then acc else go (n - 1) (acc + 100 / n) in fn n. go n 0",
        "let rec ack = fn m. fn n. if m == 0 then n + 1 else if n == 0 then ack (m - 1) 1 else ack (m - 1) (ack m (n - 1)) in ack 2",
        "fn n. times n (fn x. x * 3 + n) 1",
    ];
    for source in sources {
        assert_eq!([allocations(source, Eager), allocations(source, Lazy)], [0, 0], "{source}");
    }
}

#[test]
fn deforest_keeps_a_list_where_traps_could_change_places() {
    let report = remarks("fn n. foldl (fn a. fn x. a / x) 1 (map (fn x. n / x) (upto 0 n))");
    assert!(report.contains("kept the list between `map` and `foldl`"), "{report}");
    assert!(report.contains("fused `upto`, `map` into one loop"), "{report}");
}

#[test]
fn the_passes_end_and_keep_the_program_small() {
    let doubling: String = (0..200).map(|n| format!("let f{} = fn x. f{n} (f{n} x) in ", n + 1)).collect();
    let filters = "filter (fn x. x > 0) o ".repeat(100);
    let sources = [
        "(fn x. x x x) (fn x. x x x)".to_owned(),
        "fix fix".into(),
        "let rec go = fn f. fn x. go (fn y. go f (f y)) x in go id".into(),
        format!("let f0 = fn x. x + 1 in {doubling} f200"),
        format!(
            "let rec many = fn n. if n < 0 then [] else {} many (n - 1) in {filters} many",
            "n # ".repeat(30)
        ),
    ];
    for source in sources.map(|source| format!("{PRELUDE}{source}")) {
        for order in [Eager, Lazy] {
            let ir = read(&source, &Options::new(order)).to_ir(Some(1)).unwrap();
            let size: usize = ir.functions.values().map(|func| func.size()).sum();
            assert!(size < 20_000, "{size}: {source}");
        }
    }
}
