//! Gives a value of the old body in the form that an instruction needs: one iteration's scalar, a vector, or
//! a mask.

use tierce_ir::internal::VectorOp;
use tierce_ir::{BinOp, Cmp, Op, Operand};

use super::{TOO_WIDE, Widener};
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
        let lanes = self.lanes_of(operand).filter(|_| !self.is_bytes()).ok_or(TOO_WIDE)?;
        let vector = self.vector(operand)?;
        Ok(self.wide(lanes, VectorOp::Lane(self.mirrored(iteration) as u8), &[vector]))
    }

    /// Whether the value already exists as a vector or a mask.
    pub(super) fn is_wide(&self, operand: Operand) -> bool {
        self.vectors.contains_key(&operand) || self.masks.contains_key(&operand)
    }

    pub(super) fn vector(&mut self, operand: Operand) -> Result<Operand, Obstacle> {
        let lanes = self.lanes_of(operand).ok_or("it works on references, or on floats and bytes")?;
        let iterations: Vec<_> = (0..lanes.count()).map(|lane| self.mirrored(lane)).collect();
        Ok(if let Some(&vector) = self.vectors.get(&operand) {
            vector
        } else if let Some(&mask) = self.masks.get(&operand) {
            self.wide(lanes, VectorOp::Unary(tierce_ir::UnOp::Neg), &[mask])
        } else if !self.region.varies(operand) {
            self.wide(lanes, VectorOp::Pack, &[operand])
        } else if let Some((stride, _)) = self.affine(operand) {
            let offset =
                |&iteration: &usize| self.region.guard.polynomial(&stride.times(&(iteration as i64).into()));
            let offsets: Vec<_> = iterations.iter().map(offset).collect();
            let first = self.scalar(operand, 0)?;
            let parts = [&[first], &offsets[..]].map(|values| self.wide(lanes, VectorOp::Pack, values));
            self.wide(lanes, VectorOp::Binary(BinOp::Add), &parts)
        } else {
            let values = iterations.iter().map(|&iteration| self.scalars.get(&(operand, iteration)).copied());
            let values: Vec<_> = values.collect::<Option<_>>().ok_or("it needs its counter's square")?;
            self.wide(lanes, VectorOp::Pack, &values)
        })
    }

    /// A vector whose lanes have all bits set where the condition is not 0.
    pub(super) fn mask(&mut self, condition: Operand) -> Result<Operand, Obstacle> {
        if let Some(&mask) = self.masks.get(&condition) {
            return Ok(mask);
        }
        let sides = [self.exact_vector(condition)?, self.vector(0.into())?];
        Ok(self.wide(self.integers, VectorOp::Binary(BinOp::Cmp(Cmp::Ne)), &sides))
    }
}
