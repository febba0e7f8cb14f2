//! List scheduling within a block, against a simple model of the processor: each instruction has a latency and takes a
//! port. Of those that could start soonest, the one on the longest path goes first, unless too many values are live.
//!
//! Two instructions keep their order if they share a register that either assigns. They also keep it if one has an effect
//! or may trap, and the other has an effect too, reads what the first writes, or needs a guard. All of that comes from the
//! declared effects. The latencies and ports affect only speed. In the checked mode, the checker proves the result.

use std::cmp::Reverse;

use tierce_ir::internal::{Lanes, OpKind, VectorOp};
use tierce_ir::{BinOp, Function, Inst, Op, Operand, Type, UnOp};

use crate::analysis::accesses::is_movable;
use crate::context::PassContext;
use crate::passes::Pass;
use crate::passes::checker::checked;

/// A set of the instructions of one window.
type Set = u128;

/// With this many integers, or floats, still waiting to be read, instructions go in source order.
const MAX_PENDING: [usize; 2] = [4, 8];
/// In a shorter window, the processor finds the best order by itself.
const MIN_WINDOW: usize = 16;
/// A tick is fine enough that three or four instructions can share a cycle.
const TICKS_PER_CYCLE: u32 = 12;

#[derive(Clone, Copy)]
enum Port {
    Integer,
    Multiplier,
    Divider,
    Float,
    Load,
    Store,
}

impl Port {
    const COUNT: usize = 6;

    fn of(inst: &Inst) -> Self {
        match inst.op {
            _ if inst.loaded_space().is_some() => Self::Load,
            _ if inst.written_space().is_some() => Self::Store,
            _ if latency(inst) > 10 => Self::Divider,
            Op::Binary(BinOp::Mul | BinOp::Mul32 | BinOp::MulHi | BinOp::UMulHi) => Self::Multiplier,
            _ if latency(inst) > 1 => Self::Float,
            _ => Self::Integer,
        }
    }

    /// How long an instruction keeps it, in ticks.
    fn occupancy(self) -> u32 {
        match self {
            Self::Integer => 3,
            Self::Load | Self::Float => 4,
            Self::Multiplier | Self::Store => 12,
            Self::Divider => 60,
        }
    }
}

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    checked(Pass::Schedule, func, cx, |func| schedule(func, cx))
}

fn schedule(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let mut changed = false;
    let is_float = |inst: &Inst| {
        inst.dst.is_some_and(|dst| matches!(func.regs[dst].ty, Type::Float | Type::F32 | Type::Vector(_)))
    };
    for block in func.blocks.values_mut().filter(|block| !block.cold) {
        // A value that moved above a call would have to be saved across it.
        let calls = |inst: &Inst| !inst.is_simple();
        let windows = block.insts.split_mut(calls).flat_map(|run| run.chunks_mut(Set::BITS as usize));
        for window in windows.filter(|window| cx.is_forced || window.len() >= MIN_WINDOW) {
            let order = order(window, is_float);
            if !order.is_sorted() {
                cx.did(window[0].pos, |_| {
                    format!("reordered {} instructions, long chains first", window.len())
                });
                let scheduled: Vec<_> = order.iter().map(|&at| window[at].clone()).collect();
                window.clone_from_slice(&scheduled);
                changed = true;
            }
        }
    }
    changed
}

fn members(mut set: Set) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        first
    })
}

/// What the order of a window has to respect, for each of its instructions.
struct Dependences {
    /// Those that must come before it.
    after: Vec<Set>,
    /// Those that read its result.
    readers: Vec<Set>,
    /// The cycles of the longest chain that it starts.
    height: Vec<u32>,
}

fn dependences(insts: &[Inst], latencies: &[u32]) -> Dependences {
    let count = insts.len();
    let (mut after, mut readers): (Vec<Set>, Vec<Set>) = (vec![0; count], vec![0; count]);
    let effects: Vec<_> = insts.iter().map(|inst| !is_movable(inst)).collect();
    let mut height = latencies.to_vec();
    for early in (0..count).rev() {
        let mut overwritten = false;
        for late in early + 1..count {
            let (a, b) = (&insts[early], &insts[late]);
            let overwrites = a.dst.is_some() && a.dst == b.dst;
            if feeds(a, b)
                || feeds(b, a)
                || overwrites
                || is_step(b)
                || (effects[early] && pins(a, b))
                || (effects[late] && pins(b, a))
            {
                let reads = feeds(a, b) && !overwritten;
                after[late] |= 1 << early;
                readers[early] |= Set::from(reads) << late;
                height[early] = height[early].max(height[late] + if reads { latencies[early] } else { 0 });
            }
            overwritten |= overwrites;
        }
    }
    Dependences { after, readers, height }
}

