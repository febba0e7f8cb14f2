//! The bytecode of a call, and of catching the exception that it may end in.

use tierce_ir::internal::{CallTarget, CallView, OpKind};
use tierce_ir::{Inst, Op, Operand};

use super::Emitter;
use crate::bytecode::instr::{Instr, Slot};

impl Emitter<'_> {
    /// Emits what prepares the call, and returns the last instruction. `after` is the rest of its block.
    pub(super) fn call(&mut self, call: CallView<'_>, d: Slot, after: &[Inst]) -> Instr {
        let (program, a) = (self.linkage.program, self.pass(call.args));
        let (instr, sig) = match call.target {
            CallTarget::Direct(id) if program.functions[id].is_extern() => {
                (Instr::CallHost { d, a, id }, program.functions[id].sig)
            }
            CallTarget::Direct(id) => {
                (Instr::Call { d, a, callee: (self.linkage.callee)(id) }, program.functions[id].sig)
            }
            CallTarget::Indirect(sig, value) => (Instr::CallValue { d, a, b: self.callee(value) }, sig),
        };
        let outcomes = &after[..after.iter().take_while(|inst| inst.kind() == OpKind::Outcome).count()];
        self.catch = outcomes.iter().any(|inst| inst.op == Op::Threw).then(|| Catch {
            threw: self.outcome_slot(outcomes, Op::Threw, 1),
            caught: self.outcome_slot(outcomes, Op::Caught, 2),
        });
        let Some(Catch { threw, caught }) = self.catch else { return instr };
        self.push(Instr::Try);
        self.push(instr);
        Instr::EndTry { d, results: program.types.signature(sig).result_count() as u16, threw, caught }
    }

    /// Where an outcome waits to be read: in its destination, unless another outcome is put there too.
    fn outcome_slot(&self, outcomes: &[Inst], op: Op, scratch: Slot) -> Slot {
        let destination = |inst: &Inst| inst.dst.map(|dst| self.slots.of[dst]);
        let own = outcomes.iter().find(|inst| inst.op == op).and_then(destination);
        let is_alone = outcomes.iter().filter(|inst| destination(inst) == own).count() == 1;
        own.filter(|_| is_alone).unwrap_or(self.slots.scratch + scratch)
    }

    /// The slot of an indirect call's procedure value, which is also profiled.
    pub(super) fn callee(&mut self, value: Operand) -> Slot {
        let a = self.slot(value, 0);
        if let Some(vote) = self.counter(|map| map.vote(self.loc)) {
            self.push(Instr::Vote { a, vote: vote.cast() });
        }
        a
    }
}

/// The slots that a catching call writes.
#[derive(Clone, Copy)]
pub(super) struct Catch {
    pub(super) threw: Slot,
    pub(super) caught: Slot,
}
