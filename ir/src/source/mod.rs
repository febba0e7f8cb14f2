//! Source text as people save it: its encoding, its language, its imports, and what gets pasted into it.

mod decode;
pub(crate) mod imports;
mod language;
pub(crate) mod pasted;

pub use language::Language;
