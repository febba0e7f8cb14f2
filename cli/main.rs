//! The `tierce` command.

mod analyze;
mod bench;
mod inspect;
mod output;
mod quantities;
mod races;
mod run;
mod source;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::Parser;

/// A tiered JIT virtual machine for Tierce IR and Bril.
#[derive(Parser)]
#[command(name = "tierce", version)]
enum Command {
    /// Run a program's `main`
    Run(run::Run),
    /// Parse, type-check and verify a program, and warn of likely mistakes; run nothing
    Check(inspect::Check),
    /// Print the optimised program
    Opt(inspect::Opt),
    /// Show what an analysis knows before and after each statement
    Analyze(analyze::Analyze),
    /// Report possible data races, without running the program
    Races(races::Races),
    /// Time one program in every tier
    Bench(bench::Bench),
}

/// Why a command did not succeed: its exit status, and what to say.
struct Failure(u8, String);

impl Failure {
    fn usage(cause: impl std::fmt::Display) -> Self {
        Self(2, format!("error: {cause}"))
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        match error.kind() {
            // Whoever reads the output has all that they want.
            ErrorKind::BrokenPipe => Self(0, String::new()),
            _ => Self(1, format!("error: cannot write the output: {error}")),
        }
    }
}

impl From<tierce_vm::Error> for Failure {
    fn from(error: tierce_vm::Error) -> Self {
        match error {
            tierce_vm::Error::Trap(trap) => Self(1, trap.to_string()),
            tierce_vm::Error::Io(error) if error.kind() == ErrorKind::BrokenPipe => error.into(),
            tierce_vm::Error::Io(error) => Self(1, format!("error: {error}")),
            tierce_vm::Error::Rejected(errors) => errors.into(),
            other => Self::usage(other),
        }
    }
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if that is closed.
fn say(message: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{message}");
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Run(run) => run.execute(),
        Command::Check(check) => check.execute(),
        Command::Opt(opt) => opt.execute(),
        Command::Analyze(analyze) => analyze.execute(),
        Command::Races(races) => races.execute(),
        Command::Bench(bench) => bench.execute(),
    };
    // What is still buffered at exit would be lost without a word.
    let outcome = outcome.and_then(|()| Ok(std::io::stdout().flush()?));
    let Err(Failure(status, message)) = outcome else { return ExitCode::SUCCESS };
    if !message.is_empty() {
        say(message.trim_end());
    }
    status.into()
}
