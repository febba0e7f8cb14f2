//! The guest's heap: non-moving, with a mark-and-sweep collector that stops the world.
//!
//! **Memory.** The system gives *chunks* of 2 MiB, which are divided into *pages* of 32 KiB. A page has a header, and
//! slots for one *class* of object. Each struct type is a class. Blocks have a class for each size, once for cells that
//! are references and once for other cells. The class tells the collector where an object's references are, so a struct
//! needs no header. A block that is too large for every class gets as many pages in a row as it needs. The host's
//! objects have one class.
//!
//! **Allocation** has three steps, each slower and rarer than the one before:
//!
//! 1. A thread has a *run* of free slots for each class, and takes the next slot. Native code does this inline.
//! 2. When the run is spent, the thread sweeps on in the same page, to the next unmarked slots. It needs no lock.
//! 3. When the page is spent, the thread *claims* another from the [`Heap`]. Only here can a collection start.
//!
//! **A collection** marks all that the roots reach, in a bitmap in each page's header, and frees the pages that have no
//! mark. The other pages are swept lazily, by step 2. The next collection is due when one and a half times the live
//! bytes have been allocated. Free pages go back to the system when they exceed what will soon be needed, or the limit.
//!
//! **Why it is sound.** Objects are traced precisely, and stacks conservatively: any word there may be a reference.
//! Such a word counts only if it points into a slot that holds an object. And every object, even an unreachable one,
//! holds only null or references to other objects. So marking never follows a stale pointer.

mod chunk;
mod collect;
mod host_objects;
mod object_types;
mod pages;
mod runs;
mod work_list;

use tierce_abi::{BLOCK_SIZES, FreeRun, PAGE_BYTES};
use tierce_ir::Types;

pub(crate) use host_objects::{HostObjects, host_object_bytes, host_value};
pub(crate) use object_types::{is_block, is_struct, type_of};
use pages::{HEADER_BYTES, Page, Pages};
pub(crate) use runs::{AllocRequest, Slots};

/// The least that is allocated between two collections.
const MIN_BUDGET: usize = 4 << 20;
/// How far resident memory may exceed the limit. It lets the newest chunks keep their huge pages.
const SPARE_BYTES: usize = 2 * chunk::CHUNK_BYTES;

/// Where the references in a class's objects are.
enum Tracing {
    /// A block that has none, or a host's object.
    Numbers,
    /// A block whose every cell is one.
    References,
    /// A struct, with the indices of those fields.
    Struct(Box<[usize]>),
}

pub(crate) struct HeapOptions {
    /// The limit on the heap alone.
    pub(crate) limit: usize,
    /// What is left for the heap under the instance's limit on all its memory.
    pub(crate) ceiling: usize,
    /// Whether every allocation collects.
    pub(crate) is_stressed: bool,
    /// Whether the cells of a freed block are traced. A thread that races with `free` may still read them.
    pub(crate) traces_freed: bool,
}

/// Bytes outside the heap: those that count against the heap limit, and those that count against the limit on all
/// memory.
#[derive(Clone, Copy)]
pub(crate) struct Charge {
    pub(crate) heap: usize,
    pub(crate) all: usize,
}

pub(crate) struct Heap {
    pages: Pages,
    /// Every page in use.
    in_use: Vec<*mut Page>,
    /// By class.
    tracing: Vec<Tracing>,
    /// For each class, the pages that may have free slots, and that no thread has claimed.
    unswept: Vec<Vec<*mut Page>>,
    host_objects: HostObjects,
    /// The bytes of the pages in use, and of the host's objects.
    pub(crate) used: usize,
    pub(crate) limit: usize,
    /// What counts against the limit beside the pages: the tables of threads.
    charged: usize,
    /// What is left of the instance's limit on all its memory, once everything but the pages is counted.
    ceiling: usize,
    is_stressed: bool,
    traces_freed: bool,
    /// Bytes handed out since the last collection, and how many make the next one due.
    allocated: usize,
    budget: usize,
    pub(crate) collections: u64,
}

