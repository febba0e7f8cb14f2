//! `tierce run`.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::time::{Duration, Instant};

use tierce_ir::{ReadOptions, TrapKind};
use tierce_vm::{Compilation, Error, Instance};
use tierce_wasm::{Module, SourcePlace, demangle};

use crate::guest::Host;
use crate::invocation::Invocation;
use crate::quantities::milliseconds;
use crate::streams::Streams;
use crate::terminal::inert;
use crate::tuning::{Mode, Tuning};
use crate::{Failure, say};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  tierce run programs/pi.tir 50                        # all that follows FILE goes to `main`
  tierce run --trace-tiers programs/collatz.tir 99999  # see it turn native
  tierce run --timeout 10s programs/queens.tir 8       # under limits
  tierce run --lazy programs/functional/sieve.tfn 100  # the functional language, by need
  tierce run programs/primes.wat                       # a WebAssembly module, on WASI
  tierce run --invoke count programs/primes.wat 1000   # one of its exports
  echo '@main { nop; }' | tierce run --profile -       # count Bril's instructions")]
pub(crate) struct Run {
    /// `auto` tiers up by profile; the others run all code in that tier alone
    #[arg(long, default_value = "auto")]
    tier: Mode,
    #[command(flatten)]
    tuning: Tuning,
    /// Do not warn of likely mistakes in the program
    #[arg(short, long, alias = "no-warnings")]
    quiet: bool,
    /// Print a summary after the run
    #[arg(long)]
    stats: bool,
    /// For Bril: print `total_dyn_inst: N`, the number of instructions that it executed
    #[arg(short, long)]
    profile: bool,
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
        let config = self.tuning.config(self.tier)?;
        let mut source = self.invocation.source()?;
        if self.profile {
            source.count_instructions()?;
        }
        let (program, call) = self.invocation.load(&mut source, &self.tuning.disable_pass)?;
        if !self.quiet {
            call.warn(&program);
        }
        // Under `perf record`, Cranelift appends to the same file.
        let open = || {
            let path = format!("/tmp/perf-{}.map", std::process::id());
            let file = File::options().create(true).append(true).open(&path);
            file.map_err(|error| Failure(1, format!("error: cannot write {path}: {error}")))
        };
        let perf_map = self.perf_map.then(open).transpose()?;
        let wasm = Module::of(&program);
        let traced = wasm.clone();
        let config = config.on_compile(move |compilation| {
            if self.trace_tiers {
                say(format_args!(
                    "[{:9.3} ms] {}",
                    milliseconds(start.elapsed()),
                    describe(compilation, traced.as_deref())
                ));
            }
            if let (Some(mut file), Ok(code)) = (perf_map.as_ref(), &compilation.code) {
                let line =
                    format!("{:x} {:x} {}\n", code.start, code.len(), symbol(compilation, traced.as_deref()));
                file.write_all(line.as_bytes())
                    .unwrap_or_else(|error| say(format_args!("cannot write the perf map: {error}")));
            }
        });
        let module = self.tuning.load(config, program)?;
        let deadline = self.tuning.deadline();
        let mut instance = call.instantiate(&module, &self.tuning, Streams::Inherited(deadline))?;
        let outcome = call.run(&mut instance, deadline).and_then(|results| {
            Ok(call.show(&instance, &results)?.iter().try_for_each(|part| deadline.print(part)))
        });
        if self.stats && deadline.can_report() {
            print_stats(&module.compilations(), wasm.as_deref(), &instance, start.elapsed());
        }
        if self.profile && outcome.is_ok() && deadline.can_report() {
            say(format_args!("total_dyn_inst: {}", instance.global::<i64>(ReadOptions::COUNTER)?));
        }
        // The process is about to end, and the system frees it all faster.
        std::mem::forget(instance);
        let outcome = outcome.map_err(Failure::from).and_then(|printed| {
            printed.map_err(|error| match error.kind() {
                ErrorKind::TimedOut => Failure(1, format!("trap: {}", TrapKind::TimedOut)),
                _ => Error::Io(error).into(),
            })
        });
        outcome.map_err(|Failure(status, report)| {
            Failure(status, if deadline.can_report() { report } else { String::new() })
        })
    }
}

pub(crate) fn compile_time<'a>(compilations: impl IntoIterator<Item = &'a Compilation>) -> Duration {
    compilations.into_iter().map(|compilation| compilation.optimising + compilation.generating).sum()
}

/// `wasm` is the module, if the program is one.
fn symbol(compilation: &Compilation, wasm: Option<&Module>) -> String {
    let Compilation { procedure, tier, loop_line, .. } = compilation;
    let Some((module, offset)) = wasm.zip(compilation.offset) else {
        let entry = loop_line.map(|line| format!(" (OSR at line {line})")).unwrap_or_default();
        return format!("{} -> {tier}{entry}", inert(procedure));
    };
    let (kind, place) = match loop_line {
        Some(_) => ("OSR at", module.source_place(offset)),
        None => ("at", module.first_source_place(offset)),
    };
    let place =
        place.map(|SourcePlace { file, line, .. }| format!(", {}:{line}", inert(file))).unwrap_or_default();
    format!("{} -> {tier} ({kind} byte {offset:#x}{place})", inert(&demangle(procedure)))
}

fn describe(compilation: &Compilation, wasm: Option<&Module>) -> String {
    let (ours, theirs) = (milliseconds(compilation.optimising), milliseconds(compilation.generating));
    match &compilation.code {
        Ok(code) => format!(
            "{}: {} bytes, passes {ours:.2} ms, Cranelift {theirs:.2} ms{}",
            symbol(compilation, wasm),
            code.len(),
            if compilation.skipped_passes { "; too large for the passes" } else { "" }
        ),
        Err(cause) => format!("{} failed: {cause}", symbol(compilation, wasm)),
    }
}

fn print_stats(
    compilations: &[Compilation],
    wasm: Option<&Module>,
    instance: &Instance<Host>,
    total: Duration,
) {
    say(format_args!("total time    {:.2} ms", milliseconds(total)));
    say(format_args!("compile time  {:.2} ms", milliseconds(compile_time(compilations))));
    say(format_args!("collections   {}", instance.heap_stats().collections));
    instance.fuel().inspect(|fuel| say(format_args!("fuel left     {fuel}")));
    say(format_args!("compilations  {}", compilations.len()));
    compilations.iter().for_each(|compilation| say(format_args!("  {}", describe(compilation, wasm))));
}
