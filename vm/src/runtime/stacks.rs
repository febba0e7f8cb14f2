//! The stacks that a call runs on. Each thread keeps a few, so that an idle instance needs none.

use std::cell::{Cell, RefCell};
use std::io;

use corosensei::stack::{DefaultStack, Stack, StackPointer};
use memmap2::MmapMut;

use crate::interp::MAX_FRAME_BYTES;
use crate::platform;

/// Native stack below the limit: for one unchecked frame, the runtime, and a host function.
pub(super) const RESERVE: usize = 9 << 20;
/// Stacks that were used to this depth are unmapped, which returns their memory.
const DEEP: usize = 8 << 20;
/// Enough for a host whose instances call each other.
const MOST_KEPT: usize = 4;

/// Words at the depth [`DEEP`], which stay zero until frames reach them.
type Watermark = [u64; 8];

thread_local! {
    /// What the thread used last, and the others.
    static LAST: Cell<Option<Stacks>> = const { Cell::new(None) };
    static OTHERS: RefCell<Vec<Stacks>> = const { RefCell::new(Vec::new()) };
}

/// A native stack and an interpreter's.
pub(super) struct Stacks(Box<Mapped>);

struct Mapped {
    native: DefaultStack,
    values: MmapMut,
    /// The depth that each allows.
    bytes: usize,
    /// Valgrind takes a frame that has been left as unreadable.
    is_under_valgrind: bool,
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
        Self::map(bytes.max(DEEP), RESERVE)
    }

    pub(super) fn depth(&self) -> usize {
        self.0.bytes
    }

    /// Stacks that are not from [`take`](Self::take) must not be given back.
    pub(super) fn map(bytes: usize, reserve: usize) -> io::Result<Self> {
        let native = DefaultStack::new(bytes + reserve)?;
        Ok(Self(Box::new(Mapped {
            native,
            values: MmapMut::map_anon(bytes + 2 * MAX_FRAME_BYTES)?,
            bytes,
            is_under_valgrind: platform::is_under_valgrind(),
        })))
    }

    #[inline]
    pub(super) fn give_back(mut self) {
        let marks = [self.base().get() - DEEP, self.values() as usize + DEEP];
        if self.0.is_under_valgrind {
            platform::take_as_defined(marks[0], size_of::<Watermark>());
        }
        // SAFETY: both stacks are mapped beyond that depth, and no call is using them.
        let marks = marks.map(|address| unsafe { *(address as *const Watermark) });
        let is_shallow = marks.as_flattened().iter().fold(0, |any, word| any | word) == 0;
        // A thread that is ending keeps nothing.
        if is_shallow && let Ok(Some(other)) = LAST.try_with(|last| last.replace(Some(self))) {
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
    pub(super) fn values(&mut self) -> *mut u64 {
        self.0.values.as_mut_ptr().cast()
    }
}

// SAFETY: it is the `DefaultStack`, with its guard page.
unsafe impl Stack for Stacks {
    #[inline]
    fn base(&self) -> StackPointer {
        self.0.native.base()
    }

    #[inline]
    fn limit(&self) -> StackPointer {
        self.0.native.limit()
    }
}
