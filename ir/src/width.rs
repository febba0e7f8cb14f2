//! How wide a cell is. This is the one place that knows.
//!
//! Never compare a cell's type with `Type::Byte` to choose a size, and never write 8.
//! - For a size or a stride, use [`Type::width`] (or [`Program::cell_width`]) and [`Width::bytes`].
//! - To choose a load or a store, match on the [`Width`] without a wildcard. A new width then fails to compile there.
//! - To ask whether a cell gives back what was stored in it, use [`Type::truncation_mask`].
//! - Fields and globals lie [`SLOT_BYTES`] apart, whatever their types.

use crate::{Program, Space, Type};

/// The distance between the fields of a struct, between globals, and between registers that are kept in memory.
pub const SLOT_BYTES: usize = Width::Bits64.bytes();

/// The size of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    /// One byte, which a load extends with zeros.
    Bits8,
    /// Four bytes. A load extends an `i32` by its sign and an `f32` with zeros: see [`Type::extend`].
    Bits32,
    /// Eight bytes: the whole of a register.
    Bits64,
}

impl Width {
    /// The size in bytes, which is a power of two and also the alignment.
    #[inline]
    pub const fn bytes(self) -> usize {
        match self {
            Self::Bits8 => 1,
            Self::Bits32 => 4,
            Self::Bits64 => 8,
        }
    }

    /// How far to shift an index to the left to get an offset in bytes.
    #[inline]
    pub const fn shift(self) -> u32 {
        self.bytes().ilog2()
    }
}

#[doc(hidden)]
impl Type {
    /// The size of a cell of this type. Panics for a vector, which is never a cell's type.
    #[inline]
    pub fn width(self) -> Width {
        match self {
            Self::Byte => Width::Bits8,
            Self::I32 | Self::F32 => Width::Bits32,
            Self::Int | Self::Float | Self::Block(_) | Self::Struct(_) | Self::Func(_) | Self::Any => {
                Width::Bits64
            }
            Self::Vector(_) => unreachable!("no cell holds a vector"),
        }
    }

    /// The bits of an `int` that a cell of this type keeps, if it drops any. A load gives a value from 0 to the mask.
    /// `None` means that a load gives back exactly what was stored.
    #[inline]
    pub fn truncation_mask(self) -> Option<i64> {
        match self {
            Self::Byte => Some(0xff),
            Self::Int | Self::Float | Self::I32 | Self::F32 | Self::Vector(_) => None,
            Self::Block(_) | Self::Struct(_) | Self::Func(_) | Self::Any => None,
        }
    }

    /// The 64 bits of the value that a cell of this type holds, if its bytes are the low ones of `bits`.
    #[inline(always)]
    pub fn extend(self, bits: u64) -> u64 {
        match self {
            Self::Byte => u64::from(bits as u8),
            Self::I32 => bits as i32 as u64,
            Self::F32 => u64::from(bits as u32),
            Self::Int | Self::Float | Self::Vector(_) => bits,
            Self::Block(_) | Self::Struct(_) | Self::Func(_) | Self::Any => bits,
        }
    }
}

impl Program {
    /// The size of a space's cells.
    #[doc(hidden)]
    #[inline]
    pub fn cell_width(&self, space: Space) -> Width {
        self.cell_type(space).width()
    }
}
