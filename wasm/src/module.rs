//! What a validated module declares.

use std::ops::{Deref, Range};
use std::sync::{Arc, OnceLock};

use tierce_ir::Program;

use crate::lines::Lines;
use crate::{ConstExpr, ExternType, FuncType, GlobalType, Limits, Symbols, TableType};

/// A validated module, which supplies the bodies of its [`Program`].
pub struct Module {
    /// The binary form.
    pub bytes: Vec<u8>,
    pub(crate) contents: Contents,
    /// Where its parts are in the program.
    pub symbols: Symbols,
    /// Its DWARF, once a source place has been asked for.
    pub(crate) lines: OnceLock<Lines>,
}

impl Module {
    /// The module that a program was read from, if it is WebAssembly.
    pub fn of(program: &Program) -> Option<Arc<Self>> {
        program.deferred.as_ref()?.translator()
    }
}

impl Deref for Module {
    type Target = Contents;

    fn deref(&self) -> &Contents {
        &self.contents
    }
}

/// A module's sections. Each index space starts with what is imported.
#[derive(Default)]
pub struct Contents {
    /// The types.
    pub types: Vec<FuncType>,
    /// For each type index, the first with an equal type. All the type indices below are *canonical* in this sense.
    pub(crate) canonical_types: Vec<u32>,
    /// The imports.
    pub imports: Vec<Import>,
    /// The type index of each function. Function `n` is procedure `n` of the program.
    pub functions: Vec<u32>,
    /// Where the bodies of the functions that are not imported lie.
    pub(crate) bodies: Vec<Range<usize>>,
    /// The tables.
    pub tables: Vec<TableType>,
    /// The memory.
    pub memory: Option<Limits>,
    /// The globals.
    pub globals: Vec<Global>,
    /// The type index of each tag.
    pub tags: Vec<u32>,
    /// The exports.
    pub exports: Vec<Export>,
    /// The positions of the exports, in the order of their names.
    pub(crate) sorted_exports: Vec<usize>,
    /// The index of the function that instantiation ends with.
    pub start: Option<u32>,
    /// The element segments.
    pub elements: Vec<Element>,
    /// The data segments.
    pub data: Vec<Data>,
    /// The name of each custom section, and where its contents lie.
    pub custom_sections: Vec<(String, Range<usize>)>,
    /// Whether some function may have a `try_table`.
    pub(crate) may_catch: bool,
}

impl Contents {
    /// How many of the functions are imported.
    pub fn imported_functions(&self) -> usize {
        self.functions.len() - self.bodies.len()
    }

    /// The type of the function with this index.
    pub fn function_type(&self, index: u32) -> &FuncType {
        &self.types[self.functions[index as usize] as usize]
    }

    /// The type of what has this place in an index space.
    pub fn extern_type(&self, kind: ExternKind, index: u32) -> ExternType {
        match kind {
            ExternKind::Func => ExternType::Func(self.function_type(index).clone()),
            ExternKind::Table => ExternType::Table(self.tables[index as usize]),
            ExternKind::Memory => ExternType::Memory(self.memory.expect("validation has found the memory")),
            ExternKind::Global => ExternType::Global(self.globals[index as usize].ty),
            ExternKind::Tag => ExternType::Tag(self.types[self.tags[index as usize] as usize].clone()),
        }
    }

    /// The export with this name.
    pub fn export(&self, name: &str) -> Option<&Export> {
        let found = self.sorted_exports.binary_search_by_key(&name, |&at| &self.exports[at].name);
        Some(&self.exports[self.sorted_exports[found.ok()?]])
    }
}

/// The index spaces that can be imported from and exported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each has its name in the specification")]
pub enum ExternKind {
    Func,
    Table,
    Memory,
    Global,
    Tag,
}

/// Something that the module needs.
#[derive(Debug)]
pub struct Import {
    /// The first part of its name.
    pub module: String,
    /// The second part.
    pub name: String,
    /// Its index space.
    pub kind: ExternKind,
    /// Its place there.
    pub index: u32,
}

/// Something that the module offers.
#[derive(Debug)]
pub struct Export {
    /// Its name.
    pub name: String,
    /// Its index space.
    pub kind: ExternKind,
    /// Its place there.
    pub index: u32,
}

/// A global.
#[derive(Debug)]
pub struct Global {
    /// Its type.
    pub ty: GlobalType,
    /// Its first value, unless it is imported.
    pub init: Option<ConstExpr>,
}

/// When a segment is used.
#[derive(Debug)]
pub enum Mode {
    /// Instantiation copies it to this offset in the table or the memory with this index, and then drops it.
    Active(u32, ConstExpr),
    /// Instructions copy it.
    Passive,
    /// Never. It starts out dropped.
    Declared,
}

/// An element segment.
#[derive(Debug)]
pub struct Element {
    /// When it is used.
    pub mode: Mode,
    /// Its elements.
    pub items: Vec<ConstExpr>,
}

/// A data segment.
#[derive(Debug)]
pub struct Data {
    /// When it is used.
    pub mode: Mode,
    /// Where its contents lie in the module's bytes.
    pub bytes: Range<usize>,
}
