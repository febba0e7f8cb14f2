//! Validates a binary module, and reads its sections.

use std::ops::Range;

use rustc_hash::FxHashMap;
use wasmparser::{
    DataKind, ElementItems, ElementKind, ExternalKind, FuncValidatorAllocations, KnownCustom, Name, NameMap,
    Parser, Payload, TypeRef, ValidPayload, Validator, WasmFeatures,
};

use crate::module::Contents;
use crate::refusal::Refusal;
use crate::{
    ConstExpr, Data, Element, Export, ExternKind, FuncType, Global, GlobalType, Import, Limits, Mode,
    TableType, ValType,
};

/// The proposals that Tierce runs.
pub(crate) const FEATURES: WasmFeatures = WasmFeatures::WASM2
    .difference(WasmFeatures::SIMD)
    .union(WasmFeatures::TAIL_CALL)
    .union(WasmFeatures::EXTENDED_CONST)
    .union(WasmFeatures::EXCEPTIONS);

/// The size of the largest module, which is also that of the JavaScript interface. Every offset then fits a position.
pub const MAX_MODULE_BYTES: usize = 1 << 30;

/// What the name section calls things, by their indices.
#[derive(Default)]
pub(crate) struct Names<'a> {
    pub(crate) functions: FxHashMap<u32, &'a str>,
    pub(crate) globals: FxHashMap<u32, &'a str>,
}

pub(crate) fn decode(bytes: &[u8]) -> Result<(Contents, Names<'_>), Refusal> {
    if bytes.len() > MAX_MODULE_BYTES {
        return Err(Refusal::TooLarge);
    }
    let (mut contents, mut names) = (Contents::default(), Names::default());
    let (mut parser, mut validator) = (Parser::new(0), Validator::new_with_features(FEATURES));
    parser.set_features(FEATURES);
    let mut buffers = FuncValidatorAllocations::default();
    for payload in parser.parse_all(bytes) {
        let payload = payload?;
        if let ValidPayload::Func(mut func, body) = validator.payload(&payload)? {
            // Few modules use exceptions, and the others should pay nothing for them. Validation tells which do.
            func.features.set(WasmFeatures::EXCEPTIONS, contents.may_catch);
            let retry =
                wasmparser::FuncToValidate { resources: func.resources.clone(), features: FEATURES, ..func };
            let mut func = func.into_validator(buffers);
            if func.validate(&body).is_err() {
                func = retry.into_validator(func.into_allocations());
                func.validate(&body)?;
                contents.may_catch = true;
            }
            buffers = func.into_allocations();
        }
        contents.add(payload, &mut names)?;
    }
    Ok((contents, names))
}

fn offsets(range: Range<u64>) -> Range<usize> {
    range.start as usize..range.end as usize
}

/// Validation keeps both within 32 bits.
fn limits(min: u64, max: Option<u64>) -> Limits {
    Limits { min: min as u32, max: max.map(|max| max as u32) }
}

fn value_types(types: &[wasmparser::ValType]) -> Box<[ValType]> {
    types.iter().copied().map(ValType::of).collect()
}

