//! Generated programs must behave as they do in the reference evaluator: under each pass alone, under random
//! orders of passes, and in every tier.

mod loops;
mod outcome;
mod shrink;
mod state;
mod threads;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use libtest_mimic::Trial;
use tierce_generator::{ENTRIES, Random};
use tierce_ir::Program;
use tierce_ir::internal::{NoProfile, verify_expanded};
use tierce_opt::{Optimizer, Options};
use tierce_vm::{Config, Tier};

use outcome::Outcome;

/// Far more steps than a generated program takes.
const MAX_STEPS: usize = 1 << 30;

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

/// The program after these passes; `None` if they change nothing. The entries are much the same in every
/// program, so only the tiers optimise them.
fn optimized(
    program: &Arc<Program>,
    passes: Option<&[String]>,
    plain: &Program,
) -> Result<Option<Program>, String> {
    let (optimizer, mut result) = (Optimizer::new(program.clone(), options(passes)), None);
    for (id, func) in program.functions.iter().filter(|(_, func)| !ENTRIES.contains(&&*func.name)) {
        let optimize = AssertUnwindSafe(|| optimizer.optimize(func.clone(), &NoProfile));
        let func = catch_unwind(optimize).map_err(|_| "the optimiser panicked")?;
        verify_expanded(program, &func).map_err(|error| error.to_string())?;
        if func.blocks != plain.functions[id].blocks {
            result.get_or_insert_with(|| plain.clone()).functions[id] = func;
        }
    }
    Ok(result)
}

/// Gives the first disagreement with `expected`.
fn check(program: Program, expected: &Outcome, seed: u64) -> Result<(), String> {
    let (program, mut random) = (Arc::new(program), Random::new(!seed));
    let plain = optimized(&program, Some(&[]), &program)?.unwrap_or_else(|| Program::clone(&program));
    let orders = [(); 2].map(|()| random_order(&mut random));
    let alone: Vec<_> = tierce_opt::passes().map(|(name, _)| vec![name.to_owned()]).collect();
    let reprinted = random.pick(&[None, Some(&orders[0][..])]);
    for passes in alone.iter().chain(&orders).map(|names| Some(&names[..])).chain([None]) {
        let what = label(passes);
        let Some(optimized) =
            optimized(&program, passes, &plain).map_err(|error| format!("{what}: {error}"))?
        else {
            continue;
        };
        expected.compare(&what, Ok(Outcome::evaluate(&optimized, expected.patience())))?;
        if passes == reprinted {
            let outcome = read(&tierce_ir::print::program(&optimized))
                .map(|program| Outcome::evaluate(&program, expected.patience()).without_positions());
            expected.clone().without_positions().compare(&format!("{what}, printed and read"), outcome)?;
        }
    }

    // A limit changes the code that every tier runs, so some seeds have one.
    let (fuel, is_interruptible) =
        ((random.below(8) == 0).then(|| random.below(300) as u64), random.below(8) == 0);
    let config = Config::new().fuel(fuel).stress_collector(random.below(4) == 0);
    // The checked mode changes it too, so some seeds run as a user's program would.
    let config = config.checked(!seed.is_multiple_of(4));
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

/// The fault that a shortened program shows, if it still has its entries and still ends.
fn fault_in(text: &str, seed: u64, limit: usize) -> Option<String> {
    let has_entries = |program: &Program| ENTRIES.iter().all(|name| program.function_named(name).is_some());
    let program = read(text).ok().filter(has_entries)?;
    let expected = Some(Outcome::evaluate(&program, limit)).filter(Outcome::has_ended)?;
    check(program, &expected, seed).err()
}

fn test(seed: u64) -> Result<(), String> {
    let text = tierce_generator::program(seed);
    let program = read(&text)?;
    let expected = Outcome::evaluate(&program, MAX_STEPS);
    assert!(expected.has_ended(), "the generator made a program that does not end:\n{text}");
    let Err(fault) = check(program, &expected, seed) else { return Ok(()) };
    let (text, fault) = shrink::shrink(text, fault, |text| fault_in(text, seed, expected.patience()));
    let path = format!("{}/seed-{seed}.tir", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(&path, format!("// {}\n{text}\n", fault.replace('\n', " ")))
        .map_err(|error| error.to_string())?;
    Err(format!("{fault}\nshrunk to {} lines in {path}:\n{text}", text.lines().count()))
}

pub(crate) fn trials() -> impl Iterator<Item = Trial> {
    let seeds = std::env::var("TIERCE_SEEDS").unwrap_or_else(|_| "0..200".to_owned());
    let range = seeds.split_once("..").and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?));
    let range: std::ops::Range<u64> = range.expect("TIERCE_SEEDS has the form FROM..TO");
    let seeded = range.map(|seed| Trial::test(format!("generated program {seed}"), move || Ok(test(seed)?)));
    seeded.chain(threads::trials()).chain([Trial::test("random loops", loops::agree_in_every_tier)])
}
