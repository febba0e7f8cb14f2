//! A non-moving mark-and-sweep heap. Stacks are scanned conservatively, and objects precisely.
//!
//! Every object holds only null or references to other objects, dead or alive; and a word on a stack counts
//! as a reference only if it points into an object. So marking never follows a stale pointer.
//!
//! A thread claims a whole page at a time, and then sweeps it and allocates from it without the heap.

mod pages;

use std::ops::{ControlFlow, Range};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use tierce_ir::{StructId, Type};
use tierce_jit::abi::{self, BLOCK_HEADER_BYTES, BLOCK_SIZES, BlockHeader, Run};

use crate::module::Shared;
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

    /// Goes on to the next free slots in the page of a run that is spent.
    ///
    /// # Safety
    /// The runs are of one thread, and their pages are still in use.
    pub(crate) unsafe fn sweep_on(self, runs: &mut [Run]) -> Option<usize> {
        let last = runs[self.class].limit.checked_sub(1).filter(|_| !self.is_large())?;
        // SAFETY: the thread has claimed the page.
        unsafe { Some(self.take_from(Slots { range: (*Page::of(last)).sweep()?, is_zeroed: false }, runs)) }
    }

    /// Gives the first of the slots, and makes a run of the rest. It is a zeroed block, or a struct whose every
    /// field must be written before the next collection.
    ///
    /// # Safety
    /// The slots are for this kind of object, and no collection has come between.
    pub(crate) unsafe fn take_from(self, slots: Slots, runs: &mut [Run]) -> usize {
        let Slots { range, is_zeroed } = slots;
        if !is_zeroed && abi::is_block_class(self.class) {
            // SAFETY: the slots are mapped, and hold no object.
            unsafe { (range.start as *mut u8).write_bytes(0, range.len()) };
        }
        if !self.is_large() {
            runs[self.class] = Run { cursor: range.start + self.bytes, limit: range.end };
        }
        range.start
    }
}

/// Free slots in a row.
pub(crate) struct Slots {
    range: Range<usize>,
    is_zeroed: bool,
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
    pub(crate) fn new(module: &Shared) -> Self {
        let blocks =
            BLOCK_SIZES.iter().map(|_| Shape::Numbers).chain(BLOCK_SIZES.iter().map(|_| Shape::References));
        let structs = module.program.types.structs.values().map(|declared| {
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
            limit: module.config.max_heap,
            stressed: module.config.stress_collector,
            traces_freed: module.layout.has_threads,
            allocated: 0,
            budget: MIN_BUDGET,
            collections: 0,
        }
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
    pub(crate) unsafe fn take_back(&mut self, runs: &mut [Run]) {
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
        if bytes > self.limit.saturating_sub(self.used) {
            return None;
        }
        let (start, is_zeroed) = self.pages.take(bytes)?;
        self.used += bytes;
        let (first, end) = (start + offset, start + offset + slots * wanted.bytes);
        let page =
            Page { class: wanted.class, slot_bytes: wanted.bytes, first, end, swept: end, marks: [0; _] };
        // SAFETY: the memory was just taken, and is aligned.
        unsafe { (start as *mut Page).write(page) };
        self.in_use.push(start as *mut Page);
        Some(Slots { range: first..end, is_zeroed })
    }

    /// Frees what cannot be reached from `roots`, which are any words that might be references. If `stop` is
    /// raised meanwhile, it gives up, and leaves every object as it was. Every run must have been taken back.
    pub(crate) fn collect(&mut self, roots: impl Iterator<Item = usize>, stop: Option<&AtomicUsize>) {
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
                        let BlockHeader { length, freed } = *(object as *const BlockHeader);
                        // A slot is zeroed beyond the block's cells.
                        let length = match freed != 0 && self.traces_freed {
                            true => ((*Page::of(object)).slot_bytes - BLOCK_HEADER_BYTES) / 8,
                            false => length as usize,
                        };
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
