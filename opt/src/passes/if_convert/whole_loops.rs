//! Removes all the branches of a counted loop, loads and stores under them included, if they go by the data.
//! The loop's guard makes sure of every cell that either arm may touch.

use tierce_ir::{BinOp, Function, Op, Type, UnOp};

use crate::Context;
use crate::loops::counted::{self, Done, Shape};

const MIN_TRIPS: u64 = 8;
/// The fewest mispredictions in an iteration, and how many instructions one is worth.
const MIN_MISSES: f32 = 0.12;
const WORK_PER_MISS: f32 = 90.0;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    counted::transform(func, cx, Shape::Branching, None, |region| {
        let mut counted = region.loops.remove(0);
        region.prune(&mut counted);
        let (insts, misses) = (counted.insts(), region.mispredictions);
        let work = insts.iter().filter(|inst| inst.dst.is_none_or(|dst| region.form(dst.into()).is_none()));
        let is_dear = insts.iter().any(|inst| match inst.op {
            // The processor has no conditional move for floats.
            Op::Select => inst.dst.is_some_and(|dst| region.type_of(dst) == Type::Float),
            Op::Binary(op) => matches!(op, BinOp::FDiv | BinOp::Pow) || !inst.is_valid_anywhere(),
            op => matches!(op, Op::Unary(UnOp::Sqrt | UnOp::Sin | UnOp::Cos | UnOp::Exp | UnOp::Log)),
        });
        let pays = misses >= MIN_MISSES
            && work.count() as f32 <= misses * WORK_PER_MISS
            && !counted.is_shorter_than(MIN_TRIPS);
        if is_dear || !pays || region.is_doubtful {
            return Err(counted::UNREMARKABLE);
        }
        region.loops.push(counted);
        Ok(Done::Replaced("the loop's branches became selects"))
    })
}
