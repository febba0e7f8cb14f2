//! Allocation from a thread's runs of free slots, which needs no lock on the heap.

use std::ops::Range;

use tierce_abi::{self as abi, BLOCK_HEADER_BYTES, BLOCK_SIZES, FreeRun};
use tierce_ir::{StructId, Type};

use super::pages::Page;

/// What to allocate.
#[derive(Clone, Copy)]
pub(crate) struct AllocRequest {
    pub(super) class: usize,
    pub(super) bytes: usize,
}

impl AllocRequest {
    pub(crate) const HOST_OBJECT: Self = Self { class: abi::HOST_CLASS, bytes: abi::GRANULE };

    pub(crate) fn structure(id: StructId, fields: usize) -> Self {
        Self { class: abi::struct_class(id), bytes: abi::struct_bytes(fields) }
    }

    /// `None` for a size that no address space holds.
    pub(crate) fn block(cell: Type, length: u64) -> Option<Self> {
        if length >= 1 << 48 {
            return None;
        }
        let bytes = BLOCK_HEADER_BYTES + length as usize * cell.width().bytes();
        let size = match bytes <= abi::INLINE_BLOCK_BYTES {
            true => (bytes - 1) / abi::GRANULE,
            false => BLOCK_SIZES.partition_point(|&size| size < bytes).min(BLOCK_SIZES.len() - 1),
        };
        Some(Self { class: abi::first_block_class(cell) + size, bytes: bytes.max(BLOCK_SIZES[size]) })
    }

    pub(super) fn is_large(self) -> bool {
        self.bytes > BLOCK_SIZES[BLOCK_SIZES.len() - 1]
    }

    /// The fast path, which native code has inline.
    #[inline]
    pub(crate) fn bump(self, runs: &mut [FreeRun]) -> Option<usize> {
        let run = &mut runs[self.class];
        (run.cursor != run.limit && !self.is_large()).then(|| {
            run.cursor += self.bytes;
            run.cursor - self.bytes
        })
    }

    /// Sweeps on in the page of a run that is spent, and allocates from the next free slots.
    ///
    /// # Safety
    /// The runs are of one thread, and their pages are still in use.
    pub(crate) unsafe fn sweep_for_next_run(self, runs: &mut [FreeRun]) -> Option<usize> {
        let last = runs[self.class].limit.checked_sub(1).filter(|_| !self.is_large())?;
        // SAFETY: the thread has claimed the page.
        unsafe { Some(self.take_from(Slots { range: (*Page::of(last)).sweep()?, is_zeroed: false }, runs)) }
    }

    /// Returns the first of the slots, and makes a run of the rest. That is a zeroed block, or a struct whose every
    /// field must be written before the next collection.
    ///
    /// # Safety
    /// The slots are for this kind of object, and no collection has come between.
    pub(crate) unsafe fn take_from(self, slots: Slots, runs: &mut [FreeRun]) -> usize {
        let Slots { range, is_zeroed } = slots;
        if !is_zeroed && abi::is_block_class(self.class) {
            // SAFETY: the slots are mapped, and hold no object.
            unsafe { (range.start as *mut u8).write_bytes(0, range.len()) };
        }
        if !self.is_large() {
            runs[self.class] = FreeRun { cursor: range.start + self.bytes, limit: range.end };
        }
        range.start
    }
}

/// Free slots in a row.
pub(crate) struct Slots {
    pub(super) range: Range<usize>,
    pub(super) is_zeroed: bool,
}
