//! `tierce run`.

use std::fs::File;
use std::io::{IsTerminal, Write, stdin, stdout};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tierce_vm::{Compilation, Config, Instance, Module, Tier};

use crate::source::{Invocation, result_line};
use crate::{Failure, say};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Mode {
    Auto,
    Interp,
    Baseline,
    Opt,
}

/// The options that `run` and `bench` share.
#[derive(clap::Args)]
pub(crate) struct Tuning {
    /// Tier up when a counter reaches N, and wait for the compiler
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub(crate) hot: Option<u32>,
    /// Leave a pass out; repeatable
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    disable_pass: Vec<String>,
}

impl Tuning {
    pub(crate) fn config(&self, tier: Option<Tier>) -> Result<Config, Failure> {
        let mut config = Config::default();
        (config.tier, config.hot) = (tier, self.hot);
        config.optimizer = config.optimizer.without(&self.disable_pass).map_err(Failure::usage)?;
        Ok(config)
    }
}

#[derive(clap::Args)]
pub(crate) struct Run {
    /// `auto` tiers up by profile; the others run all code in that tier alone
    #[arg(long, default_value = "auto")]
    tier: Mode,
    #[command(flatten)]
    tuning: Tuning,
    /// Print a summary after the run
    #[arg(long)]
    stats: bool,
    /// Report each tier change as it happens
    #[arg(long)]
    trace_tiers: bool,
    /// Write symbols for `perf` to /tmp/perf-PID.map
    #[arg(long)]
    perf_map: bool,
    #[command(flatten)]
    invocation: Invocation,
}

impl Run {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        let start = Instant::now();
        let mut config = self.tuning.config(match self.tier {
            Mode::Auto => None,
            Mode::Interp => Some(Tier::Interpreter),
            Mode::Baseline => Some(Tier::Baseline),
            Mode::Opt => Some(Tier::Optimised),
        })?;
        let (program, args) = self.invocation.load()?;
        // Under `perf record`, Cranelift appends to the same file.
        let open = || {
            File::options().create(true).append(true).open(format!("/tmp/perf-{}.map", std::process::id()))
        };
        let perf_map = self.perf_map.then(open).transpose()?;
        config.on_compile = Some(Arc::new(move |compilation| {
            if self.trace_tiers {
                say(format_args!("[{:9.3} ms] {}", milliseconds(start.elapsed()), describe(compilation)));
            }
            if let (Some(mut file), Ok(code)) = (perf_map.as_ref(), &compilation.code) {
                let line = format!("{:x} {:x} {}\n", code.start, code.len(), symbol(compilation));
                file.write_all(line.as_bytes())
                    .unwrap_or_else(|error| say(format_args!("cannot write the perf map: {error}")));
            }
        }));
        let module = Module::new(program, config)?;
        let mut instance = Instance::new(&module, stdin(), stdout())?;
        if stdout().is_terminal() {
            instance.flush_each_line();
        }
        let outcome = instance.call("main", &args).map(|result| stdout().write_all(&result_line(result)));
        if self.stats {
            print_stats(&module.compilations(), instance.collections(), start.elapsed());
        }
        // The process is about to end, and the system frees it all faster.
        std::mem::forget(instance);
        Ok(outcome??)
    }
}

pub(crate) fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

pub(crate) fn compile_time(compilations: &[Compilation]) -> Duration {
    compilations.iter().map(|compilation| compilation.optimising + compilation.generating).sum()
}

fn symbol(compilation: &Compilation) -> String {
    let entry = compilation.loop_line.map(|line| format!(" (OSR at line {line})")).unwrap_or_default();
    format!("{} -> {}{entry}", compilation.procedure, compilation.tier)
}

fn describe(compilation: &Compilation) -> String {
    let (ours, theirs) = (milliseconds(compilation.optimising), milliseconds(compilation.generating));
    match &compilation.code {
        Ok(code) => format!(
            "{}: {} bytes, passes {ours:.2} ms, Cranelift {theirs:.2} ms",
            symbol(compilation),
            code.len()
        ),
        Err(cause) => format!("{} failed: {cause}", symbol(compilation)),
    }
}

fn print_stats(compilations: &[Compilation], collections: u64, total: Duration) {
    say(format_args!("total time    {:.2} ms", milliseconds(total)));
    say(format_args!("compile time  {:.2} ms", milliseconds(compile_time(compilations))));
    say(format_args!("collections   {collections}"));
    say(format_args!("compilations  {}", compilations.len()));
    compilations.iter().for_each(|compilation| say(format_args!("  {}", describe(compilation))));
}
