//! Value numbering within each block, which sees through copies and takes linear time.
//!
//! Registers with one number hold one value. A load keeps its number only until anything may have written memory.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use tierce_ir::internal::OpView;
use tierce_ir::{Function, Inst, Operand, Operands, Reg};

use crate::analysis::accesses::depends_on_memory;
use crate::analysis::expressions::{Expression, computes, expression};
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
            let stays = numbering.visit(inst, cx);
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
    fn visit(&mut self, inst: &mut Inst, cx: &PassContext<'_>) -> bool {
        let mut numbered = Operands::new();
        for arg in &mut inst.args {
            let number = arg.reg().map(|reg| self.number(reg));
            numbered.push(number.map_or(*arg, |number| Reg::new(number).into()));
            *arg = number.map_or(*arg, |number| self.holders[number].into());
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
                    (Some(dst), Some(holder)) => {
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
