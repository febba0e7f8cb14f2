//! Source positions, and the inlined frames around them.

use crate::{FuncId, entity};

entity!(
    /// A source file of a program.
    FileId, "file"
);
entity!(
    /// One inlined call within a function.
    InlineSite, "site"
);

/// A file that positions point into.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SourceFile {
    /// What messages call it.
    pub name: String,
    /// Its text; empty when a front end gave positions only.
    pub text: String,
}

impl SourceFile {
    /// A file with this name and text, as they are. [`decode`](Self::decode) takes bytes.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { name: name.into(), text: text.into() }
    }

    /// The line with this number, counted from 1.
    pub(crate) fn line(&self, number: u32) -> Option<&str> {
        self.text.lines().nth(number.checked_sub(1)? as usize)
    }
}

/// A place in a source file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Loc {
    /// The file.
    pub file: FileId,
    /// Counted from 1; 0 means that the place is unknown.
    pub line: u32,
    /// Counted from 1, in characters.
    pub column: u32,
}

impl Loc {
    /// For code that stands for nothing in the source.
    pub const UNKNOWN: Self = Self { file: FileId(0), line: 0, column: 0 };
    /// Where the first file starts.
    pub const START: Self = Self { file: FileId(0), line: 1, column: 1 };

    /// The place just after `text`, which starts here.
    pub fn after(self, text: &str) -> Self {
        text.chars().fold(self, |loc, c| match c {
            '\n' => Self { line: loc.line + 1, column: 1, ..loc },
            _ => Self { column: loc.column + 1, ..loc },
        })
    }
}

/// Where an instruction came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pos {
    /// Its place in the source.
    pub loc: Loc,
    /// The inlined call that brought it here, if any.
    #[doc(hidden)]
    pub site: Option<InlineSite>,
}

impl From<Loc> for Pos {
    fn from(loc: Loc) -> Self {
        Self { loc, site: None }
    }
}

/// A frame that exists only in call stacks, because its call was inlined.
#[derive(Clone, Copy, Debug)]
pub struct InlinedFrame {
    /// The procedure that was inlined.
    pub func: FuncId,
    /// The position of the call in its caller. `None` when tail calls have replaced the function's own frame.
    pub caller: Option<Pos>,
}
