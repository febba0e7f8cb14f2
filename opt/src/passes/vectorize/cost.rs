//! What an iteration costs, in issue slots.

use rustc_hash::FxHashMap;
use tierce_ir::internal::{Lanes, VectorOp};
use tierce_ir::{BinOp, Inst, Op, Operand, UnOp};

use crate::loops::counted::{Counted, Region};
use crate::passes::schedule::latency;

/// The shares of the scalar loop's time below which vectors are worth their guard, and a loop of their own.
pub(super) const WORTHWHILE: f32 = 0.82;
pub(super) const AMPLE: f32 = 0.4;

const SLOTS_PER_CYCLE: f32 = 4.0;
const MISPREDICTION: f32 = 30.0;

pub(super) fn of_scalars(region: &Region<'_>, counted: &Counted) -> f32 {
    // A branch stands for a comparison and a select, and spares the rarer arm.
    (iteration(region, counted) - 2.0 * region.branches as f32).max(2.0)
        + MISPREDICTION * region.mispredictions
}

/// The greater of the work and the longest wait for the iteration before.
pub(super) fn iteration(region: &Region<'_>, counted: &Counted) -> f32 {
    let mut ready: FxHashMap<Operand, u32> =
        counted.carried.iter().map(|carried| (carried.reg.into(), 0)).collect();
    let mut work = 0.5;
    for inst in counted.insts() {
        // Addresses take in what is affine.
        work += if inst.dst.is_some_and(|dst| region.form(dst.into()).is_some()) { 0.0 } else { slots(inst) };
        let start = inst.args.iter().filter_map(|arg| ready.get(arg).copied()).max();
        ready.extend(inst.dst.zip(start).map(|(dst, start)| (dst.into(), start + latency(inst))));
    }
    let wait = counted.carried.iter().filter_map(|carried| ready.get(&carried.next).copied()).max();
    f32::max(work, wait.unwrap_or(0) as f32 * SLOTS_PER_CYCLE * 0.75)
}

fn slots(inst: &Inst) -> f32 {
    match inst.op {
        Op::Copy | Op::Vector(Lanes::Floats, VectorOp::Lane(0)) => 0.0,
        Op::Binary(BinOp::FDiv) | Op::Vector(_, VectorOp::Binary(BinOp::FDiv)) => 20.0,
        Op::Unary(UnOp::Sqrt) | Op::Vector(_, VectorOp::Unary(UnOp::Sqrt)) => 36.0,
        Op::Binary(BinOp::Pow) | Op::Unary(UnOp::Sin | UnOp::Cos | UnOp::Exp | UnOp::Log) => 200.0,
        Op::Binary(op) if op.divides() => {
            if inst.args[1].int().is_some() {
                6.0
            } else {
                30.0
            }
        }
        Op::Vector(_, VectorOp::Sum) => 12.0,
        Op::Vector(Lanes::Floats, VectorOp::Lane(_) | VectorOp::Pack) => 1.0,
        Op::Vector(_, VectorOp::Pack) => 3.0,
        Op::Vector(Lanes::Ints, VectorOp::Binary(BinOp::Min | BinOp::Max)) => 3.0,
        Op::Vector(_, VectorOp::Lane(_) | VectorOp::Blend)
        | Op::Binary(BinOp::Min | BinOp::Max | BinOp::Mul) => 2.0,
        _ if inst.dst.is_none() => 2.0,
        _ => 1.0,
    }
}
