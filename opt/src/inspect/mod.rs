//! What the analyses tell a user: their facts, warnings, and data races. No pass uses any of this.

pub(crate) mod races;
pub mod report;
pub(crate) mod warnings;
