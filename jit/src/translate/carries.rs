//! Adds a carry, or subtracts a borrow, with the machine's own instruction. Cranelift has that only for 128 bits.
//!
//! A program finds the carry of `sum = x + y` as `ult(sum, x)`, and the borrow of `x - y` as `ult(x, y)`.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I64, I128};
use cranelift_codegen::ir::{InstBuilder, InstructionData, Opcode, Value};

use super::Translator;

/// How many instructions back the register that holds a sum is looked for.
const WINDOW: usize = 8;

impl Translator<'_, '_> {
    /// `a + b`, if one of them is the carry of another sum.
    pub(super) fn add_carry(&mut self, a: Value, b: Value) -> Option<Value> {
        let (high, (sum, [x, y])) =
            [(a, b), (b, a)].into_iter().find_map(|(high, carry)| Some((high, self.carried(carry)?)))?;
        let (wide, addend) = (self.b.ins().iconcat(x, high), self.b.ins().uextend(I128, y));
        let whole = self.b.ins().iadd(wide, addend);
        let (low, high) = self.b.ins().isplit(whole);
        // Later uses take the sum from here, so that the first addition may have none.
        let earlier = self.func.blocks[self.block].insts[..self.index].iter().rev().take(WINDOW);
        earlier.filter_map(|inst| inst.dst).for_each(|reg| self.registers.replace_value(reg, sum, low));
        Some(high)
    }

    /// `high - borrow`, if that is a borrow.
    pub(super) fn subtract_borrow(&mut self, high: Value, borrow: Value) -> Option<Value> {
        let [x, y] = self.is_below(borrow)?;
        let (wide, subtrahend) = (self.b.ins().iconcat(x, high), self.b.ins().uextend(I128, y));
        let whole = self.b.ins().isub(wide, subtrahend);
        Some(self.b.ins().isplit(whole).1)
    }

    /// The sum of which a value is the carry, and its terms.
    fn carried(&self, carry: Value) -> Option<(Value, [Value; 2])> {
        let [sum, term] = self.is_below(carry)?;
        let InstructionData::Binary { opcode: Opcode::Iadd, args } = self.definition(sum)? else {
            return None;
        };
        args.contains(&term).then_some((sum, args))
    }

    /// The `int`s `x` and `y`, if the value is `ult(x, y)`.
    fn is_below(&self, flag: Value) -> Option<[Value; 2]> {
        let InstructionData::Unary { opcode: Opcode::Uextend, arg } = self.definition(flag)? else {
            return None;
        };
        let InstructionData::IntCompare { cond, args: [a, b], .. } = self.definition(arg)? else {
            return None;
        };
        let is_wide = self.type_of(a) == I64;
        let below = (is_wide && cond == IntCC::UnsignedLessThan).then_some([a, b]);
        below.or((is_wide && cond == IntCC::UnsignedGreaterThan).then_some([b, a]))
    }
}
