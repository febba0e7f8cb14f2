//! Pages: aligned pieces of mapped memory, each starting with a header and holding slots of one size.

use std::collections::BTreeMap;

use memmap2::MmapMut;

use crate::platform;

pub(super) const PAGE_BYTES: usize = 32 << 10;
const CHUNK_PAGES: usize = 64;
const CHUNK_BYTES: usize = CHUNK_PAGES * PAGE_BYTES;
/// Where a page's slots may start.
pub(super) const HEADER_BYTES: usize = size_of::<Page>().next_multiple_of(64);
const MARK_WORDS: usize = PAGE_BYTES / 16 / 64;

/// The header of a page, or of several in a row that hold one large object.
pub(super) struct Page {
    /// The allocation class, which tells where the references in a slot are.
    pub(super) class: usize,
    pub(super) slot_bytes: usize,
    pub(super) first: usize,
    pub(super) end: usize,
    /// Every slot below this holds an object. Of the others, only the marked ones do.
    pub(super) swept: usize,
    pub(super) marks: [u64; MARK_WORDS],
}

impl Page {
    /// The page of an object, by its reference.
    pub(super) fn of(object: usize) -> *mut Self {
        (object & !(PAGE_BYTES - 1)) as *mut Self
    }

    /// Objects are at least 16 bytes apart, so each has a bit of its own.
    fn bit(object: usize) -> (usize, u64) {
        let granule = object % PAGE_BYTES / 16;
        (granule / 64, 1 << (granule % 64))
    }

    pub(super) fn is_marked(&self, object: usize) -> bool {
        let (word, bit) = Self::bit(object);
        self.marks[word] & bit != 0
    }

    pub(super) fn mark(&mut self, object: usize) {
        let (word, bit) = Self::bit(object);
        self.marks[word] |= bit;
    }

    pub(super) fn marked_bytes(&self) -> usize {
        self.marks.iter().map(|word| word.count_ones() as usize).sum::<usize>() * self.slot_bytes
    }

    /// At most the bytes that sweeping has yet to find.
    pub(super) fn unswept_bytes(&self) -> usize {
        (self.end - self.swept).saturating_sub(self.marked_bytes())
    }

    /// The next run of unmarked slots, which counts as allocated from now on.
    pub(super) fn sweep(&mut self) -> Option<std::ops::Range<usize>> {
        while self.swept < self.end && self.is_marked(self.swept) {
            self.swept += self.slot_bytes;
        }
        let start = self.swept;
        if self.marks == [0; MARK_WORDS] {
            self.swept = self.end;
        }
        while self.swept < self.end && !self.is_marked(self.swept) {
            self.swept += self.slot_bytes;
        }
        (start < self.swept).then_some(start..self.swept)
    }
}

/// One mapping: 64 pages, or a single larger object. Each mask has a bit for each page.
struct Chunk {
    _mapping: MmapMut,
    bytes: usize,
    free: u64,
    /// Pages that may hold something other than zeros.
    dirty: u64,
    /// Pages that start with a header.
    heads: u64,
}

fn mask(first: usize, pages: usize) -> u64 {
    u64::MAX >> (CHUNK_PAGES - pages.min(CHUNK_PAGES)) << first
}

/// All of a heap's memory, by address.
#[derive(Default)]
pub(super) struct Pages {
    chunks: BTreeMap<usize, Chunk>,
    /// The chunks that may have free pages.
    open: Vec<usize>,
}

impl Pages {
    /// Room for `bytes` at a page boundary, and whether it is all zeros.
    pub(super) fn take(&mut self, bytes: usize) -> Option<(usize, bool)> {
        let pages = bytes.div_ceil(PAGE_BYTES);
        while self.open.last().is_some_and(|start| self.chunks[start].free == 0) {
            self.open.pop();
        }
        // Looking at only a few chunks keeps allocation quick in a fragmented heap.
        let reusable =
            self.open.iter().rev().take(if pages <= CHUNK_PAGES { 16 } else { 0 }).find_map(|start| {
                let free = self.chunks[start].free;
                let fits = (0..pages).fold(u64::MAX, |fits, page| fits & free >> page);
                (fits != 0).then(|| (*start, fits.trailing_zeros() as usize))
            });
        let (start, first) = reusable.or_else(|| Some((self.map(pages)?, 0)))?;
        let (chunk, taken) = (self.chunks.get_mut(&start)?, mask(first, pages));
        let zeroed = chunk.dirty & taken == 0;
        chunk.free &= !taken;
        chunk.dirty |= taken;
        chunk.heads |= 1 << first;
        Some((start + first * PAGE_BYTES, zeroed))
    }

    fn map(&mut self, pages: usize) -> Option<usize> {
        let bytes = pages.max(CHUNK_PAGES) * PAGE_BYTES;
        let mut mapping = MmapMut::map_anon(bytes + CHUNK_BYTES).ok()?;
        // A small heap stays small; a larger one saves page faults.
        if pages > CHUNK_PAGES / 2 || !self.chunks.is_empty() {
            platform::prefer_huge_pages(&mapping);
        }
        let start = (mapping.as_mut_ptr() as usize).next_multiple_of(CHUNK_BYTES);
        self.chunks.insert(start, Chunk { _mapping: mapping, bytes, free: u64::MAX, dirty: 0, heads: 0 });
        self.open.push(start);
        Some(start)
    }

    /// Takes back what [`take`](Self::take) gave.
    pub(super) fn give_back(&mut self, page: usize, bytes: usize) {
        let chunk =
            self.chunks.get_mut(&(page & !(CHUNK_BYTES - 1))).expect("a header is in its first chunk");
        let first = page % CHUNK_BYTES / PAGE_BYTES;
        chunk.free |= mask(first, bytes.div_ceil(PAGE_BYTES));
        chunk.heads &= !(1 << first);
    }

    /// Unmaps empty chunks, but for `spare` bytes of them.
    pub(super) fn trim(&mut self, spare: usize) {
        let mut kept = 0;
        self.chunks.retain(|_, chunk| {
            kept += if chunk.heads == 0 { CHUNK_BYTES } else { 0 };
            chunk.heads != 0 || (chunk.bytes == CHUNK_BYTES && kept <= spare)
        });
        self.open =
            self.chunks.iter().filter(|(_, chunk)| chunk.free != 0).map(|(&start, _)| start).collect();
    }

    /// The nearest header at or below an arbitrary address in the heap.
    pub(super) fn header_below(&self, address: usize) -> Option<*mut Page> {
        let (&start, chunk) = self.chunks.range(..=address).next_back()?;
        let heads = chunk.heads & mask(0, (address - start) / PAGE_BYTES + 1);
        Some((start + heads.checked_ilog2()? as usize * PAGE_BYTES) as *mut Page)
    }
}
