//! 128-bit vectors, which only the optimiser makes.

use crate::{BinOp, Space, Type, UnOp};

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
}

impl Lanes {
    /// The lanes that hold cells of this type.
    pub fn of(cell: Type) -> Option<Self> {
        match cell {
            Type::Int => Some(Self::Ints),
            Type::Float => Some(Self::Floats),
            Type::Byte => Some(Self::Bytes),
            Type::Block(_) | Type::Struct(_) | Type::Func(_) | Type::Vector(_) => None,
        }
    }

    /// The type of the cells that they hold.
    #[inline]
    pub fn cell(self) -> Type {
        match self {
            Self::Ints => Type::Int,
            Self::Floats => Type::Float,
            Self::Bytes => Type::Byte,
        }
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
    /// `[vector]` of integers: the sum of the lanes.
    Sum,
    /// `[address..]`: the cells of a block or of `M` from there on. Always proven.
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
            (Self::Binary(Cmp(cmp)), _) => cmp.is_float() == (lanes == Floats),
            (Self::Binary(op), Floats) => matches!(op, FAdd | FSub | FMul | FDiv),
            (Self::Binary(op), Ints | Bytes) => {
                matches!(op, Add | Sub | And | Or | Xor | Min | Max | Shl | UShr)
            }
            (Self::Lane(lane), _) => usize::from(lane) < lanes.count(),
            (Self::Sum, _) => lanes != Floats,
            (Self::Load(space) | Self::Store(space), _) => matches!(space, Space::Cell(_) | Space::Memory),
            (Self::Pack | Self::Blend, _) => true,
        }
    }

    /// Whether its second operand is a count, not a vector.
    pub fn shifts(self) -> bool {
        matches!(self, Self::Binary(BinOp::Shl | BinOp::UShr))
    }

    /// The type of its result.
    pub fn result(self, lanes: Lanes) -> Option<Type> {
        match self {
            Self::Store(_) => None,
            Self::Lane(_) | Self::Sum => Some(lanes.scalar()),
            Self::Binary(BinOp::Cmp(_)) => Some(Type::Vector(lanes.mask())),
            Self::Pack | Self::Load(_) | Self::Unary(_) | Self::Binary(_) | Self::Blend => {
                Some(Type::Vector(lanes))
            }
        }
    }
}
