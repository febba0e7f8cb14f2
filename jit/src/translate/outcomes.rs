//! How a call ends: with its results, or with an exception.
//!
//! All of a call's outcomes are taken at the call, because the spill area and the context do not keep them for long.

use std::mem::offset_of;

use cranelift_codegen::ir::{BlockArg, InstBuilder, Value, types::I64};
use smallvec::SmallVec;
use tierce_abi::{Action, REGISTER_RESULTS, VmContext};
use tierce_ir::{Callee, Inst, Op, Operand};

use super::{FLAGS, Translator};
use crate::conventions::results_in_registers;

/// The results that a call gave in machine registers. The others are in the spill area.
pub(super) type Results = SmallVec<[Value; REGISTER_RESULTS]>;

#[expect(clippy::wildcard_enum_match_arm, reason = "these matches see only the three outcomes")]
impl Translator<'_, '_> {
    /// Emits the current instruction, which is a call, through `emit`, and takes its outcomes. Gives its first result.
    pub(super) fn with_outcomes(&mut self, callee: Callee, emit: impl FnOnce(&mut Self) -> Results) -> Value {
        let block = &self.func.blocks[self.block];
        let wanted: SmallVec<[Op; 4]> = block.outcomes(self.index).map(|inst| inst.op).collect();
        let may_throw = self.job.linkage.throwers.may_throw(callee);
        let catches = may_throw && wanted.contains(&Op::Threw);
        if catches {
            self.count_catchers(1);
        }
        let results = emit(self);
        if catches {
            self.count_catchers(-1);
        } else if may_throw {
            self.pass_exception_on();
        }
        let mut values = Results::from_slice(&results[..1]);
        for &op in &wanted {
            values.push(match op {
                Op::CallResult(index) if let Some(&result) = results.get(usize::from(index)) => result,
                Op::CallResult(index) => self.load_context(self.spill(index.into())),
                _ => self.int(0),
            });
        }
        if catches {
            values = self.catch(&wanted, &values);
        }
        self.outcomes.clear();
        self.outcomes.extend(wanted.into_iter().zip(values[1..].iter().copied()).rev());
        values[0]
    }

    /// The value of the next outcome of the latest call.
    pub(super) fn outcome(&mut self, inst: &Inst) -> Value {
        match self.outcomes.pop() {
            Some((op, bits)) if op == inst.op => self.received(bits, self.result_type(inst)),
            _ => {
                self.has_stray_outcome = true;
                let zero = self.int(0);
                self.received(zero, self.result_type(inst))
            }
        }
    }

    fn count_catchers(&mut self, change: i64) {
        // With one value for the address, Cranelift makes this one instruction.
        let (context, offset) = (self.context(), offset_of!(VmContext, catchers) as i32);
        let before = self.b.ins().load(I64, FLAGS, context, offset);
        let after = self.b.ins().iadd_imm_s(before, change);
        self.b.ins().store(FLAGS, after, context, offset);
    }

    /// Takes the exception, if there is one. `usual` is the first result and the `wanted` outcomes if there is none.
    fn catch(&mut self, wanted: &[Op], usual: &[Value]) -> Results {
        let (caught, done) = (self.new_clif_block(true), self.new_clif_block(self.cold));
        let merged = usual.iter().map(|_| self.b.append_block_param(done, I64)).collect();
        let threw = self.load_context(offset_of!(VmContext, threw));
        let usual: Vec<BlockArg> = usual.iter().map(|&value| value.into()).collect();
        self.b.ins().brif(threw, caught, &[], done, &usual);
        self.enter(caught);
        let (exception, zero) = (self.load_context(offset_of!(VmContext, exception)), self.int(0));
        self.store_context(offset_of!(VmContext, threw), zero);
        self.store_context(offset_of!(VmContext, exception), zero);
        let outcomes = wanted.iter().map(|&op| match op {
            Op::Threw => threw,
            Op::Caught => exception,
            _ => zero,
        });
        let values: Vec<BlockArg> = [zero].into_iter().chain(outcomes).map(Into::into).collect();
        self.b.ins().jump(done, &values);
        self.enter(done);
        merged
    }

    /// Returns if the call just made has ended in an exception. The context has the fuel that the callee left.
    fn pass_exception_on(&mut self) {
        let leave = self.exception_exit.unwrap_or_else(|| self.new_clif_block(true));
        self.exception_exit = Some(leave);
        let usual = self.new_clif_block(self.cold);
        let threw = self.load_context(offset_of!(VmContext, threw));
        self.b.ins().brif(threw, leave, &[], usual, &[]);
        self.enter(usual);
    }

    pub(super) fn finish_exception_exit(&mut self) {
        if let Some(block) = self.exception_exit {
            self.enter(block);
            self.return_in_registers(&[]);
        }
    }

    /// Ends the function, and continues in a block that nothing reaches.
    pub(super) fn throw(&mut self, exception: Operand) {
        let catchers = self.load_context(offset_of!(VmContext, catchers));
        self.trap_unless(catchers, Action::Uncaught, &[exception]);
        let (exception, one) = (self.value(exception), self.int(1));
        self.store_context(offset_of!(VmContext, exception), exception);
        self.store_context(offset_of!(VmContext, threw), one);
        self.save_fuel();
        self.return_in_registers(&[]);
        let unreached = self.new_clif_block(true);
        self.enter(unreached);
    }

    pub(super) fn return_results(&mut self, results: &[Operand]) {
        for (slot, &result) in results.iter().enumerate().skip(REGISTER_RESULTS) {
            let value = self.stored(result);
            self.store_context(self.spill(slot), value);
        }
        self.save_fuel();
        self.return_in_registers(results);
    }

    /// Returns the first results, with zeros for any that the function's signature has and `results` lacks.
    fn return_in_registers(&mut self, results: &[Operand]) {
        let count = results_in_registers(self.job.result_count(self.func.sig));
        let values: Results =
            (0..count).map(|index| self.bits(results.get(index).copied().unwrap_or(0.into()))).collect();
        self.b.ins().return_(&values);
    }
}
