//! Starting an exception, and the traps of `throw` and `as`.
//!
//! An exception is a return with the context's `threw` flag set. The context also counts the catching calls in progress,
//! so a `throw` knows at once whether it is a trap, while its whole call stack is still there.

use tierce_ir::{BlockType, TrapKind, Type};

use super::VmThread;
use crate::error::{Error, Trap};
use crate::heap;
use crate::root::Thrown;
use crate::runtime::{Trapped, describe};

impl VmThread {
    /// Starts an exception, after which the running procedure must return. Traps if nothing would catch it.
    ///
    /// # Safety
    /// `value` is an `any` of this instance.
    #[inline]
    pub(super) unsafe fn throw(&mut self, value: u64) -> Result<(), Trapped> {
        // SAFETY: as the caller promises.
        if self.context.throw(value) { Ok(()) } else { Err(unsafe { self.uncaught(value) }) }
    }

    /// Traps for an exception that nothing catches.
    ///
    /// # Safety
    /// `value` is an `any` of this instance.
    #[cold]
    #[inline(never)]
    pub(super) unsafe fn uncaught(&mut self, value: u64) -> Trapped {
        // SAFETY: as the caller promises.
        let (thrown, detail) = unsafe {
            let root = (value != 0).then(|| self.instance.roots.hold(value, Type::Any));
            (root.map_or(Thrown::Null, Thrown::Object), self.describe_thrown(value))
        };
        self.pending.fail(Error::Trap(Trap {
            thrown: Some(thrown),
            ..Trap::new(TrapKind::UncaughtException, detail)
        }))
    }

    /// # Safety
    /// `value` is an `any` of this instance.
    unsafe fn describe_thrown(&self, value: u64) -> String {
        // SAFETY: as the caller promises.
        unsafe {
            #[cfg(feature = "wasm")]
            if let Some(exception) = self.open_exception(value) {
                return self.describe_exception(&exception);
            }
            describe(&self.module.program, value)
        }
    }

    /// Handles a trap that a host function has failed with. An exception is thrown here, if it belongs to this
    /// instance. Any other trap keeps its kind and its frames, as does an exception that nothing catches.
    pub(super) fn pass_on(&mut self, trap: Trap) -> Result<(), Trapped> {
        let value = match &trap.thrown {
            Some(Thrown::Null) => Some(0),
            // SAFETY: they are bytes.
            Some(Thrown::Bytes(bytes)) => Some(unsafe { self.new_filled(BlockType::BYTES, bytes) }?),
            Some(Thrown::Object(root)) => self.instance.roots.address(root),
            None => None,
        };
        match value {
            // SAFETY: it is an `any` of this instance.
            Some(value) if trap.frames.is_empty() => unsafe { self.throw(value) },
            Some(value) if self.context.throw(value) => Ok(()),
            None if trap.thrown.is_some() && trap.frames.is_empty() => {
                let cause = "a host function threw a reference that belongs to another instance";
                Err(self.pending.trap_with(TrapKind::Host, cause.into()))
            }
            Some(_) | None => Err(self.pending.fail(Error::Trap(trap))),
        }
    }

    /// Traps for an `as` that fails.
    ///
    /// # Safety
    /// `object` is an `any` that is not null.
    #[cold]
    #[inline(never)]
    pub(super) unsafe fn wrong_type(&mut self, object: u64, wanted: Type) -> Trapped {
        let name = |ty| match ty {
            Type::Any => "a host object".into(),
            ty => format!("`{}`", self.module.program.types.brief_name(ty)),
        };
        // SAFETY: as the caller promises.
        let detail = format!("expected {}, found {}", name(wanted), name(unsafe { heap::type_of(object) }));
        self.pending.trap_with(TrapKind::WrongType, detail)
    }
}
