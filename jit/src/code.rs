//! Compiled code, and what the runtime looks up in it.

use std::ops::Range;

use tierce_abi::{Frames, RuntimeSite};
use tierce_ir::{BlockId, FuncId, Loc};

use crate::memory::Memory;

/// The source that a range of native code came from.
#[derive(Clone, Debug)]
pub struct Origin {
    /// Its offsets in the code.
    pub offsets: Range<usize>,
    /// The block of the function that was compiled.
    pub block: BlockId,
    /// The procedure of the source, which may have been inlined.
    pub func: FuncId,
    /// The place in it.
    pub loc: Loc,
}

/// One function's native code. Dropping it frees the code, so it must outlive every run of it.
pub struct Code {
    pub(crate) addresses: Range<usize>,
    /// The source-level frames of each call of guest code, sorted by the offset to which it returns.
    pub(crate) calls: Vec<(usize, Frames)>,
    /// The same for each access to linear memory that may fault, by its own offset.
    pub(crate) accesses: Vec<(usize, Frames)>,
    pub(crate) polls: Vec<Range<usize>>,
    pub(crate) origins: Vec<Origin>,
    /// The code holds their addresses.
    #[expect(clippy::vec_box, reason = "each site's address is taken while the vector still grows")]
    pub(crate) sites: Vec<Box<RuntimeSite>>,
    pub(crate) _memory: Memory,
}

impl Code {
    /// Where it lies; the first address is its entry.
    pub fn addresses(&self) -> Range<usize> {
        self.addresses.clone()
    }

    /// Its instructions and data. Read them only before the code is installed, as its polls may be patched after.
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the code is readable, and mapped for as long as `self` lives.
        unsafe { std::slice::from_raw_parts(self.addresses.start as *const u8, self.addresses.len()) }
    }

    /// The offsets of the calls that poll, each of which may be patched to a no-op. The code has its pages to itself.
    pub fn polls(&self) -> &[Range<usize>] {
        &self.polls
    }

    /// Where each range of the code came from, in ascending order, if the request asked for that.
    /// The prologue and the data at the end have none.
    pub fn origins(&self) -> &[Origin] {
        &self.origins
    }

    /// Where it calls the runtime.
    pub fn sites(&self) -> impl Iterator<Item = &RuntimeSite> {
        self.sites.iter().map(Box::as_ref)
    }

    /// The source-level frames of the call in this code that returns to `address`, if there is one.
    pub fn frames_at(&self, address: usize) -> Option<&Frames> {
        self.find(&self.calls, address)
    }

    /// The addresses of the instructions that may fault in a guard region, in ascending order.
    pub fn accesses(&self) -> impl Iterator<Item = usize> {
        self.accesses.iter().map(|(offset, _)| self.addresses.start + offset)
    }

    /// The source-level frames of one of those.
    pub fn frames_of_access(&self, address: usize) -> Option<&Frames> {
        self.find(&self.accesses, address)
    }

    fn find<'a>(&self, table: &'a [(usize, Frames)], address: usize) -> Option<&'a Frames> {
        let offset = address.checked_sub(self.addresses.start)?;
        Some(&table[table.binary_search_by_key(&offset, |&(offset, _)| offset).ok()?].1)
    }
}
