//! Loads and stores of the guest's cells, fields and globals, for the interpreter, the runtime and the host.
//!
//! **Races.** Guest threads may race for a cell. With `may_race`, an access is a relaxed atomic: a plain load or store
//! that the compiler may not tear or repeat. Without it the access is an ordinary one, which the compiler can fold
//! into its user or turn into a `memcpy`.
//! A number that lies in several cells of a `[byte]` is then accessed one cell at a time.
//!
//! **References.** Outside native code, only [`Reference::store`] overwrites a reference. The collector needs no
//! write barrier today. One would go there, and in the code generator's `store_reference`. The fields of a new struct
//! are initialised without it.
//!
//! **Freed blocks.** `free` only changes a block's header. Its cells stay in place until nothing refers to the block,
//! so an access is safe with any length that the block has ever had.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU8, AtomicU32, AtomicU64};

use tierce_abi::{BLOCK_HEADER_BYTES, BlockHeader};
use tierce_ir::internal::Width;
use tierce_ir::{TrapKind, Type};

/// A Rust type that a cell can be accessed as. It is as wide as `WIDTH` says, and every bit pattern is a value of it.
pub(crate) trait CellValue: Copy + 'static {
    const WIDTH: Width;

    /// Stores values in the cells, fields or globals from `first` on.
    ///
    /// # Safety
    /// Those are a guest's, and the values have their type. Unless `may_race` is set, no other thread uses them.
    #[inline(always)]
    unsafe fn store(first: *mut Self, values: Values<Self>, may_race: bool) {
        // SAFETY: as the caller promises.
        unsafe { write(first, values, may_race) }
    }
}

/// Null, or the address of an object.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Reference(pub(crate) u64);

impl CellValue for Reference {
    const WIDTH: Width = Width::Bits64;

    /// Every store of a reference from Rust comes here. A write barrier would go before the write.
    #[inline(always)]
    unsafe fn store(first: *mut Self, values: Values<Self>, may_race: bool) {
        // SAFETY: as the caller promises.
        unsafe { write(first, values, may_race) }
    }
}

macro_rules! numbers {
    ($($width:ident: $($number:ty),*;)*) => {$($(
        impl CellValue for $number {
            const WIDTH: Width = Width::$width;
        }
    )*)*};
}
numbers! { Bits8: u8; Bits32: u32, i32, f32; Bits64: u64, i64, f64; }

/// What a store writes to consecutive cells.
#[derive(Clone, Copy)]
pub(crate) enum Values<T> {
    One(T),
    /// One value, so many times.
    Repeated(T, usize),
    /// So many cells from this address, which may overlap the destination.
    Copied(*mut T, usize),
}

/// # Safety
/// `cell` is a guest's cell, or a word of a header, and is as wide as a `T`. Unless `may_race` is set, no other thread
/// writes it.
#[inline(always)]
pub(crate) unsafe fn load<T: CellValue>(cell: *mut T, may_race: bool) -> T {
    const { assert!(size_of::<T>() == T::WIDTH.bytes()) };
    // SAFETY: as the caller promises.
    unsafe {
        if !may_race {
            return *cell;
        }
        match T::WIDTH {
            Width::Bits8 => std::mem::transmute_copy(&AtomicU8::from_ptr(cell.cast()).load(Relaxed)),
            Width::Bits32 => std::mem::transmute_copy(&AtomicU32::from_ptr(cell.cast()).load(Relaxed)),
            Width::Bits64 => std::mem::transmute_copy(&AtomicU64::from_ptr(cell.cast()).load(Relaxed)),
        }
    }
}

/// Loads a cell of type `ty` as a register holds it.
///
/// # Safety
/// As for [`load`], and the cell has that type.
pub(crate) unsafe fn load_typed(ty: Type, cell: *mut u8, may_race: bool) -> u64 {
    // SAFETY: as the caller promises.
    unsafe {
        match ty.width() {
            Width::Bits8 => load(cell, may_race).into(),
            Width::Bits32 => ty.extend(load::<u32>(cell.cast(), may_race).into()),
            Width::Bits64 => load(cell.cast(), may_race),
        }
    }
}

/// Stores a value, as a register holds it, in a cell of type `ty`.
///
/// # Safety
/// As for [`CellValue::store`].
pub(crate) unsafe fn store_typed(ty: Type, cell: *mut u8, bits: u64, may_race: bool) {
    // SAFETY: as the caller promises.
    unsafe {
        match ty.width() {
            _ if ty.is_heap_reference() => {
                Reference::store(cell.cast(), Values::One(Reference(bits)), may_race)
            }
            Width::Bits8 => u8::store(cell, Values::One(bits as u8), may_race),
            Width::Bits32 => u32::store(cell.cast(), Values::One(bits as u32), may_race),
            Width::Bits64 => u64::store(cell.cast(), Values::One(bits), may_race),
        }
    }
}

