//! Blocks and structs in the native frame. The collector's scan of the stack sees the references in them.

use cranelift_codegen::ir::{InstBuilder, StackSlotData, StackSlotKind, Value, types::I64};
use tierce_ir::{BlockType, Operand};

use super::{FLAGS, Translator};
use crate::abi::{self, BLOCK_HEADER_BYTES, BlockHeader};

impl Translator<'_, '_> {
    pub(super) fn frame_block(&mut self, block: BlockType, length: Operand) -> Value {
        let cells = length.int().expect("the verifier admits only a constant") as usize;
        let bytes = BLOCK_HEADER_BYTES + cells * abi::cell_bytes(self.job.linkage.program.types.cell(block));
        let mut words = vec![Operand::Int(0); bytes.div_ceil(8)];
        words[std::mem::offset_of!(BlockHeader, length) / 8] = length;
        self.frame_struct(&words)
    }

    pub(super) fn frame_struct(&mut self, words: &[Operand]) -> Value {
        let slot = StackSlotData::new(StackSlotKind::ExplicitSlot, abi::struct_bytes(words.len()) as u32, 4);
        let slot = self.b.create_sized_stack_slot(slot);
        let object = self.b.ins().stack_addr(I64, slot, 0);
        for (index, &word) in words.iter().enumerate() {
            let value = self.stored(word);
            self.b.ins().store(FLAGS, value, object, 8 * index as i32);
        }
        object
    }
}
