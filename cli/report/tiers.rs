//! The tiers side by side.

use std::time::Duration;

use maud::{Markup, html};
use plotters::prelude::{Color, Rectangle};

use super::plot::{self, Ink};
use super::text::{Plain, counted, time};
use crate::bench::Timing;

/// A row's height in pixels.
const ROW: u32 = 36;
const LABELS: u32 = 90;
const FIGURES: u32 = 160;

fn shown(milliseconds: f64) -> String {
    time(Duration::from_secs_f64(milliseconds / 1e3))
}

pub(super) fn render(timings: &Result<Vec<Timing>, String>) -> Markup {
    let timings = match timings {
        Ok(timings) => timings,
        Err(cause) => return html! { p { "The tiers were not compared." } pre.failure { (Plain(cause)) } },
    };
    html! {
        (chart(timings))
        table {
            tr { th { "Tier" } @for head in ["Compiling", "Running", "Total", "Spread", "Speed-up"] { th.figure { (head) } } }
            @for timing in timings {
                tr {
                    td { (timing.mode.name()) }
                    @for part in [timing.compile, timing.run, timing.total] { td.figure { (shown(part)) } }
                    td.figure { (format!("{:.1}%", timing.spread())) }
                    td.figure { (format!("{:.2}×", timing.speedup)) }
                }
            }
        }
        p.hint {
            "Each is the median of " (counted(timings[0].totals.len() as u64, "run")) " without recording, and the outputs agree. "
            (Ink::Compiler.key()) "is the wait for the compiler; unless it is told to wait, " code { "auto" } " compiles while it runs."
        }
    }
}

fn chart(timings: &[Timing]) -> Markup {
    let last = timings.iter().map(|timing| timing.total).fold(0.001, f64::max);
    plot::figure("The time in each tier", ROW * timings.len() as u32 + plot::AXIS, |area| {
        let mut chart = plot::rows(area, timings.len(), last, (LABELS, FIGURES))?;
        let mut labels = Vec::new();
        for (row, timing) in timings.iter().enumerate() {
            let (top, waited) = (row as f64 + 0.2, timing.total - timing.run);
            let ink = timing.mode.tier().map_or(Ink::Runtime, Ink::from);
            let bar = |(start, end, ink): (f64, f64, Ink)| {
                Rectangle::new([(start, top), (end, top + 0.6)], ink.colour().filled())
            };
            chart.draw_series([(0.0, waited, Ink::Compiler), (waited, timing.total, ink)].map(bar))?;
            let (x, y) = chart.backend_coord(&(timing.total, top + 0.3));
            labels.push(html! {
                text.lane x=(LABELS - 10) y=(y) { (timing.mode.name()) }
                text.value x=(x + 8) y=(y) { (shown(timing.total)) (format!(" · {:.2}×", timing.speedup)) }
            });
        }
        Ok(html! { @for label in labels { (label) } })
    })
}
