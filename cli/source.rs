//! A program and its arguments, from the command line.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::ErrorKind;
use std::path::Path;

use tierce_fun::{Options, Order};
use tierce_ir::{Diagnostic, Diagnostics, FuncId, Function, Loc, Program, ReadOptions, SourceFile, Type};
use tierce_vm::Value;

use crate::Failure;

/// A file's name in messages, and its bytes.
pub(crate) struct Source {
    pub(crate) name: String,
    bytes: Vec<u8>,
    options: ReadOptions,
}

/// How to compile the functional language.
#[derive(clap::Args)]
pub(crate) struct Functional {
    /// Evaluate a `.tfn` program by need
    #[arg(long)]
    lazy: bool,
}

impl From<Diagnostics> for Failure {
    fn from(errors: Diagnostics) -> Self {
        Self(2, errors.to_string())
    }
}

/// Of these passes, those on terms and the others.
pub(crate) fn split_passes(names: &[String]) -> (Vec<String>, Vec<String>) {
    names.iter().cloned().partition(|name| tierce_fun::passes().any(|(known, _)| known == name))
}

impl Functional {
    /// Its settings, with just the `chosen` passes if there is a choice. Passes on the IR are passed over.
    pub(crate) fn options(&self, chosen: Option<&[String]>, disabled: &[String]) -> Result<Options, Failure> {
        let mut options = Options::new(if self.lazy { Order::Lazy } else { Order::Eager });
        if let Some(chosen) = chosen {
            options = options.only(&split_passes(chosen).0).map_err(Failure::usage)?;
        }
        options.without(&split_passes(disabled).0).map_err(Failure::usage)
    }
}

impl Source {
    pub(crate) fn read(path: &Path) -> Result<Self, Failure> {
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
        Ok(Self { name: name.into(), bytes, options })
    }

    /// The program, if it is in the functional language.
    pub(crate) fn term(&self, options: &Options) -> Result<Option<tierce_fun::Program>, Failure> {
        let is_term = tierce_fun::detect(&self.name, &self.bytes);
        Ok(is_term.then(|| tierce_fun::Program::read(&self.name, &self.bytes, options)).transpose()?)
    }

    /// The program, if it is in any other.
    pub(crate) fn ir(&self) -> Result<Program, Failure> {
        Ok(tierce_ir::read(&self.name, &self.bytes, &self.options)?)
    }

    /// The program in any language. A functional one gets a `main` for this many arguments, if that is known.
    fn program(&self, options: &Options, arguments: Option<usize>) -> Result<Program, Failure> {
        self.term(options)?.map_or_else(|| self.ir(), |term| Ok(term.to_ir(arguments)?))
    }
}

/// The program with its statements marked, for the commands that only look at it. They have no `--lazy`, so a
/// functional program is lazy only if it has to be.
pub(crate) fn load_statements(path: &Path) -> Result<Program, Failure> {
    let mut source = Source::read(path)?;
    source.options.statements = true;
    source
        .program(&Options::new(Order::Eager), None)
        .or_else(|_| source.program(&Options::new(Order::Lazy), None))
}

/// Makes `main_N` the `main`, if that is the one of the two that takes N arguments.
fn choose_main(program: &mut Program, count: usize) {
    let fits = |id| program.types.signature(program.functions[id].sig).params.len() == count;
    if let (Some(main), Some(other)) =
        (program.function_named("main"), program.function_named(&format!("main_{count}")))
        && !fits(main)
        && fits(other)
    {
        program.functions[main].name = std::mem::replace(&mut program.functions[other].name, "main".into());
    }
}

/// `FILE [ARGS...]`.
#[derive(clap::Args)]
pub(crate) struct Invocation {
    #[command(flatten)]
    functional: Functional,
    /// The program (`-` is standard input), then the arguments of its `main`
    #[arg(value_name = "FILE [ARGS]", required = true, trailing_var_arg = true)]
    words: Vec<OsString>,
}

impl Invocation {
    /// The program and its arguments. The passes on terms among `disabled` do not run.
    pub(crate) fn load_without(&self, disabled: &[String]) -> Result<(Program, Vec<Value>), Failure> {
        let (path, words) = (Path::new(&self.words[0]), &self.words[1..]);
        let mut program =
            Source::read(path)?.program(&self.functional.options(None, disabled)?, Some(words.len()))?;
        choose_main(&mut program, words.len());
        let main = &program.functions[main_of(&program)?];
        let params = &program.types.signature(main.sig).params;
        let misfit = |cause| {
            let (ty, usage) = (program.types.name(Type::Func(main.sig)), signature(&program, main));
            Failure::usage(format!("{cause}; `main` is `{ty}`\n help: it is declared as `{usage}`"))
        };
        if params.len() != words.len() {
            return Err(misfit(format!("arguments wanted: {}, given: {}", params.len(), words.len())));
        }
        let args = params.iter().zip(words).map(|(&ty, word)| {
            parse(ty, word).ok_or_else(|| {
                let has_comma = parse(Type::Float, word.to_string_lossy().replacen(',', ".", 1).as_ref());
                let why = has_comma.filter(|_| word.as_encoded_bytes().contains(&b','));
                let why = why.map_or("", |_| ": it has a decimal comma");
                misfit(format!("the argument {word:?} is no `{}`{why}", program.types.name(ty)))
            })
        });
        let args = args.collect::<Result<_, _>>()?;
        Ok((program, args))
    }
}

/// The procedure where a run starts.
pub(crate) fn main_of(program: &Program) -> Result<FuncId, Failure> {
    program.function_named("main").ok_or_else(|| {
        let names = program.functions.values().map(|func| &func.name);
        let error = Diagnostic::new(Loc::UNKNOWN, "there is no procedure `main`").suggesting("main", names);
        Diagnostics::of(program, vec![error]).into()
    })
}

/// As in `main(n: int)`.
fn signature(program: &Program, func: &Function) -> String {
    let params = func.params.iter().map(|&param| &func.regs[param]);
    let params =
        params.map(|reg| format!("{}: {}", reg.name.as_deref().unwrap_or("_"), program.types.name(reg.ty)));
    format!("{}({})", func.name, params.collect::<Vec<_>>().join(", "))
}

fn parse(ty: Type, word: &OsStr) -> Option<Value> {
    // A script with CRLF line ends leaves a carriage return on its last word.
    match (ty, word.to_str().map(|text| text.trim().replace('_', "")).as_deref()) {
        (Type::BYTES, _) => Some(Value::Bytes(word.as_encoded_bytes().to_vec())),
        (Type::Int, Some("true")) => Some(Value::Int(1)),
        (Type::Int, Some("false")) => Some(Value::Int(0)),
        (Type::Int, Some(text)) => text.parse().ok().map(Value::Int),
        (Type::Float, Some(text)) => text.parse().ok().map(Value::Float),
        _ => None,
    }
}

/// What is printed for the result of `main`.
pub(crate) fn result_line(result: Option<Value>) -> Vec<u8> {
    let mut line = Vec::new();
    match result {
        Some(Value::Int(value)) => tierce_ir::internal::write_int(&mut line, value),
        Some(Value::Float(value)) => tierce_ir::internal::write_float(&mut line, value),
        Some(Value::Bytes(bytes)) => line = bytes,
        _ => return line,
    }
    line.push(b'\n');
    line
}
