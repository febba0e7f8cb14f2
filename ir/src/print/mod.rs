//! Prints either form of the IR as text that reads back with the same behaviour.

mod constants;
mod function;
mod graph;
mod names;
mod operators;
#[cfg(test)]
mod tests;
mod vectors;

use rustc_hash::FxHashSet;

use crate::{BlockId, FuncId, Function, Program, Type};
pub use graph::{Graph, control_flow};
use names::{Names, declared_names, remove_used};

/// The whole program as `.tir` text.
///
/// Once the text is longer than [any that can be read](crate::limits::SOURCE_BYTES), long names, types and strings
/// are cut, and end in `...`.
pub fn program(program: &Program) -> String {
    let names = Names::new(program);
    // A declaration may shadow a built-in that the program does not use. A first printing finds which.
    let is_builtin = |name: &&str| names.may_hide(name) && names::is_predefined(name);
    let mut hidden: FxHashSet<_> = declared_names(program).filter(is_builtin).collect();
    let text = declarations(&names);
    if !hidden.is_empty() {
        remove_used(&mut hidden, &text);
    }
    if hidden.is_empty() { text } else { declarations(&Names::hiding(program, &hidden)) }
}

/// One procedure, without the declarations that it needs to read back.
#[doc(hidden)]
pub fn procedure(program: &Program, id: FuncId) -> String {
    function::print(&Names::new(program), &program.body_once(id))
}

fn declarations(names: &Names<'_>) -> String {
    let (program, mut out) = (names.program, String::new());
    for (id, declared) in program.types.structs.iter() {
        let fields = declared.fields.iter().map(|field| format!("{}: {}", field.name, names.ty(field.ty)));
        out += &format!("struct {} {{ {} }}\n", names.ty(Type::Struct(id)), list(fields));
    }
    for (id, global) in program.globals.iter() {
        let init = match global.literal {
            Some(literal) => names.literal(literal, global.ty),
            None => names.constant(global.init, Some(global.ty)),
        };
        out += &format!("global {}: {} = {init};\n", names.globals[id], names.ty(global.ty));
    }
    for lock in names.locks.values() {
        out += &format!("lock {lock};\n");
    }
    for id in program.functions.keys() {
        out += if out.is_empty() { "" } else { "\n" };
        out += &function::print(names, &program.body_once(id));
    }
    out
}

/// Prints versions of one program's procedures, block by block.
#[doc(hidden)]
pub struct Blocks<'a>(Names<'a>);

impl<'a> Blocks<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self(Names::new(program))
    }

    /// The header, and each reachable block's lines.
    pub fn of(&self, func: &Function) -> (String, Vec<(BlockId, Vec<String>)>) {
        let listing = function::listing(&self.0, func);
        (listing.header, listing.blocks.into_iter().map(|(id, _, lines)| (id, lines)).collect())
    }
}

fn list(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}
