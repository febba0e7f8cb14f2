//! Strength reduction: replaces `a + b * i` by a counter of its own, and regroups `a + i + b` so that only
//! one addition is left in the loop. Here `i` is a counter, and `a` and `b` are invariant.
//!
//! The new counter steps right after the old one, so it equals that expression everywhere in the loop, in
//! wrapping arithmetic. If the old counter is then used only by the loop's test, [`exit_test`] tries to
//! remove it.

mod derived;
mod exit_test;

use std::collections::BTreeMap;

use tierce_ir::{BinOp, Function, Inst, Op, Operand, Type};

use super::dead_assign;
use crate::analysis::liveness::Liveness;
use crate::context::PassContext;
use crate::dataflow::At;
use crate::edit::cleanup::simplify_cfg;
use crate::edit::copy;
use crate::loops::guard::Guard;
use crate::loops::nest::{Loop, Nest};
use derived::derived_values;
use exit_test::replace_test;

const MAX_BODY: usize = 300;
const MIN_TRIPS: u64 = 4;
/// Each new counter, and each regrouped sum, takes a register.
const MAX_COUNTERS: usize = 4;
const MAX_SUMS: usize = 8;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let is_candidate = |func: &Function, lp: &Loop| {
        let pays = || !lp.is_shorter_than(func, MIN_TRIPS) && !lp.has_call(func);
        lp.innermost
            && !func.blocks[lp.header].cold
            && lp.insts(func).count() <= MAX_BODY
            && (cx.is_forced || pays())
    };
    let changed = Nest::transform(func, |func, nest| {
        let mut changed = false;
        for lp in nest.loops() {
            changed |= is_candidate(func, &lp) && reduce(func, cx, nest, &lp);
        }
        changed
    });
    if changed {
        simplify_cfg(func);
        dead_assign::run(func, &cx.silent());
        Nest::transform(func, |func, nest| {
            let liveness = Liveness::bounded(func, &nest.cfg);
            // `unroll` does better with a loop of one block, and needs its test as it is.
            for lp in nest.loops().filter(|lp| lp.innermost && (cx.is_forced || lp.blocks.len() > 1)) {
                replace_test(func, cx, nest, &liveness, &lp);
            }
            true
        });
    }
    changed
}

fn reduce(func: &mut Function, cx: &PassContext<'_>, nest: &Nest, lp: &Loop) -> bool {
    let assigned = lp.assignments(func);
    let counters = lp.counters(func, &assigned);
    let wanted = derived_values(func, nest, lp, &assigned, &counters);
    let pos = func.blocks[lp.header].end.pos;
    let mut before = Guard::new(func, pos);
    // By polynomial, less its constant: the invariant part of each regrouped sum, and each new counter.
    let (mut sums, mut reduced) = (BTreeMap::new(), BTreeMap::new());
    // The code that starts the new counters, and the code that replaces each changed instruction.
    let (mut starts, mut changes) = (Vec::new(), BTreeMap::<At, Vec<Inst>>::new());
    for (at @ (block, index), (form, work)) in wanted {
        let Some((&counter, &(step_at, by))) =
            counters.iter().find(|&(&counter, _)| form.regs().any(|reg| reg == counter))
        else {
            continue;
        };
        let (form, constant) = form.split_constant();
        let old = before.func.blocks[block].insts[index].clone();
        let (Some((factor, rest)), Some(dst)) = (form.split(counter), old.dst) else { continue };
        let add =
            |dst, a: Operand, b: Operand| Inst::new(Op::Binary(BinOp::Add), Some(dst), &[a, b], old.pos);
        let mut code = Vec::new();
        let base = if factor.int() == Some(1) {
            let adds_constant =
                old.binary().is_some_and(|(op, _, b)| op == BinOp::Add && b == constant.into());
            let is_minimal = rest.int().is_some() || work < 2 || (work == 2 && adds_constant);
            if is_minimal || (sums.len() == MAX_SUMS && !sums.contains_key(&rest)) {
                continue;
            }
            let fixed = *sums.entry(rest).or_insert_with_key(|rest| before.polynomial(rest));
            let sum = before.func.temporary(Type::Int);
            code.push(add(sum, counter.into(), fixed));
            sum
        } else if let Some(&reg) = reduced.get(&form) {
            reg
        } else {
            let pays = work >= 2 + usize::from(constant != 0)
                && nest.always_runs(lp, block)
                && reduced.len() < MAX_COUNTERS;
            if !(pays || cx.is_forced) {
                continue;
            }
            let (reg, factor) = (before.func.temporary(Type::Int), before.polynomial(&factor));
            starts.push(copy(reg, before.polynomial(&form), pos));
            let stepping = before.func.blocks[step_at.0].insts[step_at.1].clone();
            let by = before.binary(BinOp::Mul, factor, by);
            changes.entry(step_at).or_insert_with(|| vec![stepping]).push(add(reg, reg.into(), by));
            reduced.insert(form, reg);
            reg
        };
        cx.did(old.pos, |names| format!("`{}` now takes one addition", names.expression(&old)));
        code.push(if constant == 0 {
            copy(dst, base.into(), old.pos)
        } else {
            add(dst, base.into(), constant.into())
        });
        changes.insert(at, code);
    }
    if changes.is_empty() {
        return false;
    }
    before.emit(lp.preheader, lp.header, lp.header);
    func.blocks[lp.preheader].insts.extend(starts);
    for ((block, index), code) in changes.into_iter().rev() {
        func.blocks[block].insts.splice(index..=index, code);
    }
    true
}
