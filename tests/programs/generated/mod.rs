//! Generated programs must behave as they do in the reference evaluator: under each pass alone, under random
//! orders of passes, and in every tier.

mod outcome;
mod shrink;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use libtest_mimic::Trial;
use tierce_generator::Random;
use tierce_ir::{Program, verify_expanded};
use tierce_opt::{Optimizer, Options};
use tierce_vm::{Config, Tier};

use outcome::Outcome;

fn read(text: &str) -> Result<Program, String> {
    tierce_ir::read("generated.tir", text.as_bytes(), &Default::default()).map_err(|error| error.to_string())
}

/// Some passes, with repeats, in any order.
fn random_order(random: &mut Random) -> Vec<String> {
    let names: Vec<_> = tierce_opt::passes().map(|(name, _)| name).collect();
    (0..4 + random.below(12)).map(|_| random.pick(&names).to_owned()).collect()
}

fn options(passes: Option<&[String]>) -> Options {
    passes.map_or(Options::default(), |names| Options::default().only(names).unwrap())
}

fn label(passes: Option<&[String]>) -> String {
    passes.map_or("the pipeline".into(), |names| format!("--passes {}", names.join(",")))
}

fn optimized(program: &Arc<Program>, passes: Option<&[String]>) -> Result<Program, String> {
    let optimize = || Optimizer::new(program.clone(), options(passes)).optimize_program();
    let optimized = catch_unwind(AssertUnwindSafe(optimize)).map_err(|_| "the optimiser panicked")?;
    let verdict = optimized.functions.values().try_for_each(|func| verify_expanded(&optimized, func));
    verdict.map(|()| optimized).map_err(|error| error.to_string())
}

/// Gives the first disagreement with `expected`.
fn check(program: Program, expected: &Outcome, seed: u64) -> Result<(), String> {
    let (program, mut random) = (Arc::new(program), Random::new(!seed));
    let orders = [(); 2].map(|()| random_order(&mut random));
    let alone: Vec<_> = tierce_opt::passes().map(|(name, _)| vec![name.to_owned()]).collect();
    for passes in alone.iter().chain(&orders).map(|names| Some(&names[..])).chain([None]) {
        let optimized = optimized(&program, passes);
        expected.compare(&label(passes), optimized.as_ref().map(Outcome::evaluate).map_err(Clone::clone))?;
        if passes.is_none_or(|names| names == orders[0]) {
            let reprinted = optimized.and_then(|optimized| read(&tierce_ir::print::program(&optimized)));
            let outcome = reprinted.map(|program| Outcome::evaluate(&program).without_positions());
            expected
                .clone()
                .without_positions()
                .compare(&format!("{}, printed and read", label(passes)), outcome)?;
        }
    }

    // A limit changes the code that every tier runs, so some seeds have one.
    let (fuel, is_interruptible) =
        ((random.below(8) == 0).then(|| random.below(300) as u64), random.below(8) == 0);
    let config = Config::new().fuel(fuel).stress_collector(random.below(4) == 0);
    let config = if is_interruptible { config.interruptible() } else { config };
    let interpreted = Outcome::run(&program, config.clone().tier(Tier::Interpreter))?;
    if fuel.is_none() {
        expected.compare("the interpreter", Ok(interpreted.clone().without_details()))?;
    }
    let (hot, shuffled) = (random.pick(&[1, 2, 3, 5, 8, 13, 21, 34]), Some(&orders[1][..]));
    let [whole, tiering] = random.pick(&[[None, None], [None, shuffled], [shuffled, None]]);
    for (tier, hot, passes) in
        [(Some(Tier::Baseline), None, None), (Some(Tier::Optimised), None, whole), (None, Some(hot), tiering)]
    {
        let what = format!(
            "tier {tier:?}, hot {hot:?}, fuel {fuel:?}, interruptible {is_interruptible}, {}",
            label(passes)
        );
        interpreted.compare(
            &what,
            Outcome::run(&program, config.clone().tier(tier).hot(hot).optimizer(options(passes))),
        )?;
    }
    Ok(())
}

/// `None` if the text is no program that ends, with all its entries.
fn verdict(text: &str, seed: u64) -> Option<Result<(), String>> {
    let has_entries = |program: &Program| {
        tierce_generator::ENTRIES.iter().all(|name| program.function_named(name).is_some())
    };
    let program = read(text).ok().filter(has_entries)?;
    let expected = Some(Outcome::evaluate(&program)).filter(Outcome::has_ended)?;
    Some(check(program, &expected, seed))
}

fn test(seed: u64) -> Result<(), String> {
    let text = tierce_generator::program(seed);
    let Err(fault) = verdict(&text, seed).ok_or_else(|| format!("{:?} for\n{text}", read(&text).err()))?
    else {
        return Ok(());
    };
    let (text, fault) = shrink::shrink(text, fault, |text| verdict(text, seed)?.err());
    let path = format!("{}/seed-{seed}.tir", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(&path, format!("// {}\n{text}\n", fault.replace('\n', " ")))
        .map_err(|error| error.to_string())?;
    Err(format!("{fault}\nshrunk to {} lines in {path}:\n{text}", text.lines().count()))
}

pub(crate) fn trials() -> impl Iterator<Item = Trial> {
    let seeds = std::env::var("TIERCE_SEEDS").unwrap_or_else(|_| "0..200".to_owned());
    let range = seeds.split_once("..").and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?));
    let range: std::ops::Range<u64> = range.expect("TIERCE_SEEDS has the form FROM..TO");
    range.map(|seed| Trial::test(format!("generated program {seed}"), move || Ok(test(seed)?)))
}
