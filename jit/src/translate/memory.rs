//! Loads and stores, and their addresses.

use std::mem::offset_of;

use cranelift_codegen::ir::{
    InstBuilder, MemFlagsData, Value,
    types::{I32, I64},
};
use tierce_abi::{BLOCK_HEADER_BYTES, BlockHeader, VmContext};
use tierce_ir::internal::{Address, SLOT_BYTES, Width};
use tierce_ir::{ByteFormat, Operand, Space, StructId, Type};

use super::extensions::Extension;
use super::registers::machine_type;
use super::vectors::UNALIGNED;
use super::{FLAGS, Translator};
use crate::conventions::slot_offset;

/// Larger constants stay out of an address's 32-bit displacement.
const MAX_DISPLACEMENT: u64 = 1 << 24;

impl Translator<'_, '_> {
    /// Loads 32 bits for a register that holds them in 64. The result is for that register alone.
    pub(super) fn load_extended(&mut self, address: Address, extension: Extension) -> Value {
        let (base, offset) = self.address(address);
        match extension {
            Extension::Sign => self.b.ins().sload32(UNALIGNED, base, offset),
            Extension::Zeros => self.b.ins().uload32(UNALIGNED, base, offset),
        }
    }

    pub(super) fn load(&mut self, address: Address) -> Value {
        let (base, offset) = self.address(address);
        let ty = self.job.linkage.program.cell_type(address.space());
        match ty.width() {
            Width::Bits8 => self.b.ins().uload8(I64, FLAGS, base, offset),
            // A field or a global has the extension too.
            Width::Bits32 if ty == Type::I32 && address.index().is_none() => {
                self.b.ins().load(I64, FLAGS, base, offset)
            }
            Width::Bits32 | Width::Bits64 => self.b.ins().load(machine_type(ty), FLAGS, base, offset),
        }
    }

    pub(super) fn store(&mut self, address: Address, value: Operand) {
        let ty = self.job.linkage.program.cell_type(address.space());
        // In a field or a global, the zeros above an `f32` are there already.
        let fills_slot = address.index().is_none() && ty != Type::F32;
        let bytes = if fills_slot { SLOT_BYTES } else { ty.width().bytes() };
        let value = self.stored_in(bytes, value);
        let (base, offset) = self.address(address);
        self.store_value(ty, bytes, value, base, offset);
    }

    /// Gives a new struct its fields.
    pub(super) fn initialise_fields(&mut self, object: Value, id: StructId, fields: &[Operand]) {
        let declared = &self.job.linkage.program.types.structs[id].fields;
        for (index, (field, &value)) in declared.iter().zip(fields).enumerate() {
            let value = self.stored(value);
            self.store_value(field.ty, SLOT_BYTES, value, object, slot_offset(index));
        }
    }

    /// Stores so many bytes of a value in a cell, a field or a global of type `ty`.
    fn store_value(&mut self, ty: Type, bytes: usize, value: Value, base: Value, offset: i32) {
        if ty.is_heap_reference() {
            self.store_reference(value, base, offset);
        } else {
            self.store_low_bytes(FLAGS, bytes, value, base, offset);
        }
    }

    pub(super) fn store_low_bytes(
        &mut self,
        flags: MemFlagsData,
        bytes: usize,
        value: Value,
        base: Value,
        offset: i32,
    ) {
        match bytes {
            _ if bytes == self.type_of(value).bytes() as usize => {
                self.b.ins().store(flags, value, base, offset)
            }
            1 => self.b.ins().istore8(flags, value, base, offset),
            2 => self.b.ins().istore16(flags, value, base, offset),
            4 => self.b.ins().istore32(flags, value, base, offset),
            _ => unreachable!("no store takes {bytes} bytes of a {}", self.type_of(value)),
        };
    }

    /// The one place where generated code stores a reference in a cell, a field or a global, and so the place for a
    /// write barrier. `fill` and `copy` are the runtime's, and no vector holds references.
    fn store_reference(&mut self, reference: Value, base: Value, offset: i32) {
        self.b.ins().store(FLAGS, reference, base, offset);
    }

