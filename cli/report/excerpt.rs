//! Long listings, with their uninteresting stretches folded away. A browser does not lay those out, so the page stays
//! quick.

use std::ops::Range;

use maud::{Markup, html};

use super::text::counted;

/// A listing up to this long is shown whole.
const SHORT: usize = 200;
/// In a listing longer than this, the uninteresting stretches are left out.
const HUGE: usize = 50_000;
/// The rows shown around one that matters, and the fewest that are worth folding.
const CONTEXT: usize = 3;
const WORTH_FOLDING: usize = 8;
/// The browser lays out each such batch of rows only as it comes into view.
const BATCH: usize = 100;

pub(super) fn render(
    length: usize,
    matters: impl Fn(usize) -> bool,
    row: impl Fn(usize) -> Markup,
) -> Markup {
    let rows = |range: Range<usize>| {
        html! {
            @for start in range.clone().step_by(BATCH) {
                .batch[length > SHORT] { @for index in start..range.end.min(start + BATCH) { (row(index)) } }
            }
        }
    };
    let mut shown = vec![length <= SHORT; length];
    for index in (0..length).filter(|&index| matters(index)) {
        shown[index.saturating_sub(CONTEXT)..length.min(index + CONTEXT + 1)].fill(true);
    }
    let mut start = 0;
    let stretches = shown.chunk_by(PartialEq::eq).map(|stretch| {
        start += stretch.len();
        (start - stretch.len()..start, stretch[0] || stretch.len() < WORTH_FOLDING)
    });
    html! {
        @for (range, is_shown) in stretches {
            @if is_shown {
                (rows(range))
            } @else if length > HUGE {
                p.fold { (counted(range.len() as u64, "line")) " left out" }
            } @else {
                details.fold { summary { (counted(range.len() as u64, "more line")) } (rows(range)) }
            }
        }
    }
}
