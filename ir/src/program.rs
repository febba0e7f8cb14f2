//! Whole programs.

use cranelift_entity::PrimaryMap;

use crate::handle::declared;
use crate::{
    Deferred, Diagnostic, FileId, Function, Literal, LiteralId, Loc, Op, Operand, SourceFile, Space, Type,
    Types,
};

declared!(
    /// A procedure of a program.
    FuncId, "fn", "procedure"
);
declared!(
    /// A global variable.
    GlobalId, "global", "global"
);
declared!(
    /// A lock.
    LockId, "lock", "lock"
);
declared!(
    /// A string literal.
    TextId, "text", "text"
);

/// The size of `M` unless the host configures another.
const DEFAULT_MEMORY_CELLS: u64 = 1 << 24;

impl FuncId {
    /// The procedure as a 64-bit value; 0 is `null`.
    #[doc(hidden)]
    pub fn value(self) -> u64 {
        u64::from(self.as_u32()) + 1
    }

    /// The procedure that a value stands for, unless it is `null`.
    #[inline]
    #[doc(hidden)]
    pub fn from_value(value: u64) -> Option<Self> {
        value.checked_sub(1).map(|index| Self(index as u32))
    }
}

/// A global variable.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Global {
    /// Its name in the source.
    pub name: String,
    /// Its type.
    pub ty: Type,
    /// Its first value, a constant. It is `null` if there is a `literal`.
    pub init: Operand,
    /// The block that it starts as, which each instance makes anew.
    pub literal: Option<LiteralId>,
    /// Where it is declared.
    pub loc: Loc,
}

/// Declarations and code.
///
/// A table of it, or of a [`Function`], is indexed by its ids, and has `get`, `len`, `keys`, `values` and `iter`. Those
/// are stable; which crate supplies the table, and in which version, is not.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Program {
    /// The files that positions point into; never empty.
    pub files: PrimaryMap<FileId, SourceFile>,
    /// The compound types.
    pub types: Types,
    /// The global variables.
    pub globals: PrimaryMap<GlobalId, Global>,
    /// The locks, by name.
    pub locks: PrimaryMap<LockId, String>,
    /// The string literals.
    pub texts: PrimaryMap<TextId, Vec<u8>>,
    /// The blocks whose cells are constants.
    #[doc(hidden)]
    pub literals: PrimaryMap<LiteralId, Literal>,
    /// The procedures, `extern` ones too.
    pub functions: PrimaryMap<FuncId, Function>,
    /// The source of the bodies that are made on demand.
    #[doc(hidden)]
    pub deferred: Option<Deferred>,
    /// The size of `M`.
    pub memory_cells: u64,
    /// The reader's warnings.
    #[doc(hidden)]
    pub warnings: Vec<Diagnostic>,
}

impl Program {
    /// An empty program from this file.
    pub(crate) fn new(file: SourceFile) -> Self {
        Self {
            files: [file].into_iter().collect(),
            types: Types::new(),
            globals: PrimaryMap::new(),
            locks: PrimaryMap::new(),
            texts: PrimaryMap::new(),
            literals: PrimaryMap::new(),
            functions: PrimaryMap::new(),
            deferred: None,
            memory_cells: DEFAULT_MEMORY_CELLS,
            warnings: Vec::new(),
        }
    }

    /// The procedure with this name.
    pub fn function_named(&self, name: &str) -> Option<FuncId> {
        self.functions.iter().find(|(_, func)| func.name == name).map(|(id, _)| id)
    }

    /// `main`, if the program has code for it.
    #[doc(hidden)]
    pub fn main(&self) -> Option<FuncId> {
        self.function_named("main").filter(|&main| !self.functions[main].is_extern())
    }

    /// The size of `M`, as a constant to compare an address with.
    #[doc(hidden)]
    pub fn memory_length(&self) -> Operand {
        Operand::Int(self.memory_cells as i64)
    }

    /// Whether any procedure forks.
    pub fn has_threads(&self) -> bool {
        self.functions.values().flat_map(Function::insts).any(|inst| matches!(inst.op, Op::Fork(_)))
    }

    /// The type of an operand of `func`. A number counts as an `int` or a `float`, also where its use makes it narrow.
    pub fn type_of(&self, func: &Function, operand: Operand) -> Type {
        match operand {
            Operand::Reg(reg) => func.regs[reg].ty,
            Operand::Int(_) => Type::Int,
            Operand::Float(_) => Type::Float,
            Operand::Null(ty) => ty,
            Operand::Func(id) => Type::Func(self.functions[id].sig),
            Operand::Text(_) => Type::BYTES,
        }
    }

    /// The type of a space's cells.
    pub fn cell_type(&self, space: Space) -> Type {
        match space {
            Space::Global(global) => self.globals[global].ty,
            Space::Memory | Space::Length(_) => Type::Int,
            Space::Cell(block) => self.types.cell(block),
            Space::Field(owner, index) => self.types.field(owner, index),
        }
    }

    /// The type of the first result of `func`.
    pub fn result_type(&self, func: &Function) -> Option<Type> {
        self.types.signature(func.sig).result
    }
}
