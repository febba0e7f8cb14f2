//! Living in the host's process, which may fork, and may unload the library.

pub(crate) mod fair;
pub(crate) mod fork;
pub(crate) mod sync;
pub(crate) mod thread;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// Comes before the first module, and so before any thread of ours.
pub(crate) fn prepare() {
    // A `Once` that a fork caught half done would block the child.
    static IS_PREPARED: AtomicBool = AtomicBool::new(false);
    if !IS_PREPARED.load(Relaxed) && !IS_PREPARED.swap(true, Relaxed) {
        fork::install_handlers();
        // The host's threads call into the library as they end, which may be long after their last use of it.
        crate::platform::stay_loaded();
    }
}
