//! A collection: marks what the roots reach, and releases the pages that are left empty.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use tierce_abi::{BLOCK_HEADER_BYTES, BlockHeader, PAGE_BYTES};

use super::pages::Page;
use super::work_list::WorkList;
use super::{Heap, HostObjects, MIN_BUDGET, SPARE_BYTES, Tracing};

// The collector reads a cell or a field that holds a reference as a `usize`.
const _: () = assert!(size_of::<usize>() == tierce_ir::internal::SLOT_BYTES);

/// How many references are marked between two checks for a request to stop.
const STRIP: usize = 1 << 12;

impl Heap {
    /// Frees what cannot be reached from `roots`, which are any words that might be references. If `stop` is
    /// set meanwhile, it gives up, and leaves every object as it was. Every run must have been released.
    ///
    /// Returns the host's objects that are dead, for the caller to drop once the heap is unlocked.
    pub(crate) fn collect(
        &mut self,
        roots: impl Iterator<Item = usize>,
        stop: Option<&AtomicUsize>,
    ) -> HostObjects {
        let stopped = || stop.is_some_and(|stop| stop.load(Relaxed) != 0);
        let mut scanned = 0;
        let roots = roots.take_while(|_| !stopped()).inspect(|_| scanned += size_of::<usize>());
        let reached: Vec<_> = roots.filter_map(|word| self.object_at(word)).collect();
        if stopped() {
            return HostObjects::default();
        }
        // SAFETY: the pages are in use, and `object_at` gives only objects.
        let dead = unsafe {
            // The marks tell which unswept slots hold objects, so giving up must bring them back.
            let cleared = self.in_use.iter().map(|&page| std::mem::take(&mut (*page).marks));
            let previous: Vec<_> = cleared.filter(|_| stop.is_some()).collect();
            if self.mark(&reached, stopped).is_break() {
                self.in_use.iter().zip(previous).for_each(|(&page, marks)| (*page).marks = marks);
                return HostObjects::default();
            }
            self.host_objects.take_unmarked()
        };
        self.used -= dead.bytes();
        let live = self.release_empty_pages() + self.host_objects.bytes();
        (self.allocated, self.budget) = (0, (live + live / 2 + scanned).max(MIN_BUDGET));
        self.pages.trim((self.budget + MIN_BUDGET).min(self.room().saturating_add(SPARE_BYTES)));
        self.collections += 1;
        dead
    }

    /// The object that an arbitrary word points into, if any.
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
        let mut pending = WorkList::new(self.used);
        // SAFETY: objects refer only to objects, and their class gives their layout.
        unsafe {
            let go_on = || if stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
            for strip in roots.chunks(STRIP) {
                go_on()?;
                strip.iter().for_each(|&root| pending.push(root));
            }
            while let Some(object) = pending.pop() {
                go_on()?;
                match &self.tracing[(*Page::of(object)).class] {
                    Tracing::Numbers => {}
                    Tracing::References => {
                        let BlockHeader { length, freed, .. } = *(object as *const BlockHeader);
                        // A slot is zeroed beyond the block's cells.
                        let length = match freed != 0 && self.traces_freed {
                            true => {
                                ((*Page::of(object)).slot_bytes - BLOCK_HEADER_BYTES) / size_of::<usize>()
                            }
                            false => length as usize,
                        };
                        let cells =
                            std::slice::from_raw_parts((object + BLOCK_HEADER_BYTES) as *const usize, length);
                        for strip in cells.chunks(STRIP) {
                            go_on()?;
                            strip.iter().for_each(|&cell| pending.push(cell));
                        }
                    }
                    Tracing::Struct(fields) => {
                        fields.iter().for_each(|&at| pending.push(*(object as *const usize).add(at)))
                    }
                }
            }
            go_on()
        }
    }

    /// Returns the bytes that are still live.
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
