//! Gives a value of the old body in the form that an instruction needs: one iteration's scalar, a vector, or
//! a mask.

use tierce_ir::internal::{Lanes, VectorOp};
use tierce_ir::{BinOp, Cmp, Op, Operand, Type, UnOp};

use super::{TOO_WIDE, Widener};
use crate::analysis::widths::can_stand_for;
use crate::loops::counted::Obstacle;

impl Widener<'_, '_> {
    pub(super) fn scalar(&mut self, operand: Operand, iteration: usize) -> Result<Operand, Obstacle> {
        if !self.region.varies(operand) {
            return Ok(operand);
        } else if let Some(&value) = self.scalars.get(&(operand, iteration)) {
            return Ok(value);
        } else if let Some((stride, base)) = self.affine(operand) {
            let (base, offset) = base.plus(&stride.times(&(iteration as i64).into())).split_constant();
            let [stride, base] =
                [stride.times(&self.direction.into()), base].map(|part| self.region.guard.polynomial(&part));
            let steps = [(BinOp::Mul, stride), (BinOp::Add, base), (BinOp::Add, offset.into())];
            return Ok(steps.into_iter().fold(self.indices[1].into(), |value, (op, by)| {
                let key = (Op::Binary(op), vec![value, by]);
                *self.made.entry(key).or_insert_with(|| self.region.binary(&mut self.body, op, value, by))
            }));
        }
        let ty = self.program.type_of(self.region.guard.func, operand);
        let lanes =
            self.lanes_for(ty).filter(|_| !self.is_bytes() && self.is_wide(operand)).ok_or(TOO_WIDE)?;
        let vector = self.vector(operand, lanes)?;
        Ok(self.wide(lanes, VectorOp::Lane(self.mirrored(iteration) as u8), &[vector]))
    }

    /// Whether the value already exists as a vector or a mask.
    pub(super) fn is_wide(&self, operand: Operand) -> bool {
        self.vectors.contains_key(&operand) || self.masks.contains_key(&operand)
    }

    /// Whether the lanes can stand for the value. They cannot for a reference, and four cannot for just any `int`.
    pub(super) fn fits(&self, operand: Operand, lanes: Lanes) -> bool {
        let wanted = if lanes == Lanes::Bytes { Type::Int } else { lanes.scalar() };
        let is_number = matches!(operand, Operand::Reg(_) | Operand::Int(_) | Operand::Float(_));
        self.is_wide(operand) || (is_number && can_stand_for(&self.region.guard.func.regs, operand, wanted))
    }

    /// Packs values, of which each lane keeps the low bits.
    fn pack(&mut self, lanes: Lanes, values: &[Operand]) -> Operand {
        let low_bits = |&value: &Operand| match value {
            _ if lanes != Lanes::I32s || can_stand_for(&self.region.guard.func.regs, value, Type::I32) => {
                value
            }
            Operand::Int(value) => i64::from(value as i32).into(),
            _ => self.compute(Op::Unary(UnOp::Wrap), &[value], Type::I32),
        };
        let values: Vec<_> = values.iter().map(low_bits).collect();
        self.wide(lanes, VectorOp::Pack, &values)
    }

    /// A vector of the value, or of its low bits if it does not [fit](Self::fits).
    pub(super) fn vector(&mut self, operand: Operand, lanes: Lanes) -> Result<Operand, Obstacle> {
        let (negate, add) =
            if lanes == Lanes::I32s { (UnOp::Neg32, BinOp::Add32) } else { (UnOp::Neg, BinOp::Add) };
        let iterations: Vec<_> = (0..lanes.count()).map(|lane| self.mirrored(lane)).collect();
        Ok(if let Some(&vector) = self.vectors.get(&operand) {
            vector
        } else if let Some(&mask) = self.masks.get(&operand) {
            self.wide(lanes, VectorOp::Unary(negate), &[mask])
        } else if !self.region.varies(operand) {
            self.pack(lanes, &[operand])
        } else if let Some((stride, _)) = self.affine(operand) {
            let offset =
                |&iteration: &usize| self.region.guard.polynomial(&stride.times(&(iteration as i64).into()));
            let offsets: Vec<_> = iterations.iter().map(offset).collect();
            let first = self.scalar(operand, 0)?;
            let parts = [&[first], &offsets[..]].map(|values| self.pack(lanes, values));
            self.wide(lanes, VectorOp::Binary(add), &parts)
        } else {
            let values = iterations.iter().map(|&iteration| self.scalars.get(&(operand, iteration)).copied());
            let values: Vec<_> = values.collect::<Option<_>>().ok_or("it needs its counter's square")?;
            self.pack(lanes, &values)
        })
    }

    /// A vector whose lanes have all bits set where the condition is not 0.
    pub(super) fn mask(&mut self, condition: Operand) -> Result<Operand, Obstacle> {
        if let Some(&mask) = self.masks.get(&condition) {
            return Ok(mask);
        }
        let sides = [self.exact_vector(condition)?, self.vector(0.into(), self.integers)?];
        Ok(self.wide(self.integers, VectorOp::Binary(BinOp::Cmp(Cmp::Ne)), &sides))
    }
}
