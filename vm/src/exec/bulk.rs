//! The operations on many cells of a block. Each works in strips, and polls between them.

use std::cmp::Ordering;

use tierce_abi::BLOCK_HEADER_BYTES;
use tierce_ir::{BlockType, TrapKind, internal};

use super::VmThread;
use crate::runtime::Trapped;
use crate::runtime::cells::{self, CellValue, Values};

pub(super) const STRIP_BYTES: usize = 256 << 10;

/// Every block that these take is null or a block of `T`, which the caller keeps alive.
impl VmThread {
    /// A block's first cell and its length. Traps if it is null or freed.
    ///
    /// # Safety
    /// `block` is null or a block.
    pub(super) unsafe fn extent(&mut self, block: u64) -> Result<(*mut u8, usize), Trapped> {
        // SAFETY: as the caller promises.
        unsafe { cells::extent(block) }.map_err(|kind| self.pending.trap(kind))
    }

    /// # Safety
    /// See above, and `value` has the cells' type.
    #[inline(always)]
    pub(super) unsafe fn fill<T: CellValue>(
        &mut self,
        block: u64,
        (from, to): (i64, i64),
        value: T,
    ) -> Result<(), Trapped> {
        // SAFETY: as the caller promises, and the range is checked.
        unsafe {
            let (first, length) = self.extent(block)?;
            let range = internal::cell_range(from, to, length);
            let range = range.ok_or_else(|| self.pending.trap(TrapKind::OutOfBounds))?;
            let strip = STRIP_BYTES / size_of::<T>();
            let mut at = range.start;
            while at < range.end {
                self.poll()?;
                let values = Values::Repeated(value, strip.min(range.end - at));
                T::store(first.cast::<T>().add(at), values, self.has_threads());
                at += strip;
            }
        }
        Ok(())
    }

    /// # Safety
    /// See above. The two blocks may be the same.
    #[inline(always)]
    pub(super) unsafe fn copy<T: CellValue>(
        &mut self,
        dst: u64,
        at: i64,
        src: u64,
        (from, to): (i64, i64),
    ) -> Result<(), Trapped> {
        // SAFETY: as the caller promises, and the ranges are checked.
        unsafe {
            let ((dst, dst_length), (src, src_length)) = (self.extent(dst)?, self.extent(src)?);
            let ranges = internal::copy_ranges(dst_length, at, src_length, from, to);
            let (written, read) = ranges.ok_or_else(|| self.pending.trap(TrapKind::OutOfBounds))?;
            self.copy_cells(dst.cast::<T>().add(written.start), src.cast::<T>().add(read.start), read.len())
        }
    }

    /// # Safety
    /// Each pointer has so many cells after it, in a block that the caller keeps alive.
    #[inline(always)]
    unsafe fn copy_cells<T: CellValue>(
        &mut self,
        dst: *mut T,
        src: *mut T,
        cells: usize,
    ) -> Result<(), Trapped> {
        let mut left = cells;
        while left > 0 {
            self.poll()?;
            let count = left.min(STRIP_BYTES / size_of::<T>());
            // The ranges may overlap, so a copy upward starts from the end.
            let start = if dst > src { left - count } else { cells - left };
            // SAFETY: as the caller promises.
            unsafe { T::store(dst.add(start), Values::Copied(src.add(start), count), self.has_threads()) };
            left -= count;
        }
        Ok(())
    }

    /// # Safety
    /// See above, and `ty` is the block's type.
    pub(super) unsafe fn resize<T: CellValue>(
        &mut self,
        ty: BlockType,
        old: u64,
        length: u64,
    ) -> Result<u64, Trapped> {
        // SAFETY: as the caller promises. If another thread frees the old block meanwhile, its cells stay in place.
        unsafe {
            let (cells, old_length) = self.extent(old)?;
            let new = self.new_block(ty, length)?;
            let first = (new as usize + BLOCK_HEADER_BYTES) as *mut T;
            self.copy_cells(first, cells.cast(), old_length.min(length as usize))?;
            self.publication_fence();
            // Only this frame keeps the new block alive during the polls.
            Ok(std::hint::black_box(new))
        }
    }

    /// # Safety
    /// Each is null or a `[byte]`, which the caller keeps alive.
    pub(super) unsafe fn compare_bytes(&mut self, a: u64, b: u64) -> Result<Ordering, Trapped> {
        // SAFETY: as the caller promises, and both have the cells that are compared.
        unsafe {
            let ((a, a_length), (b, b_length)) = (self.extent(a)?, self.extent(b)?);
            let (mut at, common) = (0, a_length.min(b_length));
            while at < common {
                self.poll()?;
                let count = STRIP_BYTES.min(common - at);
                let order = cells::compare(a.add(at), b.add(at), count, self.has_threads());
                if order.is_ne() {
                    return Ok(order);
                }
                at += count;
            }
            Ok(a_length.cmp(&b_length))
        }
    }
}