impl Heap {
    pub(crate) fn new(types: &Types, options: HeapOptions) -> Self {
        let HeapOptions { limit, ceiling, is_stressed, traces_freed } = options;
        let blocks = BLOCK_SIZES
            .iter()
            .map(|_| Tracing::Numbers)
            .chain(BLOCK_SIZES.iter().map(|_| Tracing::References));
        let structs = types.structs.values().map(|declared| {
            let fields = declared.fields.iter().enumerate();
            Tracing::Struct(
                fields.filter(|(_, field)| field.ty.is_heap_reference()).map(|(at, _)| at).collect(),
            )
        });
        let tracing: Vec<_> = blocks.chain([Tracing::Numbers]).chain(structs).collect();
        let pages = Pages::default();
        let in_use = Vec::new();
        let unswept = vec![Vec::new(); tracing.len()];
        Self {
            pages,
            in_use,
            tracing,
            unswept,
            host_objects: HostObjects::default(),
            used: 0,
            limit,
            charged: 0,
            ceiling,
            is_stressed,
            traces_freed,
            allocated: 0,
            budget: MIN_BUDGET,
            collections: 0,
        }
    }

    /// The bytes that may still be added.
    fn room(&self) -> usize {
        self.limit.saturating_sub(self.charged).min(self.ceiling).saturating_sub(self.used)
    }

    /// Returns free pages to the system, as far as they would exceed the limits.
    fn release_slack(&mut self) {
        self.pages.release_slack(self.room().saturating_add(SPARE_BYTES));
    }

    /// Whether the object is within the limits by itself.
    pub(crate) fn fits_limits(&self, request: AllocRequest) -> bool {
        !request.is_large() || request.bytes <= self.limit.min(self.ceiling)
    }

    /// Counts memory outside the heap against its limits, unless there is no room for it.
    pub(crate) fn charge(&mut self, charge: Charge) -> bool {
        let fits = charge.heap <= self.limit.saturating_sub(self.charged + self.used)
            && charge.all <= self.ceiling.saturating_sub(self.used);
        if fits {
            (self.charged, self.ceiling) = (self.charged + charge.heap, self.ceiling - charge.all);
            self.release_slack();
        }
        fits
    }

    /// Undoes a [`charge`](Self::charge).
    pub(crate) fn refund(&mut self, charge: Charge) {
        (self.charged, self.ceiling) = (self.charged - charge.heap, self.ceiling + charge.all);
    }

    pub(crate) fn is_collection_due(&self) -> bool {
        self.allocated >= self.budget || self.is_stressed
    }

    /// Claims a page for the calling thread, until its runs are released, and returns the page's first free slots.
    pub(crate) fn claim(&mut self, request: AllocRequest) -> Option<Slots> {
        let mut slots = self.reuse_page(request).or_else(|| self.add_page(request))?;
        // SAFETY: the slots lie in a page in use, which nobody else has claimed.
        let page = unsafe { &mut *Page::of(slots.range.start) };
        self.allocated += slots.range.len() + page.unswept_bytes();
        if self.is_stressed {
            // With no run to take from, the next allocation comes here too.
            slots.range.end = slots.range.start + request.bytes;
            page.swept = slots.range.end;
        }
        Some(slots)
    }

    /// Empties a thread's runs, and offers their pages to others.
    ///
    /// # Safety
    /// The runs are of this heap.
    pub(crate) unsafe fn release_runs(&mut self, runs: &mut [FreeRun]) {
        for run in runs.iter_mut().map(std::mem::take).filter(|run| run.limit != 0) {
            let address = Page::of(run.limit - 1);
            // SAFETY: a run lies in a page in use. What is left of it holds no objects.
            let page = unsafe { &mut *address };
            page.swept = run.cursor;
            self.allocated = self.allocated.saturating_sub(page.unswept_bytes());
            self.unswept[page.class].push(address);
        }
    }

    fn reuse_page(&mut self, request: AllocRequest) -> Option<Slots> {
        let unswept = Some(&mut self.unswept[request.class]).filter(|_| !request.is_large())?;
        // SAFETY: listed pages are in use, and no other reference to a header is held.
        let range = std::iter::from_fn(|| unswept.pop()).find_map(|page| unsafe { (*page).sweep() })?;
        Some(Slots { range, is_zeroed: false })
    }

    fn add_page(&mut self, request: AllocRequest) -> Option<Slots> {
        // Staggering large blocks keeps their equal indices out of the same cache sets.
        let (offset, slots) = match request.is_large() {
            true => (HEADER_BYTES + self.in_use.len() % 8 * 448, 1),
            false => (HEADER_BYTES, (PAGE_BYTES - HEADER_BYTES) / request.bytes),
        };
        let bytes = (offset + slots * request.bytes).next_multiple_of(PAGE_BYTES);
        if bytes > self.room() {
            return None;
        }
        let (start, is_zeroed) = self.pages.take(bytes)?;
        self.used += bytes;
        self.release_slack();
        let (first, end) = (start + offset, start + offset + slots * request.bytes);
        let page = Page {
            class: request.class,
            slot_bytes: request.bytes,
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
