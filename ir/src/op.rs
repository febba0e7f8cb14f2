//! The operations. Each one's comment lists its operands in brackets.

use crate::{
    BinOp, BlockType, ByteFormat, FuncId, GlobalId, Lanes, LinearAccess, LiteralId, LockId, SigId, StructId,
    TrapKind, Type, UnOp, VectorOp,
};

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
    /// `[block, index]`: a number from the cells of a `[byte]`. Checks that they all exist.
    LoadBytes(ByteFormat),
    /// `[block, index, value]`: the reverse. It keeps a NaN's bits, and writes nothing if it traps.
    StoreBytes(ByteFormat),
    /// `[memory, address]`: as `LoadBytes`, from a `[byte]` that is a linear memory. It always checks its address. The
    /// destination may be an integer of either width that holds every value of the format. Only deferred bodies have it.
    #[doc(hidden)]
    LoadLinear(LinearAccess),
    /// `[memory, address, value]`: the reverse. A format of one or two bytes takes an integer of either width.
    #[doc(hidden)]
    StoreLinear(LinearAccess),
    /// `[int]`: the same bits as a procedure value. Only deferred bodies have it, and they call the value only if it is
    /// a procedure of this type.
    #[doc(hidden)]
    AsProcedure(SigId),
    /// An operation on vectors of these lanes. Only the optimiser makes it.
    #[doc(hidden)]
    Vector(Lanes, VectorOp),
    /// Traps, or does nothing.
    Check(Check),
    /// `[condition]`: this trap if it is 0. The kind is a program's own fault, not a limit or the host's.
    Require(TrapKind),
    /// `[any]`: `wrong type` unless it has this type, or is null.
    #[doc(hidden)]
    CheckType(Type),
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
    /// `[]`: the module's one copy of a literal, which lies outside the heap. It stands for a fresh block that is only
    /// ever read, and whose identity nothing tests. Only the optimiser makes it.
    #[doc(hidden)]
    SharedLiteral(LiteralId),
    /// `[block, length]`: a fresh block that starts with as many of the old one's cells as fit. Always does its own
    /// checks: null, freed, then a negative length.
    Resize(BlockType),
    /// `[a, b]`: -1, 0 or 1, as two `[byte]`s are ordered by their contents. Always checks each for null and freed.
    CompareBytes,
    /// `[struct or block]`: the same reference as an `any`.
    ToAny,
    /// `[any]`: 1 if it refers to a struct or a block of this type, and otherwise 0.
    Is(Type),
    /// `[any]`: the same reference with this type. Checks that it has the type, or is null.
    As(Type),
    /// `[block]`: sets its length to 0 and marks it freed. Always does its own checks.
    Free(BlockType),
    /// `[block, from, to, value]`. Always does its own checks: null, freed, then `0 <= from <= to <= len`.
    Fill(BlockType),
    /// `[dst, at, src, from, to]`. Always does its own checks: `dst` for null and freed, `src` likewise,
    /// then both ranges.
    CopyCells(BlockType),
    /// `[arguments..]`, after the procedure value if indirect. It gives the first result, which may be dropped.
    ///
    /// `CallResult`, `Threw` and `Caught` read its other *outcomes*. They stand directly after it, in any order.
    // In expanded form they follow it in its basic block, before the next call.
    Call(Callee),
    /// `[]`: the call's result with this index, from 1.
    CallResult(u16),
    /// `[]`: 1 if the call ended in an exception, and otherwise 0. This instruction is what catches the exception, and
    /// the call's results are then all zero. Without it, the exception ends this procedure too, at the call.
    Threw,
    /// `[]`: the `any` that `Threw` caught, or `null`.
    Caught,
    /// `[any]`: ends this procedure with an exception. If no call in the thread is there to catch it, it traps.
    Throw,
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

// Users may cast a `Check` to an integer, so a check that has a payload is an `Op` of its own.
const _: u8 = Check::Null as u8;

/// How `WriteFloat` writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FloatStyle {
    /// `12.50`.
    Fixed,
    /// `1.25e+1`.
    Exponent,
}
