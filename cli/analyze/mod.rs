//! `tierce analyze`.

mod module;
mod table;

use std::io::{BufWriter, Write, stdout};
use std::path::PathBuf;

use serde_json::{Value, json};
use tierce_ir::Program;
use tierce_opt::dataflow;
use tierce_opt::report::{FunctionReport, Query, Report, StatementReport, analyses, analyze};

use crate::{Failure, terminal};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Solver {
    Worklist,
    RoundRobin,
    Naive,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Table,
    Json,
    Dot,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  tierce analyze --list-analyses
  tierce analyze --analysis intervals programs/pi.tir                      # the range of each variable
  tierce analyze --analysis live --fn steps --steps programs/collatz.tir   # watch the solver
  tierce analyze --analysis call-graph --format dot programs/queens.tir    # for Graphviz")]
pub(crate) struct Analyze {
    /// What to find out
    #[arg(long, value_name = "NAME", required_unless_present = "list_analyses")]
    analysis: Option<String>,
    /// List the analyses
    #[arg(long)]
    list_analyses: bool,
    /// Report on this procedure alone; a module's function may be given by its index
    #[arg(long = "fn", value_name = "NAME")]
    function: Option<String>,
    /// How to solve
    #[arg(long, default_value = "worklist")]
    solver: Solver,
    /// How to show the facts
    #[arg(long, default_value = "table")]
    format: Format,
    /// Show the facts after each of the solver's sweeps
    #[arg(long)]
    steps: bool,
    /// For ip-constants: tell calls apart by their last K call sites, not by their arguments
    #[arg(long, value_name = "K")]
    call_strings: Option<usize>,
    /// For points-to: ignore the order of statements
    #[arg(long)]
    flow_insensitive: bool,
    #[command(flatten)]
    imports: crate::source::Imports,
    /// The program; `-` is standard input
    #[arg(required_unless_present = "list_analyses")]
    file: Option<PathBuf>,
}

impl Analyze {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        let mut out = BufWriter::new(stdout().lock());
        let (Some(name), Some(file), false) = (self.analysis, self.file, self.list_analyses) else {
            analyses().try_for_each(|(name, summary)| writeln!(out, "{name:15} {summary}"))?;
            return Ok(out.flush()?);
        };
        if self.steps && self.format == Format::Dot {
            return Err(Failure::usage("`--steps` needs `--format table` or `--format json`"));
        }
        let mut query = Query::default();
        (query.function, query.steps) = (self.function, self.steps);
        (query.call_strings, query.flow_insensitive) = (self.call_strings, self.flow_insensitive);
        query.solver = match self.solver {
            Solver::Worklist => dataflow::Solver::Worklist,
            Solver::RoundRobin => dataflow::Solver::RoundRobin,
            Solver::Naive => dataflow::Solver::Naive,
        };
        let mut program = crate::source::load_statements(&file, &self.imports)?;
        module::prepare(&mut program, &mut query)?;
        let mut report = analyze(&program, &name, &query).map_err(Failure::usage)?;
        module::quote_instructions(&program, &mut report);
        match self.format {
            Format::Table => table::write(&mut out, &program, &report)?,
            Format::Json => writeln!(out, "{}", terminal::json(&to_json(&program, &report)))?,
            Format::Dot => write!(out, "{}", terminal::inert_lines(report.graph(&program)))?,
        }
        Ok(out.flush()?)
    }
}

fn to_json(program: &Program, report: &Report) -> Value {
    let module = tierce_wasm::Module::of(program);
    let point = |point: &StatementReport| {
        let mut entry = json!({"line": point.loc.line, "column": point.loc.column, "before": point.before, "after": point.after});
        if !point.steps.is_empty() {
            entry["steps"] = json!(point.steps);
        }
        if let Some(place) = module.as_ref().and_then(|module| module.source_place(point.loc.line)) {
            entry["source"] = json!({"file": place.file, "line": place.line, "column": place.column});
        }
        entry
    };
    let function = |function: &FunctionReport| {
        let (func, points) =
            (&program.functions[function.id], Value::from_iter(function.points.iter().map(point)));
        json!({"name": func.name, "file": program.files[func.loc.file].name, "points": points, "facts": function.facts})
    };
    json!({"analysis": report.analysis, "evaluations": report.evaluations, "functions": Value::from_iter(report.functions.iter().map(function))})
}
