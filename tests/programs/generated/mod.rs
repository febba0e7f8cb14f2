//! Generated programs must behave as they do in the reference evaluator: under each pass alone, under random
//! orders of passes, and in every tier.

mod coverage;
mod host;
mod loops;
mod outcome;
mod shrink;
mod state;
mod threads;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use libtest_mimic::Trial;
use tierce_generator::calls::{Argument, Call};
use tierce_generator::library::{self, read};
use tierce_generator::{Random, free};
use tierce_ir::Program;
use tierce_ir::internal::{NoProfile, verify_expanded};
use tierce_opt::internal::{share_literals, with_short_budgets};
use tierce_opt::{Optimizer, Options};
use tierce_vm::{Config, Tier};

use coverage::every_operation_runs;
use outcome::{Outcome, global_named};

/// Far more steps than a generated program's entry takes.
const MAX_ENTRY_STEPS: usize = 1 << 30;
/// One of the calls that a program lists is left out if it takes more steps than this.
const MAX_CALL_STEPS: usize = 10_000;

/// Running each pass alone is costly, so beyond this many seeds only one in ten does it.
const THOROUGH_SEEDS: u64 = 2000;

/// A generator of programs.
struct Family {
    name: &'static str,
    program: fn(u64) -> String,
    /// The procedures that are called first, and always end.
    entries: &'static [&'static str],
    /// It has a program for one in this many seeds.
    every: u64,
}

const FAMILIES: &[Family] = &[
    Family {
        name: "template",
        program: tierce_generator::program,
        entries: &tierce_generator::ENTRIES,
        every: 1,
    },
    Family { name: "free", program: free::program, entries: &free::ENTRIES, every: 1 },
    Family { name: "padded", program: free::padded_program, entries: &free::ENTRIES, every: 100 },
];

/// A program, the calls of it that end, and what they do in the reference evaluator.
struct Case {
    program: Arc<Program>,
    /// The same for the tiers, in which a host function may stand for one of its procedures.
    linked: Arc<Program>,
    /// The same with its literals shared, if any can be.
    shared: Option<Arc<Program>>,
    entries: &'static [&'static str],
    calls: Vec<Call>,
    expected: Outcome,
}

impl Case {
    /// Fails if an entry takes more than `limit` steps, or if a call names something that the program lacks.
    fn new(text: &str, entries: &'static [&'static str], limit: usize) -> Result<Self, String> {
        let program = Arc::new(read(text)?);
        let linked =
            host::with_externs(text).map_or(Ok(program.clone()), |text| read(&text).map(Arc::new))?;
        let mut shared = Program::clone(&program);
        share_literals(&mut shared);
        let is_changed =
            shared.functions.values().zip(program.functions.values()).any(|(a, b)| a.blocks != b.blocks);
        let shared = is_changed.then(|| Arc::new(shared));
        let mut calls: Vec<_> =
            entries.iter().map(|&name| Call { procedure: name.into(), args: Vec::new() }).collect();
        calls.extend(tierce_generator::calls::calls(text));
        for call in &calls {
            let is_missing = |arg: &Argument| matches!(arg, Argument::Global(name) if global_named(&program, name).is_none());
            if program.function_named(&call.procedure).is_none() || call.args.iter().any(is_missing) {
                return Err(format!("the program lacks something of {call:?}"));
            }
        }
        loop {
            let limit = |number| if number < entries.len() { limit } else { MAX_CALL_STEPS };
            let expected = Outcome::evaluate(&program, &calls, limit);
            match expected.endless() {
                None => return Ok(Self { program, linked, shared, entries, calls, expected }),
                Some(number) if number < entries.len() => return Err("an entry does not end".into()),
                Some(number) => _ = calls.remove(number),
            }
        }
    }

    fn evaluate(&self, version: &Program) -> Outcome {
        // Printed text sets each local to zero in every call, and a padded procedure has thousands.
        let locals = version.functions.values().map(|func| func.regs.len()).max().unwrap_or(0);
        Outcome::evaluate(version, &self.calls, |_| self.expected.patience() * (1 + locals / 200))
    }

    fn run(&self, config: Config) -> Result<Outcome, String> {
        Outcome::run(&self.linked, &self.calls, config)
    }
}

