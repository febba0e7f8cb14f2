//! What the command calls procedures and places, and which procedure a name on its line means.

use tierce_ir::{Diagnostic, Diagnostics, FuncId, Loc, Program};
use tierce_wasm::{ExternKind, Module, SourcePlace, demangle};

use crate::Failure;
use crate::source::no_procedure;

/// A name in printed IR is cut after this many characters.
const LONGEST_IDENTIFIER: usize = 80;
/// How many of the functions that share a name are listed.
const MOST_LISTED: usize = 20;

/// The procedure that `--fn` names. It has code.
pub(crate) fn procedure(program: &Program, name: &str) -> Result<FuncId, Failure> {
    let Some(module) = Module::of(program) else {
        let defined = program.function_named(name).filter(|&id| !program.functions[id].is_extern());
        return defined.ok_or_else(|| no_procedure(program, name));
    };
    let id = function(program, &module, name)?;
    match program.functions[id].is_extern() {
        true => Err(refuse(
            program,
            Diagnostic::new(Loc::UNKNOWN, format!("`{name}` is imported, so it has no code")),
        )),
        false => Ok(id),
    }
}

/// A module's function: by the name of an export, by its index, or by its own name in any form that we show.
pub(crate) fn function(program: &Program, module: &Module, name: &str) -> Result<FuncId, Failure> {
    let (count, error) = (module.functions.len(), |cause| Diagnostic::new(Loc::UNKNOWN, cause));
    let exported = module.export(name).filter(|export| export.kind == ExternKind::Func);
    if let Some(index) = exported.map(|export| export.index).or(name.parse().ok()) {
        let beyond =
            || refuse(program, error(format!("there is no function {index}: the module has {count}")));
        return ((index as usize) < count).then(|| FuncId::from_u32(index)).ok_or_else(beyond);
    }
    let functions = || program.functions.iter().take(count);
    let matching = |fits: &dyn Fn(&str) -> bool| {
        let found = Vec::from_iter(functions().filter(|(_, func)| fits(&func.name)).map(|(id, _)| id));
        Some(found).filter(|found| !found.is_empty())
    };
    // C++ names end in their parameters, which may be left out.
    let is_shown_as = |own: &str| {
        let shown = demangle(own);
        shown.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('('))
            || identifier(own) == name
    };
    let error = match matching(&|own| own == name).or_else(|| matching(&is_shown_as)).as_deref() {
        Some(&[only]) => return Ok(only),
        Some(several) => {
            let indices = Vec::from_iter(several.iter().take(MOST_LISTED).map(|id| id.as_u32().to_string()));
            let more = if several.len() > MOST_LISTED { ", ..." } else { "" };
            error(format!("{} functions are called `{name}`", several.len()))
                .with_help(format!("choose one by its index: {}{more}", indices.join(", ")))
        }
        None => error(format!("there is no function `{name}`"))
            .suggesting(name, functions().map(|(_, func)| demangle(&func.name))),
    };
    Err(refuse(program, error))
}

pub(crate) fn refuse(program: &Program, error: Diagnostic) -> Failure {
    Diagnostics::of(program, vec![error]).into()
}

/// Gives a module's functions the names that their authors wrote.
pub(crate) fn demangle_all(program: &mut Program) {
    program.functions.values_mut().for_each(|func| func.name = demangle(&func.name).into());
}

/// Gives a module's functions names that printed IR can keep.
pub(crate) fn make_printable(program: &mut Program) {
    program.functions.values_mut().for_each(|func| func.name = identifier(&func.name));
}

/// Turns `Vec<T>::push`, mangled or not, into `Vec_T_push`.
fn identifier(name: &str) -> String {
    let shown = demangle(name);
    let words = shown.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|word| !word.is_empty());
    Vec::from_iter(words).join("_").chars().take(LONGEST_IDENTIFIER).collect()
}

/// As in `a.tir:3:5`. In a module it is `a.wasm:0x1a3`, or with DWARF `a.c:3:5 (byte 0x1a3)`.
pub(crate) fn place(program: &Program, Loc { file, line, column }: Loc) -> String {
    let (name, offset) = (&program.files[file].name, line);
    let Some(module) = Module::of(program) else { return format!("{name}:{line}:{column}") };
    match module.source_place(offset) {
        Some(SourcePlace { file, line, column }) => format!("{file}:{line}:{column} (byte {offset:#x})"),
        None => format!("{name}:{offset:#x}"),
    }
}
