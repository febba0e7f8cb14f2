//! `FILE [ARGS...]`: a program's `main`, its arguments and its result.

use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::path::Path;

use tierce_ir::internal::{write_float, write_int};
use tierce_ir::{Function, Program, Type, UnOp, meaning};
use tierce_vm::{Error, Store, Value};

use crate::Failure;
use crate::passes::Functional;
use crate::source::{Imports, Source, main_of};

#[derive(clap::Args)]
pub(crate) struct Invocation {
    #[command(flatten)]
    pub(crate) functional: Functional,
    #[command(flatten)]
    pub(crate) imports: Imports,
    /// The program (`-` is standard input), then the arguments of its `main`
    #[arg(value_name = "FILE [ARGS]", required = true, trailing_var_arg = true)]
    pub(crate) words: Vec<OsString>,
}

impl Invocation {
    pub(crate) fn source(&self) -> Result<Source, Failure> {
        Source::read(Path::new(&self.words[0]), &self.imports)
    }

    /// The program and its arguments. The passes on terms among `disabled` do not run.
    pub(crate) fn load(
        &self,
        source: &Source,
        disabled: &[String],
    ) -> Result<(Program, Vec<Value>), Failure> {
        source.invoke(&self.functional.options(None, disabled)?, &self.words[1..])
    }
}

impl Source {
    /// The program, and these words as the arguments of its `main`.
    pub(crate) fn invoke(
        &self,
        options: &tierce_fun::Options,
        words: &[OsString],
    ) -> Result<(Program, Vec<Value>), Failure> {
        // `main` may take any word as a string, so one that looks like an option is blamed only for a failure.
        self.bind_arguments(options, words).map_err(|Failure(status, message)| {
            let advice = words.iter().filter_map(|word| word.to_str()).find(|word| is_option(word)).map(|option| {
                format!("\n help: the option `{option}` must come before FILE: all that is after FILE goes to `main`")
            });
            Failure(status, message + &advice.unwrap_or_default())
        })
    }

    fn bind_arguments(
        &self,
        options: &tierce_fun::Options,
        words: &[OsString],
    ) -> Result<(Program, Vec<Value>), Failure> {
        let mut program = self.program(options, Some(words.len()))?;
        choose_main(&mut program, words.len());
        let main = &program.functions[main_of(&program)?];
        let params = &program.types.signature(main.sig).params;
        let mismatch = |cause| {
            let (ty, usage) = (program.types.brief_name(Type::Func(main.sig)), signature(&program, main));
            Failure::usage(format!("{cause}; `main` is `{ty}`\n help: it is declared as `{usage}`"))
        };
        if params.len() != words.len() {
            return Err(mismatch(format!("arguments wanted: {}, given: {}", params.len(), words.len())));
        }
        let args = params.iter().zip(words).map(|(&ty, word)| {
            parse(ty, word).ok_or_else(|| {
                let has_comma = parse(Type::Float, word.to_string_lossy().replacen(',', ".", 1).as_ref());
                let why = has_comma.filter(|_| word.as_encoded_bytes().contains(&b','));
                let why = why.map_or("", |_| ": it has a decimal comma");
                mismatch(format!("the argument {word:?} is no `{}`{why}", program.types.brief_name(ty)))
            })
        });
        let args = args.collect::<Result<_, _>>()?;
        Ok((program, args))
    }
}

/// Whether it has the form of `--stats` or `-p`, and is no number like `-inf`.
fn is_option(word: &str) -> bool {
    let name = word.strip_prefix("--").or(word.strip_prefix('-'));
    name.is_some_and(|name| name.starts_with(char::is_alphabetic)) && word.parse::<f64>().is_err()
}

/// Swaps the names of `main` and `main_N` if only the latter takes N arguments.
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

/// As in `main(n: int)`.
fn signature(program: &Program, func: &Function) -> String {
    let params = func.params.iter().map(|&param| &func.regs[param]);
    let params = params
        .map(|reg| format!("{}: {}", reg.name.as_deref().unwrap_or("_"), program.types.brief_name(reg.ty)));
    format!("{}({})", func.name, params.collect::<Vec<_>>().join(", "))
}

fn parse(ty: Type, word: &OsStr) -> Option<Value> {
    // A script with CRLF line ends leaves a carriage return on its last word.
    match (ty, word.to_str().map(|text| text.trim().replace('_', "")).as_deref()) {
        (Type::BYTES, _) => Some(Value::Bytes(word.as_encoded_bytes().to_vec())),
        (Type::Int, Some(text)) => parse_integer(text).map(Value::Int),
        // Like a literal, it may be written with or without a sign.
        (Type::I32, Some(text)) => {
            let fits = |value: &i64| (i32::MIN.into()..=u32::MAX.into()).contains(value);
            parse_integer(text).filter(fits).map(|value| Value::I32(value as i32))
        }
        (Type::Float, Some(text)) => text.parse().ok().map(Value::Float),
        (Type::F32, Some(text)) => text.parse().ok().map(Value::F32),
        _ => None,
    }
}

fn parse_integer(text: &str) -> Option<i64> {
    text.parse().ok().or_else(|| text.parse::<bool>().ok().map(i64::from))
}

/// The line that shows the results of `main`, in parts. A long `[byte]` is not copied, and so is a part by itself.
pub(crate) fn result_line(instance: &Store<()>, result: Option<Value>) -> Result<Vec<Cow<'_, [u8]>>, Error> {
    const LONGEST_COPY: usize = 1 << 20;
    let results = match result {
        None => return Ok(Vec::new()),
        Some(Value::Tuple(results)) => results,
        Some(result) => vec![result],
    };
    let (mut parts, mut text) = (Vec::new(), Vec::new());
    for (index, result) in results.iter().enumerate() {
        match result {
            &Value::Int(value) => write_int(&mut text, value),
            &Value::I32(value) => write_int(&mut text, value.into()),
            &Value::Float(value) => write_float(&mut text, value),
            Value::F32(value) => {
                write_float(&mut text, f64::from_bits(meaning::unary(UnOp::Decimal, value.to_bits().into())))
            }
            Value::Ref(object) => match instance.type_of(object)? {
                ty if ty == "[byte]" => match instance.slice::<u8>(object)? {
                    bytes if text.len() + bytes.len() > LONGEST_COPY => {
                        parts.extend([std::mem::take(&mut text).into(), bytes.into()])
                    }
                    bytes => text.extend(bytes),
                },
                ty => text.extend(format!("<{ty}>").bytes()),
            },
            Value::Func(func) => text.extend(func.name().bytes()),
            _ => text.extend(b"null"),
        }
        text.push(if index + 1 < results.len() { b' ' } else { b'\n' });
    }
    parts.push(text.into());
    Ok(parts)
}
