//! Tierce's native code generator, on Cranelift.
//!
//! [`abi`] fixes how native code and the runtime lay out data and call each other. [`Compiler`] turns a
//! function in expanded IR into [`Code`]. This crate serves `tierce-vm`, and is no stable interface.

pub mod abi;
mod code;
mod compiler;
mod counters;
mod site;
mod stubs;
mod translate;

pub use code::Code;
pub use compiler::{CompileError, Compiler, Linkage, Listing, Polling, Probes, Request};
pub use counters::{CALL_COUNT, CounterMap, ENTRY_COUNTDOWN};
pub use site::{Action, Frames, Site, Written};
pub use stubs::{Runtime, Stubs};
