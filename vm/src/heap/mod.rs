//! A non-moving mark-and-sweep heap. Stacks are scanned conservatively, and objects precisely.
//!
//! Every object holds only null or references to other objects, dead or alive; and a word on a stack counts
//! as a reference only if it points into an object. So marking never follows a stale pointer.

mod pages;

use std::ops::{ControlFlow, Range};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use tierce_ir::{Program, StructId, Type};
use tierce_jit::abi::{self, BLOCK_HEADER_BYTES, BLOCK_SIZES, BlockHeader, Run};

use pages::{HEADER_BYTES, PAGE_BYTES, Page, Pages};

/// The least that is allocated between two collections.
const MIN_BUDGET: usize = 4 << 20;

/// Where the references in a class's objects are.
enum Shape {
    Numbers,
    References,
    Struct(Box<[usize]>),
}

/// What to allocate.
#[derive(Clone, Copy)]
pub(crate) struct Wanted {
    class: usize,
    bytes: usize,
}

impl Wanted {
    pub(crate) fn structure(id: StructId, fields: usize) -> Self {
        Self { class: abi::struct_class(id), bytes: abi::struct_bytes(fields) }
    }

    /// `None` for a size that no address space holds.
    pub(crate) fn block(cell: Type, length: u64) -> Option<Self> {
        let bytes =
            (length < 1 << 48).then(|| BLOCK_HEADER_BYTES + length as usize * abi::cell_bytes(cell))?;
        let size = BLOCK_SIZES.partition_point(|&size| size < bytes).min(BLOCK_SIZES.len() - 1);
        Some(Self { class: abi::first_block_class(cell) + size, bytes: bytes.max(BLOCK_SIZES[size]) })
    }

    fn is_large(self) -> bool {
        self.bytes > BLOCK_SIZES[BLOCK_SIZES.len() - 1]
    }

    /// The fast path, which native code has inline.
    #[inline]
    pub(crate) fn bump(self, runs: &mut [Run]) -> Option<usize> {
        let run = &mut runs[self.class];
        (run.cursor != run.limit && !self.is_large()).then(|| {
            run.cursor += self.bytes;
            run.cursor - self.bytes
        })
    }
}

pub(crate) struct Heap {
    pages: Pages,
    /// Every page in use.
    in_use: Vec<*mut Page>,
    shapes: Vec<Shape>,
    /// For each class, the pages that may have free slots.
    unswept: Vec<Vec<*mut Page>>,
    /// The bytes of the pages in use.
    pub(crate) used: usize,
    pub(crate) limit: usize,
    /// Whether every allocation collects.
    stressed: bool,
    /// Bytes handed out since the last collection, and how many call for the next.
    allocated: usize,
    budget: usize,
    pub(crate) collections: u64,
}

impl Heap {
    pub(crate) fn new(program: &Program, limit: usize, stressed: bool) -> Self {
        let blocks =
            BLOCK_SIZES.iter().map(|_| Shape::Numbers).chain(BLOCK_SIZES.iter().map(|_| Shape::References));
        let structs = program.types.structs.values().map(|declared| {
            let fields = declared.fields.iter().enumerate();
            Shape::Struct(
                fields.filter(|(_, field)| field.ty.is_heap_reference()).map(|(at, _)| at).collect(),
            )
        });
        let shapes: Vec<_> = blocks.chain(structs).collect();
        let (pages, in_use, unswept) = (Pages::default(), Vec::new(), vec![Vec::new(); shapes.len()]);
        Self {
            pages,
            in_use,
            shapes,
            unswept,
            used: 0,
            limit,
            stressed,
            allocated: 0,
            budget: MIN_BUDGET,
            collections: 0,
        }
    }

    pub(crate) fn is_due(&self) -> bool {
        self.allocated >= self.budget || self.stressed
    }

    /// A zeroed block, or a struct whose every field must be written before the next collection.
    pub(crate) fn allocate(&mut self, wanted: Wanted, runs: &mut [Run]) -> Option<usize> {
        let (mut slots, zeroed) = self.free_slots(wanted)?;
        if self.stressed {
            // With no run to take from, the next allocation comes here too.
            slots.end = slots.start + wanted.bytes;
            // SAFETY: the slots lie in a page in use.
            unsafe { (*Page::of(slots.start)).swept = slots.end };
        }
        self.allocated += slots.len();
        if !zeroed && !matches!(self.shapes[wanted.class], Shape::Struct(_)) {
            // SAFETY: the slots are mapped, and hold no object.
            unsafe { (slots.start as *mut u8).write_bytes(0, slots.len()) };
        }
        if !wanted.is_large() {
            runs[wanted.class] = Run { cursor: slots.start + wanted.bytes, limit: slots.end };
        }
        Some(slots.start)
    }

