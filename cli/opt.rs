//! `tierce opt`.

use std::io::{Write, stdout};
use std::path::PathBuf;

use tierce_ir::limits::SOURCE_BYTES;
use tierce_ir::{Loc, Program, print};
use tierce_opt::Optimizer;
use tierce_opt::internal::share_literals;
use tierce_vm::{Config, Engine, Listing};

use crate::output::Output;
use crate::passes::{self, Functional};
use crate::source::{Imports, Source};
use crate::terminal::inert_lines;
use crate::{Failure, say};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Emit {
    /// Tierce IR that runs again
    Tir,
    /// The term of a functional program
    Tfn,
    /// The control flow, for Graphviz
    Dot,
    /// Cranelift's IR
    Clif,
    /// Machine instructions
    Asm,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  tierce opt --remarks programs/queens.tir              # the result, and what each pass did
  tierce opt --passes inline,licm programs/queens.tir   # these passes alone
  tierce opt --emit asm programs/collatz.tir            # machine code
  tierce opt --emit dot -o pi.dot programs/pi.tir       # a graph")]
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
    #[command(flatten)]
    imports: Imports,
    /// The program; `-` is standard input
    #[arg(required_unless_present = "list_passes")]
    file: Option<PathBuf>,
}

impl Opt {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        let Some(file) = self.file.filter(|_| !self.list_passes) else {
            return Ok(
                passes::all().try_for_each(|(name, summary)| writeln!(stdout(), "{name:15} {summary}"))?
            );
        };
        let chosen = self.passes.as_deref().map(|names| if names == ["none"] { &[] } else { names });
        let options = passes::on_ir(chosen, &self.disable_pass)?;
        let source = Source::read(&file, &self.imports)?;
        let term_options = self.functional.options(chosen, &self.disable_pass)?;
        let shows_term = self.remarks || matches!(self.emit, Emit::Tfn);
        let term = if shows_term { source.term(&term_options)? } else { None };
        for remark in term.iter().filter(|_| self.remarks).flat_map(tierce_fun::Program::remarks) {
            say_remark(&source.name, remark.loc, remark.pass, &remark.message);
        }
        if let (Emit::Tfn, Some(term)) = (self.emit, term) {
            return self.output.write(readable(term.to_source()));
        }
        let program = source.program(&term_options, None)?;
        let mut loaded = program.clone();
        if chosen.is_none() {
            // The VM does this for every tier, before any pass.
            share_literals(&mut loaded);
        }
        let optimizer = Optimizer::new(loaded.into(), options.clone());
        let explained = self.remarks.then(|| explain(&optimizer));
        let optimized = || explained.unwrap_or_else(|| optimizer.optimize_program());
        let listing = |program, options, listing| {
            let module = Engine::new(Config::new().optimizer(options)).load(program)?;
            module.listing(listing).map(inert_lines)
        };
        let text = match self.emit {
            Emit::Tir => readable(print::program(&optimized())),
            Emit::Tfn => {
                return Err(Failure::usage("`--emit tfn` needs a program in the functional language"));
            }
            Emit::Dot => inert_lines(print::control_flow(&optimized())),
            Emit::Clif => listing(program, options, Listing::Clif)?,
            Emit::Asm => listing(program, options, Listing::Assembly)?,
        };
        self.output.write(text)
    }
}

/// The text of a program, after a warning if it cannot be run again.
fn readable(text: String) -> String {
    if text.len() > SOURCE_BYTES.most {
        say(
            "warning: the text is too long to be read back, and its last long names, types and strings may be cut",
        );
    }
    text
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
