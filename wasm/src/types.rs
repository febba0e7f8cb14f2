//! WebAssembly's types, and the IR type that holds each value.

use std::fmt;

use tierce_ir::Type;

/// The size of a page of linear memory.
pub const PAGE_BYTES: usize = 1 << 16;

/// The type of a WebAssembly value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "each has its name in the specification")]
#[non_exhaustive]
pub enum ValType {
    I32,
    I64,
    F32,
    F64,
    FuncRef,
    ExternRef,
    ExnRef,
}

impl ValType {
    /// The type that holds it in the IR. A `funcref` is the bits of a [`FuncRef`](crate::FuncRef), so the IR's type does
    /// not keep a host from forging one.
    #[doc(hidden)]
    pub fn lowered(self) -> Type {
        match self {
            Self::I32 => Type::I32,
            Self::I64 | Self::FuncRef => Type::Int,
            Self::F32 => Type::F32,
            Self::F64 => Type::Float,
            Self::ExternRef | Self::ExnRef => Type::Any,
        }
    }

    /// Takes a type that has passed validation.
    pub(crate) fn of(ty: wasmparser::ValType) -> Self {
        match ty {
            wasmparser::ValType::I32 => Self::I32,
            wasmparser::ValType::I64 => Self::I64,
            wasmparser::ValType::F32 => Self::F32,
            wasmparser::ValType::F64 => Self::F64,
            wasmparser::ValType::Ref(reference) => Self::of_heap_type(reference.heap_type()),
            wasmparser::ValType::V128 => unreachable!("validation refuses vectors"),
        }
    }

    pub(crate) fn of_heap_type(ty: wasmparser::HeapType) -> Self {
        match ty {
            wasmparser::HeapType::FUNC => Self::FuncRef,
            wasmparser::HeapType::EXTERN => Self::ExternRef,
            _ => Self::ExnRef,
        }
    }
}

impl fmt::Display for ValType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::I32 => "i32",
            Self::I64 => "i64",
            Self::F32 => "f32",
            Self::F64 => "f64",
            Self::FuncRef => "funcref",
            Self::ExternRef => "externref",
            Self::ExnRef => "exnref",
        })
    }
}

/// The type of a function, or of a tag.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FuncType {
    /// What it takes.
    pub params: Box<[ValType]>,
    /// What it gives.
    pub results: Box<[ValType]>,
}

/// As in `fn(i32, i64) -> f32`.
impl fmt::Display for FuncType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "fn({})", list(&self.params))?;
        match &*self.results {
            [] => Ok(()),
            [one] => write!(f, " -> {one}"),
            several => write!(f, " -> ({})", list(several)),
        }
    }
}

fn list(types: &[ValType]) -> String {
    types.iter().map(ValType::to_string).collect::<Vec<_>>().join(", ")
}

/// The size of a table in elements, or of a memory in pages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The size that it starts with.
    pub min: u32,
    /// The size to which it may grow, if the module states one.
    pub max: Option<u32>,
}

impl Limits {
    /// Whether something with these limits can stand for an import that asks for `wanted`.
    #[doc(hidden)]
    pub fn fit(self, wanted: Self) -> bool {
        self.min >= wanted.min && wanted.max.is_none_or(|most| self.max.is_some_and(|max| max <= most))
    }
}

impl fmt::Display for Limits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.min)?;
        self.max.map_or(Ok(()), |max| write!(f, " {max}"))
    }
}

/// The type of a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TableType {
    /// The type of its elements, which is one of the references.
    pub element: ValType,
    /// Its size.
    pub limits: Limits,
}

/// The type of a global.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GlobalType {
    /// The type of its value.
    pub value: ValType,
    /// Whether it can be set.
    pub is_mutable: bool,
}

/// The type of an import or an export.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExternType {
    /// A function.
    Func(FuncType),
    /// A table.
    Table(TableType),
    /// A linear memory.
    Memory(Limits),
    /// A global.
    Global(GlobalType),
    /// The tag of an exception. Its parameters are the values that it carries.
    Tag(FuncType),
}

impl ExternType {
    /// Whether something of this type can stand for an import that asks for `wanted`.
    #[doc(hidden)]
    pub fn fits(&self, wanted: &Self) -> bool {
        match (self, wanted) {
            (Self::Table(own), Self::Table(wanted)) => {
                own.element == wanted.element && own.limits.fit(wanted.limits)
            }
            (Self::Memory(own), Self::Memory(wanted)) => own.fit(*wanted),
            _ => self == wanted,
        }
    }
}

/// As in `fn(i32) -> i64`, `table 1 8 funcref`, `memory 1`, `global mut i32` or `tag(i32)`.
impl fmt::Display for ExternType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Func(ty) => ty.fmt(f),
            Self::Table(TableType { element, limits }) => write!(f, "table {limits} {element}"),
            Self::Memory(limits) => write!(f, "memory {limits}"),
            Self::Global(GlobalType { value, is_mutable: true }) => write!(f, "global mut {value}"),
            Self::Global(GlobalType { value, is_mutable: false }) => write!(f, "global {value}"),
            Self::Tag(ty) => write!(f, "tag({})", list(&ty.params)),
        }
    }
}
