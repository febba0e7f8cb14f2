//! How deep a call's stacks may go.
//!
//! A call starts with low limits, and gets the real ones when it passes either. So it is known for certain, and at
//! no cost to other calls, whether its stacks hold much memory.

use std::sync::atomic::Ordering::Relaxed;

use tierce_ir::TrapKind;

use super::stacks::Stacks;
use super::{Machine, Trapped};
use crate::platform;

/// The depth to which stacks may have been used, and still be kept for another call.
const SHALLOW: usize = 8 << 20;

impl Machine {
    /// Readies the machine for an outermost call on these stacks.
    #[inline]
    pub(super) fn adopt(&mut self, stacks: &mut Stacks, max_depth: usize) {
        let values = stacks.values();
        (self.values_bottom, self.values_top) = (values, values);
        (self.stack, self.max_depth) = (stacks.native().addresses(), max_depth);
        self.value_limit = values as usize + max_depth.min(SHALLOW);
        if !self.held_locks.is_empty() {
            self.held_locks.fill(false);
        }
    }

    /// What each stack is allowed for now.
    #[inline]
    fn depth(&self) -> usize {
        self.value_limit - self.values_bottom as usize
    }

    #[inline]
    pub(super) fn has_been_deep(&self) -> bool {
        self.depth() > SHALLOW
    }

    /// The context's limit, when that is not raised.
    #[inline]
    pub(super) fn stack_limit(&self) -> usize {
        self.stack.end - self.depth()
    }

    /// Answers a stack pointer that is below the context's limit.
    #[cold]
    #[inline(never)]
    pub(super) fn passed_limit(&mut self) -> Result<(), Trapped> {
        if self.has_threads() { self.heed() } else { self.poll() }?;
        self.allow(self.stack.end - platform::stack_pointer())
    }

    /// Answers an interpreter's frame that is past the value limit.
    #[cold]
    #[inline(never)]
    pub(crate) fn passed_value_limit(&mut self, frame: *mut u64) -> Result<(), Trapped> {
        self.allow(frame as usize - self.values_bottom as usize)
    }

    fn allow(&mut self, depth: usize) -> Result<(), Trapped> {
        if depth > self.depth() {
            let old = self.stack_limit();
            self.value_limit = self.values_bottom as usize + self.max_depth;
            // SAFETY: the context lives as long as the machine.
            let limit = unsafe { &(*self.context).stack_limit };
            // One that another thread has raised stays so.
            let _ = limit.compare_exchange(old, self.stack_limit(), Relaxed, Relaxed);
        }
        if depth > self.max_depth { Err(self.trap(TrapKind::StackOverflow)) } else { Ok(()) }
    }
}
