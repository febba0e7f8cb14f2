//! What an instruction may do to memory, beyond the one load or store that most analyses reason about.
//!
//! All of this derives from the effects that each operation declares, by matches without a wildcard.

use tierce_ir::internal::{Guard, OpKind, Reads};
use tierce_ir::{Callee, Inst, Op, Operands};

/// The accesses that other code makes while an instruction runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum IndirectAccess {
    None,
    /// Those of the callee, which the call graph summarises.
    ByCallee(Callee),
    /// Any access to any cell that the function shares, as when it synchronises with other threads.
    Any,
}

impl IndirectAccess {
    pub(crate) fn of(inst: &Inst) -> Self {
        match inst.kind() {
            OpKind::Call => inst.call().map_or(Self::Any, |call| Self::ByCallee(call.callee())),
            OpKind::Synchronise => Self::Any,
            OpKind::Compute
            | OpKind::Check
            | OpKind::Store
            | OpKind::Allocate
            | OpKind::Outcome
            | OpKind::Throw
            | OpKind::Stream
            | OpKind::Fuel => Self::None,
        }
    }
}

/// How many cells a scalar load or store covers.
pub(crate) fn cell_count(op: Op) -> i64 {
    if let Op::LoadBytes(format) | Op::StoreBytes(format) = op { format.bytes().into() } else { 1 }
}

/// The cells that the instruction loads or writes, as an address for the [alias queries](super::memory).
pub(crate) fn extent(inst: &Inst) -> Operands {
    match inst.address_operands() {
        Some((_, address)) if matches!(inst.op, Op::LoadBytes(_) | Op::StoreBytes(_)) => {
            address.iter().copied().chain([cell_count(inst.op).into()]).collect()
        }
        _ => Operands::from_slice(inst.common_address()),
    }
}

/// Whether the operation may have another outcome for the same operands, once memory has changed.
pub(crate) fn depends_on_memory(op: Op) -> bool {
    let effects = op.effects();
    match effects.reads {
        Reads::Nothing => false,
        // An index check has the current length among its operands.
        Reads::Length => effects.guard != Guard::CurrentLength,
        Reads::Loaded(_) | Reads::Range(_) | Reads::Strings => true,
    }
}

/// Whether the instruction is pure, and reads no memory but its `loaded_space`. It may then change places with any
/// instruction that leaves its registers and that space alone, as long as it stays after its checks.
pub(crate) fn is_movable(inst: &Inst) -> bool {
    inst.is_pure() && reads_only_by_loading(inst.op)
}

pub(super) fn reads_only_by_loading(op: Op) -> bool {
    match op.effects().reads {
        Reads::Nothing | Reads::Loaded(_) => true,
        Reads::Range(_) | Reads::Length | Reads::Strings => false,
    }
}
