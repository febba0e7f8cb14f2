//! A program from a file or from standard input, in any language.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use tierce_fun::{Options, Order};
use tierce_ir::internal::{ExternalReaders, read_any};
use tierce_ir::limits::SOURCE_BYTES;
use tierce_ir::{Diagnostic, Diagnostics, FuncId, Language, Loc, Program, ReadOptions, SourceFile};
use tierce_wasm::{MAGIC, MAX_MODULE_BYTES};

use crate::Failure;

#[derive(clap::Args)]
pub(crate) struct Imports {
    /// Also look for imported files in this folder; repeatable
    #[arg(long, short = 'I', value_name = "FOLDER")]
    import_path: Vec<PathBuf>,
}

/// A file's name in messages, and its bytes.
pub(crate) struct Source {
    pub(crate) name: String,
    pub(crate) language: Language,
    bytes: Vec<u8>,
    options: ReadOptions,
}

impl Source {
    pub(crate) fn read(path: &Path, imports: &Imports) -> Result<Self, Failure> {
        let (name, bytes) = match path == "-" {
            true => ("<stdin>".into(), read_all(io::stdin(), 0)),
            false => (
                path.to_string_lossy(),
                File::open(path).and_then(|file| read_all(&file, file.metadata()?.len())),
            ),
        };
        let bytes = bytes.map_err(|error| match error.kind() {
            ErrorKind::IsADirectory => {
                Failure::usage(format!("{name} is a folder (a directory), not a file"))
            }
            _ => Failure::usage(format!("cannot read {name}: {error}")),
        })?;
        let mut options = ReadOptions::default();
        options.imports = true;
        options.import_paths.clone_from(&imports.import_path);
        Ok(Self { language: Language::detect(&name, &bytes), name: name.into(), bytes, options })
    }

    /// Has the program count its instructions, for `--profile`.
    pub(crate) fn count_instructions(&mut self) -> Result<(), Failure> {
        if self.language != Language::Wasm {
            SourceFile::decode(&self.name, &self.bytes)?;
        }
        if !matches!(self.language, Language::Bril | Language::BrilJson) {
            return Err(Failure::usage(format!(
                "`--profile` counts the instructions of Bril, and {} is not Bril\n help: `--stats` sums up a run in any language",
                self.name
            )));
        }
        self.options.count_instructions = true;
        Ok(())
    }

    /// The words after `KEY:` in a line that is all comment, such as `// args: 10 20`.
    pub(crate) fn noted(&self, key: &str) -> Option<Vec<OsString>> {
        let text = SourceFile::decode(&self.name, &self.bytes).ok()?.text;
        let comments = text
            .lines()
            .filter_map(|line| ["//", "#", ";;"].iter().find_map(|&mark| line.strip_prefix(mark)));
        let mut notes = comments.filter_map(|comment| comment.split_once(':'));
        let (_, words) = notes.find(|(name, _)| name.trim().eq_ignore_ascii_case(key))?;
        Some(words.split_whitespace().map(OsString::from).collect())
    }

    /// The optimised term, if the program is in the functional language.
    pub(crate) fn term(&self, options: &Options) -> Result<Option<tierce_fun::Program>, Failure> {
        let is_term = self.language == Language::Functional;
        Ok(is_term.then(|| tierce_fun::Program::read(&self.name, &self.bytes, options)).transpose()?)
    }

    /// The program in any language. A functional one gets a `main` for this many arguments, if that is known.
    ///
    /// A module takes the bytes with it, so that they are not copied. It can be asked for only once.
    pub(crate) fn program(
        &mut self,
        options: &Options,
        arguments: Option<usize>,
    ) -> Result<Program, Failure> {
        if self.language == Language::Wasm {
            return Ok(tierce_wasm::read(&self.name, std::mem::take(&mut self.bytes))?);
        }
        let functional =
            |name: &str, source: &[u8]| tierce_fun::Program::read(name, source, options)?.to_ir(arguments);
        let readers = ExternalReaders { functional: Some(&functional), wasm: None };
        Ok(read_any(&self.name, &self.bytes, &self.options, readers)?)
    }
}

/// Stops when the bytes are too many for their language: a stream may never end.
fn read_all(mut stream: impl Read, expected: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.by_ref().take(MAGIC.len() as u64).read_to_end(&mut bytes)?;
    let most = if bytes == MAGIC { MAX_MODULE_BYTES } else { SOURCE_BYTES.most } as u64;
    // A terminal would wait for a second end of its input.
    if bytes.len() == MAGIC.len() {
        bytes.try_reserve_exact(expected.min(most) as usize)?;
        stream.take(most + 1 - MAGIC.len() as u64).read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

/// The program with its statements marked, for the commands that only analyse it. They have no `--lazy`, so a
/// functional program is lazy only if it has to be.
pub(crate) fn load_statements(path: &Path, imports: &Imports) -> Result<Program, Failure> {
    let mut source = Source::read(path, imports)?;
    source.options.statements = true;
    match source.program(&Options::new(Order::Eager), None) {
        Err(_) if source.language == Language::Functional => source.program(&Options::new(Order::Lazy), None),
        read => read,
    }
}

/// The procedure where a run starts.
pub(crate) fn main_of(program: &Program) -> Result<FuncId, Failure> {
    program.function_named("main").ok_or_else(|| no_procedure(program, "main"))
}

pub(crate) fn no_procedure(program: &Program, name: &str) -> Failure {
    let names = program.functions.values().map(|func| &func.name);
    let error = Diagnostic::new(Loc::UNKNOWN, format!("there is no procedure `{name}`"));
    Diagnostics::of(program, vec![error.suggesting(name, names)]).into()
}
