//! What the loop passes share.
//!
//! - [`nest`] finds the natural loops and gives each a preheader. [`invert`] moves a loop's test to its end.
//! - [`induction`] finds a loop's counters, or induction variables, and its trip count.
//! - [`affine`] evaluates integer arithmetic symbolically, and [`polynomial`] is one representation of the
//!   results.
//! - [`guard`] builds the tests that choose between a fast version of a loop and the original.
//! - [`counted`] reads whole loops into trees, for the passes that reorder iterations. [`cost`] prices their
//!   instructions.
//! - [`osr`] makes the variants of a function that start at a loop's header.

pub(crate) mod affine;
pub(crate) mod cost;
pub(crate) mod counted;
pub(crate) mod guard;
pub(crate) mod induction;
pub(crate) mod invert;
pub(crate) mod nest;
pub(crate) mod osr;
pub(crate) mod polynomial;
