//! Value numbering within each block, which sees through copies and takes linear time.
//!
//! Registers with one number hold one value. A load keeps its number only until anything may have written memory.

use cranelift_entity::{EntityRef, PrimaryMap};
use rustc_hash::FxHashMap;
use tierce_ir::internal::OpView;
use tierce_ir::{Function, Inst, Operand, Operands, Reg, RegInfo};

use crate::analysis::accesses::depends_on_memory;
use crate::analysis::expressions::{Expression, computes, expression};
use crate::analysis::widths::can_stand_for;
use crate::context::PassContext;
use crate::edit::copy;

#[derive(Default)]
struct Numbering {
    numbers: FxHashMap<Reg, usize>,
    /// For each number, the earliest register that may still hold it.
    holders: Vec<Reg>,
    /// Operations on numbers, each with the epoch that it was made in if it reads memory.
    known: FxHashMap<(Expression, usize), usize>,
    /// How many instructions so far may have written memory.
    epoch: usize,
}

pub(super) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let (mut numbering, mut changed) = (Numbering::default(), false);
    for code in func.blocks.values_mut() {
        numbering.numbers.clear();
        numbering.known.clear();
        code.insts.retain_mut(|inst| {
            let before = (inst.op, inst.args.clone());
            let stays = numbering.visit(inst, &func.regs, cx);
            changed |= !stays || (inst.op, &inst.args) != (before.0, &before.1);
            stays
        });
    }
    changed
}

impl Numbering {
    fn fresh(&mut self, holder: Reg) -> usize {
        self.holders.push(holder);
        self.holders.len() - 1
    }

    fn number(&mut self, reg: Reg) -> usize {
        let number = self.numbers.get(&reg).copied().unwrap_or_else(|| self.fresh(reg));
        self.give(reg, number);
        number
    }

    fn give(&mut self, reg: Reg, number: usize) {
        self.numbers.insert(reg, number);
        self.holders[number] = self.holder(number).unwrap_or(reg);
    }

    fn holder(&self, number: usize) -> Option<Reg> {
        Some(self.holders[number]).filter(|holder| self.numbers.get(holder) == Some(&number))
    }

    /// Numbers and rewrites an instruction. Returns `false` if it is a repeated check, which can be removed.
    fn visit(&mut self, inst: &mut Inst, regs: &PrimaryMap<Reg, RegInfo>, cx: &PassContext<'_>) -> bool {
        let can_replace = |new: Reg, old: Reg| can_stand_for(regs, new.into(), regs[old].ty);
        let mut numbered = Operands::new();
        for arg in &mut inst.args {
            let number = arg.reg().map(|reg| self.number(reg));
            numbered.push(number.map_or(*arg, |number| Reg::new(number).into()));
            let holder = number.map(|number| self.holders[number]);
            *arg = arg.map_reg(|reg| holder.filter(|&holder| can_replace(holder, reg)).unwrap_or(reg));
        }
        let number = match inst.op.view(&numbered) {
            OpView::Copy(Operand::Reg(source)) => Some(source.index()),
            _ if computes(inst) || inst.check().is_some() => {
                let epoch = if depends_on_memory(inst.op) { self.epoch } else { 0 };
                let fresh = self.fresh(inst.dst.unwrap_or(Reg::new(0)));
                let number = *self.known.entry((expression(inst.op, &numbered), epoch)).or_insert(fresh);
                match (inst.dst, self.holder(number)) {
                    (None, _) if number != fresh => {
                        super::remark(inst, cx);
                        return false;
                    }
                    (Some(dst), Some(holder)) if can_replace(holder, dst) => {
                        super::remark(inst, cx);
                        *inst = copy(dst, holder.into(), inst.pos);
                    }
                    _ => {}
                }
                Some(number)
            }
            _ => {
                self.epoch += usize::from(!inst.is_pure());
                None
            }
        };
        if let Some(dst) = inst.dst {
            let number = number.unwrap_or_else(|| self.fresh(dst));
            self.give(dst, number);
        }
        true
    }
}