    fn free_slots(&mut self, wanted: Wanted) -> Option<(Range<usize>, bool)> {
        while let Some(&page) = self.unswept[wanted.class].last().filter(|_| !wanted.is_large()) {
            // SAFETY: listed pages are in use, and no other reference to a header is held.
            if let Some(slots) = unsafe { (*page).sweep() } {
                return Some((slots, false));
            }
            self.unswept[wanted.class].pop();
        }
        // Staggering large blocks keeps their equal indices out of the same cache sets.
        let (offset, slots) = match wanted.is_large() {
            true => (HEADER_BYTES + self.in_use.len() % 8 * 448, 1),
            false => (HEADER_BYTES, (PAGE_BYTES - HEADER_BYTES) / wanted.bytes),
        };
        let bytes = (offset + slots * wanted.bytes).next_multiple_of(PAGE_BYTES);
        if bytes > self.limit.saturating_sub(self.used) {
            return None;
        }
        let (start, zeroed) = self.pages.take(bytes)?;
        self.used += bytes;
        let (first, end) = (start + offset, start + offset + slots * wanted.bytes);
        let page =
            Page { class: wanted.class, slot_bytes: wanted.bytes, first, end, swept: end, marks: [0; _] };
        // SAFETY: the memory was just taken, and is aligned.
        unsafe { (start as *mut Page).write(page) };
        self.in_use.push(start as *mut Page);
        Some((first..end, zeroed))
    }

    /// Frees what cannot be reached from `roots`, which are any words that might be references. If `stop` is
    /// raised meanwhile, it gives up, and leaves every object as it was.
    pub(crate) fn collect(
        &mut self,
        roots: impl Iterator<Item = usize>,
        runs: &mut [Run],
        stop: Option<&AtomicUsize>,
    ) {
        for run in runs.iter_mut().map(std::mem::take).filter(|run| run.cursor != run.limit) {
            // SAFETY: a run lies in a page in use. What is left of it holds no objects.
            unsafe { (*Page::of(run.cursor)).swept = run.cursor };
        }
        let stopped = || stop.is_some_and(|stop| stop.load(Relaxed) != 0);
        let mut scanned = 0;
        let roots = roots.take_while(|_| !stopped()).inspect(|_| scanned += 8);
        let reached: Vec<_> = roots.filter_map(|word| self.object_at(word)).collect();
        // SAFETY: the pages are in use, and `object_at` gives only objects.
        unsafe {
            // The marks tell which unswept slots hold objects, so giving up must bring them back.
            let cleared = self.in_use.iter().map(|&page| std::mem::take(&mut (*page).marks));
            let previous: Vec<_> = cleared.filter(|_| stop.is_some()).collect();
            if self.mark(&reached, stopped).is_break() {
                self.in_use.iter().zip(previous).for_each(|(&page, marks)| (*page).marks = marks);
                return;
            }
        }
        let live = self.release_empty_pages();
        (self.allocated, self.budget) = (0, (live + live / 2 + scanned).max(MIN_BUDGET));
        self.pages.trim(self.budget + MIN_BUDGET);
        self.collections += 1;
    }

    fn object_at(&self, address: usize) -> Option<usize> {
        // SAFETY: `header_below` gives only headers of pages in use.
        let page = unsafe { &*self.pages.header_below(address)? };
        let inside = (page.first..page.end).contains(&address);
        let slot = inside.then(|| address - (address - page.first) % page.slot_bytes)?;
        (slot < page.swept || page.is_marked(slot)).then_some(slot)
    }

    /// # Safety
    /// Each of `roots` is an object of this heap.
    unsafe fn mark(&mut self, roots: &[usize], stopped: impl Fn() -> bool) -> ControlFlow<()> {
        // An object is marked as it is pushed, so the stack never takes more than half of what the heap does.
        let mut pending = Vec::new();
        // SAFETY: objects refer only to objects, and their class gives their layout.
        unsafe {
            let reach = |pending: &mut Vec<usize>, object: usize| {
                if object != 0 && !(*Page::of(object)).is_marked(object) {
                    (*Page::of(object)).mark(object);
                    pending.push(object);
                }
            };
            let go_on = || if stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
            roots.iter().for_each(|&root| reach(&mut pending, root));
            while let Some(object) = pending.pop() {
                go_on()?;
                match &self.shapes[(*Page::of(object)).class] {
                    Shape::Numbers => {}
                    Shape::References => {
                        let length = (*(object as *const BlockHeader)).length as usize;
                        let cells =
                            std::slice::from_raw_parts((object + BLOCK_HEADER_BYTES) as *const usize, length);
                        for strip in cells.chunks(1 << 12) {
                            go_on()?;
                            strip.iter().for_each(|&cell| reach(&mut pending, cell));
                        }
                    }
                    Shape::Struct(fields) => {
                        fields.iter().for_each(|&at| reach(&mut pending, *(object as *const usize).add(at)))
                    }
                }
            }
            go_on()
        }
    }

    /// Gives the bytes that are still live.
    fn release_empty_pages(&mut self) -> usize {
        self.unswept.iter_mut().for_each(Vec::clear);
        let mut live = 0;
        self.in_use.retain(|&address| {
            // SAFETY: the page is in use, and no other reference to its header is held.
            let page = unsafe { &mut *address };
            let marked = page.marked_bytes();
            live += marked;
            page.swept = page.first;
            if marked == 0 {
                let bytes = (page.end - address as usize).next_multiple_of(PAGE_BYTES);
                self.used -= bytes;
                self.pages.give_back(address as usize, bytes);
            } else if marked < page.end - page.first {
                self.unswept[page.class].push(address);
            }
            marked != 0
        });
        live
    }
}
