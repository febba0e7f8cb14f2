//! `tierce run`.

use std::fs::File;
use std::io::{IsTerminal, Write, stdin, stdout};
use std::time::{Duration, Instant};

use tierce_vm::{Compilation, Config, Engine, Error, Instance, Tier, Value};

use crate::quantities::{parse_count, parse_positive, parse_size, parse_time};
use crate::source::{Invocation, result_line, split_passes};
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
    #[arg(long, value_name = "N", value_parser = parse_positive::<u32>)]
    pub(crate) hot: Option<u32>,
    /// Leave a pass out; repeatable
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub(crate) disable_pass: Vec<String>,
    /// Stop the program after this long, such as `2s` or `150ms`
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    timeout: Option<Duration>,
    /// Stop the program after N calls and loop iterations
    #[arg(long, value_name = "N", value_parser = parse_count::<u64>)]
    fuel: Option<u64>,
    /// Limit the blocks and structs
    #[arg(long, value_name = "SIZE", default_value = "4G", value_parser = parse_size)]
    max_heap: usize,
    /// Limit the interpreted frames, and again the native ones
    #[arg(long, value_name = "SIZE", default_value = "256M", value_parser = parse_size)]
    max_stack: usize,
    /// Limit the forked threads that are alive at a time
    #[arg(long, value_name = "N", default_value = "4096")]
    pub(crate) max_threads: usize,
}

impl Tuning {
    pub(crate) fn config(&self, tier: Option<Tier>) -> Result<Config, Failure> {
        let passes = tierce_opt::Options::default()
            .without(&split_passes(&self.disable_pass).1)
            .map_err(Failure::usage)?;
        let config = Config::new().tier(tier).hot(self.hot).optimizer(passes);
        Ok(config.timeout(self.timeout).fuel(self.fuel).max_heap(self.max_heap).max_stack(self.max_stack))
    }
}

/// Runs `main`, and gives the line that shows its result.
pub(crate) fn call_main(instance: &mut Instance, args: &[Value]) -> Result<Vec<u8>, Error> {
    Ok(result_line(match instance.call("main", args)? {
        Some(Value::Ref(object)) => Some(match instance.type_of(&object)? {
            ty if ty == "[byte]" => instance.slice(&object)?.into(),
            ty => format!("<{ty}>").into(),
        }),
        Some(Value::Func(func)) => Some(func.name().into()),
        Some(Value::Null) => Some("null".into()),
        other => other,
    }))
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
    /// Collect garbage at every allocation
    #[arg(long)]
    gc_stress: bool,
    /// Keep the checks that the optimiser proved needless, and fail if one fires
    #[arg(long)]
    checked: bool,
    #[command(flatten)]
    invocation: Invocation,
}

impl Run {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        let start = Instant::now();
        let config = self.tuning.config(match self.tier {
            Mode::Auto => None,
            Mode::Interp => Some(Tier::Interpreter),
            Mode::Baseline => Some(Tier::Baseline),
            Mode::Opt => Some(Tier::Optimised),
        })?;
        let (program, args) = self.invocation.load_without(&self.tuning.disable_pass)?;
        // Under `perf record`, Cranelift appends to the same file.
        let open = || {
            File::options().create(true).append(true).open(format!("/tmp/perf-{}.map", std::process::id()))
        };
        let perf_map = self.perf_map.then(open).transpose()?;
        let config =
            config.stress_collector(self.gc_stress).checked(self.checked).on_compile(move |compilation| {
                if self.trace_tiers {
                    say(format_args!("[{:9.3} ms] {}", milliseconds(start.elapsed()), describe(compilation)));
                }
                if let (Some(mut file), Ok(code)) = (perf_map.as_ref(), &compilation.code) {
                    let line = format!("{:x} {:x} {}\n", code.start, code.len(), symbol(compilation));
                    file.write_all(line.as_bytes())
                        .unwrap_or_else(|error| say(format_args!("cannot write the perf map: {error}")));
                }
            });
        let module = Engine::new(config).load(program)?;
        let mut instance = Instance::new(&module)?;
        instance.set_max_threads(self.tuning.max_threads);
        instance.set_input(stdin());
        instance.set_line_buffered(stdout().is_terminal());
        let outcome = call_main(&mut instance, &args).map(|line| stdout().write_all(&line));
        if self.stats {
            print_stats(&module.compilations(), &instance, start.elapsed());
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
            "{}: {} bytes, passes {ours:.2} ms, Cranelift {theirs:.2} ms{}",
            symbol(compilation),
            code.len(),
            if compilation.skipped_passes { "; too large for the passes" } else { "" }
        ),
        Err(cause) => format!("{} failed: {cause}", symbol(compilation)),
    }
}

fn print_stats(compilations: &[Compilation], instance: &Instance, total: Duration) {
    say(format_args!("total time    {:.2} ms", milliseconds(total)));
    say(format_args!("compile time  {:.2} ms", milliseconds(compile_time(compilations))));
    say(format_args!("collections   {}", instance.heap_stats().collections));
    instance.fuel().inspect(|fuel| say(format_args!("fuel left     {fuel}")));
    say(format_args!("compilations  {}", compilations.len()));
    compilations.iter().for_each(|compilation| say(format_args!("  {}", describe(compilation))));
}
