//! Loop interchange: exchanges two nested loops, so that the inner one walks along memory.
//!
//! The nest must be rectangular, with all its stores in the inner loop. The outer loop's other code moves
//! into the inner loop. No two accesses may conflict on a cell in iterations whose order changes. The only
//! loop-carried values allowed are integer reductions over the whole nest. The last iteration stays last, so
//! the values that it leaves are the same.

use tierce_ir::Function;

use crate::context::PassContext;
use crate::loops::counted::dependence::{LoopAccess, pairs};
use crate::loops::counted::reduction::Reduction;
use crate::loops::counted::{self, Carried, Counted, Obstacle, Pattern, Region, Rewrite, Step};

const MIN_TRIPS: u64 = 8;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    cx.may_reorder()
        && counted::transform(func, cx, Pattern::Nest, Some("loops not interchanged"), |region| {
            interchange(region, cx)
        })
}

/// Roughly how many cache lines these accesses touch in eight iterations of the loop at this level.
pub(super) fn cache_lines(accesses: &[LoopAccess], level: usize) -> u64 {
    accesses.iter().map(|access| access.stride(level).map_or(8, |stride| stride.unsigned_abs().min(8))).sum()
}

fn interchange(region: &mut Region<'_>, cx: &PassContext<'_>) -> Result<Rewrite, Obstacle> {
    let outer = region.loops.remove(0);
    let (at, inner) = outer.inner().ok_or("the inner loop runs under a condition")?;
    if at + 1 < outer.body.len() || outer.insts()[..at].iter().any(|inst| inst.dst.is_none()) {
        return Err("the outer loop has work of its own");
    }
    let accesses = LoopAccess::all(region, &outer.insts(), &[&outer, inner]);
    if !cx.is_forced {
        if cache_lines(&accesses, 0) + 2 >= cache_lines(&accesses, 1) {
            return Err(counted::NO_REMARK);
        } else if outer.is_shorter_than(MIN_TRIPS) || inner.is_shorter_than(MIN_TRIPS) || region.branches > 0
        {
            return Err("they are short, or branch");
        }
    }
    let is_summed = |&Carried { reg, next, .. }: &Carried| {
        let is_read = |reg| {
            let is_output = region.outputs.iter().any(|&(_, value)| value == reg);
            is_output || outer.carried.iter().any(|carried| carried.next == reg)
        };
        let [part] = inner.carried.iter().filter(|part| part.first == reg.into()).collect::<Vec<_>>()[..]
        else {
            return false;
        };
        part.next == next
            && !outer.insts().iter().any(|inst| inst.args.contains(&reg.into()))
            && outer.carried.iter().filter(|other| other.next == next).count() == 1
            && Reduction::of(inner, part.reg, next)
                .is_some_and(|sum| sum.links.iter().rev().skip(1).all(|link| !is_read(link.dst.into())))
    };
    if outer.carried.len() != inner.carried.len() || !outer.carried.iter().all(is_summed) {
        return Err("a value passes from one iteration to the next");
    }
    // A load that moves in must not see what the inner loop stores.
    let moved_in = LoopAccess::all(region, &outer.insts()[..at], &[]).len();
    for (a, b) in pairs(&accesses[..moved_in], &accesses, |_, _| true)? {
        region.require_apart(a, b)?;
    }
    for (a, b) in pairs(&accesses, &accesses, |a, b| moved_in <= a && a <= b)? {
        region.require_permutable(a, b, false)?;
    }
    let body = outer.body[..at].iter().chain(&inner.body).cloned().collect();
    let new_inner = Counted { carried: inner.carried.clone(), body, ..outer.clone() };
    region.loops.push(Counted {
        carried: outer.carried.clone(),
        body: vec![Step::Loop(new_inner)],
        ..inner.clone()
    });
    Ok(Rewrite::Complete("loops interchanged"))
}
