//! Blocks and structs in the native frame. The collector's scan of the stack sees the references in them.

use std::mem::offset_of;

use cranelift_codegen::ir::{InstBuilder, StackSlotData, StackSlotKind, Value, types::I64};
use tierce_abi::{self as abi, BLOCK_HEADER_BYTES, BlockHeader};
use tierce_ir::internal::SLOT_BYTES;
use tierce_ir::{BlockType, Operand, StructId};

use super::{FLAGS, Translator};
use crate::conventions::slot_offset;

impl Translator<'_, '_> {
    /// Writes the length, and zeroes the rest a slot at a time.
    pub(super) fn frame_block(&mut self, block: BlockType, length: Operand) -> Value {
        let cells = length.int().expect("the verifier admits only a constant");
        let width = self.job.linkage.program.types.cell(block).width();
        let slots = (BLOCK_HEADER_BYTES + cells as usize * width.bytes()).div_ceil(SLOT_BYTES);
        let object = self.reserve_in_frame(slots);
        for offset in (0..slots).map(slot_offset) {
            let value = self.int(if offset == offset_of!(BlockHeader, length) as i32 { cells } else { 0 });
            self.b.ins().store(FLAGS, value, object, offset);
        }
        object
    }

    pub(super) fn frame_struct(&mut self, id: StructId, fields: &[Operand]) -> Value {
        let object = self.reserve_in_frame(fields.len());
        self.initialise_fields(object, id, fields);
        object
    }

    /// Gives the address of room for this many slots, aligned as in the heap.
    fn reserve_in_frame(&mut self, slots: usize) -> Value {
        let room = StackSlotData::new(StackSlotKind::ExplicitSlot, abi::struct_bytes(slots) as u32, 4);
        let room = self.b.create_sized_stack_slot(room);
        self.b.ins().stack_addr(I64, room, 0)
    }
}