impl Contents {
    /// Takes a section that has passed validation.
    fn add<'a>(&mut self, payload: Payload<'a>, names: &mut Names<'a>) -> wasmparser::Result<()> {
        match payload {
            Payload::TypeSection(section) => {
                let mut first = FxHashMap::default();
                for (index, ty) in (0..).zip(section.into_iter_err_on_gc_types()) {
                    let ty = ty?;
                    let ty =
                        FuncType { params: value_types(ty.params()), results: value_types(ty.results()) };
                    self.canonical_types.push(*first.entry(ty.clone()).or_insert(index));
                    self.types.push(ty);
                }
            }
            Payload::ImportSection(section) => {
                for import in section.into_imports() {
                    let wasmparser::Import { module, name, ty } = import?;
                    let (kind, index) = self.declare(ty, None);
                    self.imports.push(Import { module: module.into(), name: name.into(), kind, index });
                }
            }
            Payload::FunctionSection(section) => {
                for ty in section {
                    self.declare(TypeRef::Func(ty?), None);
                }
            }
            Payload::TableSection(section) => {
                for table in section {
                    self.declare(TypeRef::Table(table?.ty), None);
                }
            }
            Payload::MemorySection(section) => {
                for ty in section {
                    self.declare(TypeRef::Memory(ty?), None);
                }
            }
            Payload::TagSection(section) => {
                for ty in section {
                    self.declare(TypeRef::Tag(ty?), None);
                }
            }
            Payload::GlobalSection(section) => {
                for global in section {
                    let global = global?;
                    self.declare(TypeRef::Global(global.ty), Some(ConstExpr::decode(&global.init_expr)?));
                }
            }
            Payload::ExportSection(section) => {
                for export in section {
                    let wasmparser::Export { name, kind, index } = export?;
                    self.exports.push(Export { name: name.into(), kind: extern_kind(kind), index });
                }
                self.sorted_exports = (0..self.exports.len()).collect();
                self.sorted_exports.sort_unstable_by_key(|&at| &self.exports[at].name);
            }
            Payload::StartSection { func, .. } => self.start = Some(func),
            Payload::ElementSection(section) => {
                self.elements =
                    section.into_iter().map(|segment| element(segment?)).collect::<Result<_, _>>()?;
            }
            Payload::DataSection(section) => {
                self.data = section.into_iter().map(|segment| data(segment?)).collect::<Result<_, _>>()?;
            }
            Payload::CodeSectionEntry(body) => self.bodies.push(offsets(body.range())),
            Payload::CustomSection(section) => {
                self.custom_sections.push((section.name().into(), offsets(section.data_range())));
                if let KnownCustom::Name(section) = section.as_known() {
                    names.add(section);
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Adds something to its index space, and gives its place.
    fn declare(&mut self, ty: TypeRef, init: Option<ConstExpr>) -> (ExternKind, u32) {
        fn push<T>(space: &mut Vec<T>, item: T) -> u32 {
            space.push(item);
            space.len() as u32 - 1
        }
        match ty {
            TypeRef::Func(ty) | TypeRef::FuncExact(ty) => {
                (ExternKind::Func, push(&mut self.functions, self.canonical_types[ty as usize]))
            }
            TypeRef::Table(ty) => {
                let element = ValType::of(ty.element_type.into());
                let ty = TableType { element, limits: limits(ty.initial, ty.maximum) };
                (ExternKind::Table, push(&mut self.tables, ty))
            }
            TypeRef::Memory(ty) => {
                self.memory = Some(limits(ty.initial, ty.maximum));
                (ExternKind::Memory, 0)
            }
            TypeRef::Global(ty) => {
                let ty = GlobalType { value: ValType::of(ty.content_type), is_mutable: ty.mutable };
                (ExternKind::Global, push(&mut self.globals, Global { ty, init }))
            }
            TypeRef::Tag(ty) => {
                (ExternKind::Tag, push(&mut self.tags, self.canonical_types[ty.func_type_idx as usize]))
            }
        }
    }
}

fn extern_kind(kind: ExternalKind) -> ExternKind {
    match kind {
        ExternalKind::Func | ExternalKind::FuncExact => ExternKind::Func,
        ExternalKind::Table => ExternKind::Table,
        ExternalKind::Memory => ExternKind::Memory,
        ExternalKind::Global => ExternKind::Global,
        ExternalKind::Tag => ExternKind::Tag,
    }
}

fn element(segment: wasmparser::Element<'_>) -> wasmparser::Result<Element> {
    let mode = match segment.kind {
        ElementKind::Active { table_index, offset_expr } => {
            Mode::Active(table_index.unwrap_or(0), ConstExpr::decode(&offset_expr)?)
        }
        ElementKind::Passive => Mode::Passive,
        ElementKind::Declared => Mode::Declared,
    };
    let items: wasmparser::Result<_> = match segment.items {
        ElementItems::Functions(indices) => {
            indices.into_iter().map(|index| index.map(ConstExpr::func)).collect()
        }
        ElementItems::Expressions(_, items) => {
            items.into_iter().map(|item| ConstExpr::decode(&item?)).collect()
        }
    };
    Ok(Element { mode, items: items? })
}

fn data(segment: wasmparser::Data<'_>) -> wasmparser::Result<Data> {
    let mode = match segment.kind {
        DataKind::Active { memory_index, offset_expr } => {
            Mode::Active(memory_index, ConstExpr::decode(&offset_expr)?)
        }
        DataKind::Passive => Mode::Passive,
    };
    let end = segment.range.end as usize;
    Ok(Data { mode, bytes: end - segment.data.len()..end })
}

impl<'a> Names<'a> {
    /// A custom section cannot make a module invalid, so this takes what it can read.
    fn add(&mut self, section: wasmparser::NameSectionReader<'a>) {
        let entries =
            |map: NameMap<'a>| map.into_iter().map_while(Result::ok).map(|entry| (entry.index, entry.name));
        for part in section.map_while(Result::ok) {
            match part {
                Name::Function(map) => self.functions.extend(entries(map)),
                Name::Global(map) => self.globals.extend(entries(map)),
                _ => {}
            }
        }
    }
}
