//! Loop fusion: makes one loop of two adjacent ones with the same trip count, so that they share loads and
//! overlap their latencies.
//!
//! Each iteration of the second loop then runs before the later iterations of the first. So the second loop
//! may not read a register that the first computes. Nor may it touch a cell that the first touches in a later
//! iteration, unless both only read it.

use tierce_ir::{Cmp, Function, Inst, Op};

use super::vectorize;
use crate::context::PassContext;
use crate::loops::counted::dependence::{LoopAccess, pairs};
use crate::loops::counted::{self, Obstacle, Pattern, Region, Rewrite, Step};

const MIN_TRIPS: u64 = 12;
/// A larger body would run out of registers.
const MAX_ACCESSES: usize = 10;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    cx.may_reorder()
        && counted::transform(func, cx, Pattern::Pair, Some("loop not fused with the next"), |region| {
            fuse(region, cx)
        })
}

fn fuse(region: &mut Region<'_>, cx: &PassContext<'_>) -> Result<Rewrite, Obstacle> {
    let Ok([mut first, mut second]) = <[_; 2]>::try_from(std::mem::take(&mut region.loops)) else {
        return Err("no loop follows it");
    };
    region.prune(&mut second);
    let needed = second.slice(
        second
            .insts()
            .iter()
            .flat_map(|inst| inst.args.clone())
            .chain(second.carried.iter().map(|carried| carried.reg.into())),
    );
    if first.insts().iter().any(|inst| inst.dst.is_some_and(|dst| needed.contains(&dst))) {
        return Err("the next needs its result");
    }
    region.prune(&mut first);
    let [ours, theirs] =
        [&first, &second].map(|counted| LoopAccess::all(region, &counted.insts(), &[counted]));
    if first.last != second.last {
        if first.last.int().or(second.last.int()).is_some() && !cx.is_forced {
            return Err("they may not run equally often");
        }
        region.guard.require(Cmp::Eq, first.last, second.last);
        region.guard_may_fail = true;
    }
    if !cx.is_forced {
        if !ours.iter().any(|a| theirs.iter().any(|b| a.shares_object_with(b))) {
            return Err("they share no block");
        } else if first.is_shorter_than(MIN_TRIPS)
            || ours.len() + theirs.len() > MAX_ACCESSES
            || region.branches > 0
        {
            return Err("they are short, large, or branch");
        } else if vectorize::pays(region, cx, &first) != vectorize::pays(region, cx, &second) {
            return Err("only one of them gains from vectors");
        }
    }
    for (a, b) in pairs(&ours, &theirs, |_, _| true)? {
        region.require_forward(a, b, i64::MAX)?;
    }
    first.body.push(Step::Inst(Inst::new(Op::Copy, Some(second.index), &[first.index.into()], region.pos)));
    first.body.append(&mut second.body);
    first.carried.append(&mut second.carried);
    region.loops.push(first);
    Ok(Rewrite::Complete("loop fused with the next"))
}
