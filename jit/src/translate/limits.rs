//! The checks of the stack limit, the request to stop, and the fuel.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types::I64};
use cranelift_codegen::isa::CallConv;
use cranelift_module::Module;
use tierce_abi::{Action, PollPlan, VmContext};
use tierce_ir::Op;

use super::Translator;
use crate::Polling;
use crate::conventions::signature;

impl Translator<'_, '_> {
    /// Checks the stack limit. A request to stop raises the limit, so this is a poll as well. The runtime may lower the
    /// limit and return.
    pub(super) fn check_stack(&mut self) {
        let pointer = self.b.ins().get_stack_pointer(I64);
        let limit = self.load_context(offset_of!(VmContext, stack_limit));
        let passed = self.b.ins().icmp(IntCC::UnsignedLessThan, pointer, limit);
        self.safepoint_if(passed);
    }

    /// Has the runtime decide whether the run goes on.
    fn safepoint_if(&mut self, condition: Value) {
        let usual = self.begin_cold_path(condition);
        self.runtime_call_preserving(Action::Stop, &[]);
        self.end_cold_path(usual);
    }

    fn stop_if(&mut self, condition: Value) {
        if self.job.linkage.layout.has_threads {
            return self.safepoint_if(condition);
        }
        self.trap_if(condition, Action::Stop, &[]);
    }

    /// Looks for a request to stop.
    pub(super) fn poll(&mut self) {
        match self.job.request.polling {
            Polling::Never => {}
            // A function that caches its fuel polls inline, because the patched call could not save the fuel.
            Polling::Call(_) if self.fuel.is_none() => {
                let signature = self.b.import_signature(signature(CallConv::PreserveAll, 0, 0));
                let callee = self.job.module.declare_func_in_func(self.job.id, self.b.func);
                let declared = &mut self.b.func.dfg.ext_funcs[callee];
                (declared.signature, declared.patchable) = (signature, true);
                self.with_frames(|t| t.b.ins().call(callee, &[]));
            }
            Polling::Safepoints | Polling::Inline | Polling::Call(_) => self.poll_inline(),
        }
    }

    fn poll_inline(&mut self) {
        let stop = self.load_context(offset_of!(VmContext, stop));
        self.stop_if(stop);
    }

    /// Finds the polls that interruptible code needs outside loop headers. They are all inline, so that code
    /// without a loop has nothing to patch.
    pub(super) fn plan_polls(&mut self) {
        if matches!(self.job.request.polling, Polling::Inline | Polling::Call(_)) {
            self.polls = PollPlan::native(self.job.linkage.program, self.func, self.cfg);
        }
    }

    /// The check at the function's entry, if it needs one.
    pub(super) fn check_entry(&mut self) {
        if self.needs_stack_check() {
            self.check_stack();
        } else if self.polls.at_entry() {
            self.poll_inline();
        }
    }

    /// Polls before this instruction of the current block, if the plan says so.
    pub(super) fn poll_before(&mut self, index: usize) {
        if self.polls.before(self.block, index) {
            self.poll_inline();
        }
    }

    /// A function that takes fuel keeps the count in a variable, and writes it to the context before any call.
    pub(super) fn cache_fuel(&mut self) {
        if self.func.insts().any(|inst| inst.op == Op::Fuel) {
            self.fuel = Some(self.b.declare_var(I64));
            self.reload_fuel();
        }
    }

    pub(super) fn save_fuel(&mut self) {
        if let Some(fuel) = self.fuel {
            let left = self.b.use_var(fuel);
            self.store_context(offset_of!(VmContext, fuel), left);
        }
    }

    pub(super) fn reload_fuel(&mut self) {
        if let Some(fuel) = self.fuel {
            let left = self.load_context(offset_of!(VmContext, fuel));
            self.b.def_var(fuel, left);
        }
    }

    pub(super) fn take_fuel(&mut self) {
        let fuel = self.fuel.expect("the prologue caches it");
        let before = self.b.use_var(fuel);
        let left = self.b.ins().iadd_imm_s(before, -1);
        self.b.def_var(fuel, left);
        // A fault cannot save the count.
        if self.func.has_guard_region {
            self.save_fuel();
        }
        let spent = self.b.ins().icmp_imm_s(IntCC::SignedLessThan, left, 0);
        let usual = self.begin_cold_path(spent);
        self.runtime_call_preserving(Action::Refuel, &[]);
        self.end_cold_path(usual);
    }
}
