//! A procedure's bytecode, and the tables that go with it.

use tierce_abi::Action;
use tierce_ir::Loc;

use super::instr::{Instr, Slot};

/// One procedure, ready to interpret.
pub(crate) struct Bytecode {
    pub(crate) instrs: Vec<Instr>,
    /// Where each instruction came from.
    pub(super) locs: Vec<Loc>,
    /// The slots that a frame may use, outgoing operands included.
    pub(crate) extent: usize,
    /// Each register's slot.
    pub(crate) slots: cranelift_entity::SecondaryMap<tierce_ir::Reg, Slot>,
    pub(crate) actions: Vec<Action>,
    pub(crate) switches: Vec<Switch>,
}

impl Bytecode {
    /// The location of the instruction that ends at `address`, or of the first if that starts there.
    pub(crate) fn loc_before(&self, address: usize) -> Option<Loc> {
        let offset = address.checked_sub(self.instrs.as_ptr() as usize)?;
        if !offset.is_multiple_of(size_of::<Instr>()) {
            return None;
        }
        self.locs.get((offset / size_of::<Instr>()).saturating_sub(1)).copied()
    }
}

// SAFETY: instructions point only at their module's procedures and atomic counters, which are `Sync`.
unsafe impl Send for Bytecode {}
// SAFETY: as above.
unsafe impl Sync for Bytecode {}

/// The cases of a `switch`.
pub(crate) enum Switch {
    /// The first of so many consecutive cases.
    Dense(i64, usize),
    Sparse(Vec<i64>),
}

impl Switch {
    /// The number of the edge to take.
    #[inline]
    pub(crate) fn edge(&self, value: i64) -> usize {
        match self {
            &Self::Dense(first, count) => (value.wrapping_sub(first) as usize).min(count),
            Self::Sparse(cases) => cases.binary_search(&value).unwrap_or(cases.len()),
        }
    }
}
