//! List scheduling within a block: long chains start first, while registers are plentiful.
//!
//! Two instructions keep their order if they share a register that either assigns, or if one has an
//! effect or may trap and the other does too, reads memory or needs a guard.

use std::cmp::Reverse;

use tierce_ir::{BinOp, Function, Inst, Lanes, Op, UnOp, VectorOp};

use crate::Context;

/// A set of the instructions of one window.
type Set = u64;

/// With this many results waiting for their readers, the source order takes over.
const MAX_PENDING: usize = 5;

pub(crate) fn run(func: &mut Function, _: &Context<'_>) -> bool {
    let mut changed = false;
    for block in func.blocks.values_mut().filter(|block| !block.cold) {
        // A value that moved above a call would have to be saved across it.
        let calls =
            |inst: &Inst| !inst.is_pure() && !inst.is_plain_store() && !matches!(inst.op, Op::Check(_));
        for window in block.insts.split_mut(calls).flat_map(|run| run.chunks_mut(Set::BITS as usize)) {
            let order = order(window);
            if !order.is_sorted() {
                let scheduled: Vec<_> = order.iter().map(|&at| window[at].clone()).collect();
                window.clone_from_slice(&scheduled);
                changed = true;
            }
        }
    }
    changed
}

fn order(insts: &[Inst]) -> Vec<usize> {
    let count = insts.len();
    let (mut after, mut readers): (Vec<Set>, Vec<Set>) = (vec![0; count], vec![0; count]);
    let mut height: Vec<_> = insts.iter().map(latency).collect();
    for early in (0..count).rev() {
        let mut overwritten = false;
        for late in early + 1..count {
            let (a, b) = (&insts[early], &insts[late]);
            let overwrites = a.dst.is_some() && a.dst == b.dst;
            if feeds(a, b) || feeds(b, a) || overwrites || pins(a, b) || pins(b, a) {
                let reads = feeds(a, b) && !overwritten;
                after[late] |= 1 << early;
                readers[early] |= Set::from(reads) << late;
                height[early] = height[early].max(height[late] + if reads { latency(a) } else { 0 });
            }
            overwritten |= overwrites;
        }
    }
    let mut done: Set = 0;
    let mut order = Vec::with_capacity(count);
    loop {
        let crowded = order.iter().filter(|&&at: &&usize| readers[at] & !done != 0).count() >= MAX_PENDING;
        let ready = (0..count).filter(|&at| done >> at & 1 == 0 && after[at] & !done == 0);
        let Some(next) = ready.min_by_key(|&at| Reverse(if crowded { 0 } else { height[at] })) else {
            return order;
        };
        done |= 1 << next;
        order.push(next);
    }
}

fn feeds(a: &Inst, b: &Inst) -> bool {
    b.uses().any(|reg| a.dst == Some(reg))
}

fn pins(a: &Inst, b: &Inst) -> bool {
    !a.is_pure() && (!b.is_pure() || b.needs_guard() || b.loaded_space().is_some())
}

/// Roughly, in cycles.
pub(super) fn latency(inst: &Inst) -> u32 {
    match inst.op {
        Op::Copy => 0,
        Op::Binary(op) if op.divides() => 14,
        Op::Binary(BinOp::FDiv) | Op::Unary(UnOp::Sqrt) => 14,
        Op::Vector(_, VectorOp::Binary(BinOp::FDiv) | VectorOp::Unary(UnOp::Sqrt)) => 14,
        Op::Vector(_, VectorOp::Load(_)) | Op::Vector(Lanes::Floats, VectorOp::Binary(_)) => 4,
        Op::Vector(Lanes::Ints, VectorOp::Binary(BinOp::Min | BinOp::Max)) => 3,
        Op::Load(_) | Op::Unary(UnOp::ToFloat | UnOp::ToInt) => 5,
        Op::Binary(BinOp::Mul | BinOp::FAdd | BinOp::FSub | BinOp::FMul) => 4,
        _ => 1,
    }
}
