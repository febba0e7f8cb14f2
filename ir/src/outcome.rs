//! The instructions that read a call's outcomes: its further results, and the exception that it may have ended in.

use crate::{BasicBlock, Inst, Op, OpKind};

#[doc(hidden)]
impl BasicBlock {
    /// The instructions that read the outcomes of the call at `index`. A pass that moves, copies or replaces the call
    /// must take them along.
    pub fn outcomes(&self, index: usize) -> impl Iterator<Item = &Inst> {
        let before_next_call = self.insts[index + 1..].iter().take_while(|inst| inst.kind() != OpKind::Call);
        before_next_call.filter(|inst| inst.kind() == OpKind::Outcome)
    }

    /// Whether this procedure goes on when the call at `index` ends in an exception.
    pub fn catches(&self, index: usize) -> bool {
        self.outcomes(index).any(|inst| inst.op == Op::Threw)
    }
}
