//! Integers of two widths. A 32-bit Cranelift value stands for its extension by the sign, so an integer may be held in
//! either width if it fits. Each use asks for the width that it wants.
//!
//! Narrowing is free. An extension is made once for each IR block, or once before a loop that does not change the value.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::types::{F32, F64, I8, I32, I64};
use cranelift_codegen::ir::{self, Block, InstBuilder, InstructionData, MemFlagsData, Opcode, Value};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use tierce_ir::{Operand, Type};

use super::Translator;

/// What is known of the values that have been made so far. Cranelift numbers them in that order.
#[derive(Default)]
pub(super) struct Widths {
    /// For a value, the same in the other width. Each of these dominates the rest of the IR block.
    converted: FxHashMap<Value, Value>,
    /// The Cranelift block in which the current IR instruction started. The blocks that it adds may be side paths.
    main_path: Option<Block>,
    /// How many values there were at the start of the current IR block, and of the latest loop.
    before_block: usize,
    before_loop: usize,
}

impl Translator<'_, '_> {
    pub(super) fn start_block_values(&mut self, is_loop_header: bool) {
        self.widths.converted.clear();
        self.widths.before_block = self.b.func.dfg.num_values();
        if is_loop_header {
            self.widths.before_loop = self.widths.before_block;
        }
    }

    /// Notes that the current Cranelift block dominates the rest of the IR block.
    pub(super) fn note_main_path(&mut self) {
        self.widths.main_path = self.b.current_block();
    }

    fn is_on_main_path(&self) -> bool {
        self.widths.main_path == self.b.current_block()
    }

