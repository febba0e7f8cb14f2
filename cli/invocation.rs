//! `FILE [ARGS...]`: the call that runs a program, its arguments and its results.

use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::path::Path;

use tierce_ir::internal::{write_float, write_int};
use tierce_ir::{Diagnostic, Diagnostics, Function, Language, Program, Type, UnOp, meaning};
use tierce_vm::{Error, Instance, Linker, Module, Store, Value};

use crate::deadline::Deadline;
use crate::guest::{Grants, Guest, Host};
use crate::module_call::ModuleCall;
use crate::passes::Functional;
use crate::source::{Imports, Source, main_of};
use crate::streams::Streams;
use crate::tuning::Tuning;
use crate::{Failure, names, say};

#[derive(clap::Args)]
pub(crate) struct Invocation {
    #[command(flatten)]
    grants: Grants,
    /// Call this export or procedure with ARGS, in place of `_start` or `main`, and print its results
    #[arg(long, value_name = "NAME")]
    invoke: Option<String>,
    #[command(flatten)]
    pub(crate) functional: Functional,
    #[command(flatten)]
    pub(crate) imports: Imports,
    /// The program (`-` is standard input), then its arguments
    #[arg(value_name = "FILE [ARGS]", required = true, trailing_var_arg = true)]
    pub(crate) words: Vec<OsString>,
}

/// Where a run starts.
#[derive(Clone, Copy)]
pub(crate) enum Entry<'a> {
    /// At `main`, or a module's `_start`.
    Default,
    /// At a procedure, which a module must export.
    Export(&'a str),
    /// At any procedure that `--fn` can name.
    Function(&'a str),
}

/// All that it takes to run a program, as often as is wanted.
pub(crate) enum Call {
    Procedure(String, Vec<Value>),
    Module(ModuleCall, Guest),
}

impl Invocation {
    pub(crate) fn source(&self) -> Result<Source, Failure> {
        Source::read(Path::new(&self.words[0]), &self.imports)
    }

    pub(crate) fn entry(&self) -> Entry<'_> {
        self.invoke.as_deref().map_or(Entry::Default, Entry::Export)
    }

    /// The program, and the call that the command line asks for. The passes on terms among `disabled` do not run.
    pub(crate) fn load(&self, source: &mut Source, disabled: &[String]) -> Result<(Program, Call), Failure> {
        self.bind(source, &self.functional.options(None, disabled)?, self.entry(), &self.words[1..])
    }

    /// The program, and a call with these words as its arguments.
    pub(crate) fn bind(
        &self,
        source: &mut Source,
        options: &tierce_fun::Options,
        entry: Entry<'_>,
        words: &[OsString],
    ) -> Result<(Program, Call), Failure> {
        if source.language == Language::Wasm {
            let guest = self.grants.guest(&source.name, words)?;
            let program = source.program(options, None)?;
            let module = tierce_wasm::Module::of(&program).expect("it was read as a module");
            let call = ModuleCall::new(&program, &module, entry, words)
                .map_err(|failure| advise(failure, words, "the module"))?;
            return Ok((program, Call::Module(call, guest)));
        }
        self.grants.refuse_for(&source.name)?;
        bind_procedure(source, options, entry, words).map_err(|failure| advise(failure, words, "`main`"))
    }
}

impl Call {
    /// The likely mistakes that need no analysis.
    pub(crate) fn warnings(&self, program: &Program) -> Vec<Diagnostic> {
        match self {
            Self::Procedure(..) => program.warnings.clone(),
            Self::Module(call, _) => call.warning(program).into_iter().collect(),
        }
    }

    pub(crate) fn warn(&self, program: &Program) {
        let warnings = self.warnings(program);
        if !warnings.is_empty() {
            say(Diagnostics::of(program, warnings).into_warnings());
        }
    }

    /// The module must come from [`Tuning::load`].
    pub(crate) fn instantiate(
        &self,
        module: &Module,
        tuning: &Tuning,
        streams: Streams,
    ) -> Result<Instance<Host>, Failure> {
        if let Self::Module(_, guest) = self {
            return guest.instantiate(module, streams);
        }
        let mut instance = Linker::new().instantiate(module, Host::default())?;
        instance.set_max_threads(tuning.max_threads);
        streams.connect(&mut instance)?;
        Ok(instance)
    }

    /// Gives the results.
    pub(crate) fn run(&self, store: &mut Store<Host>, deadline: Deadline) -> Result<Vec<Value>, Error> {
        let result = match self {
            Self::Procedure(name, args) => store.call(name, args),
            Self::Module(call, _) => call.run(store, deadline),
        };
        Ok(match result? {
            Some(Value::Tuple(results)) => results,
            result => result.into_iter().collect(),
        })
    }

    /// The text that shows the results, in parts.
    pub(crate) fn show<'s>(
        &self,
        store: &'s Store<Host>,
        results: &[Value],
    ) -> Result<Vec<Cow<'s, [u8]>>, Error> {
        match self {
            _ if results.is_empty() => Ok(Vec::new()),
            Self::Procedure(..) => result_line(store, results),
            Self::Module(call, _) => Ok(vec![call.result_lines(results).into_bytes().into()]),
        }
    }
}

/// A program may take any word as a string, so one that looks like an option is blamed only for a failure.
fn advise(Failure(status, message): Failure, words: &[OsString], taker: &str) -> Failure {
    let advice = words.iter().filter_map(|word| word.to_str()).find(|word| is_option(word)).map(|option| {
        format!(
            "\n help: the option `{option}` must come before FILE: all that is after FILE goes to {taker}"
        )
    });
    Failure(status, message + &advice.unwrap_or_default())
}

fn bind_procedure(
    source: &mut Source,
    options: &tierce_fun::Options,
    entry: Entry<'_>,
    words: &[OsString],
) -> Result<(Program, Call), Failure> {
    let mut program = source.program(options, Some(words.len()))?;
    let id = match entry {
        Entry::Default => {
            choose_main(&mut program, words.len());
            main_of(&program)?
        }
        Entry::Export(name) | Entry::Function(name) => names::procedure(&program, name)?,
    };
    let func = &program.functions[id];
    let params = &program.types.signature(func.sig).params;
    let mismatch = |cause| {
        let (ty, usage) = (program.types.brief_name(Type::Func(func.sig)), signature(&program, func));
        Failure::usage(format!("{cause}; `{}` is `{ty}`\n help: it is declared as `{usage}`", func.name))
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
    let call = Call::Procedure(func.name.clone(), args.collect::<Result<_, _>>()?);
    Ok((program, call))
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

/// The line that shows a procedure's results, in parts. A long `[byte]` is not copied, and so is a part by itself.
fn result_line<'s>(instance: &'s Store<Host>, results: &[Value]) -> Result<Vec<Cow<'s, [u8]>>, Error> {
    const LONGEST_COPY: usize = 1 << 20;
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
