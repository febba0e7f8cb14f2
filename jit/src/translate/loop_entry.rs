//! On-stack replacement: lets an interpreted frame continue in baseline code, at any loop header.
//!
//! The code has one entry. If [`VmContext::loop_header`] names a header, the spill area holds the registers that are live
//! there, in place of arguments.

use std::mem::offset_of;

use cranelift_codegen::ir::InstBuilder;
use cranelift_frontend::Switch;
use tierce_abi::VmContext;
use tierce_ir::{BlockId, Cfg, Reg};

use super::Translator;
use crate::Request;

/// Each header at which the code may be entered, with its live registers.
pub(super) fn headers(request: Request<'_>, cfg: &Cfg) -> Vec<(BlockId, Vec<Reg>)> {
    let Some(probes) = request.probes.filter(|probes| probes.has_loop_entries) else { return Vec::new() };
    cfg.order()
        .iter()
        .filter(|&&block| cfg.is_cycle_head(block))
        .map(|&block| (block, (probes.live_at)(block)))
        .collect()
}

impl Translator<'_, '_> {
    /// Emits the jump to the header that the context names, and continues in the block for an ordinary call.
    pub(super) fn dispatch_loop_entry(&mut self, headers: &[(BlockId, Vec<Reg>)]) {
        if headers.is_empty() {
            return;
        }
        let (call, choose) = (self.new_clif_block(false), self.new_clif_block(true));
        let wanted = self.load_context(offset_of!(VmContext, loop_header));
        let is_call = self.b.ins().icmp_imm_s(cranelift_codegen::ir::condcodes::IntCC::Equal, wanted, 0);
        // Cranelift lays blocks out depth first, `then` before `else`, so the ordinary call takes `then`.
        self.b.ins().brif(is_call, call, &[], choose, &[]);
        self.enter(choose);
        let none = self.int(0);
        self.store_context(offset_of!(VmContext, loop_header), none);
        let (mut switch, edge_blocks): (_, Vec<_>) =
            (Switch::new(), headers.iter().map(|_| self.new_clif_block(true)).collect());
        headers
            .iter()
            .zip(&edge_blocks)
            .skip(1)
            .for_each(|((header, _), &edge_block)| switch.set_entry(header.as_u32().into(), edge_block));
        switch.emit(&mut self.b, wanted, edge_blocks[0]);
        for ((header, live), edge_block) in headers.iter().zip(edge_blocks) {
            self.enter(edge_block);
            self.cold = true;
            for (slot, &reg) in live.iter().enumerate() {
                let bits = self.load_context(self.spill(slot));
                let value = self.received(bits, self.func.regs[reg].ty);
                self.define(reg, value);
            }
            if self.needs_stack_check() {
                self.check_stack();
            }
            let target = self.target(*header);
            self.b.ins().jump(target, &[]);
        }
        self.cold = false;
        self.enter(call);
    }
}
