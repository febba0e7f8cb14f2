//! What the interpreter, the heap and native code must agree on: the layout of a thread's context, of objects and of
//! profile counters, the calls of the runtime, and where polls go.
//!
//! Every native function takes up to [`REGISTER_ARGS`] 64-bit arguments in registers and the rest in the context's
//! spill area, and returns 64 bits; floats travel as their bits. One convention for all lets a few stubs serve every
//! signature, and any procedure tail-call any other. A pinned register holds the [`VmContext`].
//!
//! This crate serves `tierce-vm` and `tierce-jit` alone: all of it may change in any release.

#![forbid(unsafe_code)]
// A new operation or type must fail to compile wherever something is decided for it.
#![deny(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]

mod context;
mod counters;
mod objects;
mod polls;
mod site;

pub use context::{HostEntry, HostSlot, Layout, MAX_FRAME_BYTES, REGISTER_ARGS, VmContext};
pub use counters::{CALL_COUNT, CounterMap, SIGNS};
pub use objects::*;
pub use polls::PollPlan;
pub use site::{Action, Frames, RuntimeSite, Written};
