//! The page, from its parts.

use std::collections::BTreeMap;

use maud::{DOCTYPE, Markup, PreEscaped, html};
use tierce_ir::{Loc, print};
use tierce_vm::{Error, Frame, Trap};

use super::procedures::{self, Detailed, Sections};
use super::profile::Profile;
use super::source::{self, Note, Sources};
use super::streams::Kept;
use super::text::{Plain, counted, cut};
use super::{RecordedRun, plot, summary, tiers, timeline};

const LONGEST_MESSAGE: usize = 8000;

pub(super) fn render(run: &RecordedRun) -> String {
    let profile = Profile::new(run);
    let (sources, detailed) = (Sources::new(&profile), Detailed::choose(&profile, &run.wanted));
    let (mut notes, mut histories) = (run.term_notes.clone(), BTreeMap::new());
    for (index, compiled) in run.recording.compilations.iter().enumerate() {
        let Some(mut history) = compiled.history() else { continue };
        if let Some(relocation) = &run.relocation {
            history.remarks.iter_mut().for_each(|remark| remark.loc = relocation.locate(remark.loc.line));
        }
        notes.extend(history.remarks.drain(..).map(Note::from));
        histories.extend(detailed.has(compiled.func).then_some((index, history)));
    }
    let trap = run.error.as_ref().and_then(Error::trap);
    let frames: Vec<_> = trap.iter().flat_map(|trap| &trap.frames).map(|frame| place(run, frame)).collect();
    let trapped = frames.first().copied().zip(trap.map(cause));
    let hot = profile.procedures.iter().filter(|procedure| detailed.has(procedure.id));
    let linked: Vec<_> = hot.map(|procedure| procedure.source.loc).chain(frames).collect();
    let printer =
        print::Blocks::new(run.relocation.as_ref().map_or(&run.program, |relocation| &relocation.printable));
    let code = Sections { profile: &profile, sources: &sources, detailed: &detailed, printer, histories };

    let time = html! {
        (summary::render(&profile))
        (procedures::table(&profile, &detailed))
        @if !profile.lines.is_empty() { h3 { "The hottest lines" } (sources.render_hottest()) }
    };
    let mut sections = vec![
        ("time", "Where the time went", time),
        ("timeline", "Timeline", timeline::render(&profile, &detailed)),
        ("source", "Source", sources.render(&notes, trapped, &linked)),
        ("code", "Hot procedures", code.render()),
        ("output", "Output", output(&run.output)),
    ];
    run.tiers
        .as_ref()
        .inspect(|timings| sections.insert(2, ("tiers", "The tiers side by side", tiers::render(timings))));
    frame(run, &sections).into_string()
}

/// Each section has an anchor and a heading.
fn frame(run: &RecordedRun, sections: &[(&str, &str, Markup)]) -> Markup {
    let name = run.program.files.values().next().map_or("", |file| &file.name);
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { (Plain(name)) " – Tierce report" }
                style { (PreEscaped(include_str!("style.css"))) (PreEscaped(plot::rules())) }
            }
            body {
                nav aria-label="Sections" {
                    @for (anchor, heading, _) in sections { a href={ "#" (anchor) } { (heading) } }
                    .themes role="radiogroup" aria-label="Theme" {
                        @for theme in ["system", "light", "dark"] {
                            label { input type="radio" name="theme" id=(theme) checked[theme == "system"]; (theme) }
                        }
                    }
                }
                main {
                    h1 { (Plain(name)) }
                    p.hint { code { "tierce " (cut(&run.command.join(" "), 400)) } }
                    @if let Some(error) = &run.error { (failure(run, error)) }
                    @if run.status != 0 { .failure #failure { b { "The program exited with status " (run.status) } } }
                    @for (anchor, heading, body) in sections { section id=(anchor) { h2 { (heading) } (body) } }
                }
                footer.hint { "Tierce " (env!("CARGO_PKG_VERSION")) " on " (std::env::consts::ARCH) " " (std::env::consts::OS) }
            }
        }
    }
}

fn place(run: &RecordedRun, frame: &Frame) -> Loc {
    if let Some((relocation, offset)) = run.relocation.as_ref().zip(frame.offset) {
        return relocation.locate(offset);
    }
    let files = run.program.files.iter().filter(|(_, file)| file.name == frame.file);
    let mut places = files.map(|(file, _)| Loc { file, line: frame.line, column: frame.column });
    // After a `#line` without a name, two files have the same one.
    let has_code = |loc: &Loc| {
        let mut blocks = run.program.functions.values().flat_map(|func| func.blocks.values());
        blocks.any(|block| block.end.pos.loc == *loc || block.insts.iter().any(|inst| inst.pos.loc == *loc))
    };
    let first = places.next().unwrap_or(Loc::UNKNOWN);
    places.find(has_code).unwrap_or(first)
}

fn cause(trap: &Trap) -> String {
    trap.detail.as_ref().map_or(trap.kind.to_string(), |detail| format!("{} ({detail})", trap.kind))
}

fn failure(run: &RecordedRun, error: &Error) -> Markup {
    html! {
        .failure #failure {
            @if let Some(trap) = error.trap() {
                b { "The run ended in a trap: " (cut(&cause(trap), LONGEST_MESSAGE)) }
                @for same in trap.frames.chunk_by(PartialEq::eq) {
                    div {
                        "in " code { (cut(&same[0].procedure, 200)) } " at " (source::link(place(run, &same[0]), Plain(same[0].full_place())))
                        @if same.len() > 1 { " (" (same.len()) " times)" }
                    }
                }
                @if trap.omitted > 0 { div { "and " (counted(trap.omitted as u64, "more frame")) } }
            } @else {
                b { "The run ended early: " (cut(&error.to_string(), LONGEST_MESSAGE)) }
            }
        }
    }
}

fn output(kept: &Kept) -> Markup {
    let (start, rest) = kept.parts();
    // HTML drops a line break straight after `<pre>`, so add one for it to drop.
    let text = |bytes: &[u8]| html! { pre.output.scroll.tall tabindex="0" { "\n" (Plain(String::from_utf8_lossy(bytes))) } };
    html! {
        @if start.is_empty() { p.hint { "The program printed nothing." } } @else { (text(&start)) }
        @if let Some((skipped, end)) = rest { p.hint { (counted(skipped, "byte")) " are left out here." } (text(&end)) }
    }
}
