//! The first tier: typed register bytecode, made when a procedure is first called.
//!
//! A frame is `[return address, procedure | parameters, locals, temporaries | header, outgoing operands]`.
//! The frame pointer points at the parameters, so that a call's operands are the callee's parameters.

mod bytecode;
mod emit;
mod fuse;
mod run;
mod slots;

pub(crate) use bytecode::{Bytecode, Instr};
pub(crate) use emit::{forward_to_host, translate};
pub(crate) use run::{Exit, run};
pub(crate) use slots::frame_slots;

/// The words below a frame pointer.
const HEADER_SLOTS: usize = 2;

/// The most that one frame takes. The stack has this much to spare past its limit.
pub(crate) const MAX_FRAME_BYTES: usize = 8 * (HEADER_SLOTS + (1 << 16));
