//! The interpreter's typed register bytecode, and its translation from IR.
//!
//! A frame is an array of 64-bit slots:
//!
//! ```text
//! | return address, procedure | parameters, locals, temporaries, scratch | header | outgoing operands |
//!   the header                ^ the frame pointer                                 ^ a callee's frame pointer
//! ```
//!
//! A callee's frame starts at its caller's outgoing operands, so a call copies no arguments.

mod access;
mod choose;
mod code;
mod copies;
mod emit;
mod families;
mod fuse;
mod instr;
mod slots;
#[cfg(test)]
mod tests;

pub(crate) use code::Bytecode;
pub(crate) use emit::{CounterArray, Linkage, forward_to_host, translate};
pub(crate) use families::with_families;
pub(crate) use instr::{CallFields, CalleePtr, Instr, Slot};
pub(crate) use slots::frame_slots;

/// The words below a frame pointer.
pub(crate) const HEADER_SLOTS: usize = 2;

/// The most that one frame takes. The stack has this much to spare past its limit.
pub(crate) const MAX_FRAME_BYTES: usize =
    tierce_ir::internal::SLOT_BYTES * (HEADER_SLOTS + (1 << Slot::BITS));
