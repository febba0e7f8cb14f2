//! The memory of a context and its tables.

use std::cell::UnsafeCell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Release;

use tierce_abi::{Layout, VmContext};

/// Keeps what two threads write all the time out of one cache line, and out of a pair of them.
const PADDING_BYTES: usize = 128;

pub(super) struct ContextMemory(Box<[UnsafeCell<u64>]>);

// SAFETY: while a thread runs with the context, others touch only its atomics.
unsafe impl Sync for ContextMemory {}

impl ContextMemory {
    /// All zeros, which is a valid context.
    pub(super) fn new(layout: &Layout) -> Self {
        let bytes = layout.bytes + if layout.has_threads { PADDING_BYTES } else { 0 };
        // SAFETY: zero is a word. Large tables then take memory only where they are used.
        Self(unsafe { Box::new_zeroed_slice(bytes / 8).assume_init() })
    }

    pub(super) fn get(&self) -> *mut VmContext {
        UnsafeCell::raw_get(self.0.as_ptr()).cast()
    }

    pub(super) fn stop(&self) -> &AtomicUsize {
        // SAFETY: the words start with a context.
        unsafe { &(*self.get()).stop }
    }

    pub(super) fn stack_limit(&self) -> &AtomicUsize {
        // SAFETY: the words start with a context.
        unsafe { &(*self.get()).stack_limit }
    }

    /// Has the code that runs with it call the runtime at its next call or loop iteration.
    pub(super) fn raise(&self, bits: usize) {
        self.stop().fetch_or(bits, Release);
        self.stack_limit().store(usize::MAX, Release);
    }
}
