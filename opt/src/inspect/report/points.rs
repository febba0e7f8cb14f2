//! From facts at points of the code to facts before and after statements of the source.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;
use tierce_ir::{Cfg, Function, Loc, Point};

use super::{Facts, FunctionReport, MAX_FACTS, Request, StatementReport};
use crate::dataflow::{Analysis, Lattice, Solution, join_into};

const MAX_SOURCE: usize = 60;

/// A statement's place in the source, the point where it starts, and the points where it ends.
type Span = (Loc, Point, Vec<Point>);

/// A function's statements, in source order, with a fact for each of their points that is reached.
pub(super) struct Points<F> {
    pub(super) spans: Vec<Span>,
    facts: FxHashMap<Point, Option<F>>,
}

/// Runs of instructions from one line, for a program that does not list its statements.
fn runs(func: &Function) -> Vec<Span> {
    let mut spans = Vec::new();
    for (block, code) in &func.blocks {
        let locs = code.insts.iter().map(|inst| inst.pos.loc).chain([code.end.pos.loc]).collect::<Vec<_>>();
        let mut start = 0;
        for run in locs.chunk_by(|a, b| (a.file, a.line) == (b.file, b.line)) {
            let ends = match (start + run.len(), code.end.edges.len()) {
                (end, _) if end < locs.len() => vec![Point::Before(block, end)],
                (_, 0) => vec![Point::Exit(block)],
                (_, edges) => (0..edges).map(|edge| Point::Along(block, edge)).collect(),
            };
            spans.extend((run[0].line > 0).then_some((run[0], Point::Before(block, start), ends)));
            start += run.len();
        }
    }
    spans
}

impl<F: Lattice> Points<F> {
    pub(super) fn new(request: &Request<'_>, func: &Function) -> Self {
        let listed =
            func.statements.iter().map(|statement| (statement.loc, statement.start, statement.ends.to_vec()));
        let mut spans = if request.has_statements { listed.collect() } else { runs(func) };
        spans.sort_by_key(|span| span.0);
        let facts = spans
            .iter()
            .flat_map(|(_, start, ends)| ends.iter().chain([start]))
            .map(|&point| (point, None))
            .collect();
        Self { spans, facts }
    }

    /// Joins in the facts of a solution, as `convert` makes them.
    pub(super) fn add<A: Analysis>(
        &mut self,
        analysis: &A,
        func: &Function,
        solution: &Solution<A::Fact>,
        convert: impl Fn(&A::Fact) -> F,
    ) {
        for block in func.blocks.keys() {
            solution.replay(analysis, func, block, |point, fact| {
                if let Some(known) = self.facts.get_mut(&point) {
                    join_into(known, convert(fact));
                }
            });
        }
    }

    /// Each statement that is reached, with the fact before it.
    pub(super) fn starts(&self) -> impl Iterator<Item = (Loc, &F)> {
        self.spans.iter().filter_map(|(loc, start, _)| Some((*loc, self.facts[start].as_ref()?)))
    }

    fn at(&self, points: &[Point], spell: impl Fn(&F) -> Vec<String>) -> Facts {
        let mut joined = None;
        points
            .iter()
            .filter_map(|point| self.facts[point].clone())
            .for_each(|fact| _ = join_into(&mut joined, fact));
        joined.map(|fact| sorted(spell(&fact)))
    }

    pub(super) fn report(
        &self,
        request: &Request<'_>,
        func: &Function,
        spell: impl Fn(&F) -> Vec<String>,
    ) -> FunctionReport {
        statements(request, func, &self.spans, |_, _, points| self.at(points, &spell))
    }
}

pub(super) fn sorted(mut facts: Vec<String>) -> Vec<String> {
    facts.sort_unstable();
    facts.dedup();
    facts
}

