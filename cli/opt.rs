//! `tierce opt`.

use std::io::{Write, stdout};
use std::path::PathBuf;
use std::sync::Arc;

use tierce_ir::limits::SOURCE_BYTES;
use tierce_ir::{FuncId, Loc, Program, print};
use tierce_opt::internal::share_literals;
use tierce_opt::{Optimizer, Options};
use tierce_vm::{Config, Engine, Listing};

use crate::output::Output;
use crate::passes::{self, Functional};
use crate::source::{Imports, Source};
use crate::terminal::inert_lines;
use crate::tuning::MemoryChecks;
use crate::{Failure, names, say};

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
  tierce opt --emit dot -o pi.dot programs/pi.tir       # a graph
  tierce opt --fn count programs/primes.wat             # one function of a module")]
pub(crate) struct Opt {
    /// Run these passes in this order, or `none`, in place of the pipeline
    #[arg(long, value_name = "A,B,C", value_delimiter = ',')]
    passes: Option<Vec<String>>,
    /// Leave a pass out; repeatable
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    disable_pass: Vec<String>,
    /// Print this procedure alone; a module's function may be given by its index
    #[arg(long = "fn", value_name = "NAME")]
    function: Option<String>,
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
    memory_checks: MemoryChecks,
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
        if self.function.is_some() && matches!(self.emit, Emit::Tfn) {
            return Err(Failure::usage("`--emit tfn` prints the whole term, so it takes no `--fn`"));
        }
        let mut source = Source::read(&file, &self.imports)?;
        let term_options = self.functional.options(chosen, &self.disable_pass)?;
        let shows_term = self.remarks || matches!(self.emit, Emit::Tfn);
        let term = if shows_term { source.term(&term_options)? } else { None };
        for remark in term.iter().filter(|_| self.remarks).flat_map(tierce_fun::Program::remarks) {
            let Loc { line, column, .. } = remark.loc;
            say(format_args!("{}:{line}:{column}: {}: {}", source.name, remark.pass, remark.message));
        }
        if let (Emit::Tfn, Some(term)) = (self.emit, term) {
            return self.output.write(readable(term.to_source()));
        }
        let mut program = source.program(&term_options, None)?;
        let only = self.function.map(|name| names::procedure(&program, &name)).transpose()?;
        let has_guard_region = !self.memory_checks.explicit_checks;
        if let Some(deferred) = &mut program.deferred {
            deferred.configure(has_guard_region, false);
            names::make_printable(&mut program);
        }
        let mut loaded = program.clone();
        if chosen.is_none() {
            // The VM does this for every tier, before any pass.
            share_literals(&mut loaded);
        }
        let loaded = Arc::new(loaded);
        let optimize = |explains| optimize(&loaded, options.clone(), only, explains);
        let explained = self.remarks.then(|| optimize(true));
        let optimized = || explained.unwrap_or_else(|| optimize(false));
        let listing = |program, listing| {
            let config = Config::new().optimizer(options.clone()).guard_region(has_guard_region);
            Engine::new(config).load(program)?.listing_of(only, listing).map(inert_lines)
        };
        let text = match (self.emit, only) {
            (Emit::Tir, Some(only)) => print::procedure(&optimized(), only),
            (Emit::Tir, None) if program.deferred.is_some() => print::program(&optimized()),
            (Emit::Tir, None) => readable(print::program(&optimized())),
            (Emit::Tfn, _) => {
                return Err(Failure::usage("`--emit tfn` needs a program in the functional language"));
            }
            (Emit::Dot, _) => inert_lines(print::control_flow(&optimized())),
            (Emit::Clif, _) => listing(program, Listing::Clif)?,
            (Emit::Asm, _) => listing(program, Listing::Assembly)?,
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

/// The optimised program, in which `only` that procedure has code if one is given. If it `explains`, it prints the remarks.
fn optimize(program: &Arc<Program>, options: Options, only: Option<FuncId>, explains: bool) -> Program {
    let optimizer = Optimizer::new(program.clone(), options);
    let (optimized, remarks) = match (only, explains) {
        (None, false) => (optimizer.optimize_program(), Vec::new()),
        (None, true) => optimizer.explain_program(),
        (Some(only), _) => {
            let (func, remarks) = optimizer.explain_procedure(only);
            let mut alone = program.with_bodies(|_| false).into_owned();
            alone.functions.values_mut().for_each(|other| other.blocks.clear());
            alone.functions[only] = func;
            (alone, remarks)
        }
    };
    for remark in remarks.iter().filter(|remark| explains && remark.loc.line > 0) {
        say(format_args!("{}: {}: {}", names::place(program, remark.loc), remark.pass, remark.message));
    }
    optimized
}
