//! Straight-line code: what the guard can compute goes there, and the rest into the body.

use tierce_ir::{BlockId, Cmp, Inst, Op, Operand, Space, Type};

use super::{Reader, admit};
use crate::loops::counted::{Obstacle, Step};
use crate::loops::polynomial::Polynomial;

impl Reader<'_, '_> {
    pub(super) fn instructions(&mut self, block: BlockId) -> Result<(), Obstacle> {
        let insts = self.func().blocks[block].insts.clone();
        self.room = self.room.checked_sub(insts.len() + 1).ok_or("it is too large")?;
        for written in insts {
            admit(self.func(), &written)?;
            let mut inst = written.clone();
            inst.args.iter_mut().for_each(|arg| *arg = self.value(*arg));
            match (inst.op, inst.dst) {
                (Op::Check(check), _) => self.check(check, &inst.args)?,
                (_, None) => self.store(inst)?,
                (_, Some(dst)) => {
                    let value = self.result(inst, &written, self.region.type_of(dst))?;
                    self.values.insert(dst, value);
                }
            }
        }
        Ok(())
    }

    fn result(&mut self, inst: Inst, written: &Inst, ty: Type) -> Result<Operand, Obstacle> {
        let is_fixed = inst.args.iter().all(|&arg| !self.region.varies(arg));
        Ok(match inst.op {
            Op::Copy => inst.args[0],
            Op::Select => self.select(inst.args[0], inst.args[1], inst.args[2], ty),
            Op::Load(space) if is_fixed && self.is_steady(space, &written.args) => {
                self.load_in_guard(space, &inst.args, ty)?
            }
            Op::Load(space) => {
                if let Some(waiting) = &self.waiting {
                    if waiting.iter().any(|store| store.op == Op::Store(space)) {
                        return Err("an arm loads after it stores");
                    }
                    self.make_safe(space, &inst.args)?;
                }
                self.emit(inst, ty)
            }
            _ if inst.is_valid_anywhere() => self.compute(inst.op, &inst.args, ty),
            _ if is_fixed || self.waiting.is_some() => {
                let divisor = self.known(inst.args[1])?;
                self.region.guard.require(Cmp::Ne, divisor, 0.into());
                self.compute(inst.op, &inst.args, ty)
            }
            _ => self.emit(inst, ty),
        })
    }

    /// Whether none of the loops writes the cell. Code between loops has no stores, or the region is refused.
    fn is_steady(&self, space: Space, as_written: &[Operand]) -> bool {
        !self.stores.iter().any(|store| self.facts.memory.may_write(store, space, as_written))
    }

    pub(super) fn compute(&mut self, op: Op, args: &[Operand], ty: Type) -> Operand {
        if args.iter().any(|&arg| self.region.varies(arg)) {
            return self.emit(Inst::proven(op, None, args, self.region.pos), ty);
        }
        let form = Polynomial::of(op, args, |arg| self.region.form(arg));
        if let Some(constant) = form.as_ref().and_then(Polynomial::int) {
            return constant.into();
        }
        let value = self.region.guard.compute(op, args, ty);
        self.region.forms.extend(value.reg().zip(form));
        value
    }

    pub(super) fn emit(&mut self, mut inst: Inst, ty: Type) -> Operand {
        let dst = self.region.fresh(ty);
        inst.dst = Some(dst);
        let form = Polynomial::of(inst.op, &inst.args, |arg| self.region.form(arg));
        self.region.forms.extend(form.map(|form| (dst, form)));
        self.definitions.insert(dst, inst.clone());
        self.body.push(Step::Inst(inst));
        dst.into()
    }
}
