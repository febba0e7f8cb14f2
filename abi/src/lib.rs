//! What the interpreter, the heap and native code must agree on: the layout of a thread's context, of objects and of
//! profile counters, the calls of the runtime, and where polls go.
//!
//! Every native function takes up to [`REGISTER_ARGS`] 64-bit arguments in registers and the rest in the context's
//! spill area. It returns up to [`REGISTER_RESULTS`] results in registers, and each further one in the spill slot of its
//! index. Floats travel as their bits, an `i32` extended by its sign, and an `f32` with zeros above. One convention for
//! all lets a few stubs serve every signature, and any procedure tail-call any other. A pinned register holds the
//! [`VmContext`].
//!
//! Rust code gives and takes only the first result directly, and every other in its spill slot. The entry routine and
//! the stubs move them.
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
mod throwers;

pub use context::{HostEntry, HostSlot, Layout, MAX_FRAME_BYTES, REGISTER_ARGS, REGISTER_RESULTS, VmContext};
pub use counters::{CALL_COUNT, CounterMap, SIGNS};
pub use objects::*;
pub use polls::PollPlan;
pub use site::{Action, Frames, RuntimeSite, Written};
pub use throwers::Throwers;
