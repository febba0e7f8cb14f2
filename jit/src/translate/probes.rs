//! The counting that baseline code does, in the same counters as the interpreter.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types::I32};
use tierce_abi::{Action, CALL_COUNT, SIGNS};
use tierce_ir::{BlockId, Inst, Operand};

use super::calls::Target;
use super::{FLAGS, Translator};
use crate::Probes;

impl Translator<'_, '_> {
    fn counter(&mut self, probes: Probes<'_>, index: usize) -> Value {
        self.int(probes.counters[index].as_ptr() as i64)
    }

    /// Adds to a counter and gives its new value. Threads may lose each other's counts, which is harmless.
    fn add_to(&mut self, probes: Probes<'_>, index: usize, amount: i64) -> Value {
        let counter = self.counter(probes, index);
        let old = self.b.ins().load(I32, FLAGS, counter, 0);
        let new = self.b.ins().iadd_imm_s(old, amount);
        self.b.ins().store(FLAGS, new, counter, 0);
        new
    }

    pub(super) fn count_entry(&mut self) {
        if let Some(probes) = self.job.request.probes {
            self.add_to(probes, CALL_COUNT, 1);
            self.count_iteration(BlockId::ENTRY);
        }
    }

    /// Decrements a block's countdown, and tells the runtime when it runs out. A loop then continues in optimised code,
    /// if there is some.
    pub(super) fn count_iteration(&mut self, block: BlockId) {
        let Some(probes) = self.job.request.probes else { return };
        let Some(countdown) = probes.map.countdown(block) else { return };
        let left = self.add_to(probes, countdown, -1);
        let due = self.b.ins().icmp_imm_s(IntCC::SignedLessThan, left, 0);
        let usual = self.begin_cold_path(due);
        let code = self.runtime_call_preserving(Action::Tick(self.func.origin, block), &[]);
        if block != BlockId::ENTRY {
            let live = (probes.live_at)(block);
            let leave = self.new_clif_block(true);
            self.b.ins().brif(code, leave, &[], usual, &[]);
            self.enter(leave);
            self.emit_tail_call(
                Target::Address(code),
                &live.into_iter().map(Operand::Reg).collect::<Vec<_>>(),
            );
            self.enter(usual);
        } else {
            self.end_cold_path(usual);
        }
    }

    pub(super) fn count_edge(&mut self, block: BlockId, edge: usize) {
        if let Some(probes) = self.job.request.probes
            && let Some(first) = probes.map.edges(block)
        {
            self.add_to(probes, first + edge, 1);
        }
    }

    pub(super) fn record_sign(&mut self, inst: &Inst) {
        let Some(probes) = self.job.request.probes else { return };
        let Some(index) = probes.map.signs_of(inst) else { return };
        let Some((_, dividend, _)) = inst.binary() else { return };
        const { assert!(SIGNS[0] + 1 == SIGNS[1]) };
        let (counter, dividend) = (self.counter(probes, index), self.value(dividend));
        let is_negative = self.b.ins().ushr_imm_u(dividend, 63);
        let sign = self.b.ins().iadd_imm_s(is_negative, i64::from(SIGNS[0]));
        let old = self.b.ins().load(I32, FLAGS, counter, 0);
        let sign = self.b.ins().ireduce(I32, sign);
        let new = self.b.ins().bor(old, sign);
        self.b.ins().store(FLAGS, new, counter, 0);
    }

    /// One step of a majority vote: the candidate gains with each call of its own and loses with any other.
    pub(super) fn count_target(&mut self, procedure: Value) {
        let Some(probes) = self.job.request.probes else { return };
        let Some(index) = probes.map.vote(self.pos.loc) else { return };
        let vote = self.counter(probes, index);
        let procedure = self.b.ins().ireduce(I32, procedure);
        let candidate = self.b.ins().load(I32, FLAGS, vote, 0);
        let lead = self.b.ins().load(I32, FLAGS, vote, 4);
        let candidate = self.b.ins().select(lead, candidate, procedure);
        let agrees = self.b.ins().icmp(IntCC::Equal, candidate, procedure);
        let (more, less) = (self.b.ins().iadd_imm_s(lead, 1), self.b.ins().iadd_imm_s(lead, -1));
        let lead = self.b.ins().select(agrees, more, less);
        self.b.ins().store(FLAGS, candidate, vote, 0);
        self.b.ins().store(FLAGS, lead, vote, 4);
    }
}
