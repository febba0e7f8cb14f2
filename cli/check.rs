//! `tierce check`.

use std::path::PathBuf;

use tierce_ir::{Diagnostic, Diagnostics, FuncId, Program};
use tierce_vm::Engine;

use crate::source::{Imports, load_statements};
use crate::{Failure, names, say};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  tierce check programs/queens.tir                          # says nothing if all is well
  echo 'fn main() { return; print(1); }' | tierce check -   # a warning leaves the status 0
  tierce check programs/primes.wat                          # validate a WebAssembly module")]
pub(crate) struct Check {
    /// Warn of this procedure alone; a module's function may be given by its index
    #[arg(long = "fn", value_name = "NAME")]
    function: Option<String>,
    #[command(flatten)]
    imports: Imports,
    /// The program; `-` is standard input
    file: PathBuf,
}

impl Check {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        let program = load_statements(&self.file, &self.imports)?;
        Engine::default().load(program.clone())?;
        let chosen = self.function.map(|name| names::procedure(&program, &name)).transpose()?;
        if program.deferred.is_some() {
            chosen.inspect(|&chosen| warn_of_function(&program, chosen));
            return Ok(());
        }
        let mut warnings = tierce_opt::warnings(&program);
        warnings.retain(|warning| chosen.is_none_or(|chosen| is_within(&program, warning, chosen)));
        if !warnings.is_empty() {
            say(Diagnostics::of(&program, warnings).into_warnings());
        }
        Ok(())
    }
}

/// Whether this procedure is the last one to start before the warning's place.
fn is_within(program: &Program, warning: &Diagnostic, procedure: FuncId) -> bool {
    let starts = program.functions.values().map(|func| func.loc);
    starts.filter(|&start| start <= warning.loc).max() == Some(program.functions[procedure].loc)
}

/// A module is mostly a compiler's work, and may be huge, so only a function that is asked for gets warnings.
fn warn_of_function(program: &Program, function: FuncId) {
    let mut program = program.with_bodies(|func| func.origin == function).into_owned();
    names::demangle_all(&mut program);
    for warning in tierce_opt::warnings(&program) {
        say(format_args!("{}: warning: {}", names::place(&program, warning.loc), warning.message));
    }
}
