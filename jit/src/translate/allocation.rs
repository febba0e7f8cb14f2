//! Making objects: inline from a run of free slots, or else by the runtime.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{
    InstBuilder, Value,
    types::{I32, I64},
};
use cranelift_module::Module;
use tierce_abi::{
    self as abi, Action, BLOCK_HEADER_BYTES, BlockHeader, FreeRun, GRANULE, INLINE_BLOCK_BYTES,
};
use tierce_ir::{BlockType, Op, Operand, StructId};

use super::{FLAGS, Translator};

impl Translator<'_, '_> {
    pub(super) fn new_struct(&mut self, id: StructId, fields: &[Operand]) -> Value {
        let size = self.int(abi::struct_bytes(fields.len()) as i64);
        let (context, run) = (self.context(), self.run_offset(abi::struct_class(id)));
        let object = self.bump(context, run, size, None, Op::NewStruct(id), &[]);
        self.initialise_fields(object, id, fields);
        self.publish(object)
    }

    /// A thread that gets the object without a lock must see all of it. x86-64 keeps stores in order by itself.
    fn publish(&mut self, object: Value) -> Value {
        if self.job.linkage.layout.has_threads && self.job.module.isa().name() != "x64" {
            self.b.ins().fence();
        }
        object
    }

    /// The runtime hands out runs of blocks zeroed, so only the header is left to write.
    pub(super) fn new_block(&mut self, block: BlockType, length: Operand) -> Value {
        let cell = self.job.linkage.program.types.cell(block);
        let width = cell.width();
        let longest = ((INLINE_BLOCK_BYTES - BLOCK_HEADER_BYTES) / width.bytes()) as i64;
        if length.int().is_some_and(|length| !(0..=longest).contains(&length)) {
            return self.runtime_call(Action::SlowOp(Op::NewBlock(block)), &[length]);
        }
        let cells = self.value(length);
        let too_long = self.b.ins().icmp_imm_s(IntCC::UnsignedGreaterThan, cells, longest);
        let bytes = self.b.ins().ishl_imm_u(cells, i64::from(width.shift()));
        let padded = self.b.ins().iadd_imm_s(bytes, (BLOCK_HEADER_BYTES + GRANULE - 1) as i64);
        let size = self.b.ins().band_imm_s(padded, -(GRANULE as i64));
        // Size classes are a granule apart, and so are their entries in the table of runs. So a block's size is also
        // the offset of its class's entry.
        const { assert!(size_of::<FreeRun>() == GRANULE) };
        let context = self.context();
        let runs = self.b.ins().iadd(context, size);
        let first = self.run_offset(abi::first_block_class(cell)) - GRANULE as i32;
        let object = self.bump(runs, first, size, Some(too_long), Op::NewBlock(block), &[length]);
        self.b.ins().store(FLAGS, cells, object, offset_of!(BlockHeader, length) as i32);
        if abi::block_tag(block) != 0 {
            let tag = self.integer(I32, abi::block_tag(block).into());
            self.b.ins().store(FLAGS, tag, object, offset_of!(BlockHeader, tag) as i32);
        }
        self.publish(object)
    }

    fn run_offset(&self, class: usize) -> i32 {
        (self.job.linkage.layout.runs + class * size_of::<FreeRun>()) as i32
    }

    /// Takes `size` bytes from the run at `base + run`; if that run is used up, or `too_large` holds, the runtime
    /// performs `op`.
    fn bump(
        &mut self,
        base: Value,
        run: i32,
        size: Value,
        too_large: Option<Value>,
        op: Op,
        args: &[Operand],
    ) -> Value {
        let slow = self.new_clif_block(true);
        let (fast, done) = (self.new_clif_block(self.cold), self.new_clif_block(self.cold));
        let object = self.b.append_block_param(done, I64);
        if let Some(too_large) = too_large {
            let fits = self.new_clif_block(self.cold);
            self.b.ins().brif(too_large, slow, &[], fits, &[]);
            self.enter(fits);
        }
        let cursor = self.b.ins().load(I64, FLAGS, base, run + offset_of!(FreeRun, cursor) as i32);
        let limit = self.b.ins().load(I64, FLAGS, base, run + offset_of!(FreeRun, limit) as i32);
        let is_used_up = self.b.ins().icmp(IntCC::Equal, cursor, limit);
        self.b.ins().brif(is_used_up, slow, &[], fast, &[]);

        self.enter(slow);
        let fresh = self.runtime_call_preserving(Action::SlowOp(op), args);
        self.b.ins().jump(done, &[fresh.into()]);

        self.enter(fast);
        let next = self.b.ins().iadd(cursor, size);
        self.b.ins().store(FLAGS, next, base, run + offset_of!(FreeRun, cursor) as i32);
        self.b.ins().jump(done, &[cursor.into()]);
        self.enter(done);
        object
    }
}
