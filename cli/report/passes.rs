//! The IR before and after each pass, as a diff.

use std::time::{Duration, Instant};

use maud::{Markup, html};
use similar::{Algorithm, ChangeTag, capture_diff_slices_deadline, group_diff_ops};
use tierce_ir::{Function, print};
use tierce_vm::recording::History;

use super::text::{counted, cut};

const CONTEXT: usize = 3;
const MOST_LINES: usize = 1500;
const LONGEST_LINE: usize = 300;
/// After this time, the search for a minimal diff stops and gives a longer one.
const DIFF_TIMEOUT: Duration = Duration::from_millis(100);

fn lines(printer: &print::Blocks<'_>, func: &Function) -> Vec<String> {
    let (header, blocks) = printer.of(func);
    let block = |(id, lines): (tierce_ir::BlockId, Vec<String>)| {
        let label = format!("{id}:{}", if func.blocks[id].cold { "  // cold" } else { "" });
        [label].into_iter().chain(lines.into_iter().map(|line| format!("    {line}")))
    };
    [header].into_iter().chain(blocks.into_iter().flat_map(block)).collect()
}

/// `None` stands for lines that did not change.
type Row<'a> = Option<(ChangeTag, &'a str)>;

fn listing(rows: &[Row<'_>]) -> Markup {
    html! {
        pre.diff.scroll tabindex="0" {
            @for row in rows.iter().take(MOST_LINES) {
                @match row {
                    Some((ChangeTag::Equal, line)) => { "  " (cut(line, LONGEST_LINE)) "\n" },
                    Some((ChangeTag::Delete, line)) => del { "- " (cut(line, LONGEST_LINE)) "\n" },
                    Some((ChangeTag::Insert, line)) => ins { "+ " (cut(line, LONGEST_LINE)) "\n" },
                    None => span.hint { "  ⋮\n" },
                }
            }
            @if rows.len() > MOST_LINES { span.hint { "  and " (counted((rows.len() - MOST_LINES) as u64, "more line")) } }
        }
    }
}

fn whole(title: &str, lines: &[String]) -> Markup {
    let rows: Vec<_> = lines.iter().map(|line| Some((ChangeTag::Equal, line.as_str()))).collect();
    html! { details { summary { (title) " " span.hint { (counted(lines.len() as u64, "line")) } } (listing(&rows)) } }
}

fn diff(pass: &str, before: &[String], after: &[String]) -> Markup {
    let changes =
        capture_diff_slices_deadline(Algorithm::Patience, before, after, Some(Instant::now() + DIFF_TIMEOUT));
    let mut rows = Vec::new();
    for hunk in group_diff_ops(changes, CONTEXT) {
        rows.extend((!rows.is_empty()).then_some(None));
        for (tag, lines) in hunk.iter().flat_map(|change| change.iter_slices(before, after)) {
            rows.extend(lines.iter().map(|line| Some((tag, line.as_str()))));
        }
    }
    let count = |wanted| rows.iter().flatten().filter(|(tag, _)| *tag == wanted).count();
    let summary = tierce_opt::passes().find(|&(name, _)| name == pass).map(|(_, summary)| summary);
    html! {
        details.pass {
            summary {
                code { (pass) }
                span.done { "+" (count(ChangeTag::Insert)) }
                span.missed { "−" (count(ChangeTag::Delete)) }
                span.hint { (summary.unwrap_or_default()) }
            }
            @if rows.is_empty() { p.hint { "The text does not show what it changed." } } @else { (listing(&rows)) }
        }
    }
}

pub(super) fn render(printer: &print::Blocks<'_>, history: &History) -> Markup {
    let texts: Vec<_> = history.stages.iter().map(|(_, func)| lines(printer, func)).collect();
    html! {
        @if let (Some(first), Some(last)) = (texts.first(), texts.last()) {
            (whole("Before the passes", first))
            @for ((pass, _), pair) in history.stages[1..].iter().zip(texts.windows(2)) { (diff(pass, &pair[0], &pair[1])) }
            (whole("After the passes", last))
        }
    }
}
