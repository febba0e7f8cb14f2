//! Source text as people save it: its encoding, its language, and what gets pasted into it.

mod decode;
mod language;
pub(crate) mod pasted;

pub use language::Language;