/// Some passes, with repeats, in any order. Or about half of them in their usual order, so that each finds the code
/// prepared, and still has no cost model to hold it back.
fn random_order(random: &mut Random) -> Vec<String> {
    let names: Vec<_> = tierce_opt::passes().map(|(name, _)| name).collect();
    if random.below(3) == 0 {
        return names.into_iter().filter(|_| random.below(5) < 3).map(str::to_owned).collect();
    }
    (0..4 + random.below(12)).map(|_| random.pick(&names).to_owned()).collect()
}

fn options(passes: Option<&[String]>) -> Options {
    passes.map_or(Options::default(), |names| Options::default().only(names).unwrap())
}

fn label(passes: Option<&[String]>) -> String {
    passes.map_or("the pipeline".into(), |names| format!("--passes {}", names.join(",")))
}

/// Whether a procedure is made from the seed. The others are much the same in every program.
fn is_random(name: &str) -> bool {
    name.strip_prefix('f').is_some_and(|number| number.parse::<u32>().is_ok())
}

/// The program after these passes have run on the chosen procedures; `None` if they change nothing.
fn optimized(
    program: &Arc<Program>,
    is_chosen: impl Fn(&str) -> bool,
    passes: Option<&[String]>,
    plain: &Program,
) -> Result<Option<Program>, String> {
    let (optimizer, mut result) = (Optimizer::new(program.clone(), options(passes).checked(true)), None);
    for (id, func) in program.functions.iter().filter(|(_, func)| !func.is_extern() && is_chosen(&func.name))
    {
        let optimize = AssertUnwindSafe(|| optimizer.optimize(func.clone(), &NoProfile));
        let func = catch_unwind(optimize).map_err(|panic| {
            format!("the optimiser panicked: {}", panic.downcast_ref::<String>().map_or("", String::as_str))
        })?;
        verify_expanded(program, &func).map_err(|error| error.to_string())?;
        if func.blocks != plain.functions[id].blocks {
            result.get_or_insert_with(|| plain.clone()).functions[id] = func;
        }
    }
    Ok(result)
}

/// The program with a profile that no run need have had. A profile may only steer choices.
fn with_random_profile(program: &Program, random: &mut Random) -> Program {
    let mut program = program.clone();
    let blocks = program.functions.values_mut().flat_map(|func| func.blocks.values_mut());
    for edge in blocks.flat_map(|block| &mut block.end.edges) {
        edge.weight = random.pick(&[0, 1, 30, 50, 1000, 100_000]);
    }
    program
}

