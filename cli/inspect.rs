//! `tierce check` and `tierce opt`.

use std::io::{Write, stdout};
use std::path::PathBuf;

use tierce_ir::{Diagnostics, Loc, Program, print};
use tierce_opt::{Optimizer, Options};
use tierce_vm::{Config, Engine, Listing};

use crate::output::Output;
use crate::source::{Functional, Source, load_statements, split_passes};
use crate::{Failure, say};

#[derive(clap::Args)]
pub(crate) struct Check {
    /// The program; `-` is standard input
    file: PathBuf,
}

impl Check {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        let program = load_statements(&self.file)?;
        Engine::default().load(program.clone())?;
        let warnings = tierce_opt::warnings(&program);
        if !warnings.is_empty() {
            say(Diagnostics::of(&program, warnings).into_warnings());
        }
        Ok(())
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Emit {
    Tir,
    /// The term of a functional program
    Tfn,
    Dot,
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
    /// Say, by source line, what was done; and for inner loops, what was not and why
    #[arg(long)]
    remarks: bool,
    /// What to print
    #[arg(long, default_value = "tir")]
    emit: Emit,
    #[command(flatten)]
    functional: Functional,
    #[command(flatten)]
    output: Output,
    /// The program; `-` is standard input
    #[arg(required_unless_present = "list_passes")]
    file: Option<PathBuf>,
}

impl Opt {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        let Some(file) = self.file.filter(|_| !self.list_passes) else {
            return Ok(tierce_opt::passes()
                .chain(tierce_fun::passes())
                .try_for_each(|(name, summary)| writeln!(stdout(), "{name:12} {summary}"))?);
        };
        let options = match &self.passes {
            None => Ok(Options::default()),
            Some(names) => {
                Options::default().only(&if names == &["none"] { Vec::new() } else { split_passes(names).1 })
            }
        };
        let options = options
            .and_then(|options| options.without(&split_passes(&self.disable_pass).1))
            .map_err(Failure::usage)?;
        let source = Source::read(&file)?;
        let term = source.term(&self.functional.options(self.passes.as_deref(), &self.disable_pass)?)?;
        for remark in term.iter().filter(|_| self.remarks).flat_map(tierce_fun::Program::remarks) {
            say_remark(&source.name, remark.loc, remark.pass, &remark.message);
        }
        let program = match (self.emit, term) {
            (Emit::Tfn, Some(term)) => return self.output.write(term.to_source()),
            (_, Some(term)) => term.to_ir(None)?,
            (_, None) => source.ir()?,
        };
        let optimizer = Optimizer::new(program.clone().into(), options.clone());
        let explained = self.remarks.then(|| explain(&optimizer));
        let optimized = || explained.unwrap_or_else(|| optimizer.optimize_program());
        let listing = |program, options, listing| {
            Engine::new(Config::new().optimizer(options)).load(program)?.listing(listing)
        };
        let text = match self.emit {
            Emit::Tir => print::program(&optimized()),
            Emit::Tfn => {
                return Err(Failure::usage("`--emit tfn` needs a program in the functional language"));
            }
            Emit::Dot => print::control_flow(&optimized()).to_string(),
            Emit::Clif => listing(program, options, Listing::Clif)?,
            Emit::Asm => listing(program, options, Listing::Assembly)?,
        };
        self.output.write(text)
    }
}

/// Optimises the program, and says what came of it.
fn explain(optimizer: &Optimizer) -> Program {
    let (program, remarks) = optimizer.explain_program();
    for remark in remarks.iter().filter(|remark| remark.loc.line > 0) {
        say_remark(&program.files[remark.loc.file].name, remark.loc, remark.pass, &remark.message);
    }
    program
}

fn say_remark(file: &str, loc: Loc, pass: &str, text: &str) {
    say(format_args!("{file}:{}:{}: {pass}: {text}", loc.line, loc.column));
}
