//! The host's values that the guest holds as `any`s.
//!
//! Each has a slot of its own class, which holds a pointer to the value. A table owns the values. The heap never drops
//! one while it is locked: a collection hands the dead ones to its caller.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use tierce_abi::GRANULE;

use super::Heap;
use super::pages::Page;

/// The contents of a host object's slot. It came from a `Box`.
type ValuePtr = *mut (dyn Any + Send);

const _: () = assert!(size_of::<ValuePtr>() <= GRANULE);

struct HostObject {
    address: usize,
    value: ValuePtr,
    /// What it counts as, beside its slot.
    bytes: usize,
}

/// Host objects whose values this owns.
#[derive(Default)]
#[must_use = "dropping it runs the host's code"]
pub(crate) struct HostObjects(Vec<HostObject>);

impl HostObjects {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Drops every value, also after one has panicked. Returns the first panic.
    pub(crate) fn drop_values(&mut self) -> std::thread::Result<()> {
        // SAFETY: each pointer came from a `Box`, and leaves the table here.
        let values = self.0.drain(..).map(|object| unsafe { Box::from_raw(object.value) });
        let mut first_panic = None;
        for value in values {
            let panic = catch_unwind(AssertUnwindSafe(|| drop(value))).err();
            first_panic = first_panic.or(panic);
        }
        first_panic.map_or(Ok(()), Err)
    }

    /// What they count as, beside their slots.
    pub(super) fn bytes(&self) -> usize {
        self.0.iter().map(|object| object.bytes).sum()
    }

    /// Takes out the objects that a collection has not marked.
    ///
    /// # Safety
    /// Their pages are still in use, and no reference to a page's header is held.
    pub(super) unsafe fn take_unmarked(&mut self) -> Self {
        // SAFETY: as the caller promises.
        let is_dead =
            |object: &mut HostObject| unsafe { !(*Page::of(object.address)).is_marked(object.address) };
        let dead = self.0.extract_if(.., is_dead).collect();
        self.0.shrink_to(2 * self.0.len());
        Self(dead)
    }
}

impl Drop for HostObjects {
    fn drop(&mut self) {
        if let Err(panic) = self.drop_values()
            && !std::thread::panicking()
        {
            resume_unwind(panic);
        }
    }
}

/// What a value counts as, beside its slot, if it owns `owned_bytes` elsewhere.
pub(crate) fn host_object_bytes(value: &(dyn Any + Send), owned_bytes: usize) -> usize {
    // The table may have twice the room that it needs.
    (size_of_val(value) + 2 * size_of::<HostObject>()).saturating_add(owned_bytes)
}

/// The value of a host object.
///
/// # Safety
/// `object` is a host object. The result is valid for as long as that is alive.
pub(crate) unsafe fn host_value(object: u64) -> *mut (dyn Any + Send) {
    // SAFETY: `add_host_object` wrote the slot.
    unsafe { *(object as *const ValuePtr) }
}

impl Heap {
    /// Counts the bytes of a host object that is about to be made, unless there is no room for them.
    pub(crate) fn reserve_for_host(&mut self, bytes: usize) -> bool {
        // No address space holds more, and sums of sizes then cannot overflow.
        let fits = bytes <= self.room() && self.used + bytes < 1 << 48;
        if fits {
            (self.used, self.allocated) = (self.used + bytes, self.allocated + bytes);
            self.release_slack();
        }
        fits
    }

    /// Undoes [`reserve_for_host`](Self::reserve_for_host).
    pub(crate) fn unreserve_for_host(&mut self, bytes: usize) {
        self.used -= bytes;
    }

    /// Gives a value its slot.
    ///
    /// # Safety
    /// `address` is a new slot of the host's class in this heap, and `bytes` have been reserved for it.
    pub(crate) unsafe fn add_host_object(
        &mut self,
        address: usize,
        value: Box<dyn Any + Send>,
        bytes: usize,
    ) {
        let value = Box::into_raw(value);
        // SAFETY: as the caller promises.
        unsafe { (address as *mut ValuePtr).write(value) };
        self.host_objects.0.push(HostObject { address, value, bytes });
    }
}
