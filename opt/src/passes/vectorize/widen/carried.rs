//! Widens the loop-carried values.

use tierce_ir::internal::{Lanes, VectorOp};
use tierce_ir::{BinOp, Inst, Op, Operand, Type};

use super::{TOO_WIDE, Widener};
use crate::loops::counted::reduction::{Link, Reduction};
use crate::loops::counted::{Carried, Obstacle, Step};

impl Widener<'_, '_> {
    /// Widens a reduction by keeping a partial result in each lane. Byte lanes would overflow, so they are
    /// summed in every iteration instead. Gives the new carried value, and the total, which code added to
    /// `after` computes.
    pub(super) fn reduce(
        &mut self,
        old: &Carried,
        sum: &Reduction,
        after: &mut Vec<Step>,
    ) -> Result<(Carried, Operand), Obstacle> {
        if self.is_bytes() {
            if sum.op != BinOp::Add {
                return Err(TOO_WIDE);
            }
            let mut next = old.reg.into();
            for &Link { op, operand, .. } in &sum.links {
                let bytes = self.exact_vector(operand)?;
                let total = self.wide(Lanes::Bytes, VectorOp::Sum, &[bytes]);
                next = self.emit(Op::Binary(op), &[next, total], Some(Type::Int));
            }
            return Ok((Carried { next, ..*old }, next));
        }
        let first = self.wide(Lanes::Ints, VectorOp::Pack, &[old.first, sum.identity.into()]);
        let reg = self.region.fresh(Type::Vector(Lanes::Ints));
        let mut next = reg.into();
        for &Link { op, operand, .. } in &sum.links {
            let operand = self.vector(operand)?;
            next = self.wide(Lanes::Ints, VectorOp::Binary(op), &[next, operand]);
        }
        std::mem::swap(&mut self.body, after);
        let halves = [0, 1].map(|lane| self.wide(Lanes::Ints, VectorOp::Lane(lane), &[next]));
        let total = self.emit(Op::Binary(sum.op), &halves, Some(Type::Int));
        std::mem::swap(&mut self.body, after);
        Ok((Carried { reg, first, next, ..*old }, total))
    }

    /// Runs `chain` once for each lane, in the order of the iterations. It computes the next values of
    /// `carried`.
    pub(super) fn one_by_one(
        &mut self,
        carried: &[Carried],
        chain: &[&Inst],
    ) -> Result<Vec<Carried>, Obstacle> {
        let mut current: Vec<Operand> = carried.iter().map(|carried| carried.reg.into()).collect();
        for iteration in 0..self.integers.count() {
            self.scalars.extend(
                carried
                    .iter()
                    .zip(&current)
                    .map(|(carried, &value)| ((carried.reg.into(), iteration), value)),
            );
            for inst in chain {
                let args: Vec<_> =
                    inst.args.iter().map(|&arg| self.scalar(arg, iteration)).collect::<Result<_, _>>()?;
                let value = self.emit(inst.op, &args, inst.dst.map(|dst| self.region.type_of(dst)));
                self.scalars.extend(inst.dst.map(|dst| ((dst.into(), iteration), value)));
            }
            current = carried
                .iter()
                .map(|carried| self.scalar(carried.next, iteration))
                .collect::<Result<_, _>>()?;
        }
        // The value is copied because it may be the index, which is about to step.
        let updated = |(carried, next): (&Carried, Operand)| Carried {
            next: self.emit(Op::Copy, &[next], Some(self.region.type_of(carried.reg))),
            ..*carried
        };
        Ok(carried.iter().zip(current).map(updated).collect())
    }
}
