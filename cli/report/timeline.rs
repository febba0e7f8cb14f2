//! When each procedure ran in which tier, and when it was compiled.

use std::time::Duration;

use maud::{Markup, html};
use plotters::prelude::{Color, DrawingArea, Rectangle, SVGBackend};
use tierce_vm::Tier;
use tierce_vm::recording::{Compiled, Replacement, Spans};

use super::plot::{self, Drawn, Ink};
use super::procedures::{self, Detailed};
use super::profile::{Procedure, Profile, Times, WORKS};
use super::text::{Plain, counted, cut, time};
use crate::quantities::milliseconds;

/// Any further procedures share one lane.
const MOST_LANES: usize = 20;
const MOST_LISTED: usize = 2000;
/// A lane's height in pixels.
const LANE: u32 = 34;
const LABELS: u32 = 170;
const MARGIN: u32 = 30;
/// The time axis is cut into so many slices, each with a bar for the samples in it.
const SLICES: usize = 225;
/// The bands of a lane that show running and compiling, as fractions of its height from the top.
const RUNNING: (f64, f64) = (0.08, 0.66);
const COMPILING: (f64, f64) = (0.7, 0.9);

enum Lane<'a> {
    Procedures(&'a [Procedure<'a>]),
    Events(&'static str, Ink, &'a Spans),
}

pub(super) fn render(profile: &Profile<'_>, detailed: &Detailed) -> Markup {
    let recording = profile.recording;
    let (own, others) = profile.procedures.split_at(profile.procedures.len().min(MOST_LANES));
    let mut lanes: Vec<_> =
        own.chunks(1).chain((!others.is_empty()).then_some(others)).map(Lane::Procedures).collect();
    for (name, ink, spans) in [
        ("waiting for code", Ink::Compiler, &recording.waits),
        ("collections", Ink::Collector, &recording.collections),
    ] {
        lanes.extend((spans.count() > 0).then_some(Lane::Events(name, ink, spans)));
    }
    let chart = |description, length| chart(profile, detailed, &lanes, description, length);
    html! {
        ul.legend {
            @for work in WORKS { li { (Ink::from(work).key()) (Ink::from(work).meaning()) } }
            li { (Ink::Compiler.key()) "our passes" }
            li { span.key.compiler.faint {} "Cranelift" }
            li { "◆ on-stack replacement" }
        }
        (chart("The whole run", recording.length))
        @if let Some(length) = warm_up(profile) {
            h3 { "The first " (time(length)) }
            (chart("The start of the run", length))
        }
        p.hint {
            "A lane's tint is the best tier that its procedure has reached. Its bars are the time that its lines took, "
            "wherever they were inlined. Below them are its compilations."
        }
        (events(profile))
    }
}

/// The start of the run, with most of its compilations, if the whole would squeeze them.
fn warm_up(profile: &Profile<'_>) -> Option<Duration> {
    let recording = profile.recording;
    let early = recording.compilations.iter().map(Compiled::end).filter(|&end| end < recording.length / 6);
    early.max().map(|last| last.mul_f64(1.2))
}

