//! Generated programs without races must give the reference evaluator's output on real threads, in every tier.
//! Those with races must stay safe.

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

/// Threads run an ordinary generated program on the same data. Any trap of its own may come of that, but no check
/// that the optimiser took away may have been needed. A racing `free` is safe, but the checked mode cannot tell.
fn race(seed: u64) {
    let text = tierce_generator::program(seed)
        + "fn hammer() { for (i = 0; i < 300; i++) again(); } fn race() { main(); fork hammer(); fork hammer(); hammer(); }";
    let program = tierce_ir::read("generated.tir", text.as_bytes(), &Default::default()).unwrap();
    let config = Config::new().fuel(1_000_000).max_heap(64 << 20).checked(!text.contains("free("));
    for config in [config.clone().tier(Tier::Optimised), config.hot(200)] {
        assert_ne!(run(&program, "race", config).1, Some(TrapKind::WrongProof), "{text}");
    }
}

/// The first thread's stacks and `M` alone take a third of the space.
fn threads_run_under_a_limit_on_address_space() {
    let source = "lock l; global sum = 0;
        fn work(n) { M[n] = len(new(1000)); acquire(l); sum += M[n]; release(l); }
        fn main(n) { acquire(l); for (i = 0; i < n; i++) fork work(i); release(l); join; print(sum); }";
    let file = tempfile::Builder::new().suffix(".tir").tempfile().unwrap();
    std::fs::write(&file, source).unwrap();
    let run = |threads| {
        let script = "ulimit -v 2000000; exec \"$0\" run \"$1\" $2";
        let mut shell = std::process::Command::new("sh");
        shell
            .args(["-c", script, env!("CARGO_BIN_EXE_tierce")])
            .arg(file.path())
            .arg(threads)
            .output()
            .unwrap()
    };
    assert_eq!(run("128").stdout, b"128000\n");
    let refused = run("4000");
    assert_eq!(refused.status.code(), Some(1));
    assert!(
        String::from_utf8_lossy(&refused.stderr).contains("too many threads (the system has room for only")
    );
}

pub(super) fn trials() -> Vec<Trial> {
    let count =
        std::env::var("TIERCE_THREAD_SEEDS").map_or(30, |count| count.parse().expect("it is a number"));
    let seeded = (0..count).flat_map(|seed: u64| {
        [
            Trial::test(format!("threaded program {seed}"), move || {
                test(&race_free::program(seed), "main", seed, seed.is_multiple_of(2));
                Ok(())
            }),
            Trial::test(format!("threaded races in program {seed}"), move || {
                race(seed);
                Ok(())
            }),
            Trial::test(format!("threaded collections beside program {seed}"), move || {
                test(&race_free::beside_collections(seed), "beside", seed, true);
                Ok(())
            }),
        ]
    });
    let limited = crate::trials![threads_run_under_a_limit_on_address_space];
    seeded
        .chain(limited.into_iter().map(|trial| trial.with_ignored_flag(cfg!(not(target_os = "linux")))))
        .collect()
}
