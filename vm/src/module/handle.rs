//! The host's share in a module. When the last is gone, so are the threads that worked for it.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};

use super::Shared;
use crate::runtime::watchdog;
use crate::{process, tiering};

/// What a module, a function and an instance hold. Our threads hold a bare [`Arc`].
pub(crate) struct Handle(pub(crate) Arc<Shared>);

impl Handle {
    pub(crate) fn new(module: Shared) -> Self {
        if module.config.interruptible {
            watchdog::add_module();
        }
        module.handles.store(1, Relaxed);
        Self(Arc::new(module))
    }
}

impl Deref for Handle {
    type Target = Arc<Shared>;

    #[inline]
    fn deref(&self) -> &Arc<Shared> {
        &self.0
    }
}

impl Clone for Handle {
    fn clone(&self) -> Self {
        self.handles.fetch_add(1, Relaxed);
        Self(self.0.clone())
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        if self.handles.fetch_sub(1, AcqRel) == 1 {
            tiering::close(self);
            if self.config.interruptible {
                watchdog::remove_module();
            }
            process::thread::join_retired();
        }
    }
}

impl Shared {
    /// Whether the host has let go of it, so that none of its code will run again.
    pub(crate) fn is_given_up(&self) -> bool {
        self.handles.load(Relaxed) == 0
    }
}
