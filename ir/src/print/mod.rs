//! Prints either form of the IR as text that reads back with the same behaviour.

mod function;
mod graph;
mod names;
mod operators;
mod vectors;

use crate::{BlockId, Function, Operand, Program, Type};
pub use graph::{Graph, control_flow};
use names::Names;

/// The whole program as `.tir` text.
pub fn program(program: &Program) -> String {
    let names = Names::new(program);
    let mut out = String::new();
    for (id, declared) in program.types.structs.iter() {
        let fields = declared.fields.iter().map(|field| format!("{}: {}", field.name, names.ty(field.ty)));
        out += &format!("struct {} {{ {} }}\n", names.ty(Type::Struct(id)), list(fields));
    }
    for (id, global) in program.globals.iter() {
        out += &format!(
            "global {}: {} = {};\n",
            names.globals[id],
            names.ty(global.ty),
            names.constant(global.init)
        );
    }
    for lock in names.locks.values() {
        out += &format!("lock {lock};\n");
    }
    for func in program.functions.values() {
        out += if out.is_empty() { "" } else { "\n" };
        out += &function::print(&names, func);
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

impl Names<'_> {
    fn constant(&self, operand: Operand) -> String {
        match operand {
            Operand::Int(value) => value.to_string(),
            Operand::Float(bits) => {
                format!("{:?}", f64::from_bits(bits)).replace("inf", "INF").replace("NaN", "NAN")
            }
            Operand::Null(_) => "null".into(),
            Operand::Func(id) => self.functions[id].clone(),
            Operand::Text(text) => format!("\"{}\"", self.program.texts[text].escape_ascii()),
            Operand::Reg(_) => unreachable!("a register is no constant"),
        }
    }
}
