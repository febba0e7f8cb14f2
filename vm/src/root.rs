//! What the host holds of a guest's heap.

use std::sync::Arc;

use tierce_ir::Type;

/// Keeps an object alive until it is dropped.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Root {
    /// The number of the object's instance.
    pub(crate) owner: u64,
    pub(crate) address: u64,
    /// The object's own type, which is `any` only for a host's object.
    pub(crate) ty: Type,
}

/// The value of an exception that is outside the guest.
#[derive(Clone, Debug)]
pub(crate) enum Thrown {
    Null,
    /// The contents of a `[byte]` that the host throws, which is made when it reaches the guest.
    Bytes(Arc<[u8]>),
    Object(Arc<Root>),
}
