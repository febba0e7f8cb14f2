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
    /// The cases of each `switch` that has gaps between them.
    pub(crate) switches: Vec<Box<[i64]>>,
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
