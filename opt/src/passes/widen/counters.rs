//! Finds a loop's counters of either width, and how its test depends on one of them.
//!
//! The steps are those that the counters would take if nothing wrapped. The walk has the guard show that nothing does.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::{Cmp, Function, Operand, Reg};

use super::wide_form;
use crate::loops::nest::{Loop, Nest};
use crate::loops::polynomial::Polynomial;

/// What a counter gains in each iteration: an invariant operand, times a constant.
#[derive(Clone, Copy)]
pub(super) struct Stride(pub(super) Operand, pub(super) i64);

pub(super) struct Counters {
    pub(super) strides: BTreeMap<Reg, Stride>,
    /// The counter that the test reads.
    pub(super) primary: Reg,
    /// The loop repeats while `tested cmp bound`, where `bound` is invariant.
    pub(super) test: (Cmp, Reg, Operand),
    /// The primary counter's value in the next iteration, minus the tested value.
    pub(super) lead: i64,
}

/// `inner` is the loop inside, if there is one. No other cycle may lie in `lp`.
pub(super) fn find(func: &Function, nest: &Nest, lp: &Loop, inner: Option<&Loop>) -> Option<Counters> {
    let (cmp, a, b) = lp.repeats_while(func)?;
    let assigned = lp.assignments(func);
    let (once, others): (Vec<_>, Vec<_>) = lp.blocks.iter().partition(|&&block| {
        nest.always_runs(lp, block) && inner.is_none_or(|inner| !inner.blocks.contains(&block))
    });
    let irregular: FxHashSet<_> =
        others.iter().flat_map(|&block| &func.blocks[block].insts).filter_map(|inst| inst.dst).collect();
    // Each value in terms of the registers' values at the start of the iteration.
    let mut forms = FxHashMap::<Reg, Option<Polynomial>>::default();
    for inst in once.iter().flat_map(|&block| &func.blocks[block].insts) {
        let form = |operand: Operand| match operand.reg() {
            Some(reg) if irregular.contains(&reg) || !func.regs[reg].ty.is_integer() => None,
            Some(reg) => forms.get(&reg).cloned().unwrap_or_else(|| Some(reg.into())),
            None => operand.int().map(Polynomial::from),
        };
        let value = wide_form(inst).and_then(|wide| Polynomial::of(wide.op, &wide.args, form));
        forms.extend(inst.dst.filter(|dst| !irregular.contains(dst)).map(|dst| (dst, value)));
    }
    let stride = |reg: Reg, next: &Polynomial| {
        let step = next.minus(&reg.into());
        let Some(by) = step.regs().next() else { return Some(Stride(step.int()?.into(), 1)) };
        let (factor, rest) = step.split(by)?;
        (!assigned.contains_key(&by) && rest.int() == Some(0)).then_some(Stride(by.into(), factor.int()?))
    };
    let strides: BTreeMap<_, _> =
        forms.iter().filter_map(|(&reg, next)| Some((reg, stride(reg, next.as_ref()?)?))).collect();
    let (primary, test, lead) =
        [(cmp, a, b), (cmp.swapped(), b, a)].into_iter().find_map(|(cmp, tested, bound)| {
            let tested =
                tested.reg().filter(|_| bound.reg().is_none_or(|bound| !assigned.contains_key(&bound)))?;
            let form = forms.get(&tested)?.as_ref()?;
            let primary = form.regs().find(|reg| strides.contains_key(reg))?;
            let lead = i32::try_from(forms[&primary].as_ref()?.minus(form).int()?).ok()?;
            Some((primary, (cmp, tested, bound), lead.into()))
        })?;
    Some(Counters { strides, primary, test, lead })
}
