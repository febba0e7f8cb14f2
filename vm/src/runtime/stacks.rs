//! The stacks that a call runs on. Each thread keeps a few that have not been deep, so that an idle instance needs none.

use std::cell::{Cell, RefCell};
use std::io;

use corosensei::stack::{DefaultStack, Stack, StackPointer};
use memmap2::MmapMut;

use super::segments::Segment;
use crate::interp::MAX_FRAME_BYTES;

/// Native stack below the limit: for one unchecked frame, the runtime, and a host function.
pub(super) const RESERVE: usize = 9 << 20;
/// Stacks for a thread to keep allow at least this depth, so that they serve calls with different limits.
const LEAST_DEPTH: usize = 8 << 20;
/// Enough for a host whose instances call each other.
const MOST_KEPT: usize = 4;

thread_local! {
    /// What the thread used last, and the others.
    static LAST: Cell<Option<Stacks>> = const { Cell::new(None) };
    static OTHERS: RefCell<Vec<Stacks>> = const { RefCell::new(Vec::new()) };
}

/// A native stack and an interpreter's.
pub(super) struct Stacks(Box<Mapped>);

struct Mapped {
    /// All of the native stack, which must outlast it.
    segment: Segment,
    _native: DefaultStack,
    values: MmapMut,
    /// The depth that each allows.
    bytes: usize,
}

impl Stacks {
    #[inline]
    pub(super) fn take(bytes: usize) -> io::Result<Self> {
        match LAST.try_with(Cell::take).ok().flatten() {
            Some(stacks) if stacks.0.bytes >= bytes => Ok(stacks),
            small => Self::take_other(small, bytes),
        }
    }

    #[cold]
    fn take_other(too_small: Option<Self>, bytes: usize) -> io::Result<Self> {
        drop(too_small);
        let spare = OTHERS.try_with(|others| others.borrow_mut().pop()).ok().flatten();
        if let Some(stacks) = spare.filter(|stacks| stacks.0.bytes >= bytes) {
            return Ok(stacks);
        }
        Self::map(bytes.max(LEAST_DEPTH), RESERVE)
    }

    pub(super) fn depth(&self) -> usize {
        self.0.bytes
    }

    /// Stacks that are not from [`take`](Self::take) must not be given back.
    pub(super) fn map(bytes: usize, reserve: usize) -> io::Result<Self> {
        let (native, values) =
            (DefaultStack::new(bytes + reserve)?, MmapMut::map_anon(bytes + 2 * MAX_FRAME_BYTES)?);
        // SAFETY: the stack is new, and is dropped after the segment.
        let segment = unsafe { Segment::new(native.limit().get()..native.base().get()) };
        Ok(Self(Box::new(Mapped { segment, _native: native, values, bytes })))
    }

    /// Deep stacks are unmapped, which returns their memory.
    #[inline]
    pub(super) fn give_back(self, are_deep: bool) {
        // A thread that is ending keeps nothing.
        if !are_deep && let Ok(Some(other)) = LAST.try_with(|last| last.replace(Some(self))) {
            other.keep_among_others();
        }
    }

    #[cold]
    fn keep_among_others(self) {
        let _ = OTHERS.try_with(|others| {
            let mut others = others.borrow_mut();
            others.truncate(MOST_KEPT - 2);
            others.push(self);
        });
    }

    #[inline]
    pub(super) fn native(&mut self) -> &mut Segment {
        &mut self.0.segment
    }

    #[inline]
    pub(super) fn values(&mut self) -> *mut u64 {
        self.0.values.as_mut_ptr().cast()
    }
}

// SAFETY: it is its segment.
unsafe impl Stack for Stacks {
    #[inline]
    fn base(&self) -> StackPointer {
        self.0.segment.base()
    }

    #[inline]
    fn limit(&self) -> StackPointer {
        self.0.segment.limit()
    }
}