    pub(super) fn load_bytes(&mut self, format: ByteFormat, address: Address) -> Value {
        let (base, offset) = self.address(address);
        match format {
            ByteFormat::I8 => self.b.ins().sload8(I64, UNALIGNED, base, offset),
            ByteFormat::U8 => self.b.ins().uload8(I64, UNALIGNED, base, offset),
            ByteFormat::I16 => self.b.ins().sload16(I64, UNALIGNED, base, offset),
            ByteFormat::U16 => self.b.ins().uload16(I64, UNALIGNED, base, offset),
            ByteFormat::U32 => self.b.ins().uload32(UNALIGNED, base, offset),
            ByteFormat::I32 | ByteFormat::I64 | ByteFormat::F32 | ByteFormat::F64 => {
                self.b.ins().load(machine_type(format.value_type()), UNALIGNED, base, offset)
            }
            ByteFormat::Reserved(never) => never.unreachable(),
        }
    }

    pub(super) fn store_bytes(&mut self, format: ByteFormat, address: Address, value: Operand) {
        let value = self.stored_in(format.bytes().into(), value);
        let (base, offset) = self.address(address);
        self.store_low_bytes(UNALIGNED, format.bytes().into(), value, base, offset);
    }

    /// An operand as it is best stored in a whole slot.
    pub(super) fn stored(&mut self, operand: Operand) -> Value {
        let is_float = operand.reg().is_some_and(|reg| self.func.regs[reg].ty == Type::Float);
        if is_float { self.value(operand) } else { self.bits(operand) }
    }

    /// The same for so many bytes. A float constant is stored as its bits, which needs no float register.
    pub(super) fn stored_in(&mut self, bytes: usize, operand: Operand) -> Value {
        match operand.bits() {
            _ if bytes == SLOT_BYTES => self.stored(operand),
            Some(bits) => self.integer(I32, bits as i64),
            None => self.held(operand),
        }
    }

    /// A machine address, as a base and a displacement.
    pub(super) fn address(&mut self, address: Address) -> (Value, i32) {
        let layout = self.job.linkage.layout;
        match address {
            Address::Global(global) if layout.has_threads => (
                self.load_context(offset_of!(VmContext, globals)),
                (layout.global(global) - layout.globals) as i32,
            ),
            Address::Global(global) => (self.context(), layout.global(global) as i32),
            Address::Memory { index } => self.indexed(Space::Memory, None, index),
            Address::Field { object, field, .. } => (self.value(object), slot_offset(field as usize)),
            Address::Length { block, .. } => (self.value(block), offset_of!(BlockHeader, length) as i32),
            Address::Cell { ty, block, index } => self.indexed(Space::Cell(ty), Some(block), index),
        }
    }

    /// The address of a block, or of `M` if none is given, and the width of its cells.
    pub(super) fn cells(&mut self, space: Space, block: Option<Operand>) -> (Value, Width) {
        let width = self.job.linkage.program.cell_width(space);
        match block {
            Some(block) => (self.value(block), width),
            None => (self.b.use_var(self.memory.expect("the prologue loads `M`")), width),
        }
    }

    /// Loads the address of `M`, at the entry and after each call. That is cheaper than keeping it across a call.
    pub(super) fn reload_memory_base(&mut self) {
        if let Some(memory) = self.memory {
            let start = self.load_context(offset_of!(VmContext, memory));
            self.b.def_var(memory, start);
        }
    }

    /// An index as an offset in bytes.
    pub(super) fn scaled(&mut self, index: Value, width: Width) -> Value {
        match width.shift() {
            0 => index,
            shift => self.b.ins().ishl_imm_u(index, i64::from(shift)),
        }
    }

    /// Shapes a cell's address so that it becomes one addressing mode.
    fn indexed(&mut self, space: Space, block: Option<Operand>, index: Operand) -> (Value, i32) {
        let small = |value: &i64| value.unsigned_abs() < MAX_DISPLACEMENT;
        let ((mut base, width), mut index) = (self.cells(space, block), self.value(index));
        let size = width.bytes() as i64;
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
        let scaled = self.scaled(index, width);
        (self.b.ins().iadd(base, scaled), offset as i32)
    }
}
