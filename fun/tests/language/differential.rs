//! Generated programs must do the same in the reference evaluator and in every tier, whatever passes run.
//!
//! `TIERCE_TERM_SEEDS=0..10000` chooses other seeds.

use tierce_fun::{Options, Order, Outcome, Stop};
use tierce_vm::{Config, Tier};

use crate::{contests, generator, read, run};

/// The reference evaluator's steps for each program.
const STEPS: u64 = 100_000;

/// Every pass; none; each one alone; and each one left out.
pub(crate) fn choices(order: Order) -> Vec<Options> {
    let all = || Options::new(order);
    let each = tierce_fun::passes().flat_map(|(name, _)| [all().only(&[name]), all().without(&[name])]);
    [Ok(all()), all().only(&[""; 0])].into_iter().chain(each).map(Result::unwrap).collect()
}

fn tiers() -> [Config; 4] {
    let only = |tier| Config::new().tier(tier);
    [
        only(Tier::Interpreter),
        only(Tier::Baseline),
        only(Tier::Optimised),
        Config::new().hot(2).stress_collector(true),
    ]
}

/// Holds a program to the reference evaluator, and gives that one's outcome.
pub(crate) fn check(source: &str, order: Order, args: &[i64], turn: usize) -> Outcome {
    let choices = choices(order);
    let expected = read(source, &choices[1]).evaluate(args, STEPS);
    for (index, options) in choices.iter().enumerate() {
        let program = read(source, options);
        let context = || {
            format!(
                "turn {turn}, {options:?}, {args:?}, {expected:?}\n{source}\n-- optimised:\n{}",
                program.to_source()
            )
        };
        let ir = program.to_ir(Some(args.len())).unwrap_or_else(|errors| panic!("{errors}\n{}", context()));
        if expected.stop == Some(Stop::Unfinished) && !expected.is_circular {
            continue;
        }
        // Compiling is the slow part, so the choices other than the usual one take turns at it.
        let tiers = tiers().into_iter().take(if index == 0 || index == turn % choices.len() { 4 } else { 1 });
        for (tier, config) in tiers.enumerate() {
            let (output, trap) = run(ir.clone(), config.fuel(100 * STEPS), args);
            let agrees = match (&expected.stop, &trap) {
                (None, None) => true,
                (Some(Stop::Trap(loc, words)), Some(report)) => {
                    report.starts_with(&format!("test.tfn:{}:{}: ", loc.line, loc.column))
                        && report.contains(words)
                }
                (Some(Stop::Unfinished), Some(report)) => report.contains("a value depends on itself"),
                _ => false,
            };
            assert!(agrees && output == expected.output, "tier {tier}: {output} {trap:?}\n{}", context());
        }
        let reread = read(&program.to_source(), &choices[1]).evaluate(args, 100 * STEPS);
        let ending =
            |outcome: &Outcome| (outcome.stop.as_ref().map(std::mem::discriminant), outcome.is_circular);
        assert!(
            reread.output == expected.output && ending(&reread) == ending(&expected),
            "reread: {reread:?}\n{}",
            context()
        );
    }
    expected
}

fn seeds() -> std::ops::Range<u64> {
    let seeds = std::env::var("TIERCE_TERM_SEEDS").unwrap_or("0..100".into());
    let (from, to) = seeds.split_once("..").expect("a range such as 0..1000");
    from.parse().unwrap()..to.parse().unwrap()
}

fn generated(order: Order) {
    let (mut results, mut traps, mut total) = (0, 0, 0);
    for seed in seeds() {
        // It shows only after a failure, which may be a panic in the compiler.
        println!("seed {seed}");
        let (source, count) = generator::program(seed, order == Order::Lazy);
        match check(&source, order, &[seed as i64 % 5, 3][..count], seed as usize).stop {
            None => results += 1,
            Some(Stop::Trap(..)) => traps += 1,
            Some(_) => {}
        }
        total += 1;
    }
    println!("{order:?}: {total} programs, {results} results, {traps} traps");
    assert!(total < 100 || (results > total / 2 && traps > total / 30), "the programs are too much alike");
}

#[test]
fn eager_terms_agree() {
    generated(Order::Eager);
}

#[test]
fn lazy_terms_agree() {
    generated(Order::Lazy);
}

fn contested(order: Order) {
    let (mut traps, mut circles, mut total) = (0, 0, 0);
    for seed in seeds() {
        println!("seed {seed}");
        let outcome = check(&contests::program(seed, order == Order::Lazy), order, &[], seed as usize);
        traps += usize::from(matches!(outcome.stop, Some(Stop::Trap(..))));
        circles += usize::from(outcome.is_circular);
        total += 1;
    }
    println!("{order:?}: {total} contests, {traps} traps, {circles} circular values");
    let has_circles = order == Order::Eager || circles > total / 10;
    assert!(total < 100 || (traps > total / 10 && has_circles), "too few of the programs fail");
}

#[test]
fn the_same_eager_failure_comes_first() {
    contested(Order::Eager);
}

#[test]
fn the_same_lazy_failure_comes_first() {
    contested(Order::Lazy);
}

/// In this program, a value that never arrives is passed where atoms are boxed.
#[test]
fn a_placeholder_needs_no_tag_of_its_class() {
    let (source, count) = generator::program(182, false);
    check(&source, Order::Eager, &[1, 3][..count], 0);
}
