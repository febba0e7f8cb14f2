//! Widens the loop-carried values.

use tierce_ir::internal::{Lanes, VectorOp};
use tierce_ir::{BinOp, Inst, Op, Operand, Type, UnOp};

use super::{TOO_WIDE, Widener};
use crate::loops::counted::reduction::{Link, Reduction};
use crate::loops::counted::{Carried, Obstacle, Step};

impl Widener<'_, '_> {
    /// Whether the reduction has a vector form. One of `int`s in a loop with four lanes takes its operands in halves.
    pub(super) fn can_reduce(&self, sum: &Reduction) -> bool {
        self.lanes_for(sum.op.types().1).is_some()
            && sum.links.iter().all(|link| self.fits(link.operand, self.integers))
    }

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
            if !matches!(sum.op, BinOp::Add | BinOp::Add32) {
                return Err(TOO_WIDE);
            }
            let mut next = old.reg.into();
            for &Link { op, operand, .. } in &sum.links {
                let bytes = self.exact_vector(operand)?;
                let mut total = self.wide(Lanes::Bytes, VectorOp::Sum, &[bytes]);
                if sum.op == BinOp::Add32 {
                    total = self.compute(Op::Unary(UnOp::Wrap), &[total], Type::I32);
                }
                next = self.emit(Op::Binary(op), &[next, total], Some(op.types().1));
            }
            return Ok((Carried { next, ..*old }, next));
        }
        let lanes = if sum.op.types().1 == Type::I32 { Lanes::I32s } else { Lanes::Ints };
        let mut firsts = vec![sum.identity.into(); lanes.count()];
        firsts[0] = old.first;
        let first = self.wide(lanes, VectorOp::Pack, &firsts);
        let reg = self.region.fresh(Type::Vector(lanes));
        let mut next = reg.into();
        for &Link { op, operand, .. } in &sum.links {
            let mut operand = self.vector(operand, self.integers)?;
            if lanes != self.integers {
                let halves = [0, 1].map(|half| self.wide(Lanes::I32s, VectorOp::Half(half), &[operand]));
                operand = self.wide(lanes, VectorOp::Binary(sum.op), &halves);
            }
            next = self.wide(lanes, VectorOp::Binary(op), &[next, operand]);
        }
        std::mem::swap(&mut self.body, after);
        let mut total = self.wide(lanes, VectorOp::Lane(0), &[next]);
        for lane in 1..lanes.count() as u8 {
            let part = self.wide(lanes, VectorOp::Lane(lane), &[next]);
            total = self.emit(Op::Binary(sum.op), &[total, part], Some(lanes.scalar()));
        }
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
