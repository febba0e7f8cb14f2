//! Timing one program in every tier.

use std::time::Instant;

use indicatif::{ProgressBar, ProgressFinish};
use tierce_ir::Program;
use tierce_vm::Capture;

use crate::Failure;
use crate::guest::exit_status;
use crate::invocation::Call;
use crate::quantities::milliseconds;
use crate::run::compile_time;
use crate::streams::Streams;
use crate::tuning::{Mode, Tuning};

/// The interpreter comes first: the others are compared with it.
pub(crate) const MODES: [Mode; 4] = [Mode::Interp, Mode::Baseline, Mode::Opt, Mode::Auto];

/// A run that prints more than this fails, as all of it is kept to be compared.
const MAX_OUTPUT: usize = 1 << 30;

/// One tier's median run. Times are in milliseconds.
#[derive(Clone)]
pub(crate) struct Timing {
    pub(crate) mode: Mode,
    pub(crate) compile: f64,
    pub(crate) run: f64,
    pub(crate) total: f64,
    /// The speedup over the interpreter.
    pub(crate) speedup: f64,
    /// The total of every run, ascending.
    pub(crate) totals: Vec<f64>,
}

impl Timing {
    /// The slowest run less the fastest, in percent of the median.
    pub(crate) fn spread(&self) -> f64 {
        100.0 * (self.totals[self.totals.len() - 1] - self.totals[0]) / self.total
    }
}

pub(crate) struct Trial<'a> {
    pub(crate) program: &'a Program,
    pub(crate) call: &'a Call,
    pub(crate) tuning: &'a Tuning,
    /// What each run reads.
    pub(crate) input: &'a [u8],
}

#[derive(Clone, Copy)]
struct Measurement {
    total: f64,
    compile: f64,
}

impl Trial<'_> {
    /// Runs each of [`MODES`] so many times. Fails if a run does, or if the outputs differ.
    pub(crate) fn measure(&self, times: u16) -> Result<[Timing; MODES.len()], Failure> {
        let progress =
            ProgressBar::new(u64::from(times) * MODES.len() as u64).with_finish(ProgressFinish::AndClear);
        progress.tick();
        let (mut runs, mut expected) = (MODES.map(|_| Vec::new()), None);
        // The tiers take turns, so that noise hits all alike.
        for _ in 0..times {
            for (mode, runs) in MODES.into_iter().zip(&mut runs) {
                let (run, output) = self.run(mode)?;
                if *expected.get_or_insert_with(|| output.clone()) != output {
                    let cause =
                        format!("error: the output of `{}` differs from the interpreter's", mode.name());
                    return Err(Failure(1, cause));
                }
                runs.push(run);
                progress.inc(1);
            }
        }
        runs.iter_mut().for_each(|runs| runs.sort_by(|a, b| a.total.total_cmp(&b.total)));
        let median = usize::from(times) / 2;
        Ok(std::array::from_fn(|index| {
            let (mode, Measurement { total, compile }) = (MODES[index], runs[index][median]);
            // `auto` compiles while the program runs, unless it is told to wait.
            let overlaps = mode == Mode::Auto && self.tuning.hot.is_none();
            Timing {
                mode,
                compile,
                run: if overlaps { total } else { (total - compile).max(0.0) },
                total,
                speedup: runs[0][median].total / total,
                totals: runs[index].iter().map(|run| run.total).collect(),
            }
        }))
    }

    fn run(&self, mode: Mode) -> Result<(Measurement, Vec<u8>), Failure> {
        let (program, input) = (self.program.clone(), std::io::Cursor::new(self.input.to_vec()));
        let (config, output, start) = (self.tuning.config(mode)?, Capture::new(MAX_OUTPUT), Instant::now());
        let module = self.tuning.load(config, program)?;
        let (input, errors) = (Box::new(input), Box::new(std::io::sink()));
        let streams = Streams::Given { input, output: Box::new(output.clone()), errors, is_watched: false };
        let deadline = self.tuning.deadline();
        let mut instance = self.call.instantiate(&module, self.tuning, streams)?;
        let results = self.call.run(&mut instance, deadline);
        let total = milliseconds(start.elapsed());
        let run = Measurement { total, compile: milliseconds(compile_time(&module.compilations())) };
        let shown = match results.as_ref().err().and_then(exit_status) {
            None => self.call.show(&instance, &results?)?.concat(),
            Some(0) => Vec::new(),
            Some(status) => {
                return Err(Failure(1, format!("error: the program exited with status {status}")));
            }
        };
        Ok((run, [output.take(), shown].concat()))
    }
}
