//! Modules must behave alike in every tier, and with both kinds of check.

use std::collections::HashSet;
use std::ops::Range;

use libtest_mimic::{Failed, Trial};
use tierce_generator::Random;
use tierce_ir::{Program, TrapKind};
use tierce_vm::wasm::ExternType;
use tierce_vm::{Config, Engine, Linker, Tier};

use super::outcome::{self, Step};
use super::smith;

/// The seeds of each family, unless `TIERCE_SEEDS` gives others.
const SEEDS: Range<u64> = 0..40;

fn behaviour(program: &Program, config: Config, seed: u64) -> Result<Vec<Step>, String> {
    let module = Engine::new(config).load(program.clone()).map_err(|error| error.to_string())?;
    let mut linker = Linker::new();
    for import in module.imports() {
        if let ExternType::Func(ty) = import.ty {
            linker.wasm_dynamic_func(&import.module, &import.name, &ty.to_string(), |_, _| {
                Err("it is a stand-in".into())
            });
        }
    }
    let steps = outcome::steps(&module, linker.instantiate(&module, ()), &outcome::calls(&module, seed));
    match module.compilations().into_iter().find_map(|compilation| compilation.code.err()) {
        Some(cause) => Err(format!("a compilation failed: {cause}")),
        None => Ok(steps),
    }
}

/// Gives what the interpreter did. Unless the results are `repeatable`, the other tiers only have to run.
pub(crate) fn agree(
    program: &Program,
    seed: u64,
    fuel: Option<u64>,
    repeatable: bool,
) -> Result<Vec<Step>, String> {
    let random = &mut Random::new(!seed);
    let config = Config::new().fuel(fuel).max_heap(16 << 20).checked(random.below(2) == 0);
    let config = if random.below(4) == 0 { config.interruptible() } else { config };
    let expected = behaviour(program, config.clone().tier(Tier::Interpreter), seed)?;
    let tiers = [Some(Tier::Baseline), Some(Tier::Optimised), None];
    for (tier, has_guard_region) in tiers.into_iter().flat_map(|tier| [(tier, false), (tier, true)]) {
        let hot = tier.is_none().then(|| random.pick(&[1, 2, 5]));
        let config = config.clone().tier(tier).hot(hot).guard_region(has_guard_region);
        let what = format!("{config:?}, guard region {has_guard_region}");
        let actual = behaviour(program, config, seed).map_err(|fault| format!("{what}: {fault}"))?;
        let has_wrong_proof =
            actual.iter().any(|step| matches!(step.result, Err((Some(TrapKind::WrongProof), _))));
        let difference =
            expected.iter().zip(&actual).enumerate().find(|(_, (expected, actual))| expected != actual);
        if let Some((at, (expected, actual))) = difference.filter(|_| repeatable || has_wrong_proof) {
            return Err(format!("{what}: step {at} is\n{actual:?}\nin place of\n{expected:?}"));
        }
    }
    Ok(expected)
}

fn generated_modules_agree(has_exceptions: bool) -> Result<(), Failed> {
    let seeds = crate::generated::chosen_seeds().unwrap_or(SEEDS);
    let (mut faults, mut ends) = (Vec::new(), HashSet::new());
    for seed in seeds.clone() {
        let bytes = smith::module(seed, has_exceptions);
        let program = tierce_wasm::read("smith.wasm", bytes.clone()).map_err(|errors| errors.to_string());
        // A generated module also ends by itself.
        let fuel = [Some(20), Some(5000), None][seed as usize % 3];
        match program.and_then(|program| agree(&program, seed, fuel, true)) {
            Ok(steps) => ends
                .extend(steps.into_iter().skip(1).map(|step| step.result.err().and_then(|(kind, _)| kind))),
            Err(fault) => {
                let kept = format!("{}/smith-{seed}-{has_exceptions}.wasm", env!("CARGO_TARGET_TMPDIR"));
                std::fs::write(&kept, bytes)?;
                faults.push(format!("seed {seed}, kept as {kept}: {fault}"));
            }
        }
        if faults.len() == 10 {
            break;
        }
    }
    let traps = [TrapKind::OutOfBounds, TrapKind::OutOfFuel, TrapKind::Unreachable];
    let traps = traps.into_iter().chain(has_exceptions.then_some(TrapKind::UncaughtException));
    if seeds == SEEDS {
        let missing = traps.map(Some).chain([None]).filter(|end| !ends.contains(end));
        faults.extend(missing.map(|end| format!("no call ended with {end:?}, which tests too little")));
    }
    if faults.is_empty() { Ok(()) } else { Err(faults.join("\n").into()) }
}

pub(super) fn trials() -> Vec<Trial> {
    vec![
        Trial::test("smith modules agree", || generated_modules_agree(false)),
        Trial::test("smith modules with exceptions agree", || generated_modules_agree(true)),
    ]
}
