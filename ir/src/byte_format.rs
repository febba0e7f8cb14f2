//! How a number lies in the cells of a `[byte]`.

use crate::Type;

/// The form of a number in a `[byte]`: little-endian, at any alignment. A load extends a narrow integer, and a store
/// keeps its low bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ByteFormat {
    /// One byte of an `int`, with a sign.
    I8,
    /// One byte of an `int`, without a sign.
    U8,
    /// Two bytes of an `int`, with a sign.
    I16,
    /// Two bytes of an `int`, without a sign.
    U16,
    /// An `i32`.
    I32,
    /// Four bytes of an `int`, without a sign.
    U32,
    /// An `int`.
    I64,
    /// An `f32`.
    F32,
    /// A `float`.
    F64,
    #[doc(hidden)]
    Reserved(crate::Never),
}

/// An access to WebAssembly's linear memory, at an `i32` address without a sign plus an offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LinearAccess {
    /// What is loaded or stored.
    pub format: ByteFormat,
    /// What is added to the address. The sum does not wrap.
    pub offset: u32,
}

impl ByteFormat {
    /// How many cells it takes.
    #[inline]
    pub fn bytes(self) -> u8 {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::F64 => 8,
            Self::Reserved(never) => never.unreachable(),
        }
    }

    /// The type of the value that is loaded or stored.
    #[inline]
    pub fn value_type(self) -> Type {
        match self {
            Self::I8 | Self::U8 | Self::I16 | Self::U16 | Self::U32 | Self::I64 => Type::Int,
            Self::I32 => Type::I32,
            Self::F32 => Type::F32,
            Self::F64 => Type::Float,
            Self::Reserved(never) => never.unreachable(),
        }
    }

    /// What a load gives, if its cells hold the low bytes of `bits`.
    #[doc(hidden)]
    #[inline(always)]
    pub fn extend(self, bits: u64) -> u64 {
        match self {
            Self::I8 => bits as i8 as u64,
            Self::U8 => u64::from(bits as u8),
            Self::I16 => bits as i16 as u64,
            Self::U16 => u64::from(bits as u16),
            Self::I32 => bits as i32 as u64,
            Self::U32 | Self::F32 => u64::from(bits as u32),
            Self::I64 | Self::F64 => bits,
            Self::Reserved(never) => never.unreachable(),
        }
    }
}
