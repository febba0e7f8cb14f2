//! What the loop passes share: loops with preheaders, their counters, guards, and counted loops as trees.

pub(crate) mod counted;
pub(crate) mod guard;
pub(crate) mod induction;
pub(crate) mod invert;
pub(crate) mod nest;
pub(crate) mod osr;
pub(crate) mod polynomial;
