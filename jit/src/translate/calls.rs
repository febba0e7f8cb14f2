//! Calls of guest code and of the host.

use std::mem::offset_of;

use cranelift_codegen::ir::{Block, FuncRef, Inst, InstBuilder, SourceLoc, Value, types::I64};
use cranelift_module::Module;
use smallvec::SmallVec;
use tierce_ir::{Callee, Check, Flow, Op, Operand, Reg};

use super::registers::machine_type;
use super::{FLAGS, Translator};
use crate::abi::{Context, REGISTER_ARGS};
use crate::compiler::guest_signature;

/// A function that calls nothing and has at most this many registers fits the stack's reserve unchecked.
const SMALL_FRAME_REGS: usize = 4096;

pub(super) enum Target {
    /// The function itself.
    Near(FuncRef),
    Address(Value),
}

impl Translator<'_, '_> {
    pub(super) fn calls_guest_code(&self) -> bool {
        self.func.regs.len() > SMALL_FRAME_REGS
            || self.func.insts().any(|inst| matches!(inst.op, Op::Call(_)))
            || self.func.blocks.values().any(|block| matches!(block.end.flow, Flow::TailCall(_)))
    }

    pub(super) fn receive_arguments(&mut self, entry: Block) {
        for (index, &param) in self.func.params.iter().enumerate() {
            let bits = match self.b.block_params(entry).get(index) {
                Some(&bits) => bits,
                None => self.load_context(self.spill(index)),
            };
            let value = self.reinterpret(bits, machine_type(self.func.regs[param].ty));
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

    pub(super) fn call(&mut self, callee: Callee, operands: &[Operand], dst: Option<Reg>) -> Option<Value> {
        let bits = if let Callee::Direct(id) = callee
            && let Some(slot) = (self.job.linkage.host_slot)(id)
        {
            self.call_host(id, slot, operands)
        } else {
            let (target, operands) = self.resolve(callee, operands);
            let args = self.pass_arguments(operands);
            let call = self.with_frames(|t| match target {
                Target::Near(function) => t.b.ins().call(function, &args),
                Target::Address(address) => {
                    let signature = t.b.import_signature(guest_signature(args.len()));
                    t.b.ins().call_indirect(signature, address, &args)
                }
            });
            self.reload_fuel();
            self.find_memory();
            self.b.inst_results(call)[0]
        };
        dst.map(|dst| self.reinterpret(bits, machine_type(self.func.regs[dst].ty)))
    }

    /// Emits a call whose return address leads a trap to the current position's frames.
    pub(super) fn with_frames(&mut self, emit: impl FnOnce(&mut Self) -> Inst) -> Inst {
        self.mark_place();
        let call = emit(self);
        if !self.job.request.keeps_origins {
            self.b.set_srcloc(SourceLoc::default());
        }
        call
    }

    pub(super) fn tail_call(&mut self, callee: Callee, operands: &[Operand]) {
        if let Callee::Indirect(_) = callee {
            self.check(Check::Null, &operands[..1]);
        }
        let (target, operands) = self.resolve(callee, operands);
        self.leave_for(target, operands);
    }

    /// Hands the frame over to other native code.
    pub(super) fn leave_for(&mut self, target: Target, operands: &[Operand]) {
        let args = self.pass_arguments(operands);
        match target {
            Target::Near(function) => self.b.ins().return_call(function, &args),
            Target::Address(address) => {
                let signature = self.b.import_signature(guest_signature(args.len()));
                self.b.ins().return_call_indirect(signature, address, &args)
            }
        };
    }

    /// Gives the code to call, and the operands that are its arguments.
    fn resolve<'o>(&mut self, callee: Callee, operands: &'o [Operand]) -> (Target, &'o [Operand]) {
        let (linkage, request) = (self.job.linkage, self.job.request);
        let Callee::Direct(id) = callee else {
            let value = self.value(operands[0]);
            self.count_target(value);
            return (self.through_slot(value), &operands[1..]);
        };
        let target = if request.is_final && id == self.func.origin {
            Target::Near(self.job.module.declare_func_in_func(self.job.id, self.b.func))
        } else if let Some(address) = (linkage.final_code)(id) {
            Target::Address(self.int(address as i64))
        } else {
            let value = self.int(id.value() as i64);
            self.through_slot(value)
        };
        (target, operands)
    }

    fn through_slot(&mut self, procedure: Value) -> Target {
        self.store_context(offset_of!(Context, callee), procedure);
        // Procedure values count from 1.
        let table = self.job.linkage.entries.as_ptr() as i64 - 8;
        let slot = match self.constant(procedure) {
            Some(value) => self.int(table + 8 * value),
            None => {
                let (table, offset) = (self.int(table), self.b.ins().ishl_imm_u(procedure, 3));
                self.b.ins().iadd(table, offset)
            }
        };
        Target::Address(self.b.ins().load(I64, FLAGS, slot, 0))
    }
}
