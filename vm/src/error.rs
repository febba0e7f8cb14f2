//! What can go wrong, as values.

use std::fmt;
use std::sync::Arc;

use tierce_ir::TrapKind;

use crate::root::Thrown;

/// What a host function may fail with: any error, or a string.
pub type HostError = Box<dyn std::error::Error + Send + Sync>;

/// A result with Tierce's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a module could not be made, or a call gave no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The source text has errors.
    #[error(transparent)]
    Rejected(#[from] tierce_ir::Diagnostics),
    /// An `extern` or an import is missing from the [`Linker`](crate::Linker), or has another type there.
    #[error("cannot link {}{name}`: {cause}", if *.is_import { "the import `" } else { "`extern fn " })]
    #[non_exhaustive]
    Link {
        /// The `extern`'s name, or an import's as `module.name`.
        name: String,
        /// What is wrong with it.
        cause: String,
        #[doc(hidden)]
        is_import: bool,
    },
    /// The program is not well formed.
    #[error(transparent)]
    Invalid(#[from] tierce_ir::VerifyError),
    /// The request does not fit the program, or needs something that is not supported.
    #[error("{0}")]
    Usage(String),
    /// The program trapped, or the host made an access that would have trapped in the program.
    #[error(transparent)]
    Trap(#[from] Trap),
    /// The program's output or input failed, or the system refused memory for the instance.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// The program called WASI's `proc_exit` with this status, which may be 0.
    #[error("the program exited with status {0}")]
    Exit(i32),
}

impl Error {
    /// The trap, if it is one.
    pub fn trap(&self) -> Option<&Trap> {
        if let Self::Trap(trap) = self { Some(trap) } else { None }
    }

    /// The kind of the trap, if it is one.
    pub fn trap_kind(&self) -> Option<TrapKind> {
        self.trap().map(|trap| trap.kind)
    }

    /// The program's status, if it has exited.
    pub fn exit_status(&self) -> Option<i32> {
        if let Self::Exit(status) = *self { Some(status) } else { None }
    }

    /// What a host function failed with, if that is the cause and has this type.
    pub fn host_error<E: std::error::Error + 'static>(&self) -> Option<&E> {
        self.trap()?.host.as_ref()?.downcast_ref()
    }

    #[cold]
    pub(crate) fn usage(cause: impl Into<String>) -> Self {
        Self::Usage(cause.into())
    }

    #[cold]
    pub(crate) fn foreign_call() -> Self {
        Self::usage("the suspended call belongs to another instance")
    }

    /// The error for the first of these names and causes, with a line for each other.
    #[cold]
    pub(crate) fn link(mut failures: impl Iterator<Item = (String, String)>, is_import: bool) -> Self {
        let (name, mut cause) = failures.next().unwrap_or_default();
        cause.extend(failures.map(|(name, cause)| format!("\n{}", Self::Link { name, cause, is_import })));
        Self::Link { name, cause, is_import }
    }
}

/// One frame of a call stack. Inlined calls have frames like any other; tail calls replace theirs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// The procedure's name. A WebAssembly function's is demangled.
    pub procedure: String,
    /// The source file's name. In WebAssembly that has no DWARF for this place, it is the module's.
    pub file: String,
    /// Counted from 1. In WebAssembly that has no DWARF for this place, it is the [`offset`](Self::offset).
    pub line: u32,
    /// Counted from 1, or 0 if `line` is an offset.
    pub column: u32,
    /// In WebAssembly, the offset of the instruction's first byte in the binary module.
    pub offset: Option<u32>,
}

impl Frame {
    /// Its place, with the offset too if that is a place in the source.
    #[doc(hidden)]
    pub fn full_place(&self) -> String {
        match self.offset.filter(|_| self.column > 0) {
            Some(offset) => format!("{self} (byte {offset:#x})"),
            None => self.to_string(),
        }
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.offset.filter(|_| self.column == 0) {
            Some(offset) => write!(f, "{}:{offset:#x}", self.file),
            None => write!(f, "{}:{}:{}", self.file, self.line, self.column),
        }
    }
}

/// A run that ended early. Two are equal if they would be reported alike.
#[derive(Clone, Debug)]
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
    pub(crate) host: Option<Arc<dyn std::error::Error + Send + Sync>>,
    pub(crate) thrown: Option<Thrown>,
}

impl Trap {
    #[cold]
    #[doc(hidden)]
    pub fn new(kind: TrapKind, detail: String) -> Self {
        let detail = Some(detail).filter(|detail| !detail.is_empty());
        Self { kind, detail, frames: Vec::new(), omitted: 0, host: None, thrown: None }
    }
}

impl PartialEq for Trap {
    fn eq(&self, other: &Self) -> bool {
        (self.kind, &self.detail, &self.frames, self.omitted)
            == (other.kind, &other.detail, &other.frames, other.omitted)
    }
}

impl Eq for Trap {}

impl std::error::Error for Trap {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&**self.host.as_ref()?)
    }
}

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
            write!(f, "\n  in {} at {}", run[0].procedure, run[0].full_place())?;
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
