//! Calls of the runtime: traps, the host's functions, and operations that have no inline code.

use std::mem::offset_of;

use cranelift_codegen::ir::{InstBuilder, TrapCode, Value, types::I64};
use cranelift_codegen::isa::CallConv;
use cranelift_module::Module;
use tierce_abi::{Action, HostSlot, RuntimeSite, VmContext};
use tierce_ir::{FuncId, Operand};

use super::{FLAGS, Translator};
use crate::conventions::{call_runtime, signature};

impl Translator<'_, '_> {
    /// Spills the operands, and gives the address of a new site.
    fn prepare(&mut self, action: Action, operands: &[Operand]) -> Value {
        for (slot, &operand) in operands.iter().enumerate() {
            let value = self.stored(operand);
            self.store_context(self.spill(slot), value);
        }
        self.save_fuel();
        let site = Box::new(RuntimeSite { action, frames: self.func.frames(self.pos).collect() });
        let address = &raw const *site as i64;
        self.out.sites.push(site);
        self.int(address)
    }

    fn enter_runtime(&mut self, site: Value) -> Value {
        self.store_context(offset_of!(VmContext, site), site);
        let (context, frame) = (self.context(), self.b.ins().get_frame_pointer(I64));
        let host = self.job.module.isa().default_call_conv();
        call_runtime(&mut self.b, host, self.job.linkage.stubs.entry, context, frame)
    }

    pub(super) fn runtime_call(&mut self, action: Action, operands: &[Operand]) -> Value {
        if self.cold {
            return self.runtime_call_preserving(action, operands);
        }
        let site = self.prepare(action, operands);
        let result = self.enter_runtime(site);
        self.reload_fuel();
        result
    }

    pub(super) fn call_host(&mut self, id: FuncId, slot: usize, operands: &[Operand]) -> Value {
        if self.cold {
            return self.runtime_call_preserving(Action::Host(id), operands);
        }
        let site = self.prepare(Action::Host(id), operands);
        self.store_context(offset_of!(VmContext, site), site);
        let slots = self.load_context(offset_of!(VmContext, hosts));
        let slot = self.b.ins().iadd_imm_s(slots, (slot * size_of::<HostSlot>()) as i64);
        let entry = self.b.ins().load(I64, FLAGS, slot, offset_of!(HostSlot, entry) as i32);
        let (context, frame) = (self.context(), self.b.ins().get_frame_pointer(I64));
        let signature = self.b.import_signature(signature(self.job.module.isa().default_call_conv(), 3, 1));
        let call = self.b.ins().call_indirect(signature, entry, &[context, frame, slot]);
        self.reload_fuel();
        self.b.inst_results(call)[0]
    }

    /// Slower than [`runtime_call`](Self::runtime_call), but it preserves every register, so the code around it
    /// needs no spills.
    pub(super) fn runtime_call_preserving(&mut self, action: Action, operands: &[Operand]) -> Value {
        let site = self.prepare(action, operands);
        self.store_context(offset_of!(VmContext, site), site);
        let signature = self.b.import_signature(signature(CallConv::PreserveAll, 0, 0));
        let stub = self.int(self.job.linkage.stubs.preserving_entry as i64);
        self.b.ins().call_indirect(signature, stub, &[]);
        self.reload_fuel();
        self.load_context(self.spill(0))
    }

    /// Ends the current block with an action that does not return.
    pub(super) fn trap(&mut self, action: Action, operands: &[Operand]) {
        let site = self.prepare(action, operands);
        let block = self.trap_block.unwrap_or_else(|| {
            let block = self.new_clif_block(true);
            self.b.append_block_param(block, I64);
            block
        });
        self.trap_block = Some(block);
        self.b.ins().jump(block, &[site.into()]);
    }

    pub(super) fn finish_trap_block(&mut self) {
        if let Some(block) = self.trap_block {
            self.enter(block);
            self.enter_runtime(self.b.block_params(block)[0]);
            self.b.ins().trap(TrapCode::unwrap_user(1));
        }
    }
}
