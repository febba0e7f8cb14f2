//! Finds the vector operation that does an instruction for all lanes.

use tierce_ir::internal::{Lanes, OpView, VectorOp};
use tierce_ir::{BinOp, Inst, Op, Operand, Type, UnOp};

use super::Widener;
use super::bytes::ByteRule;
use crate::loops::counted::Obstacle;

impl Widener<'_, '_> {
    /// Emits the instruction as a vector operation, if there is one and it pays. Says whether it did.
    pub(super) fn in_vectors(&mut self, inst: &Inst) -> Result<bool, Obstacle> {
        if let Some(address) = inst.address() {
            return self.access(address, inst);
        }
        let Some(dst) = inst.dst else { return Ok(false) };
        let result = Operand::Reg(dst);
        let (op, ty, condition, values) = match inst.view() {
            OpView::Unary(op, a) if op.types().0 != op.types().1 => return self.convert(result, op, a),
            OpView::Binary(op, a, Operand::Int(count))
                if matches!(op.wide().unwrap_or(op), BinOp::Rotl | BinOp::Rotr) =>
            {
                return self.rotate(result, op, a, count);
            }
            OpView::Unary(op, a) => (VectorOp::Unary(op), op.types().0, None, vec![a]),
            OpView::Binary(op, a, b) => (VectorOp::Binary(op), op.types().0, None, vec![a, b]),
            OpView::Select { condition, if_true, if_false } => {
                (VectorOp::Blend, self.region.type_of(dst), Some(condition), vec![if_true, if_false])
            }
            _ => return Ok(false),
        };
        let Some(lanes) = self.lanes_for(ty) else { return Ok(false) };
        let (op, values) = self.as_shift(self.for_lanes(op), values);
        let lane_bits = u64::from(u8::BITS) * lanes.cell().width().bytes() as u64;
        let is_count = |by: Operand| by.bits().is_some_and(|by| by < lane_bits);
        // Packing integers for a single operation costs more than doing it for each.
        let pays =
            !matches!(lanes, Lanes::Ints | Lanes::I32s) || inst.args.iter().any(|&arg| self.is_wide(arg));
        let fit = values.iter().all(|&value| self.fits(value, lanes))
            && condition.is_none_or(|condition| self.fits(condition, self.integers));
        if !op.exists(lanes) || !pays || !fit || (op.shifts() && !is_count(values[1])) {
            return Ok(false);
        }
        let mut needs_exact = false;
        if self.is_bytes() {
            let Some(rule) = ByteRule::of(op) else { return Ok(false) };
            needs_exact = rule == ByteRule::NeedsExact && !self.is_range_test(op, &values);
            self.record_exactness(result, rule, op, &values);
        }
        let mut args = Vec::new();
        if let Some(condition) = condition {
            args.push(self.mask(condition)?);
        }
        for (at, &value) in values.iter().enumerate() {
            args.push(match at {
                1 if op.shifts() => value,
                _ if needs_exact => self.exact_vector(value)?,
                _ => self.vector(value, lanes)?,
            });
        }
        let vector = self.wide(lanes, op, &args);
        let is_mask = matches!(op, VectorOp::Binary(BinOp::Cmp(_)));
        let table = if is_mask { &mut self.masks } else { &mut self.vectors };
        table.insert(result, vector);
        Ok(true)
    }

    /// The lanes in which this loop does operations on a type.
    pub(super) fn lanes_for(&self, ty: Type) -> Option<Lanes> {
        match ty {
            Type::Int => Some(self.integers),
            Type::I32 => (self.integers != Lanes::Ints).then_some(self.integers),
            Type::Float => (self.integers == Lanes::Ints).then_some(Lanes::Floats),
            Type::F32 => (self.integers == Lanes::I32s).then_some(Lanes::F32s),
            Type::Byte | Type::Block(_) | Type::Struct(_) | Type::Func(_) | Type::Any | Type::Vector(_) => {
                None
            }
        }
    }

