//! Reading a program from the bytes of a file.

use crate::{Diagnostics, Program, bril, tir};

/// How [`read`] reads.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Whether a Bril program may import other files from the file system.
    pub imports: bool,
}

/// Reads and checks a program. `name` is what messages call the file.
pub fn read(name: &str, source: &[u8], options: &ReadOptions) -> Result<Program, Diagnostics> {
    let file = tir::decode(name, source)?;
    match bril::detect(&file) {
        Some(json) => bril::read(file, json, options.imports),
        None => tir::read(file),
    }
}
