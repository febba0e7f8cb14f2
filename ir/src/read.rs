//! Reading a program from the bytes of a file.

use std::path::PathBuf;

use crate::{Diagnostics, Language, Program, SourceFile, bril, limits, tir};

/// How [`read`] reads.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Whether a Bril program may import other files from the file system.
    pub imports: bool,
    /// The folders to search, in order, for an import that is not beside the importing file. They count only
    /// with [`imports`](Self::imports), and do not confine it.
    pub import_paths: Vec<PathBuf>,
    /// Whether to note where each statement's code lies, for reports and warnings. Such a program is for
    /// analysis: a call that ends a procedure without a result stays an ordinary call.
    pub statements: bool,
    /// Whether a Bril program counts the instructions that it executes, in the global [`Self::COUNTER`].
    #[doc(hidden)]
    pub count_instructions: bool,
}

impl ReadOptions {
    /// No reader makes another global of this name.
    #[doc(hidden)]
    pub const COUNTER: &str = "bril_executed";
}

/// Reads and checks a program. `name` is what messages call the file.
pub fn read(name: &str, source: &[u8], options: &ReadOptions) -> Result<Program, Diagnostics> {
    let file = SourceFile::decode(name, source)?;
    let program = match file.language() {
        Language::Bril | Language::BrilJson => bril::read(file, options),
        Language::Tir | Language::Functional => tir::read(file, options.statements),
    }?;
    limits::check(&program).map_err(|error| Diagnostics::of(&program, vec![error]))?;
    Ok(program)
}
