//! A thread's [`VmContext`] and the tables that follow it: their memory, and the thread's own access to them.

use std::cell::UnsafeCell;
use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Release};

use tierce_abi::{FreeRun, Layout, VmContext};

/// Keeps what two threads write all the time out of one cache line, and out of a pair of them.
const PADDING_BYTES: usize = 128;

pub(super) struct ContextMemory(Box<[UnsafeCell<u64>]>);

// SAFETY: while a thread runs with the context, others touch only its atomics.
unsafe impl Sync for ContextMemory {}

impl ContextMemory {
    /// All zeros, which is a valid context.
    pub(super) fn new(layout: &Layout) -> Self {
        let bytes = layout.bytes + if layout.has_threads { PADDING_BYTES } else { 0 };
        // SAFETY: zero is a valid word. Zeroed memory is lazily mapped, so large tables cost only what is used.
        Self(unsafe { Box::new_zeroed_slice(bytes / size_of::<u64>()).assume_init() })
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

    /// Makes the code that runs with this context call the runtime at its next call or loop iteration. Loops test
    /// `stop`. Calls test the stack limit anyway, so that is raised until every test of it fails.
    pub(super) fn request_safepoint(&self, bits: usize) {
        self.stop().fetch_or(bits, Release);
        self.stack_limit().store(usize::MAX, Release);
    }
}

/// A context, for the one thread that may use all its fields.
pub(crate) struct ContextPtr(*mut VmContext);

impl ContextPtr {
    /// # Safety
    /// The context outlives the result. Whenever that is used, no other thread touches more than the atomics.
    #[inline]
    pub(crate) unsafe fn new(context: *mut VmContext) -> Self {
        Self(context)
    }

    #[inline]
    pub(crate) fn as_ptr(&self) -> *mut VmContext {
        self.0
    }

    #[inline]
    pub(crate) fn spill(&self) -> *mut u64 {
        // SAFETY: by the contract of `new`.
        unsafe { (*self.0).spill }
    }

    /// The stack pointer of the innermost entry into native code.
    #[cfg(feature = "wasm")]
    pub(crate) fn landing(&self) -> usize {
        // SAFETY: by the contract of `new`.
        unsafe { (*self.0).landing }
    }

    /// Sets that, and returns the old one, which must be put back before the code that was entered goes on.
    #[cfg(feature = "wasm")]
    pub(crate) fn replace_landing(&mut self, landing: usize) -> usize {
        // SAFETY: by the contract of `new`.
        unsafe { (&raw mut (*self.0).landing).replace(landing) }
    }

    /// The addresses of the spill area.
    pub(crate) fn spill_range(&self, layout: &Layout) -> Range<usize> {
        self.0 as usize + layout.spill..self.0 as usize + layout.bytes
    }

    /// # Safety
    /// The context has this layout.
    #[inline]
    pub(crate) unsafe fn free_runs(&mut self, layout: &Layout) -> &mut [FreeRun] {
        // SAFETY: the layout places the runs there, and native code is not running while Rust is.
        unsafe { std::slice::from_raw_parts_mut(self.0.byte_add(layout.runs).cast(), layout.classes) }
    }

    #[inline]
    pub(crate) fn stack_limit(&self) -> &AtomicUsize {
        // SAFETY: by the contract of `new`.
        unsafe { &(*self.0).stack_limit }
    }

    /// Whether another thread wants this one to stop, for good or at a safepoint.
    #[inline]
    pub(crate) fn safepoint_requested(&self) -> bool {
        // SAFETY: by the contract of `new`.
        unsafe { (*self.0).stop.load(Acquire) != 0 }
    }

    #[inline]
    pub(crate) fn fuel(&self) -> u64 {
        // SAFETY: by the contract of `new`.
        unsafe { (*self.0).fuel.max(0) as u64 }
    }

    #[inline]
    pub(crate) fn set_fuel(&mut self, fuel: u64) {
        // SAFETY: by the contract of `new`.
        unsafe { (*self.0).fuel = i64::try_from(fuel).unwrap_or(i64::MAX) }
    }

    /// Takes one unit of fuel. Returns false if there is none.
    #[inline]
    pub(crate) fn take_fuel(&mut self) -> bool {
        self.fuel().checked_sub(1).map(|left| self.set_fuel(left)).is_some()
    }
}

/// Exceptions. Each access is safe by the contract of `new`.
impl ContextPtr {
    /// Sets the number of catching calls in progress, and forgets any exception. Returns the old number.
    #[inline]
    pub(crate) fn reset_catchers(&mut self, catchers: u64) -> u64 {
        self.take_exception();
        // SAFETY: see above.
        unsafe { (&raw mut (*self.0).catchers).replace(catchers) }
    }

    /// Counts a catching call that starts, or with -1 one that has ended.
    #[inline]
    pub(crate) fn add_catchers(&mut self, count: i64) {
        // SAFETY: see above.
        unsafe { (*self.0).catchers = (*self.0).catchers.wrapping_add_signed(count) }
    }

    /// Starts an exception. Returns false if no call would catch it.
    #[inline]
    pub(crate) fn throw(&mut self, value: u64) -> bool {
        // SAFETY: see above.
        unsafe {
            let is_caught = (*self.0).catchers != 0;
            if is_caught {
                ((*self.0).threw, (*self.0).exception) = (1, value);
            }
            is_caught
        }
    }

    /// Whether an exception is on its way.
    #[inline]
    pub(crate) fn threw(&self) -> bool {
        // SAFETY: see above.
        unsafe { (*self.0).threw != 0 }
    }

    /// The exception that is on its way, or null.
    #[inline]
    pub(crate) fn exception(&self) -> u64 {
        // SAFETY: see above.
        unsafe { (*self.0).exception }
    }

    /// The same, which ends its way.
    #[inline]
    pub(crate) fn take_exception(&mut self) -> u64 {
        let exception = self.exception();
        // SAFETY: see above.
        unsafe { ((*self.0).threw, (*self.0).exception) = (0, 0) };
        exception
    }
}
