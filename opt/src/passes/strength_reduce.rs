//! Replaces `a + b * i` by a counter of its own, and regroups `a + i + b` so that only one addition is left.
//!
//! The new counter steps right after the old one, so it equals that expression everywhere in the loop, in
//! wrapping arithmetic. An old counter that then serves only the loop's test goes, if the new one can take over.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use tierce_ir::{BinOp, BlockId, Cmp, Flow, Function, Inst, Op, Operand, Reg, Type};

use super::dead_assign;
use crate::analysis::induction::step;
use crate::cleanup::simplify_cfg;
use crate::dataflow::At;
use crate::edit::copy;
use crate::guard::Guard;
use crate::nest::{Loop, Nest};
use crate::polynomial::Polynomial;
use crate::{Context, Liveness};

const MAX_BODY: usize = 300;
const MIN_TRIPS: u64 = 4;
/// Each new counter, and each regrouped sum, takes a register.
const MAX_COUNTERS: usize = 4;
const MAX_SUMS: usize = 8;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let is_wanted = |func: &Function, lp: &Loop| {
        let is_plain = |inst: &Inst| !matches!(inst.op, Op::Call(_));
        let pays = || !lp.is_shorter_than(func, MIN_TRIPS) && lp.insts(func).all(is_plain);
        lp.innermost
            && !func.blocks[lp.header].cold
            && lp.insts(func).count() <= MAX_BODY
            && (cx.is_forced || pays())
    };
    let changed = Nest::transform(func, |func, nest| {
        nest.loops().filter(|lp| is_wanted(func, lp) && reduce(func, cx, nest, lp)).count() > 0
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

/// The registers that only a step by a fixed amount assigns, with that place and amount.
fn counters(func: &Function, lp: &Loop, assigned: &FxHashMap<Reg, usize>) -> BTreeMap<Reg, (At, Operand)> {
    let places =
        lp.blocks.iter().flat_map(|&block| (0..func.blocks[block].insts.len()).map(move |at| (block, at)));
    let counter = |(block, at): At| {
        let insts = &func.blocks[block].insts;
        let (reg, by) = insts[at].dst.zip(step(insts, at))?;
        (assigned[&reg] == 1 && by.reg().is_none_or(|by| !assigned.contains_key(&by)))
            .then_some((reg, ((block, at), by)))
    };
    places.filter_map(counter).collect()
}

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
fn derived_values(
    func: &Function,
    nest: &Nest,
    lp: &Loop,
    assigned: &FxHashMap<Reg, usize>,
    counters: &BTreeMap<Reg, (At, Operand)>,
) -> BTreeMap<At, (Polynomial, usize)> {
    let (mut wanted, mut leaving) =
        (BTreeMap::new(), FxHashMap::<BlockId, FxHashMap<Reg, Derived>>::default());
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

fn reduce(func: &mut Function, cx: &Context<'_>, nest: &Nest, lp: &Loop) -> bool {
    let assigned = lp.assignments(func);
    let counters = counters(func, lp, &assigned);
    let wanted = derived_values(func, nest, lp, &assigned, &counters);
    let pos = func.blocks[lp.header].end.pos;
    let mut before = Guard::new(func, pos);
    // The register for each form without its constant, and the new code in place of each instruction.
    let (mut sums, mut reduced) = (BTreeMap::new(), BTreeMap::new());
    let (mut starts, mut changes) = (Vec::new(), BTreeMap::<At, Vec<Inst>>::new());
    for (at @ (block, index), (form, work)) in wanted {
        let Some((&counter, &(step_at, by))) =
            counters.iter().find(|&(&counter, _)| form.regs().any(|reg| reg == counter))
        else {
            continue;
        };
        let ((form, constant), old) = (form.split_constant(), before.func.blocks[block].insts[index].clone());
        let (Some((factor, rest)), Some(dst)) = (form.split(counter), old.dst) else { continue };
        let add =
            |dst, a: Operand, b: Operand| Inst::new(Op::Binary(BinOp::Add), Some(dst), &[a, b], old.pos);
        let mut code = Vec::new();
        let base = if factor.int() == Some(1) {
            let is_last = old.op == Op::Binary(BinOp::Add) && old.args[1] == constant.into();
            if rest.int().is_some()
                || work < 2
                || (work == 2 && is_last)
                || (sums.len() == MAX_SUMS && !sums.contains_key(&rest))
            {
                continue;
            }
            let (fixed, sum) = (
                *sums.entry(rest).or_insert_with_key(|rest| before.polynomial(rest)),
                before.func.temporary(Type::Int),
            );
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
            let (stepping, by) = (
                before.func.blocks[step_at.0].insts[step_at.1].clone(),
                before.binary(BinOp::Mul, factor, by),
            );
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

/// Ends the loop when another counter reaches its final value. With an odd step it cannot do so any sooner.
fn replace_test(
    func: &mut Function,
    cx: &Context<'_>,
    nest: &Nest,
    liveness: &Liveness,
    lp: &Loop,
) -> Option<()> {
    let (assigned, (cmp, tested, bound)) = (lp.assignments(func), lp.repeats_while(func)?);
    let mut counters = counters(func, lp, &assigned);
    let has_inner_cycle = lp.blocks[1..].iter().any(|&block| nest.cfg.is_cycle_head(block));
    counters.retain(|_, ((block, _), _)| nest.always_runs(lp, *block) && !has_inner_cycle);
    let old = tested.reg().filter(|_| bound.reg().is_none_or(|bound| !assigned.contains_key(&bound)))?;
    let ((block, at), by) = counters.remove(&old)?;
    let extreme = match (cmp, by.int()?) {
        (Cmp::Lt, 1) => BinOp::Max,
        (Cmp::Gt, -1) => BinOp::Min,
        _ => return None,
    };
    let ends = || lp.blocks.iter().map(|&block| &func.blocks[block].end);
    let reads = lp
        .insts(func)
        .flat_map(Inst::uses)
        .chain(ends().flat_map(|end| end.uses()))
        .filter(|&reg| reg == old)
        .count();
    let is_read_later = ends()
        .flat_map(|end| end.targets())
        .any(|to| !lp.blocks.contains(&to) && liveness.is_live_in(to, old));
    let (new, stride) =
        counters.iter().find_map(|(&reg, (_, by))| Some((reg, by.int().filter(|by| by % 2 != 0)?)))?;
    (reads == 2 && !is_read_later && func.blocks[block].insts[at].op != Op::Copy).then_some(())?;

    let pos = func.blocks[block].insts.remove(at).pos;
    cx.did(pos, |names| {
        format!("the counter `{}` is dropped: another one ends the loop", names.operand(old))
    });
    let mut before = Guard::new(func, pos);
    let first = before.binary(BinOp::Add, tested, by);
    let end = before.binary(extreme, first, bound);
    let distance = before.binary(BinOp::Sub, end, tested);
    let distance = before.binary(BinOp::Mul, distance, stride.wrapping_mul(by.int()?).into());
    let limit = before.compute(Op::Binary(BinOp::Add), &[new.into(), distance], Type::Int);
    before.emit(lp.preheader, lp.header, lp.header);
    let end = &mut func.blocks[lp.latches[0]].end;
    end.flow = Flow::Branch(if end.edges[0].target == lp.header { Cmp::Ne } else { Cmp::Eq });
    end.args = [new.into(), limit][..].into();
    Some(())
}
