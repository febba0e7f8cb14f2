//! Help, the version, and errors in the command line.

use std::io::{Write, stderr, stdout};

use clap::Parser;

use crate::terminal::{FAINT, Palette, inert};
use crate::{Command, Failure};

/// Prints the help, the version or the error for which clap stopped parsing.
pub(crate) fn explain(stop: clap::Error) -> Result<(), Failure> {
    // An error quotes arguments, and a pattern such as `*.tir` can bring in any file's name.
    let words = std::env::args_os().map(|word| inert(&word.to_string_lossy()).into_owned());
    let stop = Command::try_parse_from(words).err().unwrap_or(stop);
    if stop.use_stderr() {
        let _ = stderr().write_all(render(&stop, Palette::of(&stderr())).as_bytes());
        return Err(Failure(2, String::new()));
    }
    Ok(stdout().write_all(render(&stop, Palette::of(&stdout())).as_bytes())?)
}

/// To clap the examples are plain text, so they get their styles here.
fn render(stop: &clap::Error, palette: Palette) -> String {
    let text = if palette.is_coloured { stop.render().ansi().to_string() } else { stop.render().to_string() };
    let Some((usage, examples)) = text.split_once("\nExamples:\n") else { return text };
    let heading = palette.paint(*clap::builder::Styles::styled().get_header(), "Examples:");
    let lines = examples.lines().map(|line| match line.find(" # ").map(|comment| line.split_at(comment)) {
        Some((command, comment)) => format!("{command}{}\n", palette.paint(FAINT, comment)),
        None => format!("{line}\n"),
    });
    format!("{usage}\n{heading}\n{}", String::from_iter(lines))
}
