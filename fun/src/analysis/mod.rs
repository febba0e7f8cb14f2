//! What can be known of a whole term before it runs.

mod constraints;
mod effects;
mod flow;
mod termination;

pub(crate) use effects::{Effect, Effects};
pub(crate) use flow::{Flow, FnId, Slot, Sorts};
