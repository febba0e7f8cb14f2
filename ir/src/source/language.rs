//! Which language a file is in.

use crate::{SourceFile, tir};

/// A language that Tierce reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// Tierce IR, `.tir`.
    Tir,
    /// Bril's text form, `.bril`.
    Bril,
    /// Bril's JSON form, `.json`.
    BrilJson,
    /// The functional language of `tierce-fun`, `.tfn`.
    Functional,
}

impl Language {
    /// The language that a file name's extension stands for, in upper or lower case.
    pub fn of_name(name: &str) -> Option<Self> {
        Some(match name.rsplit_once('.')?.1.to_ascii_lowercase().as_str() {
            "tir" => Self::Tir,
            "bril" => Self::Bril,
            "json" => Self::BrilJson,
            "tfn" => Self::Functional,
            _ => return None,
        })
    }

    /// A file's language: by its extension, or else by its content. Bytes that are no text count as `.tir`, whose
    /// reader says what is wrong with them.
    #[doc(hidden)]
    pub fn detect(name: &str, source: &[u8]) -> Self {
        Self::of_name(name).unwrap_or_else(|| {
            SourceFile::decode(name, source).map_or(Self::Tir, |file| Self::of_text(&file.text))
        })
    }

    fn of_text(text: &str) -> Self {
        let mut words = tir::words(text);
        match [(); 3].map(|()| words.next().unwrap_or_default()) {
            ["{", ..] => Self::BrilJson,
            ["@" | "#", ..] => Self::Bril,
            ["from", path, _] if path.starts_with(['"', '“']) => Self::Bril,
            ["import", path, _] if path.starts_with('"') => Self::Tir,
            ["fn", _, "."] | ["let" | "match" | "if", ..] => Self::Functional,
            ["fn" | "const" | "global" | "struct" | "lock" | "extern" | "", ..] => Self::Tir,
            // The functional language has no braces, so this is `.tir` with a misspelt declaration.
            _ if words.any(|word| word == "{") => Self::Tir,
            _ => Self::Functional,
        }
    }
}

impl SourceFile {
    /// Its language: by its extension, or else by its text.
    pub fn language(&self) -> Language {
        Language::of_name(&self.name).unwrap_or_else(|| Language::of_text(&self.text))
    }
}
