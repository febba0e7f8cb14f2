//! 128-bit vectors, which only the optimiser makes.

use crate::{BinOp, BlockType, ByteFormat, Space, Type, UnOp};

const VECTOR_BYTES: usize = 16;

/// What a vector is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Lanes {
    /// Two integers.
    Ints,
    /// Two floats.
    Floats,
    /// Sixteen integers from 0 to 255. Each keeps the low 8 bits of what it is given.
    Bytes,
    /// Four `i32`s. They take the operators that scalars of the type do.
    I32s,
    /// Four `f32`s, likewise.
    F32s,
}

impl Lanes {
    /// The lanes that hold cells of this type.
    pub fn of(cell: Type) -> Option<Self> {
        match cell {
            Type::Int => Some(Self::Ints),
            Type::Float => Some(Self::Floats),
            Type::Byte => Some(Self::Bytes),
            Type::I32 => Some(Self::I32s),
            Type::F32 => Some(Self::F32s),
            Type::Block(_) | Type::Struct(_) | Type::Func(_) | Type::Any | Type::Vector(_) => None,
        }
    }

    /// The type of the cells that they hold.
    #[inline]
    pub fn cell(self) -> Type {
        match self {
            Self::Ints => Type::Int,
            Self::Floats => Type::Float,
            Self::Bytes => Type::Byte,
            Self::I32s => Type::I32,
            Self::F32s => Type::F32,
        }
    }

    /// How each lane lies in a space, if it takes several cells there. That is so for all but bytes in a `[byte]`.
    pub fn format_in(self, space: Space) -> Option<ByteFormat> {
        let format = match self {
            Self::Ints => ByteFormat::I64,
            Self::Floats => ByteFormat::F64,
            Self::I32s => ByteFormat::I32,
            Self::F32s => ByteFormat::F32,
            Self::Bytes => return None,
        };
        (space == Space::Cell(BlockType::BYTES)).then_some(format)
    }

    /// How many cells of a space a vector takes.
    #[inline]
    pub fn cells_in(self, space: Space) -> usize {
        if space == Space::Cell(BlockType::BYTES) { VECTOR_BYTES } else { self.count() }
    }

    /// How many there are.
    #[inline]
    pub fn count(self) -> usize {
        VECTOR_BYTES / self.cell().width().bytes()
    }

    /// The type of a register that holds one of them.
    pub fn scalar(self) -> Type {
        self.cell().widened()
    }

    /// The lanes of a comparison's result: a *mask*, whose lanes each have all bits set or none.
    pub fn mask(self) -> Self {
        match self {
            Self::Ints | Self::Floats => Self::Ints,
            Self::I32s | Self::F32s => Self::I32s,
            Self::Bytes => Self::Bytes,
        }
    }
}

/// An operation on vectors. Each one's comment lists its operands in brackets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum VectorOp {
    /// `[a value for each lane]`, or `[one for all]`.
    Pack,
    /// `[vector]`: one lane.
    Lane(u8),
    /// `[vector]` of `int`s or bytes: the sum of the lanes.
    Sum,
    /// `[vector]` of `i32`s: its lower two lanes (0) or its upper two (1), extended by their signs to a vector of `int`s.
    Half(u8),
    /// `[vector]`: `i32`s as the nearest `f32`s, or `f32`s as `i32`s, by truncating, saturating and mapping NaN to 0.
    Convert,
    /// `[address..]`: the cells of a block or of `M` from there on. Always proven. A `[byte]` can hold any lanes, as
    /// `LoadBytes` would read them.
    Load(Space),
    /// `[address.., vector]`. Always proven.
    Store(Space),
    /// `[vector]`, lane by lane.
    Unary(UnOp),
    /// `[vector, vector]`, lane by lane. A shift's count is a constant, and a comparison gives a mask.
    Binary(BinOp),
    /// `[mask, if_set, if_clear]`.
    Blend,
}

impl VectorOp {
    /// Whether there is such an operation on these lanes. An operator that is not listed has no vector form.
    pub fn exists(self, lanes: Lanes) -> bool {
        use {BinOp::*, Lanes::*, UnOp::*};
        match (self, lanes) {
            (Self::Unary(op), Floats) => matches!(op, FNeg | FAbs | Sqrt),
            (Self::Unary(op), Ints | Bytes) => matches!(op, Neg | Not) || (op == Abs && lanes == Ints),
            (Self::Unary(op), I32s) => matches!(op, Neg32 | Not32 | Abs32),
            (Self::Unary(op), F32s) => matches!(op, FNeg32 | FAbs32 | Sqrt32),
            (Self::Binary(Cmp(cmp)), I32s) => !cmp.is_float(),
            (Self::Binary(op @ Cmp(_)), _) => op.types().0 == lanes.scalar(),
            (Self::Binary(op), I32s) => {
                matches!(op, Add32 | Sub32 | Mul32 | And32 | Or32 | Xor32 | Min32 | Max32)
                    || self.shifts() && op.wide().is_some()
            }
            (Self::Binary(op), F32s) => matches!(op, FAdd32 | FSub32 | FMul32 | FDiv32),
            (Self::Binary(op), Floats) => matches!(op, FAdd | FSub | FMul | FDiv),
            (Self::Binary(op), Ints | Bytes) => {
                matches!(op, Add | Sub | And | Or | Xor | Min | Max | Shl | UShr)
            }
            (Self::Lane(lane), _) => usize::from(lane) < lanes.count(),
            (Self::Sum, _) => matches!(lanes, Ints | Bytes),
            (Self::Half(half), _) => lanes == I32s && half < 2,
            (Self::Convert, _) => matches!(lanes, I32s | F32s),
            (Self::Load(space) | Self::Store(space), _) => matches!(space, Space::Cell(_) | Space::Memory),
            (Self::Pack | Self::Blend, _) => true,
        }
    }

    /// Whether its second operand is a count, not a vector.
    pub fn shifts(self) -> bool {
        use BinOp::*;
        matches!(self, Self::Binary(Shl | UShr | Shl32 | Shr32 | UShr32))
    }

    /// The type of its result.
    pub fn result(self, lanes: Lanes) -> Option<Type> {
        match self {
            Self::Store(_) => None,
            Self::Lane(_) | Self::Sum => Some(lanes.scalar()),
            Self::Half(_) => Some(Type::Vector(Lanes::Ints)),
            Self::Convert => Some(Type::Vector(if lanes == Lanes::I32s { Lanes::F32s } else { Lanes::I32s })),
            Self::Binary(BinOp::Cmp(_)) => Some(Type::Vector(lanes.mask())),
            Self::Pack | Self::Load(_) | Self::Unary(_) | Self::Binary(_) | Self::Blend => {
                Some(Type::Vector(lanes))
            }
        }
    }
}
