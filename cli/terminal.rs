//! What may reach a terminal: our own colours where they are wanted, and no control character of a program's.

use std::borrow::Cow;
use std::fmt::{self, Display};
use std::io::{Write, stderr};

use anstream::stream::RawStream;
use anstream::{AutoStream, ColorChoice};
use anstyle::{AnsiColor, Style};

pub(crate) const STRONG: Style = Style::new().bold();
pub(crate) const FAINT: Style = Style::new().dimmed();
pub(crate) const BAD: Style = AnsiColor::Red.on_default().bold();
pub(crate) const GOOD: Style = AnsiColor::Green.on_default().bold();
const DOUBTFUL: Style = AnsiColor::Yellow.on_default().bold();
const ASIDE: Style = AnsiColor::Cyan.on_default().bold();

/// Colours text for one stream, or leaves it as it is.
#[derive(Clone, Copy)]
pub(crate) struct Palette {
    pub(crate) is_coloured: bool,
}

impl Palette {
    /// Coloured on a terminal, unless `NO_COLOR`, `CLICOLOR`, `CLICOLOR_FORCE` or `TERM` say otherwise.
    pub(crate) fn of(stream: &impl RawStream) -> Self {
        Self { is_coloured: AutoStream::choice(stream) != ColorChoice::Never }
    }

    pub(crate) fn paint(self, style: Style, text: impl Display) -> impl Display {
        let style = if self.is_coloured { style } else { Style::new() };
        fmt::from_fn(move |f| write!(f, "{style}{text}{style:#}"))
    }
}

/// Whether it is a control character, or one that changes the direction of the text after it.
pub(crate) fn is_active(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The text as one line, with those characters replaced. Each character keeps its column.
pub(crate) fn inert(text: &str) -> Cow<'_, str> {
    if !text.contains(is_active) {
        return text.into();
    }
    text.replace('\t', " ").replace(is_active, "\u{fffd}").into()
}

/// Likewise, but line by line.
pub(crate) fn inert_lines(text: impl Display) -> String {
    Vec::from_iter(text.to_string().split('\n').map(inert)).join("\n")
}

/// JSON with the same value, in which such characters are escapes. They can only be within strings.
pub(crate) fn json(value: &serde_json::Value) -> String {
    let mut text = String::new();
    for c in value.to_string().chars() {
        if is_active(c) { text += &format!("\\u{:04x}", u32::from(c)) } else { text.push(c) }
    }
    text
}

/// Writes a message to standard error. Unlike `eprintln!`, it does not panic if that is closed.
pub(crate) fn say(message: impl Display) {
    let (message, palette) = (message.to_string(), Palette::of(&stderr()));
    let (mut text, mut severity) = (String::new(), BAD);
    for line in message.split('\n') {
        text += &highlight(&inert(line), palette, &mut severity);
        text.push('\n');
    }
    let _ = stderr().write_all(text.as_bytes());
}

/// Colours a line of a diagnostic or a trap. `severity` carries a heading's colour to the caret below it.
fn highlight(line: &str, palette: Palette, severity: &mut Style) -> String {
    let is_gutter =
        |gutter: &str| gutter.starts_with(' ') && gutter.trim().bytes().all(|b| b.is_ascii_digit());
    if let Some((gutter, source)) = line.split_once(" | ").filter(|(gutter, _)| is_gutter(gutter)) {
        let style = if gutter.trim().is_empty() { *severity } else { Style::new() };
        return format!(
            "{} {}",
            palette.paint(FAINT, format_args!("{gutter} |")),
            palette.paint(style, source)
        );
    }
    if let Some(advice) = line.strip_prefix(" help:") {
        return format!(" {}{advice}", palette.paint(ASIDE, "help:"));
    }
    if let Some((procedure, place)) = line.strip_prefix("  in ").and_then(|frame| frame.split_once(" at ")) {
        return format!("  in {} at {}", palette.paint(STRONG, procedure), palette.paint(FAINT, place));
    }
    let mut start = 0;
    for part in line.split_inclusive(": ") {
        *severity = match part {
            "error: " | "trap: " => BAD,
            "warning: " => DOUBTFUL,
            _ => {
                start += part.len();
                continue;
            }
        };
        let (place, label, cause) = (&line[..start], part.trim_end(), &line[start + part.len()..]);
        return format!("{}{} {cause}", palette.paint(STRONG, place), palette.paint(*severity, label));
    }
    line.into()
}
