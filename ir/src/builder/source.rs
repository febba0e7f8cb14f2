//! What a front end needs to report errors as Tierce's own readers do.

use crate::{Diagnostic, Diagnostics, SourceFile};

impl SourceFile {
    /// The text of a file without its byte order mark, or an error at its first byte that is not UTF-8.
    pub fn decode(name: &str, bytes: &[u8]) -> Result<Self, Diagnostics> {
        crate::tir::decode(name, bytes)
    }
}

impl Diagnostic {
    /// Adds "did you mean ...?", if one of the candidates is spelt much like `name`.
    pub fn suggesting(self, name: &str, candidates: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.with_help(crate::diagnostic::suggest(name, candidates))
    }
}
