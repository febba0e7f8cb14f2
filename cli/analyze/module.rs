//! What is different for a WebAssembly module: its bodies are made on demand, and it has no text to quote.

use tierce_ir::Program;
use tierce_opt::report::{Query, Report};
use tierce_wasm::Module;

use crate::{Failure, names};

/// Translates the function that the query names, or all if it names none. The others count as `extern`s. An analysis of
/// the whole program starts at that function, or else at `_start`.
pub(super) fn prepare(program: &mut Program, query: &mut Query) -> Result<(), Failure> {
    if program.deferred.is_none() {
        return Ok(());
    }
    let only = query.function.as_ref().map(|name| names::procedure(program, name)).transpose()?;
    query.start = only.or_else(|| names::procedure(program, "_start").ok());
    *program = program.with_bodies(|func| only.is_none_or(|only| func.origin == only)).into_owned();
    names::demangle_all(program);
    query.function = only.map(|only| program.functions[only].name.clone());
    Ok(())
}

/// Gives each statement its instruction as its text, and its source line if that is known.
pub(super) fn quote_instructions(program: &Program, report: &mut Report) {
    let Some(module) = Module::of(program) else { return };
    for point in report.functions.iter_mut().flat_map(|function| &mut function.points) {
        point.source = module.instruction_at(point.loc.line).unwrap_or_default();
        if let Some(place) = module.source_place(point.loc.line) {
            let file = place.file.rsplit('/').next().unwrap_or_default();
            point.source += &format!("  ;; {file}:{}", place.line);
        }
    }
}
