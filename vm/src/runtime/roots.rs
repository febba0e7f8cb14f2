//! The objects that the host holds.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use tierce_ir::Type;

use super::instance_lock::InstanceLock;
use crate::heap;
use crate::root::Root;

pub(crate) struct Roots {
    /// No other store of the process ever has this number.
    pub(crate) owner: u64,
    given: InstanceLock<Vec<Weak<Root>>>,
}

impl Roots {
    pub(super) fn new(has_threads: bool) -> Self {
        static INSTANCES: AtomicU64 = AtomicU64::new(0);
        Self { owner: INSTANCES.fetch_add(1, Relaxed), given: InstanceLock::new(Vec::new(), has_threads) }
    }

    /// The root of an `any` gets the object's own type.
    ///
    /// # Safety
    /// `address` is an object of this instance with this type.
    pub(crate) unsafe fn hold(&self, address: u64, ty: Type) -> Arc<Root> {
        // SAFETY: as the caller promises.
        let ty = if ty == Type::Any { unsafe { heap::type_of(address) } } else { ty };
        let root = Arc::new(Root { owner: self.owner, address, ty });
        self.given.with(|given| {
            if given.len() == given.capacity() {
                given.retain(|root| root.strong_count() > 0);
                // Room for as many again makes the pruning take amortised constant time.
                let room = given.len().max(16);
                given.reserve(room);
            }
            given.push(Arc::downgrade(&root));
        });
        root
    }

    /// The object's address, if it belongs to this instance.
    #[inline]
    pub(crate) fn address(&self, root: &Root) -> Option<u64> {
        (root.owner == self.owner).then_some(root.address)
    }

    /// The addresses of the objects that the host still holds.
    pub(crate) fn held(&self) -> Vec<usize> {
        self.given.with(|given| {
            given.retain(|root| root.strong_count() > 0);
            given.iter().filter_map(|root| Some(root.upgrade()?.address as usize)).collect()
        })
    }
}
