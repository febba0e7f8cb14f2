//! The `tierce` command.

mod analyze;
mod bench;
mod check;
mod completions;
mod deadline;
mod failure;
mod guest;
mod help;
mod invocation;
mod module_call;
mod names;
mod opt;
mod output;
mod passes;
mod quantities;
mod races;
mod report;
mod run;
mod source;
mod streams;
mod terminal;
mod tuning;
mod wast;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;

use failure::Failure;
use terminal::say;

// With `defer`, a start builds the options of one subcommand alone. A doc comment on a struct of options would then
// replace the summary that it has here.
/// A tiered JIT virtual machine for WebAssembly, Tierce IR, Bril and a small functional language
#[derive(Parser)]
#[command(name = "tierce", version, defer = true)]
#[command(
    after_help = "Exit status: 0 success; 1 a trap, a limit or a possible race; 2 a rejected program or wrong usage
A WebAssembly module may also choose its own.

Examples:
  echo 'fn main() { print(6 * 7); }' | tierce run -   # a program on standard input
  tierce run programs/queens.tir 8                    # one from the repository, with an argument
  tierce bench programs/collatz.tir 10000             # every tier, side by side
  tierce help run                                     # a command's options, with more examples"
)]
enum Command {
    /// Run a program's `main`, or a WebAssembly module
    Run(run::Run),
    /// Parse, type-check and verify a program, and warn of likely mistakes; run nothing
    Check(check::Check),
    /// Print the optimised program
    Opt(opt::Opt),
    /// Show what an analysis knows before and after each statement
    Analyze(analyze::Analyze),
    /// Report possible data races, without running the program
    Races(races::Races),
    /// Time programs in every tier
    Bench(bench::Bench),
    /// Run a program, and write a page on where its time went and what the JIT did
    Report(report::Report),
    /// Run scripts in the format of WebAssembly's own tests
    Wast(wast::RunScripts),
    /// Print a script that completes these commands in a shell
    Completions(completions::Completions),
}

fn main() -> ExitCode {
    let outcome = match Command::try_parse() {
        Ok(Command::Run(run)) => run.execute(),
        Ok(Command::Check(check)) => check.execute(),
        Ok(Command::Opt(opt)) => opt.execute(),
        Ok(Command::Analyze(analyze)) => analyze.execute(),
        Ok(Command::Races(races)) => races.execute(),
        Ok(Command::Bench(bench)) => bench.execute(),
        Ok(Command::Report(report)) => report.execute(),
        Ok(Command::Wast(scripts)) => scripts.execute(),
        Ok(Command::Completions(completions)) => completions.execute(),
        Err(stop) => help::explain(stop),
    };
    // What is still buffered at exit would be lost silently.
    let outcome = outcome.and_then(|()| Ok(std::io::stdout().flush()?));
    let Err(Failure(status, message)) = outcome else { return ExitCode::SUCCESS };
    if !message.is_empty() {
        say(message.trim_end());
    }
    status.into()
}
