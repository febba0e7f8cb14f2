//! Facts about programs, for the passes and the tiers.

pub(crate) mod effects;
pub(crate) mod liveness;
