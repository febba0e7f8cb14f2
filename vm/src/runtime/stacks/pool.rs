//! The memory of stacks. Each system thread keeps a few between calls, so that an idle instance needs none.

use std::cell::{Cell, RefCell};
use std::io;

use corosensei::stack::{DefaultStack, Stack, StackPointer};
use memmap2::MmapMut;

use super::segments::Segment;
use crate::bytecode::MAX_FRAME_BYTES;

/// Native stack below the limit: for one unchecked frame, the runtime, and a host function.
pub(crate) const RESERVE: usize = 9 << 20;
/// Pooled stacks allow at least this depth, so that they serve calls with different limits.
const MIN_DEPTH: usize = 8 << 20;
/// How many pairs a system thread keeps: enough for a host whose instances call each other.
const MAX_KEPT: usize = 4;

thread_local! {
    /// The pair that this thread used last, and its other pairs.
    static LAST: Cell<Option<StackPair>> = const { Cell::new(None) };
    static OTHERS: RefCell<Vec<StackPair>> = const { RefCell::new(Vec::new()) };
}

/// A native stack and a value stack.
pub(crate) struct StackPair(Box<Mapped>);

struct Mapped {
    /// It covers the whole native stack, and is declared first so that it is dropped first.
    segment: Segment,
    _native: DefaultStack,
    values: MmapMut,
    /// The depth that each of the two allows.
    bytes: usize,
}

impl StackPair {
    #[inline]
    pub(crate) fn take(bytes: usize) -> io::Result<Self> {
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
        Self::map(bytes.max(MIN_DEPTH), RESERVE)
    }

    pub(crate) fn depth(&self) -> usize {
        self.0.bytes
    }

    /// Stacks that are not from [`take`](Self::take) must not be given back.
    pub(crate) fn map(bytes: usize, reserve: usize) -> io::Result<Self> {
        let (native, values) =
            (DefaultStack::new(bytes + reserve)?, MmapMut::map_anon(bytes + 2 * MAX_FRAME_BYTES)?);
        // SAFETY: the stack is new, and is dropped after the segment.
        let segment = unsafe { Segment::new(native.limit().get()..native.base().get()) };
        Ok(Self(Box::new(Mapped { segment, _native: native, values, bytes })))
    }

    /// Returns them to the pool, unless they have been deep. Those are unmapped, which frees their memory.
    #[inline]
    pub(crate) fn give_back(self, are_deep: bool) {
        // A thread that is ending keeps nothing.
        if !are_deep && let Ok(Some(other)) = LAST.try_with(|last| last.replace(Some(self))) {
            other.keep_among_others();
        }
    }

    #[cold]
    fn keep_among_others(self) {
        let _ = OTHERS.try_with(|others| {
            let mut others = others.borrow_mut();
            others.truncate(MAX_KEPT - 2);
            others.push(self);
        });
    }

    #[inline]
    pub(crate) fn native(&mut self) -> &mut Segment {
        &mut self.0.segment
    }

    #[inline]
    pub(crate) fn values(&mut self) -> *mut u64 {
        self.0.values.as_mut_ptr().cast()
    }
}

// SAFETY: the bounds are the segment's, which is a valid stack.
unsafe impl Stack for StackPair {
    #[inline]
    fn base(&self) -> StackPointer {
        self.0.segment.base()
    }

    #[inline]
    fn limit(&self) -> StackPointer {
        self.0.segment.limit()
    }
}
