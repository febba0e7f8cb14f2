//! The state of an instance and of its threads. Nothing here runs guest code: `exec` does that, with these parts.
//!
//! - Per instance: [`InstanceData`] (the heap, `M`, the [`Streams`], the host's [`Roots`], the limits), a
//!   [`StopControl`], and a [`ThreadGroup`] if the program forks.
//! - Per thread: a [`ContextPtr`], [`CallStacks`], a [`PendingTrap`], a [`PrintBuffer`], and a [`ThreadHandle`] if the
//!   program forks.
//! - Per process: the [`watchdog`], which times every call that has a timeout.

pub(crate) mod cells;
mod context;
mod control;
mod description;
mod handle;
mod instance;
mod instance_lock;
#[cfg(feature = "wasm")]
pub(crate) mod linear_memory;
mod roots;
pub(crate) mod stacks;
mod streams;
pub(crate) mod threads;
mod traps;
pub(crate) mod watchdog;

pub(crate) use context::ContextPtr;
pub(crate) use control::StopControl;
pub(crate) use description::describe;
#[cfg(feature = "wasm")]
pub(crate) use description::plain;
pub(crate) use handle::ModuleHandle;
pub(crate) use instance::{InstanceData, StaticData};
pub(crate) use roots::Roots;
pub(crate) use stacks::CallStacks;
pub(crate) use streams::{PrintBuffer, Streams};
pub(crate) use threads::{ThreadGroup, ThreadHandle};
pub(crate) use traps::{Failure, PendingTrap, Trapped};
