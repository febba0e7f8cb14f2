//! Facts about programs, for the passes and the tiers.

pub(crate) mod available;
pub(crate) mod constants;
pub(crate) mod effects;
pub(crate) mod liveness;
