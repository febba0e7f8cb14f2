//! The source, shaded by heat, with the optimiser's remarks.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use maud::{Markup, html};
use tierce_ir::{FileId, Loc};

use super::excerpt;
use super::profile::{Line, Profile};
use super::relocation::is_binary;
use super::text::{Plain, count, counted, cut, percent, shade};

const LONGEST_LINE: usize = 2000;
const LONGEST_FILE_NAME: usize = 60;
/// A line's remarks beyond this many are folded away.
const FIRST_NOTES: usize = 2;
const MOST_NOTES: usize = 200;
/// If more lines than this have remarks, the cold ones among them are folded away too.
const MOST_REMARKED: usize = 500;
const HOTTEST_LINES: usize = 6;
/// The passes whose remarks say least about speed.
const ROUTINE: [&str; 10] = [
    "const-prop",
    "peephole",
    "cse",
    "copy-prop",
    "dead-assign",
    "ssa",
    "schedule",
    "loop-invert",
    "layout",
    "spill",
];

/// A pass's remark.
#[derive(Clone)]
pub(super) struct Note {
    loc: Loc,
    is_missed: bool,
    pass: &'static str,
    text: String,
}

impl From<tierce_opt::Remark> for Note {
    fn from(remark: tierce_opt::Remark) -> Self {
        Self { loc: remark.loc, is_missed: remark.is_missed, pass: remark.pass, text: remark.message }
    }
}

impl From<&tierce_fun::Remark> for Note {
    fn from(remark: &tierce_fun::Remark) -> Self {
        Self { loc: remark.loc, is_missed: false, pass: remark.pass, text: remark.message.clone() }
    }
}

/// A remark's sort key: whether it is routine, whether it is about something not done, the pass, and the text.
type Shown<'a> = (bool, bool, &'static str, &'a str);

fn anchor(file: FileId, line: u32) -> String {
    format!("line-{}-{line}", file.as_u32())
}

/// A link to a line, unless the place is unknown.
pub(super) fn link(loc: Loc, label: impl maud::Render) -> Markup {
    html! { @if loc.line > 0 { a href={ "#" (anchor(loc.file, loc.line)) } { (label) } } @else { (label) } }
}

pub(super) struct Sources<'a> {
    profile: &'a Profile<'a>,
    lines: Vec<Vec<&'a str>>,
    /// The name of the procedure that starts at each place.
    functions: BTreeMap<Loc, &'a str>,
    hottest: f64,
}

impl<'a> Sources<'a> {
    pub(super) fn new(profile: &'a Profile<'a>) -> Self {
        let lines = profile.program.files.values().map(|file| file.text.lines().collect()).collect();
        let hottest = profile.lines.values().map(|line| profile.line_heat(line)).fold(0.0, f64::max);
        let functions =
            profile.procedures.iter().map(|procedure| (procedure.source.loc, &*procedure.source.name));
        Self { profile, lines, functions: functions.collect(), hottest }
    }

