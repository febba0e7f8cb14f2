//! A chunk: one mapping of the heap, and which parts of it take memory.

use std::ops::Range;

use memmap2::MmapMut;

use crate::platform;
use tierce_abi::PAGE_BYTES;

pub(super) const CHUNK_PAGES: usize = 64;
/// The size and the alignment of a huge page.
pub(super) const CHUNK_BYTES: usize = CHUNK_PAGES * PAGE_BYTES;

/// 64 pages, or a single larger object. Each mask has a bit for each page.
pub(super) struct Chunk {
    mapping: MmapMut,
    bytes: usize,
    pub(super) free: u64,
    /// Pages that may hold something other than zeros.
    pub(super) dirty: u64,
    /// Pages that start with a header, and so are in use.
    pub(super) heads: u64,
    /// Of the free pages, those that may take memory. Touching one page may bring in a whole huge page.
    pub(super) resident: u64,
    /// The bytes after a large object that may be resident, because they share its last huge page.
    overhang: usize,
}

pub(super) fn mask(first: usize, pages: usize) -> u64 {
    u64::MAX >> (CHUNK_PAGES - pages.min(CHUNK_PAGES)) << first
}

impl Chunk {
    /// A chunk with room for so many pages in a row.
    pub(super) fn map(pages: usize, prefers_huge_pages: bool) -> Option<Self> {
        let bytes = pages.max(CHUNK_PAGES) * PAGE_BYTES;
        let whole = bytes.next_multiple_of(CHUNK_BYTES);
        let mapping = MmapMut::map_anon(whole + CHUNK_BYTES).ok()?;
        if prefers_huge_pages {
            platform::prefer_huge_pages(&mapping);
        }
        let overhang = whole - bytes;
        Some(Self { mapping, bytes, free: u64::MAX, dirty: 0, heads: 0, resident: u64::MAX, overhang })
    }

    pub(super) fn start(&self) -> usize {
        (self.mapping.as_ptr() as usize).next_multiple_of(CHUNK_BYTES)
    }

    pub(super) fn is_large(&self) -> bool {
        self.bytes > CHUNK_BYTES
    }

    /// The bytes that may take memory, and belong to no page in use.
    pub(super) fn slack(&self) -> usize {
        (self.free & self.resident).count_ones() as usize * PAGE_BYTES + self.overhang
    }

    /// Returns the slack to the system.
    pub(super) fn release_slack(&mut self) {
        if self.slack() == 0 {
            return;
        }
        // With huge pages, the system would fill the holes again. A large object keeps all of them but the last.
        // Any other mapping is advised as a whole, since the system limits the pieces that a process may have.
        let last = (self.start() + self.bytes - 1) / CHUNK_BYTES * CHUNK_BYTES;
        let offset = if self.is_large() { last - self.mapping.as_ptr() as usize } else { 0 };
        platform::avoid_huge_pages(&self.mapping, offset);
        let overhang = std::mem::take(&mut self.overhang);
        self.discard(self.bytes..self.bytes + overhang);
        let mut left = self.free & std::mem::take(&mut self.resident);
        while left != 0 {
            let first = left.trailing_zeros() as usize;
            let pages = (left >> first).trailing_ones() as usize;
            left &= !mask(first, pages);
            if self.discard(first * PAGE_BYTES..(first + pages) * PAGE_BYTES) {
                self.dirty &= !mask(first, pages);
            }
        }
    }

    /// Returns bytes that hold no object to the system. True if they are all zeros now.
    fn discard(&self, offsets: Range<usize>) -> bool {
        // The system's pages may be larger than the heap's, and a part of one cannot be returned.
        let page = platform::page_bytes();
        let whole = offsets.start.next_multiple_of(page)..offsets.end / page * page;
        // SAFETY: these are whole pages of the chunk's own mapping, and no object lies in them.
        let discard =
            || unsafe { platform::discard_pages(self.start() + whole.start..self.start() + whole.end) };
        !whole.is_empty() && discard() && whole == offsets
    }
}
