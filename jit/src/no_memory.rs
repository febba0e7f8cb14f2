//! What a build without Cranelift has in place of code memory.

/// There is no value of this type, and so no [`Code`](crate::Code).
pub(crate) enum Memory {}
