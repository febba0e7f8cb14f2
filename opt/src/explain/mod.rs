//! Puts code, and what the passes did to it, in the user's own words.

pub(crate) mod names;
pub(crate) mod remarks;
