//! Compiled code, and what the runtime looks up in it.

use std::ops::Range;

use crate::memory::Memory;
use crate::{Frames, Site};

/// One function's native code. Dropping it frees the code, so it must outlive every run of it.
pub struct Code {
    pub(crate) addresses: Range<usize>,
    /// What each call of guest code stands for, by the offset to which it returns, ascending.
    pub(crate) calls: Vec<(usize, Frames)>,
    pub(crate) polls: Vec<Range<usize>>,
    /// The code holds their addresses.
    #[expect(clippy::vec_box, reason = "each site's address is taken while the vector still grows")]
    pub(crate) _sites: Vec<Box<Site>>,
    pub(crate) _memory: Memory,
}

impl Code {
    /// Where it lies; the first address is its entry.
    pub fn addresses(&self) -> Range<usize> {
        self.addresses.clone()
    }

    /// The offsets of the calls that poll, each of which may give way to a no-op. The code has its pages to itself.
    pub fn polls(&self) -> &[Range<usize>] {
        &self.polls
    }

    /// The frames that wait for a call to return to `address`, if that is a call in this code.
    pub fn frames_at(&self, address: usize) -> Option<&Frames> {
        let offset = address.checked_sub(self.addresses.start)?;
        Some(&self.calls[self.calls.binary_search_by_key(&offset, |&(offset, _)| offset).ok()?].1)
    }
}
