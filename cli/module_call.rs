//! The call that runs a WebAssembly module: which function, with which arguments, and how its results are shown.

use std::ffi::{OsStr, OsString};

use tierce_ir::{Diagnostic, Loc, Program};
use tierce_vm::wasm::{FuncType, ValType};
use tierce_vm::{Error, Store, Value};
use tierce_wasm::{ExternKind, Module};

use crate::deadline::Deadline;
use crate::guest::Host;
use crate::invocation::Entry;
use crate::{Failure, names};

/// What a reactor exports, to be called before anything else.
const INITIALIZE: &str = "_initialize";
/// The exports that run a command, in Wasmtime's order.
const STARTS: [&str; 2] = ["", "_start"];
/// How many exports a message lists.
const MOST_LISTED: usize = 12;

pub(crate) struct ModuleCall {
    /// The indices of the start function and of `_initialize`, as far as the module has them.
    preparations: Vec<u32>,
    /// The function's index and type. A module without one is only instantiated.
    function: Option<(u32, FuncType)>,
    args: Vec<Value>,
}

impl ModuleCall {
    pub(crate) fn new(
        program: &Program,
        module: &Module,
        entry: Entry<'_>,
        words: &[OsString],
    ) -> Result<Self, Failure> {
        let (name, index) = match entry {
            Entry::Default => STARTS.iter().find_map(|&name| Some((name, exported(module, name)?))).unzip(),
            Entry::Export(name) => {
                (Some(name), Some(exported(module, name).ok_or_else(|| no_export(program, module, name))?))
            }
            Entry::Function(name) => (Some(name), Some(names::function(program, module, name)?.as_u32())),
        };
        let initialize = exported(module, INITIALIZE).filter(|&initialize| index != Some(initialize));
        let preparations = module.start.into_iter().chain(initialize).collect();
        let Some((name, index)) = name.zip(index) else {
            return Ok(Self { preparations, function: None, args: Vec::new() });
        };
        let ty = module.function_type(index);
        let mismatch = |cause| Failure::usage(format!("{cause}; `{name}` is `{ty}`"));
        // Words beyond the parameters are for WASI, if the module can ask for them.
        let takes_more =
            matches!(entry, Entry::Default) || module.imports.iter().any(|import| import.name == "args_get");
        if words.len() < ty.params.len() || (words.len() > ty.params.len() && !takes_more) {
            return Err(mismatch(format!("arguments wanted: {}, given: {}", ty.params.len(), words.len())));
        }
        let args = ty.params.iter().zip(words).map(|(&ty, word)| {
            parse(ty, word).ok_or_else(|| mismatch(format!("the argument {word:?} is no `{ty}`")))
        });
        Ok(Self { preparations, function: Some((index, ty.clone())), args: args.collect::<Result<_, _>>()? })
    }

    /// A warning if nothing of the module would run.
    pub(crate) fn warning(&self, program: &Program) -> Option<Diagnostic> {
        let module =
            Module::of(program).filter(|module| self.function.is_none() && module.start.is_none())?;
        let warning =
            Diagnostic::new(Loc::UNKNOWN, "the module exports no `_start`, so it is only instantiated");
        Some(
            warning.with_help(
                list_exports(&module).map(|list| format!("`--invoke NAME` calls an export; {list}")),
            ),
        )
    }

    /// The deadline holds for all the calls together.
    pub(crate) fn run(&self, store: &mut Store<Host>, deadline: Deadline) -> Result<Option<Value>, Error> {
        let mut call = |index: u32, args: &[Value]| {
            deadline.left().map_or(Ok(()), |left| store.set_timeout(left))?;
            let function = store.module().funcs().nth(index as usize).expect("the index has been checked");
            function.call(store, args)
        };
        self.preparations.iter().try_for_each(|&index| call(index, &[]).map(drop))?;
        self.function.as_ref().map_or(Ok(None), |&(index, _)| call(index, &self.args))
    }

    /// Each result on a line of its own, as Wasmtime prints it.
    pub(crate) fn result_lines(&self, results: &[Value]) -> String {
        let types = self.function.iter().flat_map(|(_, ty)| &ty.results);
        let lines = results.iter().zip(types).map(|(result, ty)| match result {
            Value::I32(value) => format!("{value}\n"),
            Value::Int(value) => format!("{value}\n"),
            Value::F32(value) => format!("{value}\n"),
            Value::Float(value) => format!("{value}\n"),
            Value::Null => format!("<null {ty}>\n"),
            _ => format!("<{ty}>\n"),
        });
        lines.collect()
    }
}

fn exported(module: &Module, name: &str) -> Option<u32> {
    module.export(name).filter(|export| export.kind == ExternKind::Func).map(|export| export.index)
}

fn exported_functions(module: &Module) -> impl Iterator<Item = &str> {
    module.exports.iter().filter(|export| export.kind == ExternKind::Func).map(|export| &*export.name)
}

fn list_exports(module: &Module) -> Option<String> {
    let names = Vec::from_iter(exported_functions(module).take(MOST_LISTED).map(|name| format!("`{name}`")));
    let more = if exported_functions(module).nth(MOST_LISTED).is_some() { ", ..." } else { "" };
    (!names.is_empty()).then(|| format!("the module exports {}{more}", names.join(", ")))
}

fn no_export(program: &Program, module: &Module, name: &str) -> Failure {
    let error = Diagnostic::new(Loc::UNKNOWN, format!("the module exports no function `{name}`"));
    let error = error.suggesting(name, exported_functions(module));
    names::refuse(program, if error.help.is_some() { error } else { error.with_help(list_exports(module)) })
}

/// An integer may be signed or unsigned, and decimal or hexadecimal. The only reference is `null`.
fn parse(ty: ValType, word: &OsStr) -> Option<Value> {
    let text = word.to_str()?.trim();
    let integer = |bits: u32| {
        let (sign, digits) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
        let hexadecimal = digits.strip_prefix("0x").or(digits.strip_prefix("0X"));
        let size =
            u64::from_str_radix(hexadecimal.unwrap_or(digits), if hexadecimal.is_some() { 16 } else { 10 });
        Some(sign * i128::from(size.ok()?)).filter(|value| (-1 << (bits - 1)..1 << bits).contains(value))
    };
    match ty {
        ValType::I32 => integer(32).map(|value| Value::I32(value as i32)),
        ValType::I64 => integer(64).map(|value| Value::Int(value as i64)),
        ValType::F32 => text.parse().ok().map(Value::F32),
        ValType::F64 => text.parse().ok().map(Value::Float),
        _ => (text == "null").then_some(Value::Null),
    }
}