    /// The place just after a value's definition, if that comes before the latest loop and this code is not rare.
    pub(super) fn before_loop(&mut self, value: Value) -> Option<FuncCursor<'_>> {
        let is_worthwhile = value.index() < self.widths.before_loop && !self.cold && self.is_on_main_path();
        let definition = self.b.func.dfg.value_def(value).inst().filter(|_| is_worthwhile)?;
        // A load may be merged into what is put there, and a fault must still find the load's position.
        let place = self.b.func.srcloc(definition);
        let cursor = FuncCursor::new(self.b.func).after_inst(definition);
        // Cranelift stores positions relative to the first that it is given. If that is the default, it loses them all.
        Some(if place.is_default() { cursor } else { cursor.with_srcloc(place) })
    }

    pub(super) fn type_of(&self, value: Value) -> ir::Type {
        self.b.func.dfg.value_type(value)
    }

    /// Whether it is an `i32` register, or a constant that would fit one.
    pub(super) fn is_narrow(&self, operand: Operand) -> bool {
        operand.is_narrow_constant(Type::I32)
            || operand.reg().is_some_and(|reg| self.func.regs[reg].ty == Type::I32)
    }

    /// An operand, in 64 bits if it is an integer.
    pub(super) fn value(&mut self, operand: Operand) -> Value {
        let held = self.held(operand);
        if self.type_of(held) != I32 {
            return held;
        }
        let (extension, is_constant) = (self.extension_of(held), self.constant(held).is_some());
        if let Some(reg) = operand.reg().filter(|&reg| !is_constant && self.registers.has_one_value(reg))
            && let Some(mut cursor) = self.before_loop(held)
        {
            let wide = cursor.ins().Unary(extension, I64, held).0;
            let wide = self.b.func.dfg.first_result(wide);
            self.define(reg, wide);
            return wide;
        }
        self.convert(held, I64)
    }

    /// An operand as a number of this type. A constant has no type but that of its use. A vector stays as it is.
    pub(super) fn value_as(&mut self, operand: Operand, ty: ir::Type) -> Value {
        match (operand.bits(), ty) {
            (Some(bits), F32) => self.b.ins().f32const(ir::immediates::Ieee32::with_bits(bits as u32)),
            (Some(bits), I32) => self.integer(I32, bits as i64),
            (None, I32) => {
                let held = self.held(operand);
                self.convert(held, I32)
            }
            _ => self.value(operand),
        }
    }

    /// Narrows or extends an integer. Any other value stays as it is.
    pub(super) fn convert(&mut self, value: Value, ty: ir::Type) -> Value {
        if !matches!((self.type_of(value), ty), (I32, I64) | (I64, I32)) {
            return value;
        }
        if let Some(constant) = self.constant(value) {
            return self.integer(ty, constant);
        }
        if let Some(&converted) = self.widths.converted.get(&value) {
            return converted;
        }
        let converted = match ty {
            I32 => self.before_extension(value).unwrap_or_else(|| self.b.ins().ireduce(I32, value)),
            _ if self.extension_of(value) == Opcode::Uextend => self.b.ins().uextend(I64, value),
            _ => self.b.ins().sextend(I64, value),
        };
        if self.is_on_main_path() {
            self.widths.converted.insert(value, converted);
        }
        converted
    }

    /// The low 32 bits of an integer, with zeros above.
    pub(super) fn zero_extended(&mut self, value: Value) -> Value {
        if let Some(constant) = self.constant(value) {
            return self.int((constant as u32).into());
        }
        if self.definition(value).is_some_and(|definition| definition.opcode() == Opcode::Uload32) {
            return value;
        }
        let narrow = self.convert(value, I32);
        self.b.ins().uextend(I64, narrow)
    }

    /// The 32 bits that were extended to make a value in this IR block. Using them takes the extension off the critical
    /// path. A load does its own extension, but only if nothing else uses it.
    fn before_extension(&self, value: Value) -> Option<Value> {
        let InstructionData::Unary { opcode: Opcode::Sextend | Opcode::Uextend, arg } =
            self.definition(value)?
        else {
            return None;
        };
        let is_loaded = self.definition(arg).is_some_and(|definition| definition.opcode().can_load());
        (self.type_of(arg) == I32 && !is_loaded && value.index() >= self.widths.before_block).then_some(arg)
    }

    /// Extending with zeros is often free, so it serves wherever it gives the same.
    fn extension_of(&self, value: Value) -> Opcode {
        if self.is_never_negative(value) { Opcode::Uextend } else { Opcode::Sextend }
    }

    /// Whether the instruction that gave an integer shows by itself that the sign is clear.
    #[expect(clippy::wildcard_enum_match_arm, reason = "`false` claims nothing")]
    pub(super) fn is_never_negative(&self, value: Value) -> bool {
        let count_mask = i64::from(self.type_of(value).bits()) - 1;
        match self.definition(value) {
            Some(InstructionData::Unary { opcode, .. }) => {
                matches!(opcode, Opcode::Uextend | Opcode::Clz | Opcode::Ctz | Opcode::Popcnt)
            }
            Some(InstructionData::Binary { opcode, args: [_, b] }) => match opcode {
                Opcode::Band => self.constant(b).is_some_and(|mask| mask >= 0),
                Opcode::Ushr => self.constant(b).is_some_and(|count| count & count_mask != 0),
                _ => false,
            },
            _ => false,
        }
    }

    /// A value that is not zero just if the operand is not. Cranelift fuses a comparison into a select or a branch only
    /// if it sees the comparison itself.
    pub(super) fn condition(&mut self, operand: Operand) -> Value {
        let held = self.held(operand);
        let source = |wanted, value| match self.definition(value) {
            Some(InstructionData::Unary { opcode, arg }) if opcode == wanted => Some(arg),
            _ => None,
        };
        let flag = source(Opcode::Uextend, source(Opcode::Ireduce, held).unwrap_or(held));
        flag.filter(|&flag| self.type_of(flag) == I8).unwrap_or(held)
    }

    /// An operand as the 64 bits in which it crosses a call.
    pub(super) fn bits(&mut self, operand: Operand) -> Value {
        if let Some(bits) = operand.bits() {
            return self.int(bits as i64);
        }
        let value = self.value(operand);
        if self.type_of(value) == F32 {
            let bits = self.reinterpret(value, I32);
            return self.b.ins().uextend(I64, bits);
        }
        self.reinterpret(value, I64)
    }

    /// The value of a register of type `ty` that has crossed a call as these 64 bits.
    pub(super) fn received(&mut self, bits: Value, ty: Type) -> Value {
        match super::registers::machine_type(ty) {
            F64 => self.reinterpret(bits, F64),
            F32 => {
                let low = self.b.ins().ireduce(I32, bits);
                self.reinterpret(low, F32)
            }
            _ => bits,
        }
    }

    pub(super) fn reinterpret(&mut self, value: Value, ty: ir::Type) -> Value {
        if self.type_of(value) == ty { value } else { self.b.ins().bitcast(ty, MemFlagsData::new(), value) }
    }

    /// A constant with the low bits of `value`.
    pub(super) fn integer(&mut self, ty: ir::Type, value: i64) -> Value {
        self.b.ins().iconst(ty, if ty == I32 { i64::from(value as u32) } else { value })
    }

    /// An integer's value, if it is a constant.
    pub(super) fn constant(&self, value: Value) -> Option<i64> {
        let InstructionData::UnaryImm { opcode: Opcode::Iconst, imm } = self.definition(value)? else {
            return None;
        };
        Some(if self.type_of(value) == I32 { i64::from(imm.bits() as i32) } else { imm.bits() })
    }
}