fn chart(
    profile: &Profile<'_>,
    detailed: &Detailed,
    lanes: &[Lane<'_>],
    description: &str,
    length: Duration,
) -> Markup {
    let last = milliseconds(length).max(0.001);
    plot::figure(description, LANE * lanes.len().max(1) as u32 + plot::AXIS, |area| {
        let chart = plot::rows(area, lanes.len(), last, (LABELS, MARGIN))?;
        let mut overlay = Vec::new();
        for (row, lane) in lanes.iter().enumerate() {
            let mut painter =
                Painter { area: chart.plotting_area(), row: row as f64, last, overlay: &mut overlay };
            let label = match *lane {
                Lane::Events(name, ink, spans) => {
                    painter.events(ink, spans)?;
                    html! { tspan.aside { (name) } }
                }
                Lane::Procedures(procedures) => {
                    painter.procedures(profile, procedures)?;
                    match procedures {
                        [one] => detailed.link(
                            one,
                            html! { title { (Plain(&one.source.name)) } (cut(&one.source.name, 20)) },
                        ),
                        _ => html! { tspan.aside { (counted(procedures.len() as u64, "other")) } },
                    }
                }
            };
            overlay.push(html! { text.lane x=(LABELS - 10) y=(LANE * row as u32 + LANE / 2) { (label) } });
        }
        Ok(html! { @for part in overlay { (part) } })
    })
}

/// Draws one lane.
struct Painter<'a, 'b> {
    area: &'a DrawingArea<SVGBackend<'b>, plot::Rows>,
    row: f64,
    /// Where the axis ends, in milliseconds.
    last: f64,
    overlay: &'a mut Vec<Markup>,
}

impl Painter<'_, '_> {
    /// The corners of what can be seen of a bar. However short it is, it takes a pixel.
    fn corners(&self, (start, end): (f64, f64), (top, bottom): (f64, f64)) -> Option<[(f64, f64); 2]> {
        let pixel = self.last / f64::from(plot::WIDTH - LABELS - MARGIN - 2);
        (start <= self.last).then(|| {
            let end = end.max(start + pixel).min(self.last);
            [(start.min(end - pixel), self.row + top), (end, self.row + bottom)]
        })
    }

    fn bar(&self, times: (f64, f64), heights: (f64, f64), ink: Ink, opacity: f64) -> Drawn<()> {
        let style = ink.colour().mix(opacity).filled();
        self.corners(times, heights).map_or(Ok(()), |corners| self.area.draw(&Rectangle::new(corners, style)))
    }

    fn tooltip(&mut self, times: (f64, f64), heights: (f64, f64), text: String) {
        let Some(corners) = self.corners(times, heights) else { return };
        let [(left, top), (right, bottom)] = corners.map(|corner| self.area.map_coordinate(&corner));
        self.overlay.push(html! {
            rect.tip x=(left - 1) y=(top) width=(right - left + 2) height=(bottom - top) { title { (Plain(text)) } }
        });
    }

    fn events(&mut self, ink: Ink, spans: &Spans) -> Drawn<()> {
        for span in &spans.all {
            let times = (milliseconds(span.start), milliseconds(span.end));
            let density = span.busy.div_duration_f64(span.end - span.start).clamp(0.2, 1.0);
            self.bar(times, RUNNING, ink, if span.count == 1 { 1.0 } else { density })?;
            let what = if ink == Ink::Collector { "collection" } else { "wait" };
            self.tooltip(
                times,
                RUNNING,
                format!("{} at {}: {}", counted(span.count, what), time(span.start), time(span.busy)),
            );
        }
        Ok(())
    }

    fn procedures(&mut self, profile: &Profile<'_>, procedures: &[Procedure<'_>]) -> Drawn<()> {
        if let [one] = procedures {
            self.tiers(profile, one)?;
        }
        self.samples(procedures)?;
        for compiled in procedures.iter().flat_map(|procedure| profile.compilations(procedure)) {
            let [start, middle, end] =
                [compiled.start, compiled.start + compiled.summary.optimising, compiled.end()]
                    .map(milliseconds);
            self.bar((start, end), COMPILING, Ink::Compiler, 0.5)?;
            self.bar((start, middle), COMPILING, Ink::Compiler, 1.0)?;
            self.tooltip((start, end), COMPILING, describe_compilation(compiled));
        }
        let replacements =
            profile.recording.replacements.iter().filter(|moved| milliseconds(moved.at) <= self.last);
        for moved in
            replacements.filter(|moved| procedures.iter().any(|procedure| procedure.id == moved.func))
        {
            let (x, y) = self.area.map_coordinate(&(milliseconds(moved.at), self.row + RUNNING.1));
            self.overlay.push(html! {
                path.replacement d={ "M" (x) " " (y - 6) "l6 6-6 6-6-6z" } { title { (Plain(describe_replacement(profile, moved))) } }
            });
        }
        Ok(())
    }

    fn tiers(&mut self, profile: &Profile<'_>, procedure: &Procedure<'_>) -> Drawn<()> {
        let installed = profile
            .compilations(procedure)
            .filter(|compiled| compiled.summary.loop_line.is_none() && compiled.summary.code.is_ok());
        let replaced = profile.recording.replacements.iter().filter(|moved| moved.func == procedure.id);
        let mut changes = Vec::from_iter(procedure.first_call.map(|at| (at, Tier::Interpreter)));
        changes.extend(
            installed
                .map(|compiled| (compiled.end(), compiled.summary.tier))
                .chain(replaced.map(|moved| (moved.at, moved.to))),
        );
        changes.sort_by_key(|&(at, _)| at);
        changes.dedup_by(|next, last| Ink::from(next.1) <= Ink::from(last.1));
        // A module that is held to a native tier interprets nothing that it can compile.
        if procedure.counted.is_none() && changes.len() > 1 {
            changes.remove(0);
        }
        for (index, &(start, tier)) in changes.iter().enumerate() {
            let end = changes.get(index + 1).map_or(self.last, |next| milliseconds(next.0));
            self.bar((milliseconds(start), end), RUNNING, tier.into(), 0.16)?;
            self.tooltip((milliseconds(start), end), RUNNING, format!("{tier} from {}", time(start)));
        }
        Ok(())
    }

    fn samples(&self, procedures: &[Procedure<'_>]) -> Drawn<()> {
        let (mut slices, width) = ([Times::default(); SLICES], self.last / SLICES as f64);
        for sample in procedures.iter().flat_map(|procedure| &procedure.samples) {
            let (start, end) =
                (milliseconds(sample.at.saturating_sub(sample.weight)), milliseconds(sample.at));
            for (index, slice) in
                slices.iter_mut().enumerate().take((end / width) as usize + 1).skip((start / width) as usize)
            {
                let overlap = end.min((index + 1) as f64 * width) - start.max(index as f64 * width);
                slice.add(sample.work, Duration::from_secs_f64(overlap.max(0.0) / 1e3));
            }
        }
        for (index, slice) in slices.iter().enumerate() {
            // Several threads can fill a slice more than once.
            let (mut bottom, full) = (RUNNING.1, width.max(milliseconds(slice.total())));
            for (work, time) in WORKS.into_iter().zip(slice.0).filter(|(_, time)| !time.is_zero()) {
                let top = bottom - (RUNNING.1 - RUNNING.0) * milliseconds(time) / full;
                self.bar(
                    (index as f64 * width, (index + 1) as f64 * width),
                    (top, bottom),
                    work.into(),
                    1.0,
                )?;
                bottom = top;
            }
        }
        Ok(())
    }
}

fn describe_compilation(compiled: &Compiled) -> String {
    format!("{}: {}; {}", compiled.summary.procedure, procedures::title(compiled), procedures::cost(compiled))
}

fn describe_replacement(profile: &Profile<'_>, moved: &Replacement) -> String {
    let (name, frames) =
        (&profile.program.functions[moved.func].name, counted(moved.frames, "running frame"));
    format!(
        "{name}: on-stack replacement at {} moves {frames} from {} to {}",
        if profile.program.deferred.is_some() {
            format!("byte {:#x}", moved.line)
        } else {
            format!("line {}", moved.line)
        },
        moved.from,
        moved.to
    )
}

/// The timeline as text.
fn events(profile: &Profile<'_>) -> Markup {
    let recording = profile.recording;
    let compilations =
        recording.compilations.iter().map(|compiled| (compiled.start, describe_compilation(compiled)));
    let replacements =
        recording.replacements.iter().map(|moved| (moved.at, describe_replacement(profile, moved)));
    let collections = recording.collections.all.iter();
    let collections = collections
        .map(|span| (span.start, format!("{}: {}", counted(span.count, "collection"), time(span.busy))));
    let mut events: Vec<_> = compilations.chain(replacements).chain(collections).collect();
    events.sort();
    html! {
        @if !events.is_empty() {
            details #events {
                summary { "The events as a list" }
                table { @for (at, what) in events.iter().take(MOST_LISTED) { tr { td.figure { (time(*at)) } td { (Plain(what)) } } } }
                @if events.len() > MOST_LISTED { p.hint { "And " (events.len() - MOST_LISTED) " more." } }
            }
        }
    }
}
