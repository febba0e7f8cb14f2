//! How an instruction reaches a block's cells: in which format, and at which index.

use tierce_ir::internal::Width;
use tierce_ir::{ByteFormat, Type};

use super::instr::{Instr, Slot};

/// One whole cell, or a number that lies in the cells of a `[byte]`. A float moves as an integer without a sign.
#[derive(Clone, Copy, Debug)]
pub(super) enum Format {
    Cell64,
    Reference,
    CellI32,
    CellU32,
    Cell8,
    I8,
    I16,
    U16,
    I32,
    U32,
    U64,
}

impl Format {
    pub(super) fn of_cell(cell: Type) -> Self {
        match cell.width() {
            _ if cell.is_heap_reference() => Self::Reference,
            Width::Bits8 => Self::Cell8,
            Width::Bits32 if cell.is_integer() => Self::CellI32,
            Width::Bits32 => Self::CellU32,
            Width::Bits64 => Self::Cell64,
        }
    }

    pub(super) fn of_bytes(format: ByteFormat) -> Self {
        match format {
            ByteFormat::I8 => Self::I8,
            ByteFormat::U8 => Self::Cell8,
            ByteFormat::I16 => Self::I16,
            ByteFormat::U16 => Self::U16,
            ByteFormat::I32 => Self::I32,
            ByteFormat::U32 | ByteFormat::F32 => Self::U32,
            ByteFormat::I64 | ByteFormat::F64 => Self::U64,
            ByteFormat::Reserved(never) => never.unreachable(),
        }
    }
}

/// The index that an access computes by itself.
#[derive(Clone, Copy, Debug)]
pub(super) enum Index {
    /// `b + k`.
    Offset {
        b: Slot,
        k: u64,
    },
    /// `b + c`.
    Sum {
        b: Slot,
        c: Slot,
    },
    At {
        k: u64,
    },
    /// `unsigned(b + bias) + k`, where the inner sum is of `i32`s.
    Unsigned {
        b: Slot,
        bias: i32,
        k: u32,
    },
    /// `unsigned(b + c) + k`, likewise.
    UnsignedSum {
        b: Slot,
        c: Slot,
        k: u32,
    },
}

impl Index {
    /// The index that also does the work of `first`, which assigns the temporary `t`.
    pub(super) fn absorb(self, first: Instr, t: Slot) -> Option<Self> {
        Some(match (self, first) {
            (Self::Offset { b, .. } | Self::Unsigned { b, .. }, _) if b != t => return None,
            (Self::Offset { k, .. }, Instr::AddK { a, k: more, .. }) => {
                Self::Offset { b: a, k: k.wrapping_add(more) }
            }
            (Self::Offset { k: 0, .. }, Instr::Add { a, b, .. }) => Self::Sum { b: a, c: b },
            (Self::Offset { k, .. }, Instr::ZeroExtend { a, .. }) => {
                Self::Unsigned { b: a, bias: 0, k: k.try_into().ok()? }
            }
            (Self::Unsigned { bias, k, .. }, Instr::Add32K { a, k: more, .. }) => {
                Self::Unsigned { b: a, bias: bias.wrapping_add(more as i32), k }
            }
            (Self::Unsigned { bias: 0, k, .. }, Instr::Add32 { a, b, .. }) => {
                Self::UnsignedSum { b: a, c: b, k }
            }
            _ => return None,
        })
    }
}
