//! The summary: how the run ended, and where its time went.

use std::time::Duration;

use maud::{Markup, html};

use super::plot::Ink;
use super::profile::{Profile, Times, WORKS};
use super::text::{counted, percent, time};
use crate::run::compile_time;

pub(super) fn parts(times: &Times) -> Vec<(Ink, Duration)> {
    WORKS.into_iter().map(Ink::from).zip(times.0).filter(|(_, time)| !time.is_zero()).collect()
}

/// A bar that is full at `whole`.
pub(super) fn bar(parts: &[(Ink, Duration)], whole: Duration) -> Markup {
    html! {
        .bar {
            @for &(ink, part) in parts {
                span.(ink.class()) style=(format!("width:{:.1}%", 100.0 * part.div_duration_f64(whole))) title={ (ink.meaning()) ": " (time(part)) } {}
            }
        }
    }
}

pub(super) fn render(profile: &Profile<'_>) -> Markup {
    let recording = profile.recording;
    let (waited, collections) = (recording.waits.busy(), &recording.collections);
    let compilations: Vec<_> = recording.compilations.iter().map(|compiled| &compiled.summary).collect();
    let frames = recording.replacements.iter().map(|moved| moved.frames).sum();
    let mut parts = parts(&profile.times);
    parts.extend((!waited.is_zero()).then_some((Ink::Compiler, waited)));
    let whole = profile.times.total() + waited;
    let figure = |name: &str, value: String, detail: String| html! { div { dt { (name) } dd { b { (value) } span.hint { (detail) } } } };
    html! {
        dl.figures {
            (figure("Run time", time(recording.length), counted(recording.samples.len() as u64, "sample")))
            (figure("Compiling", time(compile_time(compilations.iter().copied())), {
                let when = if waited.is_zero() && !compilations.is_empty() { ", in the background" } else { "" };
                counted(compilations.len() as u64, "compilation") + when
            }))
            (figure("On-stack replacement", counted(frames, "frame"), format!("at {}", counted(recording.replacements.len() as u64, "loop entry point"))))
            (figure("Collecting", time(collections.busy()), counted(collections.count(), "collection")))
        }
        @if !parts.is_empty() {
            .whole { (bar(&parts, whole)) }
            ul.legend {
                @for &(ink, part) in &parts {
                    li {
                        (ink.key()) @if ink == Ink::Compiler { "waiting for the " } (ink.meaning()) " "
                        b { (percent(part.div_duration_f64(whole))) } " " span.hint { (time(part)) }
                    }
                }
            }
        }
        @if recording.length > whole.mul_f64(1.4) + Duration::from_millis(10) {
            p.hint { "For the rest of the run it waited: for a stream, another thread or a free processor." }
        }
        @if !waited.is_zero() { p.hint { "The shares below leave out the wait." } }
        @if !profile.is_sampled() { p.hint { "The run was too short for its samples to say much." } }
    }
}
