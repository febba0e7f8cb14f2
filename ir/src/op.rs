//! The operations. Each one's comment lists its operands in brackets.

use crate::{BlockType, FuncId, GlobalId, Lanes, LockId, SigId, StructId, Type, VectorOp};

/// What an instruction does. Each variant lists its operands in brackets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// `[value]`.
    Copy,
    /// `[a]`.
    Unary(UnOp),
    /// `[a, b]`. Division and remainder check their divisor.
    Binary(BinOp),
    /// `[condition, if_not_zero, if_zero]`.
    Select,
    /// `[address..]`, as the [`Space`] says. Checks the address.
    Load(Space),
    /// `[address.., value]`, to any space but a length. Checks the address.
    Store(Space),
    /// `[block, index, value]`: stores the low 2, 4 or 8 bytes of an integer, the lowest first, in a `[byte]`.
    /// Always proven. Only the optimiser makes it.
    #[doc(hidden)]
    StoreBytes(u8),
    /// An operation on vectors of these lanes. Only the optimiser makes it.
    #[doc(hidden)]
    Vector(Lanes, VectorOp),
    /// Traps, or does nothing.
    Check(Check),
    /// `[length]`: a zeroed block. Traps on a negative length.
    NewBlock(BlockType),
    /// `[a value for every field]`.
    NewStruct(StructId),
    /// As `NewBlock` with a small constant length, but in the native frame. The block lasts until the
    /// function leaves or this instruction runs again. Only the optimiser makes it.
    #[doc(hidden)]
    FrameBlock(BlockType),
    /// As `NewStruct`, but in the native frame like a `FrameBlock`.
    #[doc(hidden)]
    FrameStruct(StructId),
    /// `[text]`: a fresh `[byte]`.
    NewString,
    /// `[block]`: sets its length to 0 and marks it freed. Always does its own checks.
    Free(BlockType),
    /// `[block, from, to, value]`. Always does its own checks: null, freed, then `0 <= from <= to <= len`.
    Fill(BlockType),
    /// `[dst, at, src, from, to]`. Always does its own checks: `dst` for null and freed, `src` likewise,
    /// then both ranges.
    CopyCells(BlockType),
    /// `[arguments..]`, after the procedure value if indirect. The result may be dropped.
    Call(Callee),
    /// `[ints, floats, [byte]s and texts..]`. Always checks every block, in order, before it writes.
    Write {
        /// `print`: with spaces between and a newline after.
        line: bool,
    },
    /// `[code point]`, written as UTF-8; U+FFFD for a number that is no character.
    WriteChar,
    /// `[float, decimals]`.
    WriteFloat(FloatStyle),
    /// `[]`: the next byte of input, or -1.
    ReadByte,
    /// Operands as for `Call`. An indirect one always checks for null.
    Fork(Callee),
    /// `[]`.
    Join,
    /// `[]`.
    Acquire(LockId),
    /// `[]`.
    Release(LockId),
    /// `[]`: takes a unit of fuel. With none left it traps, or waits while the host reads the instance.
    #[doc(hidden)]
    Fuel,
}

/// What a call calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    /// A known procedure.
    Direct(FuncId),
    /// The procedure value in the first operand. Checked for null.
    Indirect(SigId),
}

/// A class of cells. Cells of different spaces never alias.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Space {
    /// Address `[]`.
    Global(GlobalId),
    /// `M`. Address `[index]`.
    Memory,
    /// Address `[block, index]`.
    Cell(BlockType),
    /// Address `[struct]`; the number is the field's index.
    Field(StructId, u32),
    /// Address `[block]`. Only `Free` changes a length.
    // A proven load needs a block that is not null, and gives 0 for a freed one, so that use after free fails
    // the bounds check.
    Length(BlockType),
}

impl Space {
    /// How many operands make an address.
    #[inline]
    pub fn address_len(self) -> usize {
        match self {
            Self::Global(_) => 0,
            Self::Memory | Self::Field(..) | Self::Length(_) => 1,
            Self::Cell(_) => 2,
        }
    }
}

/// A check that stands as an instruction of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Check {
    /// `[reference]`: `null reference` if it is null.
    Null,
    /// `[block]`, not null: `use after free` if it is freed. It reads the block's `Length` space.
    #[doc(hidden)]
    Live,
    /// `[index, length, block]`: fails unless `0 <= index < length`, where `length` is the block's at this
    /// point, or 0 for null. The block only decides between `null reference`, `use after free` and `out of bounds`.
    #[doc(hidden)]
    Index,
    /// `[index]`: `out of bounds` unless it is inside `M`.
    Address,
    /// `[divisor]`: `division by zero` if it is 0.
    Divisor,
    /// `[condition]` or `[condition, text]`: `assertion failed`, with the text, if it is 0.
    Assert,
}

/// How `WriteFloat` writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FloatStyle {
    /// `12.50`.
    Fixed,
    /// `1.25e+1`.
    Exponent,
}

/// The payload of a hidden variant that cannot be constructed. Such a variant forces users' matches to end in `_`, so
/// that its enum can grow. Unlike with `#[non_exhaustive]`, Tierce's own crates can name it, and their matches stay
/// exhaustive.
///
/// ```compile_fail,E0004
/// use tierce_ir::UnOp::{self, *};
/// fn without_a_wildcard(op: UnOp) {
///     match op {
///         Neg | Not | Abs | FNeg | FAbs | Sqrt | Floor | Ceil | Sin | Cos | Exp | Log => {}
///         ToInt | ToFloat | ToBits | FromBits => {}
///     }
/// }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Never(pub(crate) std::convert::Infallible);

