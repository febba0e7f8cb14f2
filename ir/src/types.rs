//! Types, interned so that equal types compare equal as plain values.

use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;

use crate::handle::declared;
use crate::{Lanes, entity};

/// The lengths in bytes at which a type's name is cut: in general, and in a message.
const LONGEST_NAME: usize = 1 << 20;
const LONGEST_BRIEF_NAME: usize = 200;

entity!(
    /// A block type `[T]`; [`Types::cell`] gives the `T`.
    BlockType, "block_type"
);
declared!(
    /// A struct declaration.
    StructId, "struct", "struct"
);
declared!(
    /// A procedure type.
    SigId, "sig", "type"
);

impl BlockType {
    /// `[int]`, present in every program.
    pub const INTS: Self = Self(0);
    /// `[float]`, present in every program.
    pub const FLOATS: Self = Self(1);
    /// `[byte]`, present in every program.
    pub const BYTES: Self = Self(2);
}

/// The type of a register or a cell. The zero value of every type is all zero bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Type {
    /// 64-bit two's complement.
    Int,
    /// IEEE 754 binary64.
    Float,
    /// Only ever the cell of a block; it is loaded and stored as an `Int`.
    Byte,
    /// A reference to a block.
    Block(BlockType),
    /// A reference to a struct.
    Struct(StructId),
    /// A procedure value.
    Func(SigId),
    /// 32-bit two's complement. Its 64 bits are those of the `Int` with the same value.
    I32,
    /// IEEE 754 binary32. Of its 64 bits, the upper half is zero.
    F32,
    /// A reference to any struct or block, or to an object of the host's.
    Any,
    /// Only ever the type of a register in expanded form, which is assigned before it is read.
    #[doc(hidden)]
    Vector(Lanes),
}

impl Type {
    /// `[byte]`, the type of strings.
    pub const BYTES: Self = Self::Block(BlockType::BYTES);

    /// Whether the zero value is `null`.
    #[inline]
    pub fn is_nullable(self) -> bool {
        match self {
            Self::Block(_) | Self::Struct(_) | Self::Func(_) | Self::Any => true,
            Self::Int | Self::Float | Self::I32 | Self::F32 | Self::Byte | Self::Vector(_) => false,
        }
    }

    /// Whether a value of this type points into the heap.
    #[doc(hidden)]
    #[inline]
    pub fn is_heap_reference(self) -> bool {
        match self {
            Self::Block(_) | Self::Struct(_) | Self::Any => true,
            Self::Int
            | Self::Float
            | Self::I32
            | Self::F32
            | Self::Byte
            | Self::Func(_)
            | Self::Vector(_) => false,
        }
    }

    /// Whether it is a struct or a block, which are the types that `is` and `as` can name.
    #[doc(hidden)]
    #[inline]
    pub fn is_object(self) -> bool {
        matches!(self, Self::Block(_) | Self::Struct(_))
    }

    /// Whether it is `int` or `i32`.
    #[doc(hidden)]
    #[inline]
    pub fn is_integer(self) -> bool {
        matches!(self, Self::Int | Self::I32)
    }

    /// Whether it is `float` or `f32`.
    #[doc(hidden)]
    #[inline]
    pub fn is_float(self) -> bool {
        matches!(self, Self::Float | Self::F32)
    }

    /// The block type, if it is one.
    #[doc(hidden)]
    #[inline]
    pub fn block(self) -> Option<BlockType> {
        if let Self::Block(block) = self { Some(block) } else { None }
    }

    /// The type of the register that a cell of this type is loaded into.
    #[inline]
    pub fn widened(self) -> Self {
        match self {
            Self::Byte => Self::Int,
            Self::Int | Self::Float | Self::I32 | Self::F32 | Self::Vector(_) => self,
            Self::Block(_) | Self::Struct(_) | Self::Func(_) | Self::Any => self,
        }
    }
}

/// What a procedure takes and gives.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Signature {
    /// The parameters' types, in order.
    pub params: Vec<Type>,
    /// The type of the first result, if there is one.
    pub result: Option<Type>,
    /// The types of the results after the first.
    pub(crate) further_results: Vec<Type>,
}

impl Signature {
    pub(crate) fn new(params: Vec<Type>, results: impl IntoIterator<Item = Type>) -> Self {
        let mut results = results.into_iter();
        Self { params, result: results.next(), further_results: results.collect() }
    }

    /// The types of all the results, in order.
    pub fn results(&self) -> impl DoubleEndedIterator<Item = Type> + Clone {
        self.result.into_iter().chain(self.further_results.iter().copied())
    }

    /// How many results there are.
    #[inline]
    pub fn result_count(&self) -> usize {
        usize::from(self.result.is_some()) + self.further_results.len()
    }
}

/// A struct declaration.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Struct {
    /// Its name in the source.
    pub name: String,
    /// Its cells, in order.
    pub fields: Vec<Field>,
}

/// One named cell of a struct.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Field {
    /// Its name in the source.
    pub name: String,
    /// Its type; never `Byte`.
    pub ty: Type,
}

