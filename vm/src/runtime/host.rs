//! Guest code's calls of the host.

use std::sync::Arc;

use tierce_ir::{FuncId, TrapKind};

use super::{Machine, Trapped};
use crate::module::Import;
use crate::{Error, HostError, Trap};

/// A host function. It takes the address of arguments that fit the import, and does not unwind.
pub(crate) type HostCode =
    Arc<dyn Fn(&mut Machine, &Import, *const u64) -> Result<u64, Trapped> + Send + Sync>;

impl Machine {
    /// # Safety
    /// `id` is an `extern`, and `args` points at its arguments.
    #[inline]
    pub(super) unsafe fn call_host(&mut self, id: FuncId, args: *const u64) -> Result<u64, Trapped> {
        // What the guest has printed comes before what the host may print.
        if !self.streams.unwritten.is_empty() {
            self.flush()?;
        }
        // SAFETY: an `extern` has an import. The machine keeps both tables, unchanged, for as long as it lives.
        let (import, code) = unsafe {
            let index = self.module.procedure(id).import.unwrap_unchecked();
            (&*self.module.needs.imports.as_ptr().add(index), &*self.imports.as_ptr().add(index))
        };
        match code {
            Some(code) => code(self, import, args),
            None => Err(self.lacks(import)),
        }
    }

    #[cold]
    fn flush(&mut self) -> Result<(), Trapped> {
        self.streams.flush().map_err(|failure| self.fail(failure))
    }

    #[cold]
    fn lacks(&mut self, import: &Import) -> Trapped {
        self.refuse(format!("nothing supplies `extern fn {}`", import.name))
    }

    /// Ends the run with a host function's error. A trap that the function passes on keeps its kind and frames.
    #[cold]
    pub(crate) fn host_failed(&mut self, import: &Import, error: HostError) -> Trapped {
        let error: HostError = match error.downcast::<Error>().map(|error| *error) {
            Ok(Error::Trap(trap)) => return self.fail(Error::Trap(trap)),
            Ok(other) => other.into(),
            Err(error) => error,
        };
        let trap = Trap::new(TrapKind::Host, format!("`{}`: {error}", import.name));
        self.fail(Error::Trap(Trap { host: Some(error.into()), ..trap }))
    }
}
