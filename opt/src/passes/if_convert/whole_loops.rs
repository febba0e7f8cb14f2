//! Replaces all the branches of a counted loop by selects, if they depend on data and are hard to predict.
//!
//! Reading the loop does the conversion, also of the loads and stores in the arms. The loop's guard tests
//! every cell that either arm may touch. This file only decides whether to keep the result.

use tierce_ir::{Function, Op};

use super::has_conditional_move;
use crate::context::PassContext;
use crate::loops::cost::{SLOW, issue_slots};
use crate::loops::counted::{self, Pattern, Rewrite};

const MIN_TRIPS: u64 = 8;
/// The fewest mispredictions per iteration that are worth removing.
const MIN_MISSES: f32 = 0.12;
/// How many instructions may run in order to avoid one misprediction.
const WORK_PER_MISS: f32 = 90.0;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    counted::transform(func, cx, Pattern::WithBranch, None, |region| {
        let mut counted = region.loops.remove(0);
        region.prune(&mut counted);
        let (insts, misses) = (counted.insts(), region.mispredictions);
        let work = insts.iter().filter(|inst| inst.dst.is_none_or(|dst| region.form(dst.into()).is_none()));
        let is_expensive = insts.iter().any(|inst| match inst.op {
            Op::Select => inst.dst.is_some_and(|dst| !has_conditional_move(region.type_of(dst))),
            Op::Binary(_) if !inst.is_valid_anywhere() => true,
            _ => issue_slots(inst) >= SLOW,
        });
        let pays = misses >= MIN_MISSES
            && work.count() as f32 <= misses * WORK_PER_MISS
            && !counted.is_shorter_than(MIN_TRIPS);
        if is_expensive || !pays || region.guard_may_fail {
            return Err(counted::NO_REMARK);
        }
        region.loops.push(counted);
        Ok(Rewrite::Complete("the loop's branches became selects"))
    })
}
