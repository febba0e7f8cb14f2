//! Straight-line code. Invariant values are computed in the guard, and the others in the loop's body.

use tierce_ir::internal::OpView;
use tierce_ir::{BlockId, Cmp, Inst, Op, Operand, Space, Type};

use super::{CHECKS, Reader, require_readable};
use crate::analysis::accesses::extent;
use crate::analysis::widths::result_type;
use crate::loops::counted::{Obstacle, Step};
use crate::loops::polynomial::Polynomial;

impl Reader<'_, '_> {
    pub(super) fn instructions(&mut self, block: BlockId) -> Result<(), Obstacle> {
        let insts = self.func().blocks[block].insts.clone();
        self.budget = self.budget.checked_sub(insts.len() + 1).ok_or("it is too large")?;
        for original in insts {
            require_readable(self.func(), &original)?;
            let mut inst = original.clone();
            inst.args.iter_mut().for_each(|arg| *arg = self.value(*arg));
            match (inst.check(), inst.dst) {
                (Some(check), _) => self.check(check)?,
                (None, None) => self.store(inst)?,
                (None, Some(dst)) => {
                    let ty = result_type(self.analyses.cx.program, self.func(), &original)
                        .expect("it has a destination");
                    let value = self.result(inst, &original, ty)?;
                    self.values.insert(dst, value);
                }
            }
        }
        Ok(())
    }

    /// The value of a pure instruction. `inst` has symbolic values for operands, and `original` the
    /// function's registers.
    fn result(&mut self, inst: Inst, original: &Inst, ty: Type) -> Result<Operand, Obstacle> {
        let is_invariant = inst.args.iter().all(|&arg| !self.region.varies(arg));
        Ok(match inst.view() {
            OpView::Copy(value) => value,
            OpView::Select { condition, if_true, if_false } => self.select(condition, if_true, if_false, ty),
            OpView::Load(address) | OpView::LoadBytes { address, .. }
                if is_invariant && self.is_never_written(address.space(), &extent(original)) =>
            {
                self.load_in_guard(inst.op, address.space(), &inst.args, ty)?
            }
            OpView::Load(address) | OpView::LoadBytes { address, .. } => {
                if let Some(pending) = &self.pending_stores {
                    if pending.iter().any(|store| store.written_space() == Some(address.space())) {
                        return Err("an arm loads after it stores");
                    }
                    self.require_valid(inst.op, address)?;
                }
                self.emit(inst, ty)
            }
            _ if inst.is_valid_anywhere() => self.compute(inst.op, &inst.args, ty),
            // It needs a condition on its operands, and is about to run where that was not proven. Of such
            // conditions, the guard can test only a divisor.
            _ if is_invariant || self.pending_stores.is_some() => {
                let divisor = self.invariant(inst.divisor().ok_or(CHECKS)?)?;
                self.region.guard.require(Cmp::Ne, divisor, 0.into());
                self.compute(inst.op, &inst.args, ty)
            }
            _ => self.emit(inst, ty),
        })
    }

    /// Whether none of the loops writes the cell. A region with a store between its loops is refused anyway.
    fn is_never_written(&self, space: Space, original_address: &[Operand]) -> bool {
        !self.stores.iter().any(|store| self.analyses.memory.may_write(store, space, original_address))
    }

    /// Computes a value in the guard if its operands are invariant, and otherwise in the body.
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

    /// Appends an instruction to the body, with a fresh destination, and gives that.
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
