//! Reading a program from the bytes of a file. [`read_any`] is the one place that chooses a front end.
//!
//! An embedder can leave out every front end but `.tir`, by building with `--cfg tierce_without="bril"` or
//! `--cfg tierce_without="tfn"` in `RUSTFLAGS`. These are not Cargo features because a feature can only add code, and
//! hosts that set `default-features = false` are promised both languages.

use std::path::PathBuf;

use crate::{Diagnostic, Diagnostics, Language, Loc, Program, SourceFile, limits, tir};

/// How [`read`] reads.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Whether a program may import other files from the file system.
    pub imports: bool,
    /// The folders to search, in order, for an import that is not beside the importing file. They count only
    /// with [`imports`](Self::imports), and do not confine it.
    pub import_paths: Vec<PathBuf>,
    /// Files in memory that a program may import by their names, even without [`imports`](Self::imports). They hide
    /// those of the file system. A `#line` that names one gets its text too.
    pub files: Vec<SourceFile>,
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

/// A front end: from a file's name and bytes to a checked program.
pub type Reader<'a> = &'a dyn Fn(&str, &[u8]) -> Result<Program, Diagnostics>;

/// The front ends that live in other crates. Those depend on this one, so the caller of [`read_any`] supplies them.
/// `None` means that the build leaves one out.
pub struct ExternalReaders<'a> {
    /// The functional language.
    pub functional: Option<Reader<'a>>,
    /// WebAssembly.
    pub wasm: Option<Reader<'a>>,
}

/// Reads and checks a program. `name` is what messages call the file.
pub fn read(name: &str, source: &[u8], options: &ReadOptions) -> Result<Program, Diagnostics> {
    // Text that looks functional may be `.tir` with a mistake at its start.
    let as_tir = |name: &str, source: &[u8]| tir::read(SourceFile::decode(name, source)?, options);
    read_any(name, source, options, ExternalReaders { functional: Some(&as_tir), wasm: None })
}

/// Reads and checks a program in any language. The bytes are decoded as text only if the language is textual.
pub fn read_any(
    name: &str,
    source: &[u8],
    options: &ReadOptions,
    external: ExternalReaders<'_>,
) -> Result<Program, Diagnostics> {
    let text = || SourceFile::decode(name, source);
    let program = match Language::detect(name, source) {
        Language::Tir => tir::read(text()?, options),
        #[cfg(not(tierce_without = "bril"))]
        Language::Bril | Language::BrilJson => crate::bril::read(text()?, options),
        #[cfg(tierce_without = "bril")]
        Language::Bril | Language::BrilJson => Err(left_out(name, "Bril", "bril")),
        Language::Functional => match external.functional {
            Some(read) => read(name, source),
            None => Err(left_out(name, "the functional language", "tfn")),
        },
        Language::Wasm => match external.wasm {
            Some(read) => read(name, source),
            None => {
                let error = Diagnostic::new(Loc::UNKNOWN, "this reader cannot read WebAssembly")
                    .with_help("`Engine::compile` can, if `tierce-vm` has its feature `wasm`".to_owned());
                Err(Diagnostics::new(vec![SourceFile::new(name, "")], vec![error]))
            }
        },
    }?;
    limits::check(&program).map_err(|error| Diagnostics::of(&program, vec![error]))?;
    Ok(program)
}

fn left_out(name: &str, language: &str, flag: &str) -> Diagnostics {
    let error = Diagnostic::new(Loc::UNKNOWN, format!("this build cannot read {language}"))
        .with_help(format!("it was built with `--cfg tierce_without=\"{flag}\"`"));
    Diagnostics::new(vec![SourceFile::new(name, "")], vec![error])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn without_external(name: &str, source: &[u8]) -> Result<Program, String> {
        let external = ExternalReaders { functional: None, wasm: None };
        read_any(name, source, &ReadOptions::default(), external).map_err(|error| error.to_string())
    }

    #[test]
    fn a_front_end_that_is_left_out_is_named() {
        assert!(without_external("a.tir", b"fn main() {}").is_ok());
        assert_eq!(
            without_external("script", b"let x = 1 in x").unwrap_err(),
            "script: error: this build cannot read the functional language\n \
             help: it was built with `--cfg tierce_without=\"tfn\"`"
        );
        let bril = without_external("a.bril", b"@main {}");
        if cfg!(tierce_without = "bril") {
            assert!(bril.unwrap_err().starts_with("a.bril: error: this build cannot read Bril\n"));
        } else {
            assert!(bril.is_ok());
        }
    }

    #[test]
    fn an_external_front_end_gets_the_bytes_undecoded() {
        let binary = b"\0\x01\xff";
        let reader = |_: &str, source: &[u8]| {
            assert_eq!(source, binary);
            read("a.tir", b"fn made() {}", &ReadOptions::default())
        };
        let external = ExternalReaders { functional: Some(&reader), wasm: None };
        let program = read_any("a.tfn", binary, &ReadOptions::default(), external).unwrap();
        assert!(program.function_named("made").is_some());
    }
}
