//! `tierce check` and `tierce opt`.

use std::io::{Write, stdout};
use std::path::PathBuf;

use tierce_ir::print;
use tierce_opt::{Optimizer, Options};
use tierce_vm::{Config, Engine, Listing};

use crate::{Failure, source};

#[derive(clap::Args)]
pub(crate) struct Check {
    /// The program; `-` is standard input
    file: PathBuf,
}

impl Check {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        tierce_ir::verify(&source::load(&self.file)?).map_err(Failure::usage)
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Emit {
    Tir,
    Clif,
    Asm,
}

#[derive(clap::Args)]
pub(crate) struct Opt {
    /// Run these passes in this order, or `none`, in place of the pipeline
    #[arg(long, value_name = "A,B,C", value_delimiter = ',')]
    passes: Option<Vec<String>>,
    /// Leave a pass out; repeatable
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    disable_pass: Vec<String>,
    /// List the passes
    #[arg(long)]
    list_passes: bool,
    /// What to print
    #[arg(long, default_value = "tir")]
    emit: Emit,
    /// The program; `-` is standard input
    #[arg(required_unless_present = "list_passes")]
    file: Option<PathBuf>,
}

impl Opt {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        let Some(file) = self.file.filter(|_| !self.list_passes) else {
            return Ok(tierce_opt::passes()
                .try_for_each(|(name, summary)| writeln!(stdout(), "{name:12} {summary}"))?);
        };
        let options = match self.passes {
            None => Ok(Options::default()),
            Some(names) => Options::default().only(if names == ["none"] { &[] } else { &names }),
        };
        let options =
            options.and_then(|options| options.without(&self.disable_pass)).map_err(Failure::usage)?;
        let program = source::load(&file)?;
        let listing = |program, options, listing| {
            Engine::new(Config::new().optimizer(options)).load(program)?.listing(listing)
        };
        let text = match self.emit {
            Emit::Tir => print::program(&Optimizer::new(program.into(), options).optimize_program()),
            Emit::Clif => listing(program, options, Listing::Clif)?,
            Emit::Asm => listing(program, options, Listing::Assembly)?,
        };
        Ok(stdout().write_all(text.as_bytes())?)
    }
}
