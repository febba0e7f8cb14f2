//! The program's declarations, and where each part of the module lives among them.
//!
//! The runtime gives the globals their values when it makes an instance, and supplies the `extern`s.

use rustc_hash::FxHashMap;
use tierce_ir::internal::Declarations;
use tierce_ir::{BlockType, FuncId, GlobalId, SigId, SourceFile, Space, StructId, Type};

use crate::decode::Names;
use crate::module::Contents;
use crate::{ExternKind, ValType, loc_at};

/// Where a module's parts are in its program.
///
/// Every module has the same struct and block types, with the same ids, so that linked instances can share a heap.
#[derive(Debug)]
pub struct Symbols {
    /// The procedure type for each type index.
    pub signatures: Vec<SigId>,
    /// The same in [host types](Self::host_type).
    pub host_signatures: Vec<SigId>,
    func_ref: Type,
    /// The linear memory, as a `[byte]` that lies outside the heap. It never moves, and its length only grows.
    pub memory: GlobalId,
    /// Each table, as an `[int]` of [`FuncRef`](crate::FuncRef)s or an `[any]`. A table grows in place, or is replaced in
    /// every instance that has it.
    pub tables: Vec<GlobalId>,
    /// Each global.
    pub globals: Vec<GlobalPlace>,
    /// Each tag, as an `int` that no other tag in the store has.
    pub tags: Vec<GlobalId>,
    /// The [`FuncRef::instance_bits`](crate::FuncRef::instance_bits) of the instance.
    pub instance: GlobalId,
    /// The `funcref` that [`Intrinsic::CallRef`] is to call.
    pub callee: GlobalId,
    /// The type `[any]`.
    pub references: BlockType,
    /// The struct that holds a shared global. It has a field for each type: see [`shared_field`](Self::shared_field).
    pub shared: StructId,
    /// The struct that `throw` makes. Its fields are the tag, an `[int]` with the bits of the values that are not `any`s,
    /// and an `[any]` with those that are. A block is `null` if it would be empty.
    pub exception: StructId,
    /// The `extern`s that follow the module's functions.
    pub intrinsics: Vec<(FuncId, Intrinsic)>,
    intrinsic_ids: FxHashMap<Intrinsic, FuncId>,
}

/// Where a global's value is.
#[derive(Clone, Copy, Debug)]
pub enum GlobalPlace {
    /// In this global of the program. An imported constant is copied there.
    Own(GlobalId),
    /// In the [`Symbols::shared`] struct that this global refers to. Other instances may set it too.
    Shared(GlobalId),
}

/// An operation that the runtime carries out. Its operands are `i32`s, where nothing else is said.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Intrinsic {
    /// `(pages)`: gives the old size, or -1.
    MemoryGrow,
    /// `(to, from, count, segment)`.
    MemoryInit,
    /// `(segment)`.
    DataDrop,
    /// `(element, count, table)`, where the element has this type: gives the old size, or -1.
    TableGrow(Type),
    /// `(to, from, count, segment, table)`.
    TableInit,
    /// `(segment)`.
    ElemDrop,
    /// Has the canonical type with this index, and calls [`Symbols::callee`], which is no function of that type in this
    /// instance. It is another instance's, or it has another type, or it is `null`.
    CallRef(u32),
}

const SHARED_FIELDS: [(&str, Type); 5] =
    [("i32", Type::I32), ("int", Type::Int), ("f32", Type::F32), ("float", Type::Float), ("any", Type::Any)];

impl Symbols {
    /// The field of [`shared`](Self::shared) that holds a value of this type.
    pub fn shared_field(ty: ValType) -> u32 {
        let field = SHARED_FIELDS.iter().position(|&(_, held)| held == ty.lowered());
        field.expect("there is a field for each type") as u32
    }

    /// The type by which the host's values are checked. For a `funcref` it is a procedure type, so that no number
    /// passes for one.
    pub fn host_type(&self, ty: ValType) -> Type {
        if ty == ValType::FuncRef { self.func_ref } else { ty.lowered() }
    }

    /// The type of a table of these elements.
    pub fn table_type(&self, element: ValType) -> BlockType {
        if element == ValType::FuncRef { BlockType::INTS } else { self.references }
    }

    pub(crate) fn intrinsic(&self, intrinsic: Intrinsic) -> FuncId {
        self.intrinsic_ids[&intrinsic]
    }

    pub(crate) fn exception_tag(&self) -> Space {
        Space::Field(self.exception, 0)
    }

    /// The field of an exception that has its `any`s, or its other values, and that field's type.
    pub(crate) fn exception_values(&self, are_references: bool) -> (Space, BlockType) {
        match are_references {
            false => (Space::Field(self.exception, 1), BlockType::INTS),
            true => (Space::Field(self.exception, 2), self.references),
        }
    }
}