    /// The operator of the lanes' own width, where that gives the same. Byte lanes keep only low bits or exact values,
    /// which the width does not change. Four lanes hold only `int`s that fit, which the listed operators keep so.
    fn for_lanes(&self, op: VectorOp) -> VectorOp {
        use BinOp::*;
        match (op, self.integers) {
            (VectorOp::Unary(op), Lanes::Bytes) => VectorOp::Unary(op.wide().unwrap_or(op)),
            (VectorOp::Binary(op), Lanes::Bytes) => VectorOp::Binary(op.wide().unwrap_or(op)),
            (VectorOp::Binary(op @ (And | Or | Xor | Min | Max)), Lanes::I32s) => {
                VectorOp::Binary(op.narrow().unwrap_or(op))
            }
            _ => op,
        }
    }

    /// A multiplication by a power of two is a left shift. On exact bytes, which are never negative, both right shifts
    /// are the same.
    fn as_shift(&self, op: VectorOp, values: Vec<Operand>) -> (VectorOp, Vec<Operand>) {
        match (op, &values[..]) {
            (VectorOp::Binary(op @ (BinOp::Mul | BinOp::Mul32)), &[a, Operand::Int(by @ 2..)])
                if by.count_ones() == 1 =>
            {
                let shift = if op == BinOp::Mul { BinOp::Shl } else { BinOp::Shl32 };
                (VectorOp::Binary(shift), vec![a, i64::from(by.ilog2()).into()])
            }
            (VectorOp::Binary(BinOp::Shr), _) if self.is_bytes() => (VectorOp::Binary(BinOp::UShr), values),
            _ => (op, values),
        }
    }

    /// As [`in_vectors`](Self::in_vectors), for a rotation by a constant, which takes two shifts.
    fn rotate(&mut self, result: Operand, op: BinOp, value: Operand, count: i64) -> Result<bool, Obstacle> {
        use BinOp::*;
        let lanes = self.integers;
        if lanes.cell() != op.types().0 || !self.is_wide(value) {
            return Ok(false);
        }
        let (mask, [left, right, or]) =
            if lanes == Lanes::Ints { (63, [Shl, UShr, Or]) } else { (31, [Shl32, UShr32, Or32]) };
        let count = if matches!(op, Rotl | Rotl32) { count } else { count.wrapping_neg() };
        let vector = self.vector(value, lanes)?;
        let parts = [(left, count), (right, count.wrapping_neg())]
            .map(|(shift, by)| self.wide(lanes, VectorOp::Binary(shift), &[vector, (by & mask).into()]));
        let rotated = self.wide(lanes, VectorOp::Binary(or), &parts);
        self.vectors.insert(result, rotated);
        Ok(true)
    }

    /// As [`in_vectors`](Self::in_vectors), for a conversion.
    fn convert(&mut self, result: Operand, op: UnOp, value: Operand) -> Result<bool, Obstacle> {
        use UnOp::*;
        let promoted = self
            .definitions
            .get(&value)
            .filter(|inst| inst.op == Op::Unary(Promote))
            .map(|inst| inst.args[0]);
        let vector = match (op, self.integers) {
            // The lanes stay as they are.
            (Wrap | SignExtend, Lanes::I32s) | (Wrap | SignExtend | ZeroExtend, Lanes::Bytes)
                if self.is_wide(value) =>
            {
                if let Some(&mask) = self.masks.get(&value) {
                    self.masks.insert(result, mask);
                }
                if self.exact.contains(&value) {
                    self.exact.insert(result);
                }
                self.vector(value, self.integers)?
            }
            // The lanes keep the low bits of a counter.
            (Wrap, Lanes::I32s | Lanes::Bytes) if self.affine(value).is_some() => {
                self.vector(value, self.integers)?
            }
            (ToF32, Lanes::I32s) if self.is_wide(value) => {
                let integers = self.vector(value, Lanes::I32s)?;
                self.wide(Lanes::I32s, VectorOp::Convert, &[integers])
            }
            (ToI32, Lanes::I32s) if let Some(single) = promoted.filter(|&single| self.is_wide(single)) => {
                let floats = self.vector(single, Lanes::F32s)?;
                self.wide(Lanes::F32s, VectorOp::Convert, &[floats])
            }
            _ => return Ok(false),
        };
        self.vectors.insert(result, vector);
        Ok(true)
    }
}
