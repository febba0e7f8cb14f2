//! Generated programs must behave in every configuration as they do in the interpreter.

mod generator;

use std::sync::Arc;

use libtest_mimic::{Failed, Trial};
use tierce_ir::Program;
use tierce_opt::{Optimizer, Options};
use tierce_vm::{Capture, Config, Engine, Error, Instance, Tier, Trap, Value};

use generator::Random;

#[derive(PartialEq)]
struct Outcome {
    output: String,
    result: Result<Option<Value>, Trap>,
}

fn read(text: &str) -> Result<Program, String> {
    tierce_ir::read("generated.tir", text.as_bytes(), &Default::default()).map_err(|error| error.to_string())
}

fn run(program: &Program, tier: Option<Tier>, hot: Option<u32>, passes: &Options) -> Result<Outcome, String> {
    let config = Config::new().tier(tier).hot(hot).optimizer(passes.clone());
    let module = Engine::new(config).load(program.clone()).map_err(|error| error.to_string())?;
    let (mut instance, output) = (Instance::new(&module).unwrap(), Capture::new(usize::MAX));
    instance.set_output(output.clone());
    let result = match instance.call("main", &[]) {
        Ok(value) => Ok(value),
        Err(Error::Trap(trap)) => Err(trap),
        Err(error) => return Err(error.to_string()),
    };
    if let Some(error) = module.compilations().iter().find_map(|compilation| compilation.code.clone().err()) {
        return Err(format!("a compilation failed: {error}"));
    }
    Ok(Outcome { output: String::from_utf8(output.take()).unwrap(), result })
}

fn compare(what: &str, expected: &Outcome, actual: Result<Outcome, String>) -> Result<(), String> {
    let actual = actual.map_err(|error| format!("{what}: {error}"))?;
    if actual == *expected {
        return Ok(());
    }
    let lines = expected.output.lines().zip(actual.output.lines()).find(|(ours, theirs)| ours != theirs);
    Err(format!("{what}: expected {:?}, got {:?}; unequal lines: {lines:?}", expected.result, actual.result))
}

fn check(program: &Program, seed: u64) -> Result<(), String> {
    let (mut random, all) = (Random(!seed), Options::default());
    let names = tierce_opt::passes().map(|(name, _)| name.to_owned());
    let names: Vec<_> = names.filter(|_| random.below(3) > 0).collect();
    let some = Options::default().only(&names).unwrap();
    let expected = run(program, Some(Tier::Interpreter), None, &all)?;
    for (tier, hot, passes) in [
        (Some(Tier::Baseline), None, &all),
        (Some(Tier::Optimised), None, &all),
        (Some(Tier::Optimised), None, &some),
        (None, Some(1), &all),
        (None, Some(2 + random.below(40) as u32), &all),
    ] {
        let passes_used = if std::ptr::eq(passes, &all) { "all".to_owned() } else { names.join(",") };
        let what = format!("tier {tier:?}, hot {hot:?}, passes {passes_used}");
        compare(&what, &expected, run(program, tier, hot, passes))?;
    }
    let optimised = Optimizer::new(Arc::new(program.clone()), all.clone()).optimize_program();
    let reprinted = read(&tierce_ir::print::program(&optimised)).and_then(|program| {
        let mut outcome = run(&program, Some(Tier::Interpreter), None, &all)?;
        // The printed text has positions of its own.
        if let (Err(theirs), Err(ours)) = (&mut outcome.result, &expected.result)
            && theirs.kind == ours.kind
        {
            theirs.clone_from(ours);
        }
        Ok(outcome)
    });
    compare("reprinted", &expected, reprinted)
}

/// Deletes runs of lines while the fault stays. A loop's step and bound share a line with a brace, and
/// only balanced runs go, so the program still ends.
fn shrink(text: &str, mut fault: String, seed: u64) -> Failed {
    let mut lines: Vec<_> = text.lines().collect();
    for start in (0..lines.len()).rev() {
        let mut depth = 0;
        let Some(length) = lines[start..].iter().position(|line| {
            depth += line.matches('{').count() as isize - line.matches('}').count() as isize;
            depth <= 0
        }) else {
            continue;
        };
        let shorter = [&lines[..start], &lines[start + length + 1..]].concat();
        // Without `main` every program fails, for another reason.
        let program =
            read(&shorter.join("\n")).ok().filter(|program| program.function_named("main").is_some());
        if let Some(Err(still)) = program.map(|program| check(&program, seed)) {
            (lines, fault) = (shorter, still);
        }
    }
    format!("{fault}\n{}", lines.join("\n")).into()
}

pub(crate) fn trials() -> impl Iterator<Item = Trial> {
    let seeds = std::env::var("TIERCE_SEEDS").unwrap_or_else(|_| "0..150".to_owned());
    let range = seeds.split_once("..").and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?));
    range.expect("TIERCE_SEEDS has the form FROM..TO").map(|seed: u64| {
        Trial::test(format!("generated program {seed}"), move || {
            let text = generator::program(seed);
            check(&read(&text)?, seed).map_err(|fault| shrink(&text, fault, seed))
        })
    })
}
