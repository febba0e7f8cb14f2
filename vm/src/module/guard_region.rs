//! Whether a module's native code relies on a guard region.

use tierce_ir::internal::GUARD_BYTES;

use crate::platform::{self, Reservation};

/// The address space that a memory with a guard region takes.
pub(crate) const GUARDED_BYTES: usize = (1 << u32::BITS) + GUARD_BYTES as usize;
/// A limit on address space is short unless it has room for so many such memories.
const ENOUGH_MEMORIES: usize = 64;

/// Whether the process has address space to spare.
pub(super) fn is_available() -> bool {
    platform::address_space().is_none_or(|limit| limit / GUARDED_BYTES >= ENOUGH_MEMORIES)
        && Reservation::new(2 * GUARDED_BYTES).is_ok()
}