#[inline(always)]
unsafe fn write<T: CellValue>(to: *mut T, values: Values<T>, may_race: bool) {
    // SAFETY: the caller promises what `CellValue::store` asks for.
    unsafe {
        match (values, may_race) {
            (Values::One(value), false) => *to = value,
            (Values::One(value), true) => write_atomic(to, value),
            (Values::Repeated(value, count), false) => std::slice::from_raw_parts_mut(to, count).fill(value),
            (Values::Repeated(value, count), true) => {
                (0..count).for_each(|at| write_atomic(to.add(at), value))
            }
            (Values::Copied(from, count), false) => to.copy_from(from, count),
            (Values::Copied(from, count), true) => {
                let copy_one = |at| write_atomic(to.add(at), load(from.add(at), true));
                if to > from { (0..count).rev().for_each(copy_one) } else { (0..count).for_each(copy_one) }
            }
        }
    }
}

#[inline(always)]
unsafe fn write_atomic<T: CellValue>(cell: *mut T, value: T) {
    const { assert!(size_of::<T>() == T::WIDTH.bytes()) };
    // SAFETY: the caller gives a cell, or a word of a header, that is as wide as a `T`.
    unsafe {
        match T::WIDTH {
            Width::Bits8 => AtomicU8::from_ptr(cell.cast()).store(std::mem::transmute_copy(&value), Relaxed),
            Width::Bits32 => {
                AtomicU32::from_ptr(cell.cast()).store(std::mem::transmute_copy(&value), Relaxed)
            }
            Width::Bits64 => {
                AtomicU64::from_ptr(cell.cast()).store(std::mem::transmute_copy(&value), Relaxed)
            }
        }
    }
}

/// Loads `N` cells of a `[byte]`.
///
/// # Safety
/// As for [`load`], for each cell.
#[inline(always)]
pub(crate) unsafe fn load_bytes<const N: usize>(first: *mut u8, may_race: bool) -> [u8; N] {
    // SAFETY: as the caller promises, and an array of bytes needs no alignment.
    unsafe { if may_race { std::array::from_fn(|at| load(first.add(at), true)) } else { *first.cast() } }
}

/// Stores `N` cells of a `[byte]`.
///
/// # Safety
/// As for [`CellValue::store`].
#[inline(always)]
pub(crate) unsafe fn store_bytes<const N: usize>(first: *mut u8, bytes: [u8; N], may_race: bool) {
    // SAFETY: as the caller promises, and an array of bytes needs no alignment.
    unsafe {
        match may_race {
            true => (0..N).for_each(|at| write_atomic(first.add(at), bytes[at])),
            false => *first.cast() = bytes,
        }
    }
}

/// Orders two rows of `count` bytes.
///
/// # Safety
/// As for [`load`], for each cell.
pub(crate) unsafe fn compare(a: *mut u8, b: *mut u8, count: usize, may_race: bool) -> std::cmp::Ordering {
    // SAFETY: as the caller promises.
    unsafe {
        let racing = |first: *mut u8| (0..count).map(move |at| load(first.add(at), true));
        match may_race {
            true => racing(a).cmp(racing(b)),
            false => std::slice::from_raw_parts(a, count).cmp(std::slice::from_raw_parts(b, count)),
        }
    }
}

/// Appends `count` cells to a vector.
///
/// # Safety
/// As for [`load`], for each cell.
pub(crate) unsafe fn append<T: CellValue>(to: &mut Vec<T>, first: *mut T, count: usize, may_race: bool) {
    // SAFETY: as the caller promises.
    unsafe {
        match may_race {
            true => to.extend((0..count).map(|at| load(first.add(at), true))),
            false => to.extend_from_slice(std::slice::from_raw_parts(first, count)),
        }
    }
}

/// A block's first cell and its number of cells, or the trap for a block that is null or freed.
///
/// # Safety
/// `block` is null or a block.
#[inline(always)]
pub(crate) unsafe fn extent(block: u64) -> Result<(*mut u8, usize), TrapKind> {
    let header = block as *mut BlockHeader;
    if header.is_null() {
        return Err(TrapKind::NullReference);
    }
    // SAFETY: as the caller promises. The length is read first, so a 0 that `free` wrote is seen with its flag.
    let (length, freed) = unsafe {
        (AtomicU64::from_ptr(&raw mut (*header).length).load(Acquire), load(&raw mut (*header).freed, true))
    };
    let first = header.wrapping_byte_add(BLOCK_HEADER_BYTES).cast();
    if freed == 0 { Ok((first, length as usize)) } else { Err(TrapKind::UseAfterFree) }
}

/// # Safety
/// `block` is a block.
pub(crate) unsafe fn free(block: u64) {
    let header = block as *mut BlockHeader;
    // SAFETY: as the caller promises.
    unsafe {
        write_atomic(&raw mut (*header).freed, 1);
        AtomicU64::from_ptr(&raw mut (*header).length).store(0, Release);
    }
}
