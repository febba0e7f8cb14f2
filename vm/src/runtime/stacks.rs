//! The stacks that a call runs on. Each thread keeps a few, so that an idle instance needs none.

use std::cell::Cell;
use std::io;

use corosensei::stack::{DefaultStack, Stack, StackPointer};
use memmap2::MmapMut;

use crate::interp::MAX_FRAME_BYTES;

/// Native stack below the limit: for one unchecked frame, the runtime, and a host function.
const RESERVE: usize = 9 << 20;
/// Stacks that were used to this depth are unmapped, which returns their memory.
const DEEP: usize = 8 << 20;
/// Enough for a host whose instances call each other.
const MOST_KEPT: usize = 4;

/// Words at the depth [`DEEP`], which stay zero until frames reach them.
type Watermark = [u64; 8];

thread_local! {
    static SPARE: Cell<Option<Stacks>> = const { Cell::new(None) };
}

/// A native stack and an interpreter's.
pub(super) struct Stacks(Box<Mapped>);

struct Mapped {
    native: DefaultStack,
    values: MmapMut,
    /// The depth that each allows.
    bytes: usize,
    /// The thread's other spare stacks, and how many they are.
    next: Option<Stacks>,
    others: usize,
}

impl Stacks {
    #[inline]
    pub(super) fn take(bytes: usize) -> io::Result<Self> {
        let spare = SPARE.try_with(|spare| {
            let mut first = spare.take()?;
            // Nothing is there to drop, which the compiler cannot see.
            std::mem::forget(spare.replace(first.0.next.take()));
            Some(first)
        });
        match spare {
            Ok(Some(stacks)) if stacks.0.bytes >= bytes => Ok(stacks),
            _ => Self::map(bytes),
        }
    }

    #[cold]
    fn map(bytes: usize) -> io::Result<Self> {
        let bytes = bytes.max(DEEP);
        let (native, values) =
            (DefaultStack::new(bytes + RESERVE)?, MmapMut::map_anon(bytes + 2 * MAX_FRAME_BYTES)?);
        Ok(Self(Box::new(Mapped { native, values, bytes, next: None, others: 0 })))
    }

    #[inline]
    pub(super) fn give_back(mut self) {
        let marks = [self.base().get() - DEEP, self.values() as usize + DEEP];
        // SAFETY: both stacks are mapped beyond that depth, and no call is using them.
        let marks = marks.map(|address| unsafe { *(address as *const Watermark) });
        if marks.as_flattened().iter().fold(0, |any, word| any | word) != 0 {
            return;
        }
        // A thread that is ending keeps nothing.
        let _ = SPARE.try_with(|spare| {
            let rest = spare.take();
            self.0.others = rest.as_ref().map_or(0, |rest| rest.0.others + 1);
            if self.0.others == MOST_KEPT {
                return spare.set(rest);
            }
            std::mem::forget(std::mem::replace(&mut self.0.next, rest));
            std::mem::forget(spare.replace(Some(self)));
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
