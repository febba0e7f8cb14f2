//! Finds a loop's derived induction variables: the values that are linear in one of its counters.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use tierce_ir::internal::OpView;
use tierce_ir::{BinOp, BlockId, Function, Inst, Operand, Reg};

use super::MAX_BODY;
use crate::dataflow::At;
use crate::loops::nest::{Counters, Loop, Nest};
use crate::loops::polynomial::Polynomial;

/// A value as a polynomial in invariants and in the counters' current values.
#[derive(Clone, PartialEq)]
struct Derived {
    form: Polynomial,
    /// The instruction that computed it, and its polynomial at that point. A counter may have stepped since.
    origin: Option<(At, Polynomial)>,
    /// How many instructions it took to compute. A multiplication counts as two.
    work: usize,
}

/// The instructions that compute a derived value which is used other than to derive another. Each comes with
/// its polynomial and its work.
pub(super) fn derived_values(
    func: &Function,
    nest: &Nest,
    lp: &Loop,
    assigned: &FxHashMap<Reg, usize>,
    counters: &Counters,
) -> BTreeMap<At, (Polynomial, usize)> {
    let mut wanted = BTreeMap::new();
    let mut leaving = FxHashMap::<BlockId, FxHashMap<Reg, Derived>>::default();
    for &block in &lp.blocks {
        let mut arriving = nest.cfg.preds(block).iter().map(|pred| leaving.get(pred));
        let mut values = arriving.next().flatten().cloned().unwrap_or_default();
        for other in arriving {
            values.retain(|reg, value| other.is_some_and(|other| other.get(reg) == Some(value)));
        }
        let value = |values: &FxHashMap<Reg, Derived>, operand: Operand| {
            let form = match operand {
                Operand::Reg(reg) if assigned.contains_key(&reg) && !counters.contains_key(&reg) => {
                    return values.get(&reg).cloned();
                }
                Operand::Reg(reg) if func.regs[reg].ty.is_integer() => reg.into(),
                _ => operand.int()?.into(),
            };
            Some(Derived { form, origin: None, work: 0 })
        };
        let mut read = |values: &FxHashMap<Reg, Derived>, args: &[Operand]| {
            let found = args.iter().filter_map(|&arg| value(values, arg));
            wanted.extend(found.filter_map(|found| found.origin.map(|(at, form)| (at, (form, found.work)))));
        };
        for (at, inst) in func.blocks[block].insts.iter().enumerate() {
            let form = Polynomial::of(inst.op, &inst.args, |arg| Some(value(&values, arg)?.form));
            let is_linear = |form: &Polynomial| {
                let mut used = form.regs().filter(|reg| counters.contains_key(reg));
                used.next()
                    .is_none_or(|first| used.all(|other| other == first) && form.split(first).is_some())
            };
            let form = form.filter(is_linear);
            if form.is_none() {
                read(&values, &inst.args);
            }
            let Some(dst) = inst.dst else { continue };
            if let Some(&(_, by)) = counters.get(&dst) {
                // The counter steps here, so each known value is restated in terms of the counter's new
                // value.
                let before = value(&values, by).map(|by| Polynomial::from(dst).minus(&by.form));
                values.retain(|_, value| {
                    let Some(form) = before.as_ref().and_then(|before| value.form.with(dst, before)) else {
                        return false;
                    };
                    value.form = form;
                    true
                });
            } else if let Some(form) = form {
                let operands = inst.args.iter().filter_map(|&arg| value(&values, arg));
                let work = own_work(inst) + operands.map(|value| value.work).sum::<usize>();
                values.insert(
                    dst,
                    Derived { origin: Some(((block, at), form.clone())), form, work: work.min(MAX_BODY) },
                );
            } else {
                values.remove(&dst);
            }
        }
        read(&values, &func.blocks[block].end.args);
        leaving.insert(block, values);
    }
    wanted
}

fn own_work(inst: &Inst) -> usize {
    match inst.view() {
        OpView::Copy(_) => 0,
        // A multiplication by a power of two is only a shift.
        OpView::Binary(BinOp::Mul, _, by) if by.int().is_none_or(|by| by.count_ones() > 1) => 2,
        _ => 1,
    }
}
