//! Generated programs without races must give the reference evaluator's output on real threads, in every tier.

use libtest_mimic::Trial;
use tierce_generator::{INPUT, race_free};
use tierce_ir::Program;
use tierce_ir::eval::{Evaluator, Stop};
use tierce_opt::Optimizer;
use tierce_vm::{Capture, Config, Engine, Instance, Tier, TrapKind};

/// The output, and the trap if there is one.
type Outcome = (String, Option<TrapKind>);

fn evaluate(program: &Program, entry: &str, schedule: u64) -> Outcome {
    let entry = program.function_named(entry).unwrap();
    let outcome = Evaluator::new(program, INPUT).scheduled_by(schedule).call(entry, &[], |_| true);
    let trap =
        outcome.result.err().map(|stop| if let Stop::Trap(kind) = stop { kind } else { panic!("{stop:?}") });
    (String::from_utf8_lossy(&outcome.output).into(), trap)
}

fn run(program: &Program, entry: &str, config: Config) -> Outcome {
    let mut instance = Instance::new(&Engine::new(config).load(program.clone()).unwrap()).unwrap();
    let output = Capture::new(usize::MAX);
    instance.set_output(output.clone());
    instance.set_input(INPUT);
    instance.set_max_threads(1000);
    let trap = instance.call(entry, &[]).err().map(|error| error.trap_kind().unwrap());
    assert!(instance.module().compilations().iter().all(|compilation| compilation.code.is_ok()));
    (String::from_utf8_lossy(&output.take()).into(), trap)
}

fn test(text: &str, entry: &str, seed: u64, is_stressed: bool) {
    let program = tierce_ir::read("generated.tir", text.as_bytes(), &Default::default());
    let program = program.unwrap_or_else(|error| panic!("{error}\n{text}"));
    let expected = evaluate(&program, entry, seed);
    let optimised = Optimizer::new(program.clone().into(), Default::default()).optimize_program();
    assert_eq!(evaluate(&optimised, entry, !seed), expected, "after the passes\n{text}");
    let config = Config::new().stress_collector(is_stressed).fuel(seed.is_multiple_of(3).then_some(u64::MAX));
    let held = [Tier::Interpreter, Tier::Baseline, Tier::Optimised].map(|tier| config.clone().tier(tier));
    for config in held.into_iter().chain([config.clone().hot(1 + seed as u32 % 13)]) {
        assert_eq!(run(&program, entry, config.clone()), expected, "{config:?}\n{text}");
    }
}

pub(crate) fn trials() -> Vec<Trial> {
    let count =
        std::env::var("TIERCE_THREAD_SEEDS").map_or(30, |count| count.parse().expect("it is a number"));
    let both = (0..count).flat_map(|seed: u64| {
        [
            Trial::test(format!("threaded program {seed}"), move || {
                test(&race_free::program(seed), "main", seed, seed.is_multiple_of(2));
                Ok(())
            }),
            Trial::test(format!("threaded collections beside program {seed}"), move || {
                test(&race_free::beside_collections(seed), "beside", seed, true);
                Ok(())
            }),
        ]
    });
    both.collect()
}
