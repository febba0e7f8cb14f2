//! The host's counted reference to a module. Dropping the last one also ends the threads that worked for the module.

use std::ops::Deref;
use std::sync::Arc;

use super::watchdog;
use crate::process;
use crate::tiering::TieredModule;

/// What a `Module`, a `Func` and an instance hold. Compiler threads hold a bare [`Arc`], which does not count.
pub(crate) struct ModuleHandle(pub(crate) Arc<TieredModule>);

impl ModuleHandle {
    pub(crate) fn new(module: TieredModule) -> Self {
        if module.config.interruptible {
            watchdog::add_module();
        }
        module.add_handle();
        Self(Arc::new(module))
    }
}

impl Deref for ModuleHandle {
    type Target = Arc<TieredModule>;

    #[inline]
    fn deref(&self) -> &Arc<TieredModule> {
        &self.0
    }
}

impl Clone for ModuleHandle {
    fn clone(&self) -> Self {
        self.add_handle();
        Self(self.0.clone())
    }
}

impl Drop for ModuleHandle {
    fn drop(&mut self) {
        let was_last = self.remove_handle();
        if was_last {
            self.wait_for_workers();
            if self.config.interruptible {
                watchdog::remove_module();
            }
            process::thread::join_retired();
        }
    }
}
