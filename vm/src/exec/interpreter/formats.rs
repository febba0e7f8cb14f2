//! A type for each format in which an instruction loads or stores a block's cells.

use crate::runtime::cells::{self, CellValue, Values};

/// Its methods take the first of [`CELLS`](Self::CELLS) cells that exist, as [`cells::load`] and [`CellValue::store`]
/// take one. Values are as a register holds them.
pub(super) trait Format {
    type Cell;
    const CELLS: u64;

    unsafe fn load(first: *mut Self::Cell, may_race: bool) -> u64;
    unsafe fn store(first: *mut Self::Cell, bits: u64, may_race: bool);
}

macro_rules! whole_cells {
    ($($name:ident: $cell:ty),*) => {$(
        pub(super) struct $name;

        impl Format for $name {
            type Cell = $cell;
            const CELLS: u64 = 1;

            #[inline]
            unsafe fn load(cell: *mut $cell, may_race: bool) -> u64 {
                // SAFETY: as the caller promises.
                unsafe { cells::load(cell, may_race) as u64 }
            }

            #[inline]
            unsafe fn store(cell: *mut $cell, bits: u64, may_race: bool) {
                // SAFETY: as the caller promises.
                unsafe { <$cell>::store(cell, Values::One(bits as $cell), may_race) }
            }
        }
    )*};
}
whole_cells!(Cell64: u64, CellI32: i32, CellU32: u32, Cell8: u8);

macro_rules! numbers_in_bytes {
    ($($name:ident: $number:ty),*) => {$(
        pub(super) struct $name;

        impl Format for $name {
            type Cell = u8;
            const CELLS: u64 = size_of::<$number>() as u64;

            #[inline]
            unsafe fn load(first: *mut u8, may_race: bool) -> u64 {
                // SAFETY: as the caller promises.
                <$number>::from_le_bytes(unsafe { cells::load_bytes(first, may_race) }) as u64
            }

            #[inline]
            unsafe fn store(first: *mut u8, bits: u64, may_race: bool) {
                // SAFETY: as the caller promises.
                unsafe { cells::store_bytes(first, (bits as $number).to_le_bytes(), may_race) }
            }
        }
    )*};
}
numbers_in_bytes!(I8: i8, I16: i16, U16: u16, I32: i32, U32: u32, U64: u64);

pub(super) struct Reference;

impl Format for Reference {
    type Cell = cells::Reference;
    const CELLS: u64 = 1;

    #[inline]
    unsafe fn load(cell: *mut Self::Cell, may_race: bool) -> u64 {
        // SAFETY: as the caller promises.
        unsafe { cells::load(cell, may_race).0 }
    }

    #[inline]
    unsafe fn store(cell: *mut Self::Cell, bits: u64, may_race: bool) {
        // SAFETY: as the caller promises.
        unsafe { cells::Reference::store(cell, Values::One(cells::Reference(bits)), may_race) }
    }
}
