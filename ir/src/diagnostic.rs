//! Why a program was rejected, and where.

use std::fmt;

use cranelift_entity::EntityRef;

use crate::source::pasted;
use crate::{Loc, Program, SourceFile};

/// How many characters of a long line are shown on each side of the caret.
const CONTEXT: usize = 100;
/// How many errors are shown in full.
pub(crate) const SHOWN: usize = 50;
/// A longer quotation, and then a longer message, has its middle cut out.
const LONGEST_QUOTATION: usize = 120;
const LONGEST_MESSAGE: usize = 600;

/// One error in a program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagnostic {
    /// Where it is.
    pub loc: Loc,
    /// Its cause.
    pub message: String,
    /// What might fix it.
    pub help: Option<String>,
    is_miscount: bool,
}

impl Diagnostic {
    /// An error with this cause.
    pub fn new(loc: Loc, message: impl Into<String>) -> Self {
        Self { loc, message: brief(&message.into()), help: None, is_miscount: false }
    }

    /// Adds advice, if there is any.
    pub fn with_help(self, help: impl Into<Option<String>>) -> Self {
        Self { help: help.into().as_deref().map(brief), ..self }
    }

    /// Adds "did you mean ...?", if one of the candidates is spelt much like `name`.
    pub fn suggesting(self, name: &str, candidates: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.with_help(suggest(name, candidates))
    }

    /// Notes that there are too many values after this place, which a decimal comma would explain.
    pub(crate) fn miscount(self) -> Self {
        Self { is_miscount: true, ..self }
    }
}

/// Shortens a message and removes its control characters.
///
/// A message may quote a token or a type of any length, and control characters that a terminal would obey.
fn brief(message: &str) -> String {
    let cut = |text: &str, most: usize| {
        let length = text.chars().count();
        let start = text.chars().take(most / 2);
        let end = text.chars().skip(length.saturating_sub(most / 2));
        if length <= most { text.to_owned() } else { start.chain("...".chars()).chain(end).collect() }
    };
    let parts = message.split('`').enumerate();
    let parts = parts.map(|(index, part)| cut(part, [LONGEST_MESSAGE, LONGEST_QUOTATION][index % 2]));
    cut(&parts.collect::<Vec<_>>().join("`"), LONGEST_MESSAGE).replace(char::is_control, " ")
}

/// The text, or its first `most` bytes and then `...`.
pub fn shortened(text: &str, most: usize) -> String {
    if text.len() <= most { text.into() } else { format!("{}...", &text[..text.floor_char_boundary(most)]) }
}

/// The errors of a program. Each displays as `FILE:LINE:COLUMN`, the cause, and the line with a caret.
#[derive(Clone, Debug)]
pub struct Diagnostics {
    files: Vec<SourceFile>,
    errors: Vec<Diagnostic>,
    severity: &'static str,
}

impl Diagnostics {
    /// Errors whose positions point into `files`.
    pub fn new(files: Vec<SourceFile>, mut errors: Vec<Diagnostic>) -> Self {
        errors.sort_by_key(|error| error.loc);
        for error in errors.iter_mut().take(SHOWN).filter(|error| error.help.is_none()) {
            error.help = files.get(error.loc.file.index()).and_then(|file| {
                let column = error.loc.column.saturating_sub(1) as usize;
                pasted::advice(file.line(error.loc.line)?, column, error.is_miscount, || file.language())
            });
        }
        Self { files, errors, severity: "error" }
    }

    /// Errors whose positions point into a program's files.
    pub fn of(program: &Program, errors: Vec<Diagnostic>) -> Self {
        Self::new(program.files.values().cloned().collect(), errors)
    }

    /// The same, but displayed as warnings.
    pub fn into_warnings(self) -> Self {
        Self { severity: "warning", ..self }
    }

    /// The errors, in text order.
    pub fn errors(&self) -> &[Diagnostic] {
        &self.errors
    }

    /// The name of the file that a position is in. That may be an imported file, or one that a `#line` names.
    pub fn file_name(&self, loc: Loc) -> Option<&str> {
        self.files.get(loc.file.index()).map(|file| file.name.as_str())
    }

    fn show(&self, f: &mut fmt::Formatter<'_>, error: &Diagnostic) -> fmt::Result {
        let Loc { file, line, column } = error.loc;
        let file = self.files.get(file.index());
        match file {
            Some(file) if line > 0 => write!(f, "{}:{line}:{column}: ", file.name)?,
            Some(file) => write!(f, "{}: ", file.name)?,
            None => {}
        }
        write!(f, "{}: {}", self.severity, error.message)?;
        if let Some(text) = file.and_then(|file| file.line(line)) {
            let before = column.saturating_sub(1) as usize;
            let skipped = before.saturating_sub(CONTEXT);
            let shown = text.chars().skip(skipped).take(2 * CONTEXT);
            let shown: String = shown.map(|c| if c.is_control() { ' ' } else { c }).collect();
            let (gutter, indent) = (line.to_string().len(), before - skipped);
            write!(f, "\n {line} | {shown}\n {:gutter$} | {:indent$}^", "", "")?;
        }
        error.help.iter().try_for_each(|help| write!(f, "\n help: {help}"))
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, error) in self.errors.iter().take(SHOWN).enumerate() {
            f.write_str(if index == 0 { "" } else { "\n" })?;
            self.show(f, error)?;
        }
        match self.errors.len().saturating_sub(SHOWN) {
            0 => Ok(()),
            more => write!(f, "\nand {more} more"),
        }
    }
}

impl std::error::Error for Diagnostics {}

/// "did you mean `x`?", if a candidate is spelt much like `name`.
pub(crate) fn suggest(name: &str, candidates: impl IntoIterator<Item = impl AsRef<str>>) -> Option<String> {
    // Comparing two names takes quadratic time.
    let limit = (name.len() <= 64).then_some((name.len() + 1) / 3)?;
    let near = candidates.into_iter().filter(|other| other.as_ref().len().abs_diff(name.len()) <= limit);
    let scored = near.filter(|other| other.as_ref() != name).filter_map(|other| {
        let distance = strsim::osa_distance(&name.to_lowercase(), &other.as_ref().to_lowercase());
        (distance <= limit).then(|| (distance, other.as_ref().to_owned()))
    });
    scored.min().map(|(_, best)| format!("did you mean `{best}`?"))
}
