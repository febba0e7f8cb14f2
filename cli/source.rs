//! A program from a file or from standard input, in any language.

use std::ffi::OsString;
use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use tierce_fun::{Options, Order};
use tierce_ir::internal::{ExternalReaders, read_any};
use tierce_ir::{Diagnostic, Diagnostics, FuncId, Language, Loc, Program, ReadOptions, SourceFile};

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
    bytes: Vec<u8>,
    options: ReadOptions,
}

impl Source {
    pub(crate) fn read(path: &Path, imports: &Imports) -> Result<Self, Failure> {
        let (name, bytes) = match path == "-" {
            true => ("<stdin>".into(), SourceFile::bytes_of(std::io::stdin())),
            false => (path.to_string_lossy(), File::open(path).and_then(SourceFile::bytes_of)),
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
        Ok(Self { name: name.into(), bytes, options })
    }

    /// Has the program count its instructions, for `--profile`.
    pub(crate) fn count_instructions(&mut self) -> Result<(), Failure> {
        if !matches!(
            SourceFile::decode(&self.name, &self.bytes)?.language(),
            Language::Bril | Language::BrilJson
        ) {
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
        let comments = text.lines().filter_map(|line| line.strip_prefix("//").or(line.strip_prefix('#')));
        let mut notes = comments.filter_map(|comment| comment.split_once(':'));
        let (_, words) = notes.find(|(name, _)| name.trim().eq_ignore_ascii_case(key))?;
        Some(words.split_whitespace().map(OsString::from).collect())
    }

    /// The optimised term, if the program is in the functional language.
    pub(crate) fn term(&self, options: &Options) -> Result<Option<tierce_fun::Program>, Failure> {
        let is_term = tierce_fun::detect(&self.name, &self.bytes);
        Ok(is_term.then(|| tierce_fun::Program::read(&self.name, &self.bytes, options)).transpose()?)
    }

    /// The program in any language. A functional one gets a `main` for this many arguments, if that is known.
    pub(crate) fn program(&self, options: &Options, arguments: Option<usize>) -> Result<Program, Failure> {
        let functional =
            |name: &str, source: &[u8]| tierce_fun::Program::read(name, source, options)?.to_ir(arguments);
        Ok(read_any(
            &self.name,
            &self.bytes,
            &self.options,
            ExternalReaders {
                functional: Some(&functional),
                wasm: Some(&|name, source| tierce_wasm::read(name, source.into())),
            },
        )?)
    }
}

/// The program with its statements marked, for the commands that only analyse it. They have no `--lazy`, so a
/// functional program is lazy only if it has to be.
pub(crate) fn load_statements(path: &Path, imports: &Imports) -> Result<Program, Failure> {
    let mut source = Source::read(path, imports)?;
    source.options.statements = true;
    source
        .program(&Options::new(Order::Eager), None)
        .or_else(|_| source.program(&Options::new(Order::Lazy), None))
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
