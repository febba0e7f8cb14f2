//! The two stacks of a call: the native stack, which grows downward, and the interpreter's value stack, which grows
//! upward.
//!
//! A call starts with low limits on both, and gets the real limits when it first passes either. So at its end it is
//! known for certain whether its stacks may hold much memory, and other calls pay nothing for that.

mod pool;
pub(crate) mod segments;

use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::platform;
pub(super) use pool::RESERVE;
pub(crate) use pool::StackPair;

/// The first limit. Stacks that have stayed within it are kept for another call.
const SHALLOW: usize = 8 << 20;

/// The parts of a thread's two stacks that may hold references.
pub(crate) type StackRoots = [Range<usize>; 2];

/// The bounds and limits of the stacks on which a thread's call runs. It does not own their memory.
#[derive(Default)]
pub(crate) struct CallStacks {
    native: Range<usize>,
    values_bottom: *mut u64,
    /// The end of the interpreter's frames. It is up to date only while the interpreter has called other code.
    pub(crate) values_top: *mut u64,
    /// No frame of the interpreter may start above this. The native stack may go equally deep.
    value_limit: usize,
    /// The real limit on the depth of each stack, in bytes.
    max_depth: usize,
}

impl CallStacks {
    /// The bounds for an outermost call on `stacks`.
    #[inline]
    pub(crate) fn new(stacks: &mut StackPair, max_depth: usize) -> Self {
        let values = stacks.values();
        Self {
            native: stacks.native().addresses(),
            values_bottom: values,
            values_top: values,
            value_limit: values as usize + max_depth.min(SHALLOW),
            max_depth,
        }
    }

    /// The address at which the native stack starts.
    #[inline]
    pub(crate) fn native_base(&self) -> usize {
        self.native.end
    }

    /// The addresses of the two words that hold the native stack's bounds, for a signal handler to read.
    pub(crate) fn addresses_of_native_bounds(&self) -> [usize; 2] {
        [&raw const self.native.start as usize, &raw const self.native.end as usize]
    }

    /// Whether the caller is running on this native stack.
    #[inline]
    pub(crate) fn is_current(&self) -> bool {
        self.native.contains(&platform::stack_pointer())
    }

    /// For a caller on another stack: the unused part of this one, if calls of other instances have led from here to
    /// there. See [`segments`].
    pub(crate) fn free_part(&self) -> Option<Range<usize>> {
        segments::below_waiting_frames(&self.native)
    }

    #[inline]
    pub(crate) fn value_limit(&self) -> usize {
        self.value_limit
    }

    /// The context's stack limit, while no safepoint is requested.
    #[inline]
    pub(crate) fn native_limit(&self) -> usize {
        self.native.end - self.allowed_depth()
    }

    #[inline]
    fn allowed_depth(&self) -> usize {
        self.value_limit - self.values_bottom as usize
    }

    #[inline]
    pub(crate) fn has_been_deep(&self) -> bool {
        self.allowed_depth() > SHALLOW
    }

    /// The depth of the native stack, for a caller that is on it.
    #[inline]
    pub(crate) fn native_depth(&self) -> usize {
        self.native.end - platform::stack_pointer()
    }

    /// The depth of the value stack at `frame`.
    pub(crate) fn value_depth(&self, frame: *mut u64) -> usize {
        frame as usize - self.values_bottom as usize
    }

    /// Changes to the real limits if `depth` is beyond the first ones. Returns false if it is beyond the real ones too.
    pub(crate) fn grow_to(&mut self, depth: usize, context_limit: &AtomicUsize) -> bool {
        if depth > self.allowed_depth() {
            let old = self.native_limit();
            self.value_limit = self.values_bottom as usize + self.max_depth;
            // If another thread has raised the context's limit to request a safepoint, it stays raised.
            let _ = context_limit.compare_exchange(old, self.native_limit(), Relaxed, Relaxed);
        }
        depth <= self.max_depth
    }

    /// What the collector must scan. `registers` are the callee-saved registers, which the caller has put on its stack.
    pub(crate) fn roots(&self, registers: &[usize]) -> StackRoots {
        let lowest = match self.is_current() {
            true => std::hint::black_box(registers).as_ptr() as usize,
            false => self.free_part().expect("`check_host_access` has found the way back").end,
        };
        [lowest..self.native.end, self.values_bottom as usize..self.values_top as usize]
    }
}