/// All the compound types of a program.
#[derive(Clone, Debug)]
pub struct Types {
    /// The struct declarations.
    pub structs: PrimaryMap<StructId, Struct>,
    cells: PrimaryMap<BlockType, Type>,
    block_types: FxHashMap<Type, BlockType>,
    signatures: PrimaryMap<SigId, Signature>,
    sig_ids: FxHashMap<Signature, SigId>,
}

impl Types {
    /// The types that every program has.
    pub(crate) fn new() -> Self {
        let mut types = Self {
            structs: PrimaryMap::new(),
            cells: PrimaryMap::new(),
            block_types: FxHashMap::default(),
            signatures: PrimaryMap::new(),
            sig_ids: FxHashMap::default(),
        };
        for cell in [Type::Int, Type::Float, Type::Byte] {
            types.block_of(cell);
        }
        types
    }

    /// The type `[cell]`.
    #[doc(hidden)]
    pub fn block_of(&mut self, cell: Type) -> BlockType {
        *self.block_types.entry(cell).or_insert_with(|| self.cells.push(cell))
    }

    /// The `T` of `[T]`.
    #[inline]
    pub fn cell(&self, block: BlockType) -> Type {
        self.cells[block]
    }

    /// Every block type, with its cell type.
    pub fn blocks(&self) -> impl ExactSizeIterator<Item = (BlockType, Type)> {
        self.cells.iter().map(|(block, &cell)| (block, cell))
    }

    /// The type of a struct's field.
    pub fn field(&self, owner: StructId, index: u32) -> Type {
        self.structs[owner].fields[index as usize].ty
    }

    /// The procedure type with this signature.
    pub(crate) fn intern_signature(&mut self, signature: Signature) -> SigId {
        *self.sig_ids.entry(signature).or_insert_with_key(|key| self.signatures.push(key.clone()))
    }

    /// The signature of a procedure type.
    pub fn signature(&self, sig: SigId) -> &Signature {
        &self.signatures[sig]
    }

    /// Every procedure type.
    pub fn signatures(&self) -> impl ExactSizeIterator<Item = (SigId, &Signature)> {
        self.signatures.iter()
    }

    /// The type as the language spells it. A name of more than 1 MiB is cut there, and ends in `...`: a few types
    /// that each mention the last one twice have a name that no memory holds.
    pub fn name(&self, ty: Type) -> String {
        self.spell(ty, LONGEST_NAME, |id| &self.structs[id].name)
    }

    /// As much of the name as suits a message.
    #[doc(hidden)]
    pub fn brief_name(&self, ty: Type) -> String {
        self.spell(ty, LONGEST_BRIEF_NAME, |id| &self.structs[id].name)
    }

    /// The name, cut after `most` bytes.
    pub(crate) fn spell<'a>(
        &self,
        ty: Type,
        most: usize,
        struct_name: impl Fn(StructId) -> &'a str,
    ) -> String {
        enum Part {
            Type(Type),
            Text(&'static str),
            /// The parameters from this one on.
            Params(SigId, usize),
            /// The results from this one on, of which there are several.
            Results(SigId, usize),
        }
        // Types nest thousands deep, and a host may ask on a small stack.
        let (mut name, mut rest) = (String::new(), vec![Part::Type(ty)]);
        while let Some(part) = rest.pop() {
            let next = match part {
                Part::Text(text) => text,
                Part::Type(Type::Int) => "int",
                Part::Type(Type::Float) => "float",
                Part::Type(Type::I32) => "i32",
                Part::Type(Type::F32) => "f32",
                Part::Type(Type::Any) => "any",
                Part::Type(Type::Byte) => "byte",
                Part::Type(Type::Vector(_)) => "vector",
                Part::Type(Type::Struct(id)) => struct_name(id),
                Part::Type(Type::Block(block)) => {
                    rest.extend([Part::Text("]"), Part::Type(self.cell(block))]);
                    "["
                }
                Part::Type(Type::Func(sig)) => {
                    let signature = self.signature(sig);
                    match signature.result {
                        Some(_) if signature.result_count() > 1 => {
                            rest.extend([Part::Results(sig, 0), Part::Text(" -> (")])
                        }
                        Some(ty) => rest.extend([Part::Type(ty), Part::Text(" -> ")]),
                        None => {}
                    }
                    rest.push(Part::Params(sig, 0));
                    "fn("
                }
                Part::Params(sig, index) => match self.signature(sig).params.get(index) {
                    Some(&ty) => {
                        rest.extend([Part::Params(sig, index + 1), Part::Type(ty)]);
                        if index == 0 { "" } else { ", " }
                    }
                    None => ")",
                },
                Part::Results(sig, index) => match self.signature(sig).results().nth(index) {
                    Some(ty) => {
                        rest.extend([Part::Results(sig, index + 1), Part::Type(ty)]);
                        if index == 0 { "" } else { ", " }
                    }
                    None => ")",
                },
            };
            if name.len() + next.len() > most {
                let left = most - name.len();
                return name + &crate::diagnostic::shortened(next, left);
            }
            name += next;
        }
        name
    }
}
