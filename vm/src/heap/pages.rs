//! Pages: aligned pieces of mapped memory, each starting with a header and holding slots of one size.

use std::collections::{BTreeMap, VecDeque};

use tierce_abi::{PAGE_BYTES, PAGE_CLASS_OFFSET};

use super::chunk::{CHUNK_BYTES, CHUNK_PAGES, Chunk, mask};

/// Where a page's slots may start.
pub(super) const HEADER_BYTES: usize = size_of::<Page>().next_multiple_of(64);
const MARK_WORDS: usize = PAGE_BYTES / 16 / 64;

/// The header of a page, or of several in a row that hold one large object.
#[repr(C)]
pub(super) struct Page {
    /// The allocation class, which tells where the references in a slot are.
    pub(super) class: usize,
    pub(super) slot_bytes: usize,
    /// The addresses of the first slot, and of the end of the last.
    pub(super) first: usize,
    pub(super) end: usize,
    /// Every slot below this holds an object. Of the others, only the marked ones do.
    pub(super) swept: usize,
    pub(super) marks: [u64; MARK_WORDS],
    /// Whether the collector has put off tracing some of the marked objects.
    pub(super) is_deferred: bool,
}

const _: () = assert!(std::mem::offset_of!(Page, class) == PAGE_CLASS_OFFSET);

impl Page {
    /// The page of an object, by its reference.
    #[inline]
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

    pub(super) fn marked(&self) -> impl Iterator<Item = usize> {
        (self.first..self.end).step_by(self.slot_bytes).filter(|&slot| self.is_marked(slot))
    }

    pub(super) fn marked_bytes(&self) -> usize {
        self.marks.iter().map(|word| word.count_ones() as usize).sum::<usize>() * self.slot_bytes
    }

    /// A lower bound on the free bytes that sweeping has yet to find.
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

/// All of a heap's memory, by address.
#[derive(Default)]
pub(super) struct Pages {
    chunks: BTreeMap<usize, Chunk>,
    /// The chunks that may have free pages.
    open: Vec<usize>,
    /// The sum of the chunks' [`slack`](Chunk::slack).
    slack: usize,
    /// Every chunk that has slack, in the order in which that is returned to the system.
    with_slack: VecDeque<usize>,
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
        let (zeroed, slack) = (chunk.dirty & taken == 0, chunk.slack());
        chunk.free &= !taken;
        self.slack -= slack - chunk.slack();
        chunk.dirty |= taken;
        chunk.heads |= 1 << first;
        Some((start + first * PAGE_BYTES, zeroed))
    }

    fn map(&mut self, pages: usize) -> Option<usize> {
        // A small heap stays small; a larger one saves page faults.
        let chunk = Chunk::map(pages, pages > CHUNK_PAGES / 2 || !self.chunks.is_empty())?;
        let start = chunk.start();
        self.slack += chunk.slack();
        self.chunks.insert(start, chunk);
        self.open.push(start);
        self.with_slack.push_back(start);
        Some(start)
    }

    /// Takes back what [`take`](Self::take) gave. A [`trim`](Self::trim) must come before the next is taken.
    pub(super) fn give_back(&mut self, page: usize, bytes: usize) {
        let chunk =
            self.chunks.get_mut(&(page & !(CHUNK_BYTES - 1))).expect("a header is in its first chunk");
        let first = page % CHUNK_BYTES / PAGE_BYTES;
        let freed = mask(first, bytes.div_ceil(PAGE_BYTES));
        chunk.free |= freed;
        chunk.resident |= freed;
        chunk.heads &= !(1 << first);
    }

    /// Unmaps the empty chunks beyond `spare` bytes of them, and keeps at most as much slack in the other chunks.
    pub(super) fn trim(&mut self, spare: usize) {
        let mut empty = 0;
        self.chunks.retain(|_, chunk| {
            let is_kept = chunk.heads == 0 && !chunk.is_large() && empty + CHUNK_BYTES <= spare;
            empty += if is_kept { CHUNK_BYTES } else { 0 };
            chunk.heads != 0 || is_kept
        });
        self.slack = self.chunks.values().map(Chunk::slack).sum();
        let starts = |wanted: fn(&Chunk) -> bool| {
            self.chunks.iter().filter(move |(_, chunk)| wanted(chunk)).map(|(&start, _)| start)
        };
        // Empty chunks are released last, as they can hold an object of any size.
        self.with_slack = starts(|chunk| chunk.heads != 0 && chunk.slack() != 0)
            .chain(starts(|chunk| chunk.heads == 0 && chunk.slack() != 0))
            .collect();
        self.release_slack(spare.saturating_add(empty));
        // `take` starts at the end, so the chunks whose free pages are still resident go there.
        self.open =
            self.chunks.iter().filter(|(_, chunk)| chunk.free != 0).map(|(&start, _)| start).collect();
        self.open.sort_by_cached_key(|start| self.chunks[start].slack() != 0);
    }

    /// Returns slack to the system, until at most so many bytes of it are left.
    pub(super) fn release_slack(&mut self, most: usize) {
        while self.slack > most
            && let Some(chunk) = self.with_slack.pop_front().and_then(|start| self.chunks.get_mut(&start))
        {
            self.slack -= chunk.slack();
            chunk.release_slack();
        }
    }

    /// The nearest header at or below an arbitrary address in the heap.
    pub(super) fn header_below(&self, address: usize) -> Option<*mut Page> {
        let (&start, chunk) = self.chunks.range(..=address).next_back()?;
        let heads = chunk.heads & mask(0, (address - start) / PAGE_BYTES + 1);
        Some((start + heads.checked_ilog2()? as usize * PAGE_BYTES) as *mut Page)
    }
}
