//! Code memory, which is writable while it is filled and executable afterward, never both.

use std::mem::ManuallyDrop;

use cranelift_jit::JITModule;

/// Owns a `JITModule`'s memory, which a plain drop would leak.
pub(crate) struct Memory(pub(crate) ManuallyDrop<JITModule>);

// SAFETY: a shared `Memory` is never used; only its owner defines functions in it and frees it.
unsafe impl Sync for Memory {}

impl Drop for Memory {
    fn drop(&mut self) {
        // SAFETY: the module is taken once, and whoever runs the code keeps its `Code` alive meanwhile.
        unsafe { ManuallyDrop::take(&mut self.0).free_memory() }
    }
}
