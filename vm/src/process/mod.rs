//! Threads and locks that are safe in the host's process, which may call `fork()`, and may unload the library.

pub(crate) mod fair;
pub(crate) mod fork;
pub(crate) mod sync;
pub(crate) mod thread;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// Must come before the first module, and so before any thread of ours. `in_child` runs in the child of every later
/// `fork()`, once the locks can be used. Only the first call has any effect.
pub(crate) fn prepare(in_child: fn()) {
    // A `Once` that a fork caught half done would block the child.
    static IS_PREPARED: AtomicBool = AtomicBool::new(false);
    if !IS_PREPARED.load(Relaxed) && !IS_PREPARED.swap(true, Relaxed) {
        fork::install_handlers(in_child);
        // The host's threads call into the library as they end, which may be long after their last use of it.
        crate::platform::prevent_unloading();
    }
}
