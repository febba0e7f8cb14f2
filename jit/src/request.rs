//! What the compiler is asked for, and what it compiles against.

use std::sync::atomic::{AtomicU32, AtomicUsize};

use tierce_abi::{CounterMap, Layout, Throwers, VmContext};
use tierce_ir::{BlockId, FuncId, Function, LiteralId, Loc, Program, Reg};

/// Why there is no native code. The procedure can still be interpreted.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct CompileError(pub(crate) String);

impl CompileError {
    pub(crate) fn from_cause(cause: impl std::fmt::Display) -> Self {
        Self(cause.to_string())
    }
}

/// What all of a module's code is compiled against. The code holds these addresses.
#[derive(Clone, Copy)]
pub struct Linkage<'a> {
    /// The program.
    pub program: &'a Program,
    /// Its context's layout.
    pub layout: Layout,
    /// The stubs that call the runtime.
    pub stubs: Stubs,
    /// Each procedure's entry slot: its best native code, or the stub that interprets it.
    pub entries: &'a [AtomicUsize],
    /// The number of an `extern`'s host slot; `None` for any other procedure.
    pub host_slot: &'a dyn Fn(FuncId) -> Option<usize>,
    /// The address of a procedure's code, if no later code will replace it, so that it can be called directly.
    pub final_code: &'a dyn Fn(FuncId) -> Option<usize>,
    /// The callees after which code must test for an exception.
    pub throwers: &'a Throwers,
    /// The address of a shared literal's block.
    pub literal: &'a dyn Fn(LiteralId) -> usize,
    /// Whether the division at this place has run, and never on a negative dividend.
    pub never_negative: &'a dyn Fn(FuncId, Loc) -> bool,
}

/// The profile counters that baseline code updates.
#[derive(Clone, Copy)]
pub struct Probes<'a> {
    /// Where each count lies.
    pub map: &'a CounterMap,
    /// The counters.
    pub counters: &'a [AtomicU32],
    /// The registers that a loop's optimised code takes when it is entered at this header.
    pub live_at: &'a dyn Fn(BlockId) -> Vec<Reg>,
    /// Whether this code may itself be entered at its loop headers, with those registers, through [`VmContext::loop_header`].
    pub has_loop_entries: bool,
}

/// One thing to compile.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// The code, in expanded form.
    pub func: &'a Function,
    /// Whether this is the procedure's final code, so that its recursive calls may come straight
    /// back to it.
    pub is_final: bool,
    /// For baseline code, whose blocks must be numbered as the source's are.
    pub probes: Option<Probes<'a>>,
    /// How its loops look for a request to stop.
    pub polling: Polling<'a>,
    /// Whether each access that is marked as proven is checked all the same.
    pub is_checked: bool,
    /// Whether the code is to have its [`Origin`](crate::Origin)s. That changes no instruction.
    pub keeps_origins: bool,
}

/// How a loop looks for a request to stop. The last two kinds also test the context as a
/// [`PollPlan`](tierce_abi::PollPlan) says.
#[derive(Clone, Copy)]
pub enum Polling<'a> {
    /// It does not.
    Never,
    /// It tests the context at loop headers only, so that other threads can stop it. Their wait has no bound.
    Safepoints,
    /// It tests the context.
    Inline,
    /// It calls this machine code, which preserves every register and is placed after the function. The calls are
    /// [`Code::polls`](crate::Code::polls). A function that takes fuel tests the context all the same.
    Call(&'a [u8]),
}

/// A textual form of compiled code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Listing {
    /// Cranelift's IR.
    Clif,
    /// Machine instructions.
    Assembly,
}

/// The runtime's functions that native code calls. Neither function returns after a trap.
#[derive(Clone, Copy, Debug)]
pub struct Runtime {
    /// Carries out [`VmContext::site`] for the native frame with this frame pointer.
    pub entry: unsafe extern "C" fn(context: *mut VmContext, frame: usize) -> u64,
    /// Runs [`VmContext::callee`] on the spill area's arguments, and may set [`VmContext::tail_target`]. The
    /// frame is the stub's. It returns the first result, and leaves the others in the spill area.
    pub interpret: unsafe extern "C" fn(context: *mut VmContext, frame: usize) -> u64,
}

/// The addresses of the stubs.
#[derive(Clone, Copy, Debug)]
pub struct Stubs {
    /// Stands in for a procedure that has no native code.
    pub interpret: usize,
    /// Calls [`Runtime::entry`] and preserves every register, so that a rare call costs a loop no spills.
    /// The result is left in the first spill slot.
    pub(crate) preserving_entry: usize,
    /// The address of [`Runtime::entry`].
    pub(crate) entry: usize,
}
