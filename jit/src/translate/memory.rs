//! Loads and stores, and their addresses.

use std::mem::offset_of;

use cranelift_codegen::ir::{InstBuilder, Value, types::I64};
use tierce_ir::{BlockType, Operand, Space, Type};

use super::registers::machine_type;
use super::vectors::UNALIGNED;
use super::{FLAGS, Translator};
use crate::abi::{self, BLOCK_HEADER_BYTES, BlockHeader, Context};

/// Larger constants stay out of an address's 32-bit displacement.
const MAX_DISPLACEMENT: u64 = 1 << 24;

impl Translator<'_, '_> {
    pub(super) fn load(&mut self, space: Space, args: &[Operand]) -> Value {
        let (base, offset) = self.address(space, args);
        match self.job.linkage.program.cell_type(space) {
            Type::Byte => self.b.ins().uload8(I64, FLAGS, base, offset),
            ty => self.b.ins().load(machine_type(ty), FLAGS, base, offset),
        }
    }

    pub(super) fn store(&mut self, space: Space, args: &[Operand]) {
        let value = self.stored(args[space.address_len()]);
        let (base, offset) = self.address(space, args);
        match self.job.linkage.program.cell_type(space) {
            Type::Byte => self.b.ins().istore8(FLAGS, value, base, offset),
            _ => self.b.ins().store(FLAGS, value, base, offset),
        };
    }

    pub(super) fn store_bytes(&mut self, count: u8, args: &[Operand]) {
        let value = self.value(args[2]);
        let (base, offset) = self.address(Space::Cell(BlockType::BYTES), args);
        match count {
            2 => self.b.ins().istore16(UNALIGNED, value, base, offset),
            4 => self.b.ins().istore32(UNALIGNED, value, base, offset),
            _ => self.b.ins().store(UNALIGNED, value, base, offset),
        };
    }

    /// A float constant is stored as its bits, which spares it a float register.
    pub(super) fn stored(&mut self, operand: Operand) -> Value {
        if operand.reg().is_some() { self.value(operand) } else { self.bits(operand) }
    }

    pub(super) fn address(&mut self, space: Space, args: &[Operand]) -> (Value, i32) {
        let layout = self.job.linkage.layout;
        match space {
            Space::Global(global) if layout.has_threads => (
                self.load_context(offset_of!(Context, globals)),
                (layout.global(global) - layout.globals) as i32,
            ),
            Space::Global(global) => (self.context(), layout.global(global) as i32),
            Space::Memory => self.indexed(space, None, args[0]),
            Space::Field(_, field) => (self.value(args[0]), 8 * field as i32),
            Space::Length(_) => (self.value(args[0]), offset_of!(BlockHeader, length) as i32),
            Space::Cell(_) => self.indexed(space, Some(args[0]), args[1]),
        }
    }

    /// The address of a block, or without one of `M`, and the size of a cell.
    pub(super) fn cells(&mut self, space: Space, block: Option<Operand>) -> (Value, i64) {
        let size = abi::cell_bytes(self.job.linkage.program.cell_type(space)) as i64;
        match block {
            Some(block) => (self.value(block), size),
            None => (self.b.use_var(self.memory.expect("the prologue loads `M`")), size),
        }
    }

    /// Reads where `M` is: at the start, and after a call, which is cheaper than to keep it across one.
    pub(super) fn find_memory(&mut self) {
        if let Some(memory) = self.memory {
            let start = self.load_context(offset_of!(Context, memory));
            self.b.def_var(memory, start);
        }
    }

    pub(super) fn scaled(&mut self, index: Value, size: i64) -> Value {
        if size == 1 { index } else { self.b.ins().ishl_imm_u(index, 3) }
    }

    /// Shapes a cell's address so that it becomes one addressing mode.
    fn indexed(&mut self, space: Space, block: Option<Operand>, index: Operand) -> (Value, i32) {
        let small = |value: &i64| value.unsigned_abs() < MAX_DISPLACEMENT;
        let ((mut base, size), mut index) = (self.cells(space, block), self.value(index));
        let mut offset = if block.is_some() { BLOCK_HEADER_BYTES as i64 } else { 0 };
        if let Some(constant) = self.constant(index).filter(small) {
            return (base, (offset + constant * size) as i32);
        }
        let mut without_constant = |t: &Self, index| {
            let (rest, constant) =
                t.split_sum(index).filter(|(_, constant)| small(constant)).unwrap_or((index, 0));
            offset += constant * size;
            rest
        };
        index = without_constant(self, index);
        if let Some((hoisted, rest)) = self.hoisted(space, block, index) {
            (base, index) = (hoisted, without_constant(self, rest));
        }
        let scaled = self.scaled(index, size);
        (self.b.ins().iadd(base, scaled), offset as i32)
    }
}