pub(crate) fn declare(file: SourceFile, module: &Contents, names: &Names<'_>) -> (Symbols, Declarations) {
    let mut program = Declarations::new(file);
    let references = program.block_type(Type::Any);
    let payload = [("numbers", Type::Block(BlockType::INTS)), ("references", Type::Block(references))];
    let lowered = |types: &[ValType]| types.iter().map(|ty| ty.lowered()).collect::<Vec<_>>();
    let mut symbols = Symbols {
        shared: program.structure("Global", &SHARED_FIELDS),
        exception: program.structure("Exception", &[("tag", Type::Int), payload[0], payload[1]]),
        references,
        signatures: module
            .types
            .iter()
            .map(|ty| program.signature(lowered(&ty.params), lowered(&ty.results)))
            .collect(),
        host_signatures: Vec::new(),
        func_ref: Type::Func(program.signature(Vec::new(), None)),
        memory: program.global("memory".into(), Type::BYTES),
        instance: program.global("instance".into(), Type::Int),
        callee: program.global("callee".into(), Type::Int),
        tags: (0..module.tags.len()).map(|index| program.global(format!("tag{index}"), Type::Int)).collect(),
        tables: Vec::new(),
        globals: Vec::new(),
        intrinsics: Vec::new(),
        intrinsic_ids: FxHashMap::default(),
    };
    for ty in &module.types {
        let [params, results] =
            [&ty.params, &ty.results].map(|types| types.iter().map(|&ty| symbols.host_type(ty)).collect());
        symbols.host_signatures.push(program.signature(params, results));
    }
    for (index, table) in module.tables.iter().enumerate() {
        let ty = Type::Block(symbols.table_type(table.element));
        symbols.tables.push(program.global(format!("table{index}"), ty));
    }
    symbols.globals = declare_globals(&mut program, module, names, symbols.shared);
    declare_functions(&mut program, module, names, &symbols.signatures);
    symbols.intrinsics = declare_intrinsics(&mut program, module, &symbols.signatures);
    symbols.intrinsic_ids = symbols.intrinsics.iter().map(|&(id, intrinsic)| (intrinsic, id)).collect();
    (symbols, program)
}

fn exported_names(module: &Contents, kind: ExternKind) -> FxHashMap<u32, &str> {
    let exports = module.exports.iter().rev().filter(|export| export.kind == kind);
    exports.map(|export| (export.index, export.name.as_str())).collect()
}

fn declare_globals(
    program: &mut Declarations,
    module: &Contents,
    names: &Names<'_>,
    shared: StructId,
) -> Vec<GlobalPlace> {
    let exported = exported_names(module, ExternKind::Global);
    let declare = |(index, global): (u32, &crate::Global)| {
        let name = names.globals.get(&index).or(exported.get(&index));
        let name = name.map_or_else(|| format!("global{index}"), |&name| name.into());
        match global.ty.is_mutable && (global.init.is_none() || exported.contains_key(&index)) {
            true => GlobalPlace::Shared(program.global(name, Type::Struct(shared))),
            false => GlobalPlace::Own(program.global(name, global.ty.value.lowered())),
        }
    };
    (0..).zip(&module.globals).map(declare).collect()
}

fn declare_functions(program: &mut Declarations, module: &Contents, names: &Names<'_>, signatures: &[SigId]) {
    let signature = |index: u32| signatures[module.functions[index as usize] as usize];
    for import in module.imports.iter().filter(|import| import.kind == ExternKind::Func) {
        program.external(format!("{}.{}", import.module, import.name), signature(import.index));
    }
    let exported = exported_names(module, ExternKind::Func);
    for (index, body) in (module.imported_functions() as u32..).zip(&module.bodies) {
        let name = names.functions.get(&index).or(exported.get(&index));
        let name = name.map_or_else(|| format!("func{index}"), |&name| name.into());
        program.deferred(name, signature(index), loc_at(body.start as u64));
    }
}

fn declare_intrinsics(
    program: &mut Declarations,
    module: &Contents,
    signatures: &[SigId],
) -> Vec<(FuncId, Intrinsic)> {
    use Type::{Any, I32, Int};
    let fixed: [(_, _, &[Type], _); 7] = [
        (Intrinsic::MemoryGrow, "memory.grow", &[I32], Some(I32)),
        (Intrinsic::MemoryInit, "memory.init", &[I32; 4], None),
        (Intrinsic::DataDrop, "data.drop", &[I32], None),
        (Intrinsic::TableGrow(Int), "table.grow", &[Int, I32, I32], Some(I32)),
        (Intrinsic::TableGrow(Any), "table.grow", &[Any, I32, I32], Some(I32)),
        (Intrinsic::TableInit, "table.init", &[I32; 5], None),
        (Intrinsic::ElemDrop, "elem.drop", &[I32], None),
    ];
    let mut intrinsics = Vec::new();
    for (intrinsic, name, params, result) in fixed {
        let sig = program.signature(params.into(), result);
        intrinsics.push((program.external(name.into(), sig), intrinsic));
    }
    if !module.tables.is_empty() {
        for (index, _) in (0..).zip(&module.canonical_types).filter(|&(index, &first)| index == first) {
            let id = program.external(format!("call_indirect.{index}"), signatures[index as usize]);
            intrinsics.push((id, Intrinsic::CallRef(index)));
        }
    }
    intrinsics
}