impl Never {
    /// The body of the match arm for such a variant.
    pub fn unreachable(self) -> ! {
        match self.0 {}
    }
}

/// An operation on one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "`meaning::unary` defines each")]
pub enum UnOp {
    Neg,
    /// `~a`. The language's `!a` is `a == 0`.
    Not,
    Abs,
    FNeg,
    FAbs,
    Sqrt,
    Floor,
    Ceil,
    Sin,
    Cos,
    Exp,
    Log,
    ToInt,
    ToFloat,
    ToBits,
    FromBits,
    #[doc(hidden)]
    Reserved(Never),
}

impl UnOp {
    /// The operand's type and the result's.
    pub fn types(self) -> (Type, Type) {
        match self {
            Self::Neg | Self::Not | Self::Abs => (Type::Int, Type::Int),
            Self::ToInt | Self::ToBits => (Type::Float, Type::Int),
            Self::ToFloat | Self::FromBits => (Type::Int, Type::Float),
            Self::FNeg | Self::FAbs | Self::Sqrt | Self::Floor | Self::Ceil => (Type::Float, Type::Float),
            Self::Sin | Self::Cos | Self::Exp | Self::Log => (Type::Float, Type::Float),
            Self::Reserved(never) => never.unreachable(),
        }
    }
}

/// An operation on two values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "`meaning::binary` defines each")]
pub enum BinOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    And,
    Or,
    Xor,
    Shl,
    /// `>>`.
    Shr,
    /// `>>>`.
    UShr,
    Min,
    Max,
    FAdd,
    FSub,
    FMul,
    FDiv,
    FMin,
    FMax,
    Pow,
    /// Gives 0 or 1.
    Cmp(Cmp),
    #[doc(hidden)]
    Reserved(Never),
}

impl BinOp {
    /// Both operands' type and the result's. `Eq` and `Ne` also take two references of one type.
    pub fn types(self) -> (Type, Type) {
        use BinOp::*;
        match self {
            Add | Sub | Mul | Div | Rem | And | Or | Xor | Shl | Shr | UShr | Min | Max => {
                (Type::Int, Type::Int)
            }
            FAdd | FSub | FMul | FDiv | FMin | FMax | Pow => (Type::Float, Type::Float),
            Cmp(cmp) => (cmp.operand_type(), Type::Int),
            Reserved(never) => never.unreachable(),
        }
    }

    /// Whether the operands may change places. A program cannot tell one NaN from another.
    #[doc(hidden)]
    pub fn is_commutative(self) -> bool {
        use BinOp::*;
        match self {
            Add | Mul | And | Or | Xor | Min | Max | FAdd | FMul | FMin | FMax => true,
            Cmp(cmp) => cmp.swapped() == cmp,
            Sub | Div | Rem | Shl | Shr | UShr | FSub | FDiv | Pow => false,
            Reserved(never) => never.unreachable(),
        }
    }
}

/// A comparison: of signed integers, or of floats (`F`).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "`meaning::compare` defines each")]
pub enum Cmp {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    // Only the optimiser compares without a sign.
    #[doc(hidden)]
    ULt,
    #[doc(hidden)]
    ULe,
    #[doc(hidden)]
    UGt,
    #[doc(hidden)]
    UGe,
    FEq,
    FNe,
    FLt,
    FLe,
    FGt,
    FGe,
}

impl Cmp {
    /// The type of both operands. `Eq` and `Ne` also take two references of one type.
    #[inline]
    fn operand_type(self) -> Type {
        use Cmp::*;
        match self {
            Eq | Ne | Lt | Le | Gt | Ge | ULt | ULe | UGt | UGe => Type::Int,
            FEq | FNe | FLt | FLe | FGt | FGe => Type::Float,
        }
    }

    /// Whether it orders integers without a sign, which only expanded form does.
    #[doc(hidden)]
    #[inline]
    pub fn is_unsigned(self) -> bool {
        use Cmp::*;
        match self {
            ULt | ULe | UGt | UGe => true,
            Eq | Ne | Lt | Le | Gt | Ge | FEq | FNe | FLt | FLe | FGt | FGe => false,
        }
    }

    /// Whether it compares floats.
    #[doc(hidden)]
    #[inline]
    pub fn is_float(self) -> bool {
        self.operand_type() == Type::Float
    }

    /// The same test with the operands exchanged.
    pub fn swapped(self) -> Self {
        use Cmp::*;
        match self {
            Eq | Ne | FEq | FNe => self,
            Lt => Gt,
            Le => Ge,
            Gt => Lt,
            Ge => Le,
            ULt => UGt,
            ULe => UGe,
            UGt => ULt,
            UGe => ULe,
            FLt => FGt,
            FLe => FGe,
            FGt => FLt,
            FGe => FLe,
        }
    }

    /// The test that holds exactly when this one fails. NaN leaves the float orderings without one.
    pub fn negated(self) -> Option<Self> {
        use Cmp::*;
        Some(match self {
            Eq => Ne,
            Ne => Eq,
            Lt => Ge,
            Le => Gt,
            Gt => Le,
            Ge => Lt,
            ULt => UGe,
            ULe => UGt,
            UGt => ULe,
            UGe => ULt,
            FEq => FNe,
            FNe => FEq,
            FLt | FLe | FGt | FGe => return None,
        })
    }
}
