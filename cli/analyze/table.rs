//! A report as columns of text.

use std::io::{Result, Write};

use tierce_ir::Program;
use tierce_opt::report::{Facts, FunctionReport, Report};

use crate::terminal::inert;

/// A list of facts is wrapped at this width.
const MAX_WIDTH: usize = 44;

/// The lines of one cell.
type Cell = Vec<String>;

fn cell(facts: &Facts, nowhere: &str) -> Cell {
    let Some(facts) = facts else { return vec![nowhere.into()] };
    let mut lines = Cell::new();
    for fact in facts {
        match lines.last_mut() {
            Some(line) if line.len() + 2 + fact.len() <= MAX_WIDTH => *line += &format!(", {fact}"),
            last => {
                last.into_iter().for_each(|line| line.push(','));
                lines.push(fact.clone());
            }
        }
    }
    if lines.is_empty() { vec!["-".into()] } else { lines }
}

/// `unit` is what positions count: lines, or the bytes of a module.
fn rows(function: &FunctionReport, unit: &str) -> Vec<Vec<Cell>> {
    let sweeps = function.points[0].steps.len();
    let titles = if sweeps == 0 {
        vec!["before".into(), "after".into()]
    } else {
        (1..=sweeps).map(|sweep| format!("sweep {sweep}")).collect()
    };
    let mut rows =
        vec![[unit.into(), "statement".into()].into_iter().chain(titles).map(|title| vec![title]).collect()];
    for point in &function.points {
        let mut row = vec![vec![format!("{:4}", point.loc.line)], vec![point.source.clone()]];
        if sweeps == 0 {
            row.extend([&point.before, &point.after].map(|facts| cell(facts, "unreachable")));
        }
        for (sweep, facts) in point.steps.iter().enumerate() {
            row.push(if sweep > 0 && point.steps[sweep - 1] == *facts {
                vec!["\"".into()]
            } else {
                cell(facts, "⊥")
            });
        }
        rows.push(row);
    }
    rows
}

fn write_rows(out: &mut impl Write, rows: &[Vec<Cell>]) -> Result<()> {
    let width = |column: usize| {
        rows.iter().flat_map(|row| &row[column]).map(|line| line.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<_> = (0..rows[0].len()).map(width).collect();
    for row in rows {
        for line in 0..row.iter().map(Vec::len).max().unwrap_or(0) {
            let padded = |(cell, &width): (&Cell, &usize)| {
                let text = cell.get(line).map_or("", String::as_str);
                format!("{}{}", inert(text), " ".repeat(width - text.chars().count()))
            };
            writeln!(
                out,
                "{}",
                row.iter().zip(&widths).map(padded).collect::<Vec<_>>().join(" | ").trim_end()
            )?;
        }
    }
    Ok(())
}

pub(super) fn write(out: &mut impl Write, program: &Program, report: &Report) -> Result<()> {
    for function in &report.functions {
        writeln!(out, "fn {}", inert(&program.functions[function.id].name))?;
        if !function.points.is_empty() {
            write_rows(out, &rows(function, if program.deferred.is_some() { "byte" } else { "line" }))?;
        }
        function.facts.iter().try_for_each(|fact| writeln!(out, "  {}", inert(fact)))?;
        writeln!(out)?;
    }
    writeln!(out, "{}: {} evaluations", report.analysis, report.evaluations)
}
