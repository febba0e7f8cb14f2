//! Calls of guest code and of the host.

use std::mem::offset_of;

use cranelift_codegen::ir::{Block, FuncRef, Inst, InstBuilder, SourceLoc, Value, types::I64};
use cranelift_module::Module;
use smallvec::SmallVec;
use tierce_abi::{REGISTER_ARGS, VmContext};
use tierce_ir::internal::{CallTarget, CallView, CheckView, OpKind};
use tierce_ir::{Operand, Reg, SigId};

use super::outcomes::Results;
use super::{FLAGS, Translator};
use crate::conventions::guest_signature;

/// A function that calls nothing and has at most this many registers fits in the reserve below the stack limit.
const SMALL_FRAME_REGS: usize = 4096;

pub(super) enum Target {
    /// The function itself.
    Near(FuncRef),
    Address(Value),
}

impl Translator<'_, '_> {
    pub(super) fn needs_stack_check(&self) -> bool {
        self.func.regs.len() > SMALL_FRAME_REGS
            || self.func.insts().any(|inst| inst.kind() == OpKind::Call)
            || self.func.blocks.values().any(|block| block.end.tail_call().is_some())
    }

    pub(super) fn receive_arguments(&mut self, entry: Block) {
        for (index, &param) in self.func.params.iter().enumerate() {
            let bits = match self.b.block_params(entry).get(index) {
                Some(&bits) => bits,
                None => self.load_context(self.spill(index)),
            };
            let value = self.received(bits, self.func.regs[param].ty);
            self.define(param, value);
        }
    }

    /// Spills the fuel and the arguments that do not fit registers, and gives the others.
    fn pass_arguments(&mut self, args: &[Operand]) -> SmallVec<[Value; REGISTER_ARGS]> {
        self.save_fuel();
        for (slot, &arg) in args.iter().enumerate().skip(REGISTER_ARGS) {
            let value = self.stored(arg);
            self.store_context(self.spill(slot), value);
        }
        args.iter().take(REGISTER_ARGS).map(|&arg| self.bits(arg)).collect()
    }

    pub(super) fn call(&mut self, call: CallView<'_>, dst: Option<Reg>) -> Option<Value> {
        let bits = self.with_outcomes(call.callee(), |t| match call.target {
            CallTarget::Direct(id) if let Some(slot) = (t.job.linkage.host_slot)(id) => {
                Results::from_slice(&[t.call_host(id, slot, call.args)])
            }
            CallTarget::Direct(id) => t.call_guest(call, t.job.linkage.program.functions[id].sig),
            CallTarget::Indirect(sig, _) => t.call_guest(call, sig),
        });
        dst.map(|dst| self.received(bits, self.func.regs[dst].ty))
    }

    fn call_guest(&mut self, call: CallView<'_>, sig: SigId) -> Results {
        let target = self.resolve(call.target);
        let args = self.pass_arguments(call.args);
        let call = self.with_frames(|t| match target {
            Target::Near(function) => t.b.ins().call(function, &args),
            Target::Address(address) => {
                let signature = t.b.import_signature(guest_signature(args.len(), t.job.result_count(sig)));
                t.b.ins().call_indirect(signature, address, &args)
            }
        });
        self.reload_fuel();
        self.reload_memory_base();
        Results::from_slice(self.b.inst_results(call))
    }

    /// Emits a call, and records its position, so that a trap can map its return address to source-level frames.
    pub(super) fn with_frames(&mut self, emit: impl FnOnce(&mut Self) -> Inst) -> Inst {
        self.mark_place();
        let call = emit(self);
        if !self.job.request.keeps_origins {
            self.b.set_srcloc(SourceLoc::default());
        }
        call
    }

    pub(super) fn tail_call(&mut self, call: CallView<'_>) {
        if let Some(procedure) = call.procedure_value() {
            self.check(CheckView::Null(procedure));
        }
        let target = self.resolve(call.target);
        self.emit_tail_call(target, call.args);
    }

    /// Hands the frame over to other native code.
    pub(super) fn emit_tail_call(&mut self, target: Target, operands: &[Operand]) {
        let args = self.pass_arguments(operands);
        match target {
            Target::Near(function) => self.b.ins().return_call(function, &args),
            Target::Address(address) => {
                // Cranelift wants the caller's results. The callee may have more, but no call preserves their registers.
                let results = self.job.result_count(self.func.sig);
                let signature = self.b.import_signature(guest_signature(args.len(), results));
                self.b.ins().return_call_indirect(signature, address, &args)
            }
        };
    }

    /// Gives the code to call.
    fn resolve(&mut self, target: CallTarget) -> Target {
        let (linkage, request) = (self.job.linkage, self.job.request);
        let procedure = match target {
            CallTarget::Direct(id) if request.is_final && id == self.func.origin => {
                return Target::Near(self.job.module.declare_func_in_func(self.job.id, self.b.func));
            }
            CallTarget::Direct(id) => match (linkage.final_code)(id) {
                Some(address) => return Target::Address(self.int(address as i64)),
                None => self.int(id.value() as i64),
            },
            CallTarget::Indirect(_, procedure) => {
                let procedure = self.value(procedure);
                self.count_target(procedure);
                procedure
            }
        };
        self.through_entry_slot(procedure)
    }

    /// Loads a procedure's current code from the table of entry slots.
    fn through_entry_slot(&mut self, procedure: Value) -> Target {
        const ENTRY_BYTES: i64 = size_of::<usize>() as i64;
        self.store_context(offset_of!(VmContext, callee), procedure);
        // Procedure values count from 1.
        let table = self.job.linkage.entries.as_ptr() as i64 - ENTRY_BYTES;
        let slot = match self.constant(procedure) {
            Some(value) => self.int(table + ENTRY_BYTES * value),
            None => {
                let table = self.int(table);
                let offset = self.b.ins().ishl_imm_u(procedure, i64::from(ENTRY_BYTES.ilog2()));
                self.b.ins().iadd(table, offset)
            }
        };
        Target::Address(self.b.ins().load(I64, FLAGS, slot, 0))
    }
}