/// The indices of a window's instructions, in their new order.
fn order(insts: &[Inst], is_float: impl Fn(&Inst) -> bool) -> Vec<usize> {
    let count = insts.len();
    let latencies: Vec<_> = insts.iter().map(latency).collect();
    let Dependences { after, readers, height } = dependences(insts, &latencies);
    let (mut left, mut pending) = (Set::MAX >> (Set::BITS as usize - count), [0 as Set; 2]);
    let mut operands_at = vec![0; count];
    let mut free_at = [0; Port::COUNT];
    let mut order = Vec::with_capacity(count);
    loop {
        let is_crowded = (0..2).any(|class| pending[class].count_ones() as usize >= MAX_PENDING[class]);
        let start = |at: usize| free_at[Port::of(&insts[at]) as usize].max(operands_at[at]);
        let mut ready = members(left).filter(|&at| after[at] & left == 0);
        let next = if is_crowded {
            ready.next()
        } else {
            ready.min_by_key(|&at| (start(at) / TICKS_PER_CYCLE, Reverse(height[at])))
        };
        let Some(next) = next else { return order };
        let (start, port) = (start(next), Port::of(&insts[next]));
        free_at[port as usize] = start + port.occupancy();
        members(readers[next]).for_each(|reader| {
            operands_at[reader] = operands_at[reader].max(start + TICKS_PER_CYCLE * latencies[next])
        });
        left &= !(1 << next);
        pending[usize::from(is_float(&insts[next]))] |= 1 << next;
        for set in &mut pending {
            *set = members(*set).filter(|&at| readers[at] & left != 0).fold(0, |set, at| set | 1 << at);
        }
        order.push(next);
    }
}

/// A counter's step stays after everything that came before it. Addresses there may still use the old value, which would
/// then need a register of its own.
fn is_step(inst: &Inst) -> bool {
    matches!(inst.binary(), Some((BinOp::Add | BinOp::Add32, counter, Operand::Int(_))) if counter.reg() == inst.dst)
}

fn feeds(a: &Inst, b: &Inst) -> bool {
    a.dst.is_some_and(|dst| b.args.contains(&dst.into()))
}

/// Whether `other` must stay on its side of `effect`, which is a store or a check.
fn pins(effect: &Inst, other: &Inst) -> bool {
    if !is_movable(other) {
        true
    } else if effect.is_plain_store() {
        other.loaded_space() == effect.written_space()
    } else {
        // Only a check is known to write nothing.
        other.needs_guard() || effect.kind() != OpKind::Check
    }
}

/// An estimate of the cycles until the result is ready.
pub(super) fn latency(inst: &Inst) -> u32 {
    // An operator takes about as long at either width.
    let op = match inst.op {
        Op::Unary(op) => Op::Unary(op.wide().unwrap_or(op)),
        Op::Binary(op) => Op::Binary(op.wide().unwrap_or(op)),
        other => other,
    };
    match op {
        Op::Copy | Op::ToAny | Op::As(_) => 0,
        Op::Binary(op) if op.divides() => 14,
        Op::Binary(BinOp::FDiv) | Op::Unary(UnOp::Sqrt) => 14,
        Op::Vector(_, VectorOp::Binary(BinOp::FDiv) | VectorOp::Unary(UnOp::Sqrt)) => 14,
        Op::Vector(_, VectorOp::Load(_)) => 4,
        Op::Vector(lanes, VectorOp::Binary(_)) if lanes.scalar().is_float() => 4,
        Op::Vector(Lanes::Ints, VectorOp::Binary(BinOp::Min | BinOp::Max)) => 3,
        Op::Load(_) | Op::LoadBytes(_) | Op::LoadLinear(_) | Op::Is(_) => 5,
        Op::Unary(UnOp::ToFloat | UnOp::ToInt | UnOp::ToI32 | UnOp::ToF32 | UnOp::Demote | UnOp::Promote) => {
            5
        }
        Op::Binary(BinOp::Mul | BinOp::MulHi | BinOp::UMulHi | BinOp::FAdd | BinOp::FSub | BinOp::FMul) => 4,
        _ => 1,
    }
}
