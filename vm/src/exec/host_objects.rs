//! Making the host's objects, and dropping their values after a collection.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use tierce_ir::{TrapKind, Type};

use super::VmThread;
use crate::heap::{self, AllocRequest, HostObjects};
use crate::platform::HostFloatMode;
use crate::root::Root;
use crate::runtime::{Failure, Trapped};

impl VmThread {
    /// A new object that owns `value`. The value's size and `owned_bytes` count against
    /// the heap's limits. If they do not fit, the value is dropped.
    pub(crate) fn new_host_object(
        &mut self,
        value: Box<dyn Any + Send>,
        owned_bytes: usize,
    ) -> Result<Arc<Root>, Trapped> {
        let bytes = heap::host_object_bytes(&*value, owned_bytes);
        match self.make_room_for_host(bytes) {
            Ok(object) => {
                // SAFETY: the slot is new, and the bytes are reserved.
                self.instance.heap.with(|heap| unsafe { heap.add_host_object(object, value, bytes) });
                self.publication_fence();
                // SAFETY: it is a host object now.
                Ok(unsafe { self.instance.roots.hold(object as u64, Type::Any) })
            }
            Err(Trapped) => {
                let dropped = self.run_destructors(|| catch_unwind(AssertUnwindSafe(|| drop(value))));
                dropped.and(Err(Trapped))
            }
        }
    }

    /// The value in a host object of this instance, or `None` for any other object. It is valid while the root is.
    pub(crate) fn host_value(&self, object: &Root) -> Option<*mut (dyn Any + Send)> {
        let address = self.instance.roots.address(object).filter(|_| object.ty == Type::Any)?;
        // SAFETY: only a host object has that type.
        Some(unsafe { heap::host_value(address) })
    }

    /// Reserves the bytes, and returns a slot. The slot comes last, as a collection would free it.
    fn make_room_for_host(&mut self, bytes: usize) -> Result<usize, Trapped> {
        let reserve = |thread: &mut Self, has_collected: bool| {
            let reserve = |heap: &mut heap::Heap| {
                (has_collected || !heap.is_collection_due()) && heap.reserve_for_host(bytes)
            };
            thread.instance.heap.with(reserve).then_some(())
        };
        if reserve(self, false).is_none() && self.collect_and_retry(reserve)?.is_none() {
            return Err(self
                .pending
                .trap_with(TrapKind::OutOfMemory, format!("a host object needs {bytes} bytes")));
        }
        let slot = self.allocate(AllocRequest::HOST_OBJECT);
        slot.inspect_err(|_| self.instance.heap.with(|heap| heap.unreserve_for_host(bytes)))
    }

    /// Drops the values that a collection found dead. The heap must not be locked.
    pub(super) fn finalize(&mut self, mut dead: HostObjects) -> Result<(), Trapped> {
        if dead.is_empty() { Ok(()) } else { self.run_destructors(|| dead.drop_values()) }
    }

    /// Runs destructors of the host's, in its floating-point mode. They may come in the middle of any allocation, so
    /// the instance refuses every call and change meanwhile.
    fn run_destructors(&mut self, run: impl FnOnce() -> std::thread::Result<()>) -> Result<(), Trapped> {
        // Either the guest or the host may have control, and gets its mode back.
        let (mut current, mut hosts) = (HostFloatMode::default(), self.host_float_mode);
        current.enter_standard();
        hosts.restore();
        let activity = std::mem::replace(&mut self.activity, super::Activity::Finalizing);
        let outcome = run();
        self.activity = activity;
        hosts.enter_standard();
        current.restore();
        outcome.map_err(|panic| self.pending.fail(Failure::Panic(panic)))
    }
}
