//! `tierce bench`.

use std::io::{self, Write, stdout};
use std::time::Instant;

use indicatif::ProgressBar;
use tierce_ir::Program;
use tierce_vm::{Capture, Config, Engine, Instance, Tier, Value};

use crate::Failure;
use crate::invocation::{Invocation, call_main};
use crate::quantities::parse_positive;
use crate::run::{compile_time, milliseconds};
use crate::tuning::Tuning;

const MODES: [Option<Tier>; 4] = [Some(Tier::Interpreter), Some(Tier::Baseline), Some(Tier::Optimised), None];

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Table,
    Json,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  tierce bench programs/collatz.tir 10000")]
pub(crate) struct Bench {
    /// How often to run each tier
    #[arg(long, default_value = "3", value_parser = parse_positive::<u16>)]
    runs: u16,
    /// How to print the result
    #[arg(long, default_value = "table")]
    format: Format,
    #[command(flatten)]
    tuning: Tuning,
    #[command(flatten)]
    invocation: Invocation,
}

/// One run's times, in milliseconds.
struct Sample {
    total: f64,
    compile: f64,
}

fn name(mode: Option<Tier>) -> String {
    mode.map_or("auto".into(), |tier| tier.to_string())
}

fn measure(
    program: Program,
    config: Config,
    max_threads: usize,
    args: &[Value],
) -> Result<(Sample, Vec<u8>), Failure> {
    let (start, output) = (Instant::now(), Capture::new(usize::MAX));
    let module = Engine::new(config).load(program)?;
    let mut instance = Instance::new(&module)?;
    instance.set_max_threads(max_threads);
    instance.set_output(output.clone());
    let result = call_main(&mut instance, args)?;
    let sample = Sample {
        total: milliseconds(start.elapsed()),
        compile: milliseconds(compile_time(&module.compilations())),
    };
    Ok((sample, [output.take(), result].concat()))
}

impl Bench {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        let (program, args) = self.invocation.load(&self.invocation.source()?, &self.tuning.disable_pass)?;
        let progress = ProgressBar::new(u64::from(self.runs) * MODES.len() as u64)
            .with_finish(indicatif::ProgressFinish::AndClear);
        progress.tick();
        let (mut samples, mut expected) = (MODES.map(|_| Vec::new()), None);
        // The tiers take turns, so that noise hits all alike.
        for _ in 0..self.runs {
            for (mode, samples) in MODES.into_iter().zip(&mut samples) {
                let (sample, output) =
                    measure(program.clone(), self.tuning.config(mode)?, self.tuning.max_threads, &args)?;
                if *expected.get_or_insert_with(|| output.clone()) != output {
                    return Err(Failure(
                        1,
                        format!("error: the output of `{}` differs from the interpreter's", name(mode)),
                    ));
                }
                samples.push(sample);
                progress.inc(1);
            }
        }
        drop(progress);
        Ok(self.report(samples)?)
    }

    fn report(&self, mut samples: [Vec<Sample>; MODES.len()]) -> io::Result<()> {
        samples.iter_mut().for_each(|samples| samples.sort_by(|a, b| a.total.total_cmp(&b.total)));
        let median = usize::from(self.runs) / 2;
        let mut table = "tier       compile ms      run ms    total ms   spread  speed-up\n".to_owned();
        let mut rows = Vec::new();
        for (mode, runs) in MODES.into_iter().zip(&samples) {
            let (tier, Sample { total, compile }) = (name(mode), &runs[median]);
            // `auto` compiles while the program runs, unless it is told to wait.
            let run = if mode.is_none() && self.tuning.hot.is_none() { *total } else { total - compile };
            let spread = 100.0 * (runs[runs.len() - 1].total - runs[0].total) / total;
            let speedup = samples[0][median].total / total;
            table += &format!("{tier:9}{compile:12.2}{run:12.2}{total:12.2}{spread:8.1}%{speedup:9.2}x\n");
            rows.push(serde_json::json!({
                "tier": tier, "compile_ms": compile, "run_ms": run, "total_ms": total, "spread_percent": spread, "speedup": speedup,
            }));
        }
        match self.format {
            Format::Table => {
                writeln!(stdout(), "{table}The outputs agree. Each row is the median of {} runs.", self.runs)
            }
            Format::Json => writeln!(stdout(), "{}", serde_json::json!({ "runs": self.runs, "tiers": rows })),
        }
    }
}