/// Gives the first disagreement with the reference evaluator.
fn check(case: &Case, seed: u64) -> Result<(), String> {
    let (Case { entries, expected, .. }, mut random) = (case, Random::new(!seed));
    if let Some(shared) = &case.shared {
        expected.compare("with shared literals", Ok(case.evaluate(shared)))?;
    }
    // The VM optimises a program whose literals are shared, but a user of the optimiser need not.
    let source = random
        .pick(&[true, true, true, false])
        .then_some(case.shared.as_ref())
        .flatten()
        .unwrap_or(&case.program);
    let program = match random.below(3) {
        0 => Arc::new(with_random_profile(source, &mut Random::new(seed))),
        _ => source.clone(),
    };
    // Only the tiers optimise the entries, and for them the host's procedures have no code.
    let is_inner = |name: &str| !entries.contains(&name) && free::HOSTS.iter().all(|host| host.name != name);
    let plain =
        optimized(&program, is_inner, Some(&[]), &program)?.unwrap_or_else(|| Program::clone(&program));
    let orders = [(); 2].map(|()| random_order(&mut random));
    let alone = tierce_opt::passes().filter(|_| seed < THOROUGH_SEEDS || seed.is_multiple_of(10));
    let alone: Vec<_> = alone.map(|(name, _)| vec![name.to_owned()]).collect();
    let has_short_budgets = random.below(4) == 0;
    let reprinted = random.pick(&[None, Some(&orders[0][..])]);
    for passes in alone.iter().chain(&orders).map(|names| Some(&names[..])).chain([None]) {
        let what = label(passes) + if has_short_budgets { ", with short budgets" } else { "" };
        // A pass by itself would mostly do to a helper what it did for the seed before.
        let takes_helpers = passes.is_none_or(|names| names.len() > 1) || seed.is_multiple_of(16);
        let is_chosen = |name: &str| is_random(name) || takes_helpers && is_inner(name);
        let optimize = || optimized(&program, is_chosen, passes, &plain);
        let result = if has_short_budgets {
            with_short_budgets(random.below(1 << 60) as u64, optimize)
        } else {
            optimize()
        };
        let Some(optimized) = result.map_err(|error| format!("{what}: {error}"))? else {
            continue;
        };
        expected.compare(&what, Ok(case.evaluate(&optimized)))?;
        if passes == reprinted {
            let what = format!("{what}, printed and read");
            let again = tierce_ir::read(
                "printed.tir",
                tierce_ir::print::program(&optimized).as_bytes(),
                &Default::default(),
            );
            let again = again.map_err(|error| format!("{what}: {error}"))?;
            if library::has_text(&program) {
                expected
                    .clone()
                    .without_positions()
                    .compare(&what, Ok(case.evaluate(&again).without_positions()))?;
            }
        }
    }

    // A limit changes the code that every tier runs, so some seeds have one.
    let (fuel, is_interruptible) =
        ((random.below(8) == 0).then(|| random.below(300) as u64), random.below(8) == 0);
    let config = Config::new().fuel(fuel).stress_collector(random.below(4) == 0);
    // The checked mode changes it too, so some seeds run as a user's program would.
    let config = config.checked(!seed.is_multiple_of(4));
    let config = if is_interruptible { config.interruptible() } else { config };
    let interpreted = case.run(config.clone().tier(Tier::Interpreter))?;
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
        interpreted
            .compare(&what, case.run(config.clone().tier(tier).hot(hot).optimizer(options(passes))))?;
    }
    Ok(())
}

fn test(family: &Family, seed: u64) -> Result<(), String> {
    let text = (family.program)(seed);
    let case =
        Case::new(&text, family.entries, MAX_ENTRY_STEPS).map_err(|error| format!("{error}\n{text}"))?;
    let Err(fault) = check(&case, seed) else { return Ok(()) };
    // To shrink a padded program takes minutes.
    eprintln!("shrinking {} program {seed}: {fault}", family.name);
    let fault_in =
        |text: &str| check(&Case::new(text, family.entries, case.expected.patience()).ok()?, seed).err();
    let (text, fault) = shrink::shrink(text, fault, fault_in);
    let keep = |name: &str, text: &str| {
        let path = format!("{}/{name}", env!("CARGO_TARGET_TMPDIR"));
        std::fs::write(&path, text).map(|()| path).map_err(|error| error.to_string())
    };
    library::files().iter().try_for_each(|file| keep(&file.name, &file.text).map(drop))?;
    let path =
        keep(&format!("{}-{seed}.tir", family.name), &format!("// {}\n{text}\n", fault.replace('\n', " ")))?;
    Err(format!("{fault}\nshrunk to {} lines in {path}:\n{text}", text.lines().count()))
}

/// The seeds that `TIERCE_SEEDS` asks for.
pub(crate) fn chosen_seeds() -> Option<std::ops::Range<u64>> {
    let seeds = std::env::var("TIERCE_SEEDS").ok()?;
    let range = seeds.split_once("..").and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?));
    Some(range.expect("TIERCE_SEEDS has the form FROM..TO"))
}

pub(crate) fn trials() -> impl Iterator<Item = Trial> {
    let range = chosen_seeds().unwrap_or(0..200);
    let trial = |family: &'static Family, seed| {
        Trial::test(format!("generated {} program {seed}", family.name), move || Ok(test(family, seed)?))
    };
    let seeded = range.flat_map(move |seed| {
        FAMILIES
            .iter()
            .filter(move |family| seed.is_multiple_of(family.every))
            .map(move |family| trial(family, seed))
    });
    let others = [Trial::test("random loops", loops::agree_in_every_tier)];
    seeded.chain(threads::trials()).chain(others).chain(crate::trials![every_operation_runs])
}
