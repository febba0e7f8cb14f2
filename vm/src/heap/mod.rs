//! A non-moving mark-and-sweep heap. Stacks are scanned conservatively, and objects precisely.
//!
//! Every object holds only null or references to other objects, dead or alive; and a word on a stack counts
//! as a reference only if it points into an object. So marking never follows a stale pointer.
//!
//! A thread claims a whole page at a time, and then sweeps it and allocates from it without the heap.

mod chunk;
mod collect;
mod pages;
mod runs;
mod work_list;

use tierce_abi::{BLOCK_SIZES, FreeRun};

use crate::module::Shared;
use pages::{HEADER_BYTES, PAGE_BYTES, Page, Pages};
pub(crate) use runs::{Slots, Wanted};

/// The least that is allocated between two collections.
const MIN_BUDGET: usize = 4 << 20;
/// How far resident memory may exceed the limit. It lets the newest chunks keep their huge pages.
const SPARE_BYTES: usize = 2 * chunk::CHUNK_BYTES;

/// Where the references in a class's objects are.
enum Shape {
    Numbers,
    References,
    Struct(Box<[usize]>),
}

/// Bytes outside the heap that count against the limit on the heap, and against that on all memory.
#[derive(Clone, Copy)]
pub(crate) struct Charge {
    pub(crate) heap: usize,
    pub(crate) all: usize,
}

pub(crate) struct Heap {
    pages: Pages,
    /// Every page in use.
    in_use: Vec<*mut Page>,
    shapes: Vec<Shape>,
    /// For each class, the pages that may have free slots, and that no thread has claimed.
    unswept: Vec<Vec<*mut Page>>,
    /// The bytes of the pages in use.
    pub(crate) used: usize,
    pub(crate) limit: usize,
    /// What counts against the limit beside the pages: the tables of threads.
    charged: usize,
    /// What is left of the instance's limit on all its memory, once everything but the pages is counted.
    ceiling: usize,
    /// Whether every allocation collects.
    stressed: bool,
    /// Whether the cells of a freed block are traced: a thread that races with `free` may still read them.
    traces_freed: bool,
    /// Bytes handed out since the last collection, and how many call for the next.
    allocated: usize,
    budget: usize,
    pub(crate) collections: u64,
}

impl Heap {
    pub(crate) fn new(module: &Shared, ceiling: usize) -> Self {
        let blocks =
            BLOCK_SIZES.iter().map(|_| Shape::Numbers).chain(BLOCK_SIZES.iter().map(|_| Shape::References));
        let structs = module.program.types.structs.values().map(|declared| {
            let fields = declared.fields.iter().enumerate();
            Shape::Struct(
                fields.filter(|(_, field)| field.ty.is_heap_reference()).map(|(at, _)| at).collect(),
            )
        });
        let shapes: Vec<_> = blocks.chain(structs).collect();
        let pages = Pages::default();
        let in_use = Vec::new();
        let unswept = vec![Vec::new(); shapes.len()];
        Self {
            pages,
            in_use,
            shapes,
            unswept,
            used: 0,
            limit: module.config.max_heap,
            charged: 0,
            ceiling,
            stressed: module.config.stress_collector,
            traces_freed: module.layout.has_threads,
            allocated: 0,
            budget: MIN_BUDGET,
            collections: 0,
        }
    }

    /// The bytes that may still be added.
    fn room(&self) -> usize {
        self.limit.saturating_sub(self.charged).min(self.ceiling).saturating_sub(self.used)
    }

    /// Whether the object is within the limits by itself.
    pub(crate) fn could_hold(&self, wanted: Wanted) -> bool {
        !wanted.is_large() || wanted.bytes <= self.limit.min(self.ceiling)
    }

    /// Counts memory outside the heap against its limits, unless there is no room for it.
    pub(crate) fn charge(&mut self, charge: Charge) -> bool {
        let fits = charge.heap <= self.limit.saturating_sub(self.charged + self.used)
            && charge.all <= self.ceiling.saturating_sub(self.used);
        if fits {
            (self.charged, self.ceiling) = (self.charged + charge.heap, self.ceiling - charge.all);
            self.pages.shed(self.room().saturating_add(SPARE_BYTES));
        }
        fits
    }

    /// Undoes a [`charge`](Self::charge).
    pub(crate) fn refund(&mut self, charge: Charge) {
        (self.charged, self.ceiling) = (self.charged - charge.heap, self.ceiling + charge.all);
    }

    pub(crate) fn is_due(&self) -> bool {
        self.allocated >= self.budget || self.stressed
    }

    /// The first free slots of a page, which is the caller's until it is taken back.
    pub(crate) fn claim(&mut self, wanted: Wanted) -> Option<Slots> {
        let mut slots = self.reuse_page(wanted).or_else(|| self.add_page(wanted))?;
        // SAFETY: the slots lie in a page in use, which nobody else has claimed.
        let page = unsafe { &mut *Page::of(slots.range.start) };
        self.allocated += slots.range.len() + page.unswept_bytes();
        if self.stressed {
            // With no run to take from, the next allocation comes here too.
            slots.range.end = slots.range.start + wanted.bytes;
            page.swept = slots.range.end;
        }
        Some(slots)
    }

    /// Empties a thread's runs, and offers their pages to others.
    ///
    /// # Safety
    /// The runs are of this heap.
    pub(crate) unsafe fn take_back(&mut self, runs: &mut [FreeRun]) {
        for run in runs.iter_mut().map(std::mem::take).filter(|run| run.limit != 0) {
            let address = Page::of(run.limit - 1);
            // SAFETY: a run lies in a page in use. What is left of it holds no objects.
            let page = unsafe { &mut *address };
            page.swept = run.cursor;
            self.allocated = self.allocated.saturating_sub(page.unswept_bytes());
            self.unswept[page.class].push(address);
        }
    }

    fn reuse_page(&mut self, wanted: Wanted) -> Option<Slots> {
        let unswept = Some(&mut self.unswept[wanted.class]).filter(|_| !wanted.is_large())?;
        // SAFETY: listed pages are in use, and no other reference to a header is held.
        let range = std::iter::from_fn(|| unswept.pop()).find_map(|page| unsafe { (*page).sweep() })?;
        Some(Slots { range, is_zeroed: false })
    }

    fn add_page(&mut self, wanted: Wanted) -> Option<Slots> {
        // Staggering large blocks keeps their equal indices out of the same cache sets.
        let (offset, slots) = match wanted.is_large() {
            true => (HEADER_BYTES + self.in_use.len() % 8 * 448, 1),
            false => (HEADER_BYTES, (PAGE_BYTES - HEADER_BYTES) / wanted.bytes),
        };
        let bytes = (offset + slots * wanted.bytes).next_multiple_of(PAGE_BYTES);
        if bytes > self.room() {
            return None;
        }
        let (start, is_zeroed) = self.pages.take(bytes)?;
        self.used += bytes;
        self.pages.shed(self.room().saturating_add(SPARE_BYTES));
        let (first, end) = (start + offset, start + offset + slots * wanted.bytes);
        let page = Page {
            class: wanted.class,
            slot_bytes: wanted.bytes,
            first,
            end,
            swept: end,
            marks: [0; _],
            is_deferred: false,
        };
        // SAFETY: the memory was just taken, and is aligned.
        unsafe { (start as *mut Page).write(page) };
        self.in_use.push(start as *mut Page);
        Some(Slots { range: first..end, is_zeroed })
    }
}
