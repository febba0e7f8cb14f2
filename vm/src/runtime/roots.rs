//! The objects that the host holds.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use tierce_ir::Type;

use super::common::Guarded;

/// Keeps an object alive for as long as it exists itself.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Root {
    owner: u64,
    address: u64,
    pub(crate) ty: Type,
}

pub(crate) struct Roots {
    /// No other instance of the process ever has this number.
    owner: u64,
    given: Guarded<Vec<Weak<Root>>>,
}

impl Roots {
    pub(super) fn new(has_threads: bool) -> Self {
        static INSTANCES: AtomicU64 = AtomicU64::new(0);
        Self { owner: INSTANCES.fetch_add(1, Relaxed), given: Guarded::new(Vec::new(), has_threads) }
    }

    /// # Safety
    /// `address` is an object of this instance with this type.
    pub(crate) unsafe fn hold(&self, address: u64, ty: Type) -> Arc<Root> {
        let root = Arc::new(Root { owner: self.owner, address, ty });
        self.given.with(|given| {
            if given.len() == given.capacity() {
                given.retain(|root| root.strong_count() > 0);
                // Room for as many again keeps the pruning to constant time a root.
                let room = given.len().max(16);
                given.reserve(room);
            }
            given.push(Arc::downgrade(&root));
        });
        root
    }

    /// The object, if it is this instance's.
    #[inline]
    pub(crate) fn address(&self, root: &Root) -> Option<u64> {
        (root.owner == self.owner).then_some(root.address)
    }

    pub(super) fn held(&self) -> Vec<usize> {
        self.given.with(|given| {
            given.retain(|root| root.strong_count() > 0);
            given.iter().filter_map(|root| Some(root.upgrade()?.address as usize)).collect()
        })
    }
}
