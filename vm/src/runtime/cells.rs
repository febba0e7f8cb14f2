//! The guest's cells, as Rust may touch them while a thread races for them: by relaxed atomics, which are plain
//! loads and stores that the compiler may not tear or repeat.
//!
//! `free` only changes a block's header. Its cells stay in place until nothing refers to the block, so an access
//! is safe with any length that the block has ever had.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU8, AtomicU64};

use tierce_abi::{BLOCK_HEADER_BYTES, BlockHeader};
use tierce_ir::TrapKind;

/// # Safety
/// `cell` is a guest's cell, or a word of a header, and `T` is a number of that size.
#[inline(always)]
pub(crate) unsafe fn load<T: Copy>(cell: *mut T) -> T {
    // SAFETY: as the caller promises.
    unsafe {
        match size_of::<T>() {
            1 => std::mem::transmute_copy(&AtomicU8::from_ptr(cell.cast()).load(Relaxed)),
            _ => std::mem::transmute_copy(&AtomicU64::from_ptr(cell.cast()).load(Relaxed)),
        }
    }
}

/// # Safety
/// As for [`load`], and the value has the cell's type.
#[inline(always)]
pub(crate) unsafe fn store<T: Copy>(cell: *mut T, value: T) {
    // SAFETY: as the caller promises.
    unsafe {
        match size_of::<T>() {
            1 => AtomicU8::from_ptr(cell.cast()).store(std::mem::transmute_copy(&value), Relaxed),
            _ => AtomicU64::from_ptr(cell.cast()).store(std::mem::transmute_copy(&value), Relaxed),
        }
    }
}

/// A block's cells, or why it has none.
///
/// # Safety
/// `block` is null or a block.
#[inline(always)]
pub(crate) unsafe fn of<T>(block: u64) -> Result<*mut [T], TrapKind> {
    let header = block as *mut BlockHeader;
    if header.is_null() {
        return Err(TrapKind::NullReference);
    }
    // SAFETY: as the caller promises. In this order, a length of 0 that `free` wrote is known as such.
    let (length, freed) = unsafe {
        (AtomicU64::from_ptr(&raw mut (*header).length).load(Acquire), load(&raw mut (*header).freed))
    };
    let first = header.wrapping_byte_add(BLOCK_HEADER_BYTES).cast();
    if freed == 0 {
        Ok(std::ptr::slice_from_raw_parts_mut(first, length as usize))
    } else {
        Err(TrapKind::UseAfterFree)
    }
}

/// # Safety
/// `block` is a block.
pub(super) unsafe fn free(block: u64) {
    let header = block as *mut BlockHeader;
    // SAFETY: as the caller promises.
    unsafe {
        store(&raw mut (*header).freed, 1);
        AtomicU64::from_ptr(&raw mut (*header).length).store(0, Release);
    }
}

/// # Safety
/// As for [`store`], for each cell. Unless `may_race` is set, no other thread uses them.
pub(super) unsafe fn fill<T: Copy>(first: *mut T, count: usize, value: T, may_race: bool) {
    // SAFETY: as the caller promises.
    unsafe {
        match may_race {
            true => (0..count).for_each(|at| store(first.add(at), value)),
            false => std::slice::from_raw_parts_mut(first, count).fill(value),
        }
    }
}

/// # Safety
/// As for [`fill`], for both ranges, which may overlap.
pub(super) unsafe fn copy<T: Copy>(to: *mut T, from: *mut T, count: usize, may_race: bool) {
    // SAFETY: as the caller promises.
    unsafe {
        let copy_one = |at| store(to.add(at), load(from.add(at)));
        match may_race {
            true if to > from => (0..count).rev().for_each(copy_one),
            true => (0..count).for_each(copy_one),
            false => to.copy_from(from, count),
        }
    }
}

/// # Safety
/// As for [`load`], for each cell. Unless `may_race` is set, no other thread writes them.
pub(crate) unsafe fn append<T: Copy>(to: &mut Vec<T>, first: *mut T, count: usize, may_race: bool) {
    // SAFETY: as the caller promises.
    unsafe {
        match may_race {
            true => to.extend((0..count).map(|at| load(first.add(at)))),
            false => to.extend_from_slice(std::slice::from_raw_parts(first, count)),
        }
    }
}
