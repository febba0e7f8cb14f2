//! Finds the values of a loop that are linear in one of its counters, and what each takes to compute.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use tierce_ir::{BinOp, BlockId, Function, Op, Operand, Reg, Type};

use super::MAX_BODY;
use crate::dataflow::At;
use crate::loops::nest::{Counters, Loop, Nest};
use crate::loops::polynomial::Polynomial;

/// A value in terms of the counters as they are now, and of what the loop leaves alone.
#[derive(Clone, PartialEq)]
struct Derived {
    form: Polynomial,
    /// The instruction that gave it, and its form there.
    origin: Option<(At, Polynomial)>,
    /// The instructions that it took, a multiplication counting twice.
    work: usize,
}

/// The instructions that derive a value from counters which something else reads, each with its form and work.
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
                Operand::Reg(reg) if func.regs[reg].ty == Type::Int => reg.into(),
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
                let before = value(&values, by).map(|by| Polynomial::from(dst).minus(&by.form));
                values.retain(|_, value| {
                    before
                        .as_ref()
                        .and_then(|before| value.form.with(dst, before))
                        .map(|form| value.form = form)
                        .is_some()
                });
            } else if let Some(form) = form {
                let own = match inst.op {
                    Op::Copy => 0,
                    Op::Binary(BinOp::Mul) if inst.args[1].int().is_none_or(|by| by.count_ones() > 1) => 2,
                    _ => 1,
                };
                let work = own
                    + inst
                        .args
                        .iter()
                        .filter_map(|&arg| value(&values, arg))
                        .map(|value| value.work)
                        .sum::<usize>();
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
