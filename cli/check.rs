//! `tierce check`.

use std::path::PathBuf;

use tierce_ir::Diagnostics;
use tierce_vm::Engine;

use crate::source::{Imports, load_statements};
use crate::{Failure, say};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  tierce check programs/queens.tir                          # says nothing if all is well
  echo 'fn main() { return; print(1); }' | tierce check -   # a warning leaves the status 0")]
pub(crate) struct Check {
    #[command(flatten)]
    imports: Imports,
    /// The program; `-` is standard input
    file: PathBuf,
}

impl Check {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        let program = load_statements(&self.file, &self.imports)?;
        Engine::default().load(program.clone())?;
        let warnings = tierce_opt::warnings(&program);
        if !warnings.is_empty() {
            say(Diagnostics::of(&program, warnings).into_warnings());
        }
        Ok(())
    }
}