/// A report on each statement. `facts` takes the statement's index, whether the facts after it are meant, and the points
/// at which they hold.
pub(super) fn statements(
    request: &Request<'_>,
    func: &Function,
    spans: &[Span],
    facts: impl Fn(usize, bool, &[Point]) -> Facts,
) -> FunctionReport {
    let facts = |index, is_after, points: &[Point]| {
        if request.facts.get() > MAX_FACTS {
            return None;
        }
        let facts = facts(index, is_after, points)?;
        request.facts.update(|count| count + facts.len());
        Some(facts)
    };
    let points = spans.iter().enumerate().map(|(index, (loc, start, ends))| {
        let on_line = |other: Option<&Span>| {
            other.map(|span| span.0).filter(|other| (other.file, other.line) == (loc.file, loc.line))
        };
        let is_first = on_line(index.checked_sub(1).map(|index| &spans[index])).is_none();
        let source = request.source(*loc, is_first, on_line(spans.get(index + 1)));
        StatementReport {
            loc: *loc,
            source,
            before: facts(index, false, &[*start]),
            after: facts(index, true, ends),
            steps: Vec::new(),
            start: *start,
        }
    });
    FunctionReport { points: points.collect(), ..FunctionReport::of_whole(func, Vec::new()) }
}

/// Each file's lines.
pub(super) type Lines<'a> = OnceCell<Vec<Vec<&'a str>>>;

impl Request<'_> {
    /// The part of its line that a statement has, up to the next statement or a comment.
    fn source(&self, loc: Loc, is_first: bool, next: Option<Loc>) -> String {
        let lines = self
            .lines
            .get_or_init(|| self.program.files.values().map(|file| file.text.lines().collect()).collect());
        let line = lines[loc.file.as_u32() as usize].get(loc.line as usize - 1).copied().unwrap_or_default();
        // A front end that knows only lines may give column 0.
        let offset = |loc: Loc| loc.column.saturating_sub(1);
        let (from, to) = (if is_first { 0 } else { offset(loc) }, next.map_or(u32::MAX, offset));
        // Counting characters into a very long line, for each of its statements, would take quadratic time.
        let tail = if line.len() > 4096 {
            line.get(offset(loc) as usize..).unwrap_or_default()
        } else {
            line.char_indices().nth(from as usize).map_or("", |(at, _)| &line[at..])
        };
        let text: String = tail
            .chars()
            .take((to - from) as usize)
            .skip_while(|c| c.is_whitespace())
            .take(4 * MAX_SOURCE)
            .collect();
        let code = text
            .match_indices("//")
            .chain(text.match_indices('#'))
            .map(|(at, _)| &text[..at])
            .filter(|code| code.matches(['"', '\'']).count() % 2 == 0);
        let code =
            code.min_by_key(|code| code.len()).unwrap_or(&text).trim_end().replace(char::is_control, " ");
        if code.chars().count() > MAX_SOURCE {
            code.chars().take(MAX_SOURCE - 3).chain("...".chars()).collect()
        } else {
            code
        }
    }

    /// Solves a problem on one procedure, and spells its facts.
    pub(super) fn solve<A: Analysis>(
        &self,
        analysis: &A,
        func: &Function,
        cfg: &Cfg,
        spell: impl Fn(&A::Fact) -> Vec<String>,
    ) -> FunctionReport {
        let report = |solution: &Solution<A::Fact>| {
            let mut points = Points::new(self, func);
            points.add(analysis, func, solution, A::Fact::clone);
            points.report(self, func, &spell)
        };
        let mut sweeps = Vec::new();
        let solution = self.query.solver.solve_while(analysis, func, cfg, |solution| {
            sweeps.extend(self.query.steps.then(|| report(solution)));
            true
        });
        let solution = solution.expect("nothing stops it");
        self.count(solution.evaluations());
        let mut last = report(&solution);
        for sweep in sweeps {
            last.points.iter_mut().zip(sweep.points).for_each(|(point, then)| point.steps.push(then.before));
        }
        last
    }
}
