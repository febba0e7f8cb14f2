//! Loads, stores, their checks, and allocation.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types::I64};
use cranelift_module::Module;
use tierce_ir::{BlockType, Check, Op, Operand, Space, StructId, TrapKind, Type};

use super::registers::machine_type;
use super::vectors::UNALIGNED;
use super::{FLAGS, Translator};
use crate::Action;
use crate::abi::{self, BLOCK_HEADER_BYTES, BlockHeader, Context, GRANULE, INLINE_BLOCK_BYTES, Run};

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
        let (value, (base, offset)) =
            (self.value(args[2]), self.address(Space::Cell(BlockType::BYTES), args));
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

    pub(super) fn check(&mut self, check: Check, args: &[Operand]) {
        let trap = |kind| Action::Trap(kind, None);
        let (fails, action, operands): (_, _, &[Operand]) = match check {
            Check::Null => (self.is_zero(args[0]), trap(TrapKind::NullReference), &[]),
            Check::Divisor => (self.is_zero(args[0]), trap(TrapKind::DivisionByZero), &[]),
            Check::Assert => {
                let message = if let Some(&Operand::Text(text)) = args.get(1) { Some(text) } else { None };
                (self.is_zero(args[0]), Action::Trap(TrapKind::AssertionFailed, message), &[])
            }
            Check::Live => {
                let first = self.value(args[0]);
                let freed = self.b.ins().load(I64, FLAGS, first, offset_of!(BlockHeader, freed) as i32);
                (freed, trap(TrapKind::UseAfterFree), &[])
            }
            Check::Index => {
                let fails = self.compare(tierce_ir::Cmp::UGe, args[0], args[1], false);
                (fails, Action::BadIndex, &[args[0], args[2]])
            }
            Check::Address => {
                let (first, cells) = (self.value(args[0]), self.job.linkage.program.memory_cells as i64);
                let fails = self.b.ins().icmp_imm_s(IntCC::UnsignedGreaterThanOrEqual, first, cells);
                (fails, Action::BadAddress, args)
            }
        };
        let usual = self.rarely(fails);
        self.trap(action, operands);
        self.enter(usual);
    }

    fn is_zero(&mut self, operand: Operand) -> Value {
        let value = self.value(operand);
        self.b.ins().icmp_imm_s(IntCC::Equal, value, 0)
    }

    pub(super) fn new_struct(&mut self, id: StructId, fields: &[Operand]) -> Value {
        let size = self.int(abi::struct_bytes(fields.len()) as i64);
        let (context, run) = (self.context(), self.run_offset(abi::struct_class(id)));
        let object = self.bump(context, run, size, None, Op::NewStruct(id), &[]);
        for (index, &field) in fields.iter().enumerate() {
            let value = self.stored(field);
            self.b.ins().store(FLAGS, value, object, 8 * index as i32);
        }
        self.initialised(object)
    }

    /// A thread that gets the object without a lock must see all of it. x86-64 keeps stores in order by itself.
    fn initialised(&mut self, object: Value) -> Value {
        if self.job.linkage.layout.has_threads && self.job.module.isa().name() != "x64" {
            self.b.ins().fence();
        }
        object
    }

    /// The runtime hands out runs of blocks zeroed, so only the length is left to write.
    pub(super) fn new_block(&mut self, block: BlockType, length: Operand) -> Value {
        let cell = self.job.linkage.program.types.cell(block);
        let cell_bytes = abi::cell_bytes(cell);
        let longest = ((INLINE_BLOCK_BYTES - BLOCK_HEADER_BYTES) / cell_bytes) as i64;
        if length.int().is_some_and(|length| !(0..=longest).contains(&length)) {
            return self.perform(Action::Perform(Op::NewBlock(block)), &[length]);
        }
        let cells = self.value(length);
        let too_long = self.b.ins().icmp_imm_s(IntCC::UnsignedGreaterThan, cells, longest);
        let bytes = self.b.ins().ishl_imm_u(cells, i64::from(cell_bytes.ilog2()));
        let padded = self.b.ins().iadd_imm_s(bytes, (BLOCK_HEADER_BYTES + GRANULE - 1) as i64);
        let size = self.b.ins().band_imm_s(padded, -(GRANULE as i64));
        // A run is as large as a granule, so a block's size is also the distance to its class's run.
        const { assert!(size_of::<Run>() == GRANULE) };
        let context = self.context();
        let runs = self.b.ins().iadd(context, size);
        let first = self.run_offset(abi::first_block_class(cell)) - GRANULE as i32;
        let object = self.bump(runs, first, size, Some(too_long), Op::NewBlock(block), &[length]);
        self.b.ins().store(FLAGS, cells, object, offset_of!(BlockHeader, length) as i32);
        self.initialised(object)
    }

    fn run_offset(&self, class: usize) -> i32 {
        (self.job.linkage.layout.runs + class * size_of::<Run>()) as i32
    }

    /// Takes `size` bytes from the run at `base + run`; the runtime performs `op` if that is spent or `unfit`.
    fn bump(
        &mut self,
        base: Value,
        run: i32,
        size: Value,
        unfit: Option<Value>,
        op: Op,
        args: &[Operand],
    ) -> Value {
        let slow = self.new_clif_block(true);
        let (fast, done) = (self.new_clif_block(self.cold), self.new_clif_block(self.cold));
        let object = self.b.append_block_param(done, I64);
        if let Some(unfit) = unfit {
            let fits = self.new_clif_block(self.cold);
            self.b.ins().brif(unfit, slow, &[], fits, &[]);
            self.enter(fits);
        }
        let cursor = self.b.ins().load(I64, FLAGS, base, run + offset_of!(Run, cursor) as i32);
        let limit = self.b.ins().load(I64, FLAGS, base, run + offset_of!(Run, limit) as i32);
        let spent = self.b.ins().icmp(IntCC::Equal, cursor, limit);
        self.b.ins().brif(spent, slow, &[], fast, &[]);

        self.enter(slow);
        let fresh = self.perform_preserving(Action::Perform(op), args);
        self.b.ins().jump(done, &[fresh.into()]);

        self.enter(fast);
        let next = self.b.ins().iadd(cursor, size);
        self.b.ins().store(FLAGS, next, base, run + offset_of!(Run, cursor) as i32);
        self.b.ins().jump(done, &[cursor.into()]);
        self.enter(done);
        object
    }
}
