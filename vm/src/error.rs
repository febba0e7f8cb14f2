//! What can go wrong, as values.

use std::fmt;

use tierce_ir::TrapKind;

/// Why a module could not be made, or a call gave no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The program is not well formed.
    #[error(transparent)]
    Invalid(#[from] tierce_ir::VerifyError),
    /// The request does not fit the program, or needs something that is not supported.
    #[error("{0}")]
    Usage(String),
    /// The program trapped.
    #[error(transparent)]
    Trap(#[from] Trap),
    /// The program's output or input failed, or the system refused memory for the instance.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

/// One frame of a call stack. Inlined calls have frames like any other; tail calls replace theirs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// The procedure's name.
    pub procedure: String,
    /// The source file's name.
    pub file: String,
    /// Counted from 1.
    pub line: u32,
    /// Counted from 1.
    pub column: u32,
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// A run that ended early.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Trap {
    /// Why.
    pub kind: TrapKind,
    /// The values involved, or the program's own message.
    pub detail: Option<String>,
    /// The innermost frames, starting where it happened.
    pub frames: Vec<Frame>,
    /// How many frames of a deep stack are left out.
    pub omitted: usize,
}

impl std::error::Error for Trap {}

impl fmt::Display for Trap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(frame) = self.frames.first() {
            write!(f, "{frame}: ")?;
        }
        write!(f, "trap: {}", self.kind)?;
        if let Some(detail) = &self.detail {
            write!(f, " ({detail})")?;
        }
        for run in self.frames.chunk_by(PartialEq::eq) {
            write!(f, "\n  in {} at {}", run[0].procedure, run[0])?;
            if run.len() > 1 {
                write!(f, " ({} times)", run.len())?;
            }
        }
        if self.omitted > 0 {
            write!(f, "\n  and {} more frames", self.omitted)?;
        }
        Ok(())
    }
}
