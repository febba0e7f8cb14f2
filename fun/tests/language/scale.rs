//! Long lists, deep recursion and large programs.

use tierce_fun::Options;
use tierce_fun::Order::{Eager, Lazy};
use tierce_vm::{Config, Tier};

use crate::generator::PRELUDE;
use crate::{read, run, run_source};

fn small_stack() -> Config {
    Config::new().max_stack(1 << 20)
}

const LAST_FIRST: [&str; 4] = ["deforest", "specialize", "fn-inline", "let-reduce"];

#[test]
fn the_built_ins_and_the_printer_take_no_stack() {
    const N: i64 = 300_000;
    let odd = format!("(filter (fn x. x % 2 == 1) (map (fn x. x + 1) (upto 0 {})))", 2 * N);
    let list = format!("{:?}", (0..N).map(|n| 2 * n + 1).collect::<Vec<_>>());
    let nested = format!("{}S Z{}", "S (".repeat(N as usize - 1), ")".repeat(N as usize - 1));
    let cases = [
        (format!("foldl (+) 0 {odd}"), (N * N).to_string()),
        (format!("foldr (+) 0 {odd}"), (N * N).to_string()),
        (format!("foldr (fn x. fn r. if x > r then x else r) 0 {odd}"), (2 * N - 1).to_string()),
        (format!("foldr (#) [] {odd}"), list),
        (format!("foldl (fn n. fn _. S n) Z {odd}"), nested),
    ];
    for (source, expected) in cases {
        for (order, passes) in
            [Eager, Lazy].into_iter().flat_map(|order| [(order, 0), (order, 1), (order, 4)])
        {
            let options = Options::new(order).without(&LAST_FIRST[..passes]).unwrap();

            let (output, trap) = run_source(&format!("{PRELUDE}{source}"), &options, small_stack());
            assert!(
                output.trim_end() == expected,
                "{source} {options:?}: {:?}",
                trap.map(|trap| trap.lines().take(4).collect::<String>())
            );
        }
    }
}

#[test]
fn tail_calls_take_no_stack_and_streams_no_heap() {
    let cases = [
        "let rec even = fn n. n == 0 || odd (n - 1) and odd = fn n. n != 0 && even (n - 1) in [even 1000000, odd 1]",
        "let go = fix (fn go. fn n. if n == 0 then True else go (n - 1)) in [go 1000000, go 1]",
    ];
    for order in [Eager, Lazy] {
        for source in cases {
            let outcome = run_source(
                &format!("{PRELUDE}{source}"),
                &Options::new(order),
                small_stack().max_heap(16 << 20),
            );
            assert_eq!(outcome, ("[True, True]\n".into(), None));
        }
    }
    let stream = "let rec from = fn n. n # from (n + 1) in foldl (+) 0 (take 3000000 (from 1))";
    for config in [small_stack(), small_stack().tier(Tier::Interpreter), small_stack().tier(Tier::Baseline)] {
        let outcome = run_source(
            &format!("{PRELUDE}{stream}"),
            &Options::new(Lazy).without(&LAST_FIRST[..1]).unwrap(),
            config.max_heap(16 << 20),
        );
        assert_eq!(outcome, ("4500001500000\n".into(), None));
    }
}

#[test]
fn deep_recursion_is_a_trap() {
    for (source, order) in
        [("let rec f = fn n. 1 + f n in f 0", Lazy), ("let rec f = fn n. n # f n in f 0", Eager)]
    {
        let trap = run_source(source, &Options::new(order), small_stack()).1.unwrap();
        assert!(trap.starts_with("test.tfn:1:") && trap.contains("stack overflow"), "{trap}");
    }
}

#[test]
fn large_programs_compile() {
    const N: usize = 5000;
    let each = |part: &dyn Fn(usize) -> String| (1..=N).map(part).collect::<String>();
    let cases = [
        ("parentheses", format!("fn n. {}n{}", "(".repeat(N), ")".repeat(N)), 1),
        ("sum", format!("fn n. n{}", " + n".repeat(N)), N + 1),
        (
            "lets",
            format!("fn x0. {} x{N}", each(&|n| format!("let x{n} = x{0} * x0 + x{0} / x{0} in ", n - 1))),
            N + 1,
        ),
        (
            "functions",
            format!(
                "let f0 = fn x. x in {} f{N}",
                each(&|n| format!("let f{n} = fn x. f{} x + 1 in ", n - 1))
            ),
            N + 1,
        ),
        (
            "group",
            format!(
                "let rec f0 = fn x. if x < 0 then f{N} x else x {} in f{N}",
                each(&|n| format!("and f{n} = fn x. f{} (x + 1) ", n - 1))
            ),
            N + 1,
        ),
        ("arms", format!("fn n. match n with {}", each(&|n| format!("| {} => {n} ", N + 1 - n))), N),
        (
            "constructors",
            format!(
                "fn n. match (if n > 0 then C1 n else n) with {}",
                each(&|n| format!("| C{n} x => x + {n} "))
            ),
            2,
        ),
        ("branches", format!("fn n. {} 0", each(&|n| format!("if n == {} then {n} else ", N + 1 - n))), N),
        ("list", format!("fn n. foldl (+) 0 [{}]", each(&|_| "n * n, ".into())), N),
        ("closures", format!("fn n. foldl (fn x. fn f. f x) 0 [{}]", each(&|_| "fn x. x + n, ".into())), N),
        ("parameters", format!("fn n. ({} x{N}){}", each(&|n| format!("fn x{n}. ")), " n".repeat(N)), 1),
        ("composition", format!("let f = fn x. x + 1 in f{}", " o f".repeat(N)), N + 2),
        (
            "pipeline",
            format!("fn n. foldl (+) 0 ({}[n]{})", "map (fn x. x + 1) (".repeat(N), ")".repeat(N)),
            N + 1,
        ),
        // A decision tree for these rows has 2^20 leaves.
        (
            "patterns",
            format!(
                "fn n. match P{} with {} | _ => 0",
                " n".repeat(40),
                (0..20)
                    .map(|row| format!("| P{} 1 1{} => 7", " _ _".repeat(row), " _ _".repeat(19 - row)))
                    .collect::<String>()
            ),
            7,
        ),
    ];
    for (name, source, expected) in cases {
        for order in [Eager, Lazy] {
            let program = read(&source, &Options::new(order));
            assert!(program.to_source().len() < 200 * source.len(), "{name}");
            let ir = program.to_ir(Some(1)).unwrap();
            let outcome = run(ir, Config::new().tier(Tier::Interpreter), &[1]);
            assert_eq!(outcome, (format!("{expected}\n"), None), "{name}, {order:?}");
        }
    }
}
