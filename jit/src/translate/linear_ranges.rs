//! `memory.copy` and `memory.fill`. A short range that lies in the memory goes straight to the C library. Any other is
//! left to the runtime, which polls or traps.
//!
//! The front end makes each start and each count from an `i32` without a sign, so no sum here overflows.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types::I64};
use cranelift_module::Module;
use tierce_abi::{Action, BLOCK_HEADER_BYTES, BlockHeader};
use tierce_ir::{BlockType, Inst, Operand};

use super::{FLAGS, Translator};
use crate::conventions::signature;

/// The most bytes that are written without a poll. That is about what a poll plan allows any call of the runtime.
const SHORT: i64 = 32 << 10;

unsafe extern "C" fn copy(to: *mut u8, from: *const u8, count: usize) {
    // SAFETY: native code has checked both ranges.
    unsafe { std::ptr::copy(from, to, count) }
}

unsafe extern "C" fn fill(to: *mut u8, value: u64, count: usize) {
    // SAFETY: native code has checked the range.
    unsafe { std::ptr::write_bytes(to, value as u8, count) }
}

impl Translator<'_, '_> {
    /// Whether the blocks of this type are linear memories, which are never null or freed, and have one thread.
    pub(super) fn is_linear(&self, ty: BlockType) -> bool {
        ty == BlockType::BYTES && self.job.linkage.program.deferred.is_some()
    }

    pub(super) fn copy_linear(&mut self, inst: &Inst, operands: [Operand; 5]) {
        let [dst, at, src, from, to] = operands.map(|operand| self.value(operand));
        let count = self.b.ins().isub(to, from);
        let end = self.b.ins().iadd(at, count);
        self.if_short(inst, count, &[(dst, end), (src, to)], copy as *const (), |t| {
            [t.byte_at(dst, at), t.byte_at(src, from), count]
        });
    }

    pub(super) fn fill_linear(&mut self, inst: &Inst, operands: [Operand; 4]) {
        let [memory, from, to, value] = operands.map(|operand| self.value(operand));
        let count = self.b.ins().isub(to, from);
        self.if_short(inst, count, &[(memory, to)], fill as *const (), |t| {
            [t.byte_at(memory, from), value, count]
        });
    }

    fn byte_at(&mut self, memory: Value, index: Value) -> Value {
        let address = self.b.ins().iadd(memory, index);
        self.b.ins().iadd_imm_s(address, BLOCK_HEADER_BYTES as i64)
    }

    /// Calls `function` if the count is short and each of the ends is within its memory. Otherwise the runtime
    /// carries out `inst`.
    fn if_short(
        &mut self,
        inst: &Inst,
        count: Value,
        ends: &[(Value, Value)],
        function: *const (),
        arguments: impl FnOnce(&mut Self) -> [Value; 3],
    ) {
        let (slow, done) = (self.new_clif_block(true), self.new_clif_block(self.cold));
        let is_long = self.b.ins().icmp_imm_s(IntCC::UnsignedGreaterThan, count, SHORT);
        self.leave_if(is_long, slow);
        for &(memory, end) in ends {
            let length = self.b.ins().load(I64, FLAGS, memory, offset_of!(BlockHeader, length) as i32);
            let is_outside = self.b.ins().icmp(IntCC::UnsignedGreaterThan, end, length);
            self.leave_if(is_outside, slow);
        }
        let (arguments, function) = (arguments(self), self.int(function as i64));
        let signature = self.b.import_signature(signature(self.job.module.isa().default_call_conv(), 3, 0));
        self.b.ins().call_indirect(signature, function, &arguments);
        self.b.ins().jump(done, &[]);
        self.enter(slow);
        self.runtime_call_preserving(Action::SlowOp(inst.op), &inst.args);
        self.end_cold_path(done);
    }
}
