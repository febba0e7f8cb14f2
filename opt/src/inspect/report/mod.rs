//! What each analysis knows of a program, beside its statements and in its own names.
//!
//! Read the program with [`ReadOptions::statements`](tierce_ir::ReadOptions::statements). Without that, each
//! run of instructions from one source line counts as a statement.

mod calls;
mod catalogue;
mod dominators;
mod graph;
mod interference;
mod loops;
mod pointers;
mod points;
mod registers;
mod threads;
mod values;

use std::cell::Cell;
use std::fmt;

use tierce_ir::{FuncId, Function, Loc, Point, Program};

use crate::analysis::call_graph::CallGraph;
use crate::dataflow::Solver;
use catalogue::{ANALYSES, Entry, Kind};

/// The most facts in a report. A procedure is refused before any work if its variables times its points are several
/// times that many, or if its sets would take more than the limit on bits below.
const MAX_FACTS: usize = 20_000_000;
const MAX_BITS: usize = 1 << 31;

/// What to ask of an analysis.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Query {
    /// Report on this procedure alone.
    pub function: Option<String>,
    /// How to solve.
    pub solver: Solver,
    /// For `ip-constants`: tell calls apart by this many of their latest call sites, and not by their arguments.
    pub call_strings: Option<usize>,
    /// For `points-to`: ignore the order of statements.
    pub flow_insensitive: bool,
    /// Keep the facts of each of the solver's sweeps.
    pub steps: bool,
    /// Where an analysis of the whole program starts, in place of `main`.
    #[doc(hidden)]
    pub start: Option<FuncId>,
}

/// Facts as text, or `None` where control never comes.
pub type Facts = Option<Vec<String>>;

/// An analysis's answer.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The analysis's name.
    pub analysis: &'static str,
    /// How many right-hand sides its solver evaluated.
    pub evaluations: usize,
    /// The procedures, in source order.
    pub functions: Vec<FunctionReport>,
}

/// The answer for one procedure.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FunctionReport {
    /// The procedure.
    pub id: FuncId,
    /// Its statements in source order, if the analysis has facts per point.
    pub points: Vec<StatementReport>,
    /// What holds of it as a whole.
    pub facts: Vec<String>,
    picture: Option<graph::Picture>,
}

/// The answer for one statement; for `if`, `while` and `switch`, for the condition.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StatementReport {
    /// Where it is written.
    pub loc: Loc,
    /// Its text, cut short if long.
    pub source: String,
    /// What holds before it.
    pub before: Facts,
    /// What holds after it.
    pub after: Facts,
    /// With [`Query::steps`], what held before it after each sweep.
    pub steps: Vec<Facts>,
    start: Point,
}

/// A query that does not fit the program or the analysis. It lists what would.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct QueryError(String);

impl fmt::Display for QueryError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for QueryError {}

/// A query, with what is needed to answer it.
struct Request<'a> {
    program: &'a Program,
    graph: CallGraph,
    query: &'a Query,
    /// The procedures to report on.
    chosen: Vec<&'a Function>,
    main: Option<FuncId>,
    has_statements: bool,
    lines: points::Lines<'a>,
    evaluations: Cell<usize>,
    facts: Cell<usize>,
}

impl<'a> Request<'a> {
    fn each(&self, report: impl FnMut(&'a Function) -> FunctionReport) -> Vec<FunctionReport> {
        self.chosen.iter().copied().map(report).collect()
    }

    fn count(&self, evaluations: usize) {
        self.evaluations.update(|count| count + evaluations);
    }
}

impl FunctionReport {
    fn of_whole(func: &Function, facts: Vec<String>) -> Self {
        Self { id: func.origin, points: Vec::new(), facts, picture: None }
    }
}

/// The name and summary of every analysis.
pub fn analyses() -> impl Iterator<Item = (&'static str, &'static str)> {
    ANALYSES.iter().map(|entry| (entry.name, entry.summary))
}

/// Runs the analysis of this name on a verified program in source form.
pub fn analyze(program: &Program, analysis: &str, query: &Query) -> Result<Report, QueryError> {
    // A name that the program lacks is refused below, with a list of those that have bodies.
    let wanted = query.function.as_deref().filter(|name| program.function_named(name).is_some());
    let program = program.with_bodies(|func| wanted.is_none_or(|name| name == func.name));
    let program = &*crate::explain::names::abridged(&program);
    let function = query.function.as_deref().map(crate::explain::names::brief);
    let query = &Query { function, ..query.clone() };
    let Some(&Entry { name: analysis, kind, report, .. }) =
        ANALYSES.iter().find(|entry| entry.name == analysis)
    else {
        return Err(unknown("analysis", analysis, "analyses", analyses().map(|(name, _)| name)));
    };
    // A procedure that a front end adds has no source to report on.
    let written = || program.functions.values().filter(|func| !func.is_extern() && func.loc != Loc::UNKNOWN);
    let chosen: Vec<_> =
        written().filter(|func| query.function.as_ref().is_none_or(|name| *name == func.name)).collect();
    if let (Some(name), true) = (&query.function, chosen.is_empty()) {
        return Err(unknown("procedure", name, "procedures", written().map(|func| &*func.name)));
    }
    let main = query.start.or(program.main());
    let misfit = match kind {
        Kind::FromMain if main.is_none() => Some("starts at `main`, which this program lacks"),
        _ if query.steps && (kind != Kind::Sweeps || query.flow_insensitive) => {
            Some("is not solved in sweeps of one procedure, so it has no steps to show")
        }
        _ if query.call_strings.is_some() && analysis != "ip-constants" => {
            Some("has no call strings; `ip-constants` has")
        }
        _ if query.flow_insensitive && analysis != "points-to" => {
            Some("has no choice of flow sensitivity; `points-to` has")
        }
        _ => None,
    };
    if let Some(misfit) = misfit {
        return Err(QueryError(format!("`{analysis}` {misfit}")));
    }
    let mut solved = written().filter(|func| {
        kind == Kind::FromMain || query.function.as_ref().is_none_or(|name| *name == func.name)
    });
    if let Some(func) =
        solved.find(|func| !matches!(analysis, "alias" | "escape" | "call-graph") && is_too_large(func))
    {
        return Err(QueryError(format!(
            "`{}` is too large for a report on each of its statements",
            func.name
        )));
    }
    let has_statements = program.functions.values().any(|func| !func.statements.is_empty());
    let request = Request {
        program,
        graph: CallGraph::new(program),
        query,
        chosen,
        main,
        has_statements,
        lines: Default::default(),
        evaluations: 0.into(),
        facts: 0.into(),
    };
    let functions = report(&request);
    if request.facts.get() > MAX_FACTS {
        return Err(QueryError(format!("the report would have more than {MAX_FACTS} facts")));
    }
    Ok(Report { analysis, functions, evaluations: request.evaluations.get() })
}

fn is_too_large(func: &Function) -> bool {
    let variables = func.regs.values().filter(|info| info.name.is_some()).count();
    func.size() * variables > 3 * MAX_FACTS || func.blocks.len() * func.regs.len() > MAX_BITS
}

fn unknown<'n>(kind: &str, name: &str, plural: &str, known: impl Iterator<Item = &'n str>) -> QueryError {
    const SHOWN: usize = 50;
    let known: Vec<_> = known.collect();
    let more =
        known.len().checked_sub(SHOWN + 1).map(|more| format!(" and {} more", more + 1)).unwrap_or_default();
    QueryError(format!(
        "unknown {kind} `{name}`; the {plural} are {}{more}",
        known[..known.len().min(SHOWN)].join(", ")
    ))
}