    /// A source line without its indentation, or a module's instruction, or the name of its function that starts there.
    pub(super) fn line(&self, file: FileId, line: u32) -> Cow<'a, str> {
        if is_binary(self.profile.program, file) {
            if let Some(name) = self.functions.get(&Loc { file, line, column: 0 }) {
                return format!("func {name}").into();
            }
            let module = tierce_wasm::Module::of(self.profile.program);
            return module.and_then(|module| module.instruction_at(line)).unwrap_or_default().into();
        }
        let lines = self.lines.get(file.as_u32() as usize);
        lines
            .and_then(|lines| lines.get((line as usize).wrapping_sub(1)))
            .map_or("", |text| text.trim())
            .into()
    }

    /// A line's number, or an offset in a module.
    pub(super) fn number(&self, file: FileId, line: u32) -> String {
        if is_binary(self.profile.program, file) { format!("{line:#x}") } else { line.to_string() }
    }

    /// What the page calls a line. In a program of several files, that includes the file's name.
    pub(super) fn name_of_line(&self, file: FileId, line: u32) -> String {
        if is_binary(self.profile.program, file) {
            return format!("byte {line:#x}");
        }
        if self.lines.len() == 1 {
            return format!("line {line}");
        }
        let name = self.profile.program.files[file].name.rsplit('/').next().unwrap_or_default();
        format!("{}:{line}", cut(name, LONGEST_FILE_NAME).0)
    }

    fn shade(&self, line: &Line) -> &'static str {
        shade(self.profile.line_heat(line), self.hottest)
    }

    fn share(&self, line: &Line) -> String {
        if self.profile.is_sampled() { percent(self.profile.share(line.time)) } else { String::new() }
    }

    pub(super) fn render_hottest(&self) -> Markup {
        let profile = self.profile;
        let mut lines: Vec<_> =
            profile.lines.iter().filter(|(_, line)| profile.line_heat(line) > 0.0).collect();
        lines.sort_by(|a, b| profile.line_heat(b.1).total_cmp(&profile.line_heat(a.1)));
        html! {
            table.hottest {
                @for &(&(file, line), heat) in lines.iter().take(HOTTEST_LINES) {
                    tr {
                        td.figure.(self.shade(heat)) { @if profile.is_sampled() { (self.share(heat)) } @else { (count(heat.runs)) "×" } }
                        td.figure { (link(Loc { file, line, column: 1 }, Plain(self.name_of_line(file, line)))) }
                        td { code { (cut(&self.line(file, line), 90)) } }
                    }
                }
            }
        }
    }

    /// `linked` are the places that the rest of the page leads to, of which `trap` is marked.
    pub(super) fn render(&self, notes: &[Note], trap: Option<(Loc, String)>, linked: &[Loc]) -> Markup {
        let mut by_line = BTreeMap::<_, BTreeSet<Shown<'_>>>::new();
        for Note { loc, is_missed, pass, text } in notes {
            by_line.entry((loc.file, loc.line)).or_default().insert((
                ROUTINE.contains(pass),
                *is_missed,
                pass,
                text,
            ));
        }
        let linked: BTreeSet<_> = linked.iter().map(|loc| (loc.file, loc.line)).collect();
        let heat = |key| self.profile.lines.get(&key).copied().unwrap_or_default();
        let row = |key @ (file, number), text: &str| {
            let heat = heat(key);
            let trap = trap.as_ref().filter(|(loc, _)| (loc.file, loc.line) == key);
            html! {
                .row.(self.shade(&heat)) id=(anchor(file, number)) {
                    span { (self.share(&heat)) }
                    span { @if heat.runs > 0 { (count(heat.runs)) } }
                    span { (self.number(file, number)) }
                    code { (cut(text, LONGEST_LINE)) }
                }
                @if let Some((_, cause)) = trap { .notes { p.trapped { b { "trap" } " " (cut(cause, LONGEST_LINE)) } } }
                @if let Some(notes) = by_line.get(&key) { (render_notes(notes)) }
            }
        };
        let matters = |key| {
            self.profile.line_heat(&heat(key)) > self.hottest / 100.0
                || (by_line.len() <= MOST_REMARKED && by_line.contains_key(&key))
                || linked.contains(&key)
        };
        let mut known: BTreeSet<_> =
            self.profile.lines.keys().chain(by_line.keys()).chain(&linked).copied().collect();
        let program = self.profile.program;
        if program.deferred.is_some() {
            // A module may have run a million instructions, and a count alone says little of them.
            known.retain(|&key| matters(key) || !heat(key).time.is_zero());
            known.extend(self.functions.keys().map(|loc| (loc.file, loc.line)));
        }
        // A `#line` or DWARF may name lines that have no text. Those of which something is known are shown too.
        let keys = |file: FileId, lines: &[&str]| {
            let length = lines.len() as u32;
            let beyond = known.range((file, length + 1)..=(file, u32::MAX)).copied();
            (1..=length).map(|number| (file, number)).chain(beyond).collect::<Vec<_>>()
        };
        let listing = |keys: &[(FileId, u32)], lines: &[&str]| {
            let row = |index: usize| match (lines.get(index), keys[index]) {
                (Some(text), key) => row(key, text),
                (None, key @ (file, line)) => row(key, &self.line(file, line)),
            };
            excerpt::render(keys.len(), |index| matters(keys[index]), row)
        };
        html! {
            p.hint {
                @if self.profile.is_sampled() { "Lines are shaded by their share of the time. " }
                @else { "The run was too short to sample well, so lines are shaded by their counts. " }
                "A count is how often a line ran before it was optimised. "
                span.done { "✓" } " is what a pass did, and " span.missed { "✗" } " what it could not do."
            }
            @for ((id, source), lines) in program.files.iter().zip(&self.lines) {
                @let keys = keys(id, lines);
                @if !keys.is_empty() || program.deferred.is_none() {
                    @if self.lines.len() > 1 { h3 { (Plain(&source.name)) } }
                    .listing.source.binary[is_binary(program, id)] {
                        .row.head {
                            span { "time" } span { "count" } span { @if is_binary(program, id) { "byte" } @else { "line" } } span {}
                        }
                        (listing(&keys, lines))
                    }
                }
            }
        }
    }
}

/// A remark has names and expressions between backticks.
fn with_code(text: &str) -> Markup {
    html! { @for (index, part) in text.split('`').enumerate() { @if index % 2 == 1 { code { (Plain(part)) } } @else { (Plain(part)) } } }
}

fn render_notes(notes: &BTreeSet<Shown<'_>>) -> Markup {
    let note = |&(_, is_missed, pass, text): &Shown<'_>| {
        html! {
            p { @if is_missed { b.missed { "✗ " (pass) } } @else { b.done { "✓ " (pass) } } " " (with_code(&cut(text, 300).0)) }
        }
    };
    let first = if notes.len() == FIRST_NOTES + 1 { notes.len() } else { FIRST_NOTES };
    html! {
        .notes {
            @for shown in notes.iter().take(first) { (note(shown)) }
            @if notes.len() > first {
                details {
                    summary { (counted((notes.len() - first) as u64, "more remark")) }
                    @for shown in notes.iter().take(MOST_NOTES).skip(first) { (note(shown)) }
                    @if notes.len() > MOST_NOTES { p { "…" } }
                }
            }
        }
    }
}
