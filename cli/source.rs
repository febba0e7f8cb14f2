//! A program and its arguments, from the command line.

use std::ffi::OsString;
use std::io::Read;
use std::path::Path;

use tierce_ir::{Program, ReadOptions, Type};
use tierce_vm::Value;

use crate::Failure;

pub(crate) fn load(path: &Path) -> Result<Program, Failure> {
    let mut piped = Vec::new();
    let (name, source) = match path == "-" {
        true => ("<stdin>".into(), std::io::stdin().read_to_end(&mut piped).map(|_| piped)),
        false => (path.to_string_lossy(), std::fs::read(path)),
    };
    let source = source.map_err(|error| Failure::usage(format!("cannot read {name}: {error}")))?;
    let mut options = ReadOptions::default();
    options.imports = true;
    tierce_ir::read(&name, &source, &options).map_err(|errors| Failure(2, errors.to_string()))
}

/// `FILE [ARGS...]`.
#[derive(clap::Args)]
pub(crate) struct Invocation {
    /// The program (`-` is standard input), then the arguments of its `main`
    #[arg(value_name = "FILE [ARGS]", required = true, trailing_var_arg = true)]
    words: Vec<OsString>,
}

impl Invocation {
    pub(crate) fn load(&self) -> Result<(Program, Vec<Value>), Failure> {
        let (path, words) = (Path::new(&self.words[0]), &self.words[1..]);
        let program = load(path)?;
        let no_main = || Failure::usage(format!("{} has no procedure `main`", path.display()));
        let sig = program.functions[program.function_named("main").ok_or_else(no_main)?].sig;
        let params = &program.types.signature(sig).params;
        let misfit =
            |cause| Failure::usage(format!("{cause}; `main` is `{}`", program.types.name(Type::Func(sig))));
        if params.len() != words.len() {
            return Err(misfit(format!("arguments wanted: {}, given: {}", params.len(), words.len())));
        }
        let args = params.iter().zip(words).map(|(&ty, word)| {
            parse(ty, word)
                .ok_or_else(|| misfit(format!("the argument {word:?} is no `{}`", program.types.name(ty))))
        });
        let args = args.collect::<Result<_, _>>()?;
        Ok((program, args))
    }
}

fn parse(ty: Type, word: &OsString) -> Option<Value> {
    match (ty, word.to_str()) {
        (Type::BYTES, _) => Some(Value::Bytes(word.as_encoded_bytes().to_vec())),
        (Type::Int, Some("true")) => Some(Value::Int(1)),
        (Type::Int, Some("false")) => Some(Value::Int(0)),
        (Type::Int, Some(text)) => text.replace('_', "").parse().ok().map(Value::Int),
        (Type::Float, Some(text)) => text.parse().ok().map(Value::Float),
        _ => None,
    }
}

/// What is printed for the result of `main`.
pub(crate) fn result_line(result: Option<Value>) -> Vec<u8> {
    let mut line = Vec::new();
    match result {
        Some(Value::Int(value)) => tierce_ir::meaning::write_int(&mut line, value),
        Some(Value::Float(value)) => tierce_ir::meaning::write_float(&mut line, value),
        Some(Value::Bytes(bytes)) => line = bytes,
        _ => return line,
    }
    line.push(b'\n');
    line
}
