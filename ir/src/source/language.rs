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
    /// A WebAssembly module, in the binary format, `.wasm`, or as text, `.wat`.
    Wasm,
}

impl Language {
    /// The language that a file name's extension stands for, in upper or lower case.
    pub fn of_name(name: &str) -> Option<Self> {
        Some(match name.rsplit_once('.')?.1.to_ascii_lowercase().as_str() {
            "tir" => Self::Tir,
            "bril" => Self::Bril,
            "json" => Self::BrilJson,
            "tfn" => Self::Functional,
            "wasm" | "wat" => Self::Wasm,
            _ => return None,
        })
    }

    /// A file's language: by WebAssembly's magic number, by its extension, or else by its content. Other bytes that are
    /// no text count as `.tir`, whose reader says what is wrong with them.
    #[doc(hidden)]
    pub fn detect(name: &str, source: &[u8]) -> Self {
        if source.starts_with(b"\0asm") {
            return Self::Wasm;
        }
        Self::of_name(name).unwrap_or_else(|| {
            SourceFile::decode(name, source).map_or(Self::Tir, |file| Self::of_text(&file.text))
        })
    }

    fn of_text(text: &str) -> Self {
        let start = text.trim_start();
        let is_module = |rest: &str| matches!(tir::words(rest).next(), Some("module" | "component"));
        if start.starts_with(";;")
            || start.starts_with("(;")
            || start.strip_prefix('(').is_some_and(is_module)
        {
            return Self::Wasm;
        }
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
