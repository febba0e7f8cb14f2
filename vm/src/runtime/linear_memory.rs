//! WebAssembly's linear memory: a `[byte]` outside the heap, which never moves and only grows.
//!
//! ```text
//! | a page that ends in the block's header | the bytes | room to grow | the guard region, if there is one |
//! ```

use std::io;

use tierce_abi::{BLOCK_HEADER_BYTES, BlockHeader, LINEAR_MEMORY_TAG};

use crate::module::ModuleData;
use crate::module::guard_region::GUARDED_BYTES;
use crate::platform::{self, Reservation};

/// WebAssembly's page. Every system's page divides it, so the first byte past a memory's end faults.
const PAGE_BYTES: usize = 64 << 10;
/// As many pages as an address can name.
pub(crate) const MAX_PAGES: u32 = 1 << 16;
/// Under a limit on address space, one memory reserves no more than this share of it for growth.
const SHARE_OF_LIMIT: usize = 3;

pub(crate) struct LinearMemory {
    reservation: Reservation,
    /// The offset of its first byte in the reservation.
    first: usize,
    max_pages: u32,
    has_guard_region: bool,
}

impl LinearMemory {
    /// A memory of zeros that [`suits`](Self::suits) this module.
    pub(crate) fn new(module: &ModuleData, pages: u32, max_pages: Option<u32>) -> io::Result<Self> {
        let (first, max_pages) = (platform::page_bytes(), max_pages.unwrap_or(MAX_PAGES).min(MAX_PAGES));
        let has_guard_region = module.config.guard_region;
        let reservation = match has_guard_region {
            true => Reservation::new(first + GUARDED_BYTES)?,
            false => reserve_up_to(first, pages, max_pages)?,
        };
        let mut memory = Self { reservation, first, max_pages, has_guard_region };
        memory.set_pages(pages)?;
        Ok(memory)
    }

    /// Whether this module's code may be given it. The sandbox rests on that: code that was made for a guard region
    /// checks no access.
    pub(crate) fn suits(&self, module: &ModuleData) -> bool {
        self.has_guard_region || !module.config.guard_region
    }

    /// The reference that guest code holds. It is valid until the memory is dropped.
    pub(crate) fn block(&self) -> u64 {
        self.header() as u64
    }

    pub(crate) fn pages(&self) -> u32 {
        (self.as_ptr().len() / PAGE_BYTES) as u32
    }

    /// Adds pages of zeros, and gives the old size. `None` if that would pass the maximum, or the system refuses.
    pub(crate) fn grow(&mut self, pages: u32) -> Option<u32> {
        let old = self.pages();
        self.set_pages(old.checked_add(pages)?).ok().map(|()| old)
    }

    /// Its bytes. Guest code reaches them through [`block`](Self::block), so none may run while this is held.
    pub(crate) fn bytes(&self) -> &[u8] {
        // SAFETY: they are committed, and live as long as `self`.
        unsafe { &*self.as_ptr() }
    }

    pub(crate) fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: as in `bytes`.
        unsafe { &mut *self.as_ptr() }
    }

    fn as_ptr(&self) -> *mut [u8] {
        // SAFETY: `new` has written the header.
        let length = unsafe { (*self.header()).length };
        std::ptr::slice_from_raw_parts_mut(self.reservation.start().wrapping_add(self.first), length as usize)
    }

    fn header(&self) -> *mut BlockHeader {
        self.reservation.start().wrapping_add(self.first - BLOCK_HEADER_BYTES).cast()
    }

    fn set_pages(&mut self, pages: u32) -> io::Result<()> {
        if pages > self.max_pages {
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        let length = pages as usize * PAGE_BYTES;
        self.reservation.commit(self.first + length)?;
        // SAFETY: the first page is committed, and its end is aligned for a header.
        unsafe {
            self.header().write(BlockHeader { length: length as u64, freed: 0, tag: LINEAR_MEMORY_TAG })
        };
        Ok(())
    }
}

/// Room for as many pages as the system allows, from `least` to `most`, after `first` bytes.
fn reserve_up_to(first: usize, least: u32, most: u32) -> io::Result<Reservation> {
    let share = platform::address_space().map_or(usize::MAX, |limit| limit / SHARE_OF_LIMIT / PAGE_BYTES);
    let (least, mut pages) = (least as usize, share.min(most as usize));
    loop {
        match Reservation::new(first + pages.max(least) * PAGE_BYTES) {
            Err(_) if pages > least => pages /= 2,
            outcome => return outcome,
        }
    }
}
