//! The way back from one guest stack to another, for an instance that is used by way of others.
//!
//! When A's host function calls B, and B's host function calls A, that call comes on B's stack. It goes on in a new
//! segment of A's stack, below A's waiting frames, so that A's collector and stack limit see one stack. To find that
//! place, each segment has a header, which says from where it was entered.

use std::collections::BTreeMap;
use std::ops::Range;

use corosensei::stack::{STACK_ALIGNMENT, Stack, StackPointer};

use crate::platform;
use crate::process::sync::Mutex;

const HEADER: usize = STACK_ALIGNMENT;
/// Room for the frames that are made between [`note_entry`] and the switch of stacks, even in an unoptimised build.
const MARGIN: usize = 4 << 10;

/// The lowest address of every segment, by that of its header. A later segment of a stack lies within the earlier.
static SEGMENTS: Mutex<BTreeMap<usize, usize>> = Mutex::new(BTreeMap::new());

/// A guest's native stack, or the lower part of one, without its header.
pub(crate) struct Segment(Range<usize>);

impl Segment {
    /// # Safety
    /// It is an unused, aligned stack that starts with a guard page, and is mapped for as long as the segment lives.
    pub(crate) unsafe fn new(stack: Range<usize>) -> Self {
        let header = stack.end - HEADER;
        SEGMENTS.lock().insert(header, stack.start);
        Self(stack.start..header)
    }

    #[inline]
    pub(crate) fn addresses(&self) -> Range<usize> {
        self.0.clone()
    }

    /// Runs `work` on this segment.
    #[inline(never)]
    pub(crate) fn run<R>(&mut self, work: impl FnOnce() -> R) -> R {
        // The guest whose stack this leaves may have references in registers.
        let registers = platform::saved_registers();
        std::hint::black_box(&registers);
        // SAFETY: it is this segment's end.
        unsafe { note_entry(self.0.end) };
        let result = corosensei::on_stack(self, work);
        std::hint::black_box(&registers);
        result
    }
}

impl Drop for Segment {
    fn drop(&mut self) {
        SEGMENTS.lock().remove(&self.0.end);
    }
}

// SAFETY: as `new` demands.
unsafe impl Stack for Segment {
    #[inline]
    fn base(&self) -> StackPointer {
        StackPointer::new(self.0.end).expect("no stack is at address 0")
    }

    #[inline]
    fn limit(&self) -> StackPointer {
        StackPointer::new(self.0.start).expect("no stack is at address 0")
    }
}

/// Writes the stack pointer to a segment's header. It comes just before a switch to the segment, and that switch must
/// leave the callee-saved registers on the current stack.
///
/// # Safety
/// `end` is the end of a live segment.
#[inline(always)]
pub(crate) unsafe fn note_entry(end: usize) {
    // SAFETY: the header is there.
    unsafe { *(end as *mut usize) = platform::stack_pointer() };
}

/// The unused part of a guest's stack. Returns `None` unless the headers lead from the current stack back to that one.
#[cold]
pub(super) fn below_waiting_frames(stack: &Range<usize>) -> Option<Range<usize>> {
    let (segments, mut place) = (SEGMENTS.lock(), platform::stack_pointer());
    while !stack.contains(&place) {
        let (&header, _) = segments.range(place..).next().filter(|&(_, &start)| start <= place)?;
        // SAFETY: this thread has frames in the segment. The header is 0 if the thread started there.
        place = unsafe { *(header as *const usize) };
    }
    let end = (place - MARGIN) / STACK_ALIGNMENT * STACK_ALIGNMENT;
    // Valgrind takes all that is below a stack pointer as unreadable.
    platform::mark_defined_for_valgrind(end - MARGIN, place - end + MARGIN);
    Some(stack.start..end)
}
