//! Unroll-and-jam: runs the inner loops of four outer iterations as one loop, so that their chains of
//! arithmetic overlap and they share cache lines. A plain copy of the nest runs the last one to four outer
//! iterations.
//!
//! Each chain keeps its own order. The accesses in the inner loop must allow an interchange. An access
//! outside it may touch the same cell as another only within one outer iteration. A value that is carried
//! between outer iterations may be used only after the inner loop, where the four copies still run in order.

use tierce_ir::{BinOp, Cmp, Function, Op, Type};

use crate::context::PassContext;
use crate::loops::counted::dependence::{LoopAccess, pairs};
use crate::loops::counted::{self, Carried, Counted, Obstacle, Pattern, Region, Renaming, Rewrite, Step};
use crate::loops::nest::REMAINDER_WEIGHT;
use crate::passes::interchange::cache_lines;
use crate::passes::schedule::latency;

const FACTOR: i64 = 4;
const MIN_TRIPS: u64 = 12;
/// For four inner loops to fit in the registers, each may have this many instructions that are not affine,
/// and this many loop-carried values.
const MAX_WORK: usize = 8;
const MAX_CARRIED: usize = 2;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    cx.may_reorder()
        && counted::transform(func, cx, Pattern::Nest, Some("outer loop not unrolled"), |region| {
            jam(region, cx)
        })
}

fn jam(region: &mut Region<'_>, cx: &PassContext<'_>) -> Result<Rewrite, Obstacle> {
    let outer = region.loops.remove(0);
    let (at, inner) = outer.inner().ok_or("the inner loop runs under a condition")?;
    let insts = outer.insts();
    let (before, after) = (&insts[..at], &insts[at + inner.body.len()..]);
    let [inside, outside] = [inner.insts(), [before, after].concat()]
        .map(|insts| LoopAccess::all(region, &insts, &[&outer, inner]));
    if !cx.is_forced {
        pays(region, &outer, inner, &inside)?;
    }
    let mut early = before
        .iter()
        .copied()
        .chain(inner.insts())
        .flat_map(|inst| inst.args.clone())
        .chain(inner.carried.iter().flat_map(|carried| [carried.first, carried.next]));
    if early.any(|value| outer.carried.iter().any(|carried| value == carried.reg.into())) {
        return Err("the inner loop needs a value from the outer iteration before");
    }
    for (a, b) in pairs(&inside, &inside, |a, b| a <= b)? {
        region.require_permutable(a, b, false)?;
    }
    for (a, b) in
        pairs(&outside, &inside, |_, _| true)?.into_iter().chain(pairs(&outside, &outside, |a, b| a <= b)?)
    {
        region.require_permutable(a, b, true)?;
    }
    region.guard.require(Cmp::Ge, outer.last, FACTOR.into());
    let done = region.guard.binary(BinOp::And, outer.last, (-FACTOR).into());

    let (index, mut body) = (region.fresh(Type::Int), Vec::new());
    let mut jammed =
        Counted { index: region.fresh(Type::Int), carried: Vec::new(), body: Vec::new(), ..inner.clone() };
    let mut copies: Vec<_> = (0..FACTOR).map(|_| Renaming::default()).collect();
    for (offset, names) in (0..).zip(&mut copies) {
        let own = region.binary(&mut body, BinOp::Add, index.into(), offset.into());
        names.0.extend([(outer.index, own), (inner.index, jammed.index.into())]);
        body.extend(names.copy(region, &outer.body[..at]));
        let regs: Vec<_> = inner.carried.iter().map(|carried| names.fresh(region, carried.reg)).collect();
        jammed.body.extend(names.copy(region, &inner.body));
        let renamed = |(old, reg): (&Carried, _)| Carried {
            reg,
            first: names.get(old.first),
            next: names.get(old.next),
            ..*old
        };
        jammed.carried.extend(inner.carried.iter().zip(regs).map(renamed));
    }
    body.push(Step::Loop(jammed));
    let mut carried = outer.carried.clone();
    for carried in &mut carried {
        carried.reg = region.fresh(region.type_of(carried.reg));
        carried.next = carried.reg.into();
    }
    for names in &mut copies {
        names.0.extend(outer.carried.iter().zip(&carried).map(|(old, new)| (old.reg, new.next)));
        body.extend(names.copy(region, &outer.body[at + 1..]));
        outer.carried.iter().zip(&mut carried).for_each(|(old, new)| new.next = names.get(old.next));
    }
    let mut rest = Counted { from: done, weights: [2, 1], ..outer.clone() };
    rest.carried.iter_mut().zip(&carried).for_each(|(rest, jammed)| rest.first = jammed.next);
    if let Step::Loop(inner) = &mut rest.body[at] {
        inner.weights = [REMAINDER_WEIGHT; 2];
    }
    region.loops = vec![Counted { index, to: done, by: FACTOR, carried, body, ..outer }, rest];
    Ok(Rewrite::Complete("outer loop unrolled 4 times, and the inner loops jammed"))
}

/// Jamming pays if the inner loop waits on a slow loop-carried chain, or carries a value while it strides
/// across cache lines.
fn pays(
    region: &Region<'_>,
    outer: &Counted,
    inner: &Counted,
    accesses: &[LoopAccess],
) -> Result<(), Obstacle> {
    let insts = inner.insts();
    let work = insts
        .iter()
        .filter(|inst| inst.op != Op::Copy && inst.dst.is_none_or(|dst| region.form(dst.into()).is_none()));
    let waits = |carried: &Carried| {
        insts.iter().any(|inst| inst.args.contains(&carried.reg.into()) && latency(inst) > 2)
    };
    if outer.is_shorter_than(MIN_TRIPS) || inner.is_shorter_than(MIN_TRIPS) || region.branches > 0 {
        Err("the loops are short, or branch")
    } else if work.count() > MAX_WORK || inner.carried.len() > MAX_CARRIED {
        Err("four inner loops would not fit the registers")
    } else if inner.carried.iter().any(waits) || (!inner.carried.is_empty() && cache_lines(accesses, 1) > 7) {
        Ok(())
    } else {
        Err(counted::NO_REMARK)
    }
}
