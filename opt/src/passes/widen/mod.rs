//! Induction variable widening: does a loop's `i32` counters and index arithmetic in 64 bits, which is all that the
//! other loop passes know.
//!
//! An operation gives the same value at both widths if its exact result fits in an `i32`. So a guard computes the
//! lowest and the highest value of each such operation, from the counters' first values and the loop's test, and tests
//! that they fit. If they do, a widened copy of the loop runs, and otherwise the original. Every register of the copy
//! holds the value that it had before, so nothing else changes. Many loops need no test, and are simply replaced.
//!
//! Only what leads to an index or to the loop's test is widened. Arithmetic that is meant to wrap, as in a hash, stays.

mod counters;
mod ranges;
mod rewrite;
mod walk;

use rustc_hash::FxHashSet;
use tierce_ir::internal::{CheckView, OpView};
use tierce_ir::{BinOp, Function, Inst, Op, Operand, Reg, Type, UnOp};

use crate::analysis::liveness::Liveness;
use crate::context::PassContext;
use crate::loops::invert::on_inverted;
use crate::loops::nest::{Loop, Nest};
use walk::Walk;

const MAX_BODY: usize = 300;
/// A shorter loop would save less than its guard costs.
const MIN_TRIPS: u64 = 4;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    func.insts().any(is_narrow)
        && on_inverted(func, cx, |func| Nest::transform(func, |func, nest| each_loop(func, cx, nest)))
}

fn each_loop(func: &mut Function, cx: &PassContext<'_>, nest: &Nest) -> bool {
    let loops: Vec<_> = nest.loops().collect();
    let (mut liveness, mut done) = (None, FxHashSet::default());
    for lp in loops.iter().rev() {
        if done.contains(&lp.header) || func.blocks[lp.header].cold || lp.insts(func).count() > MAX_BODY {
            continue;
        }
        let heads: Vec<_> = lp.blocks[1..].iter().filter(|&&block| nest.cfg.is_cycle_head(block)).collect();
        let levels = match heads[..] {
            [] => vec![lp],
            [&head] if cx.may_reorder() => match loops.iter().find(|inner| inner.header == head) {
                Some(inner) if is_plain_nest(func, lp, inner) => vec![lp, inner],
                _ => continue,
            },
            _ => continue,
        };
        let wanted = wanted_registers(func, &levels);
        if wanted.is_empty() {
            continue;
        }
        let liveness = liveness.get_or_insert_with(|| Liveness::bounded(func, &nest.cfg));
        let pos = func.blocks[lp.latches[0]].end.pos;
        let is_short = !cx.is_forced && lp.innermost && lp.is_shorter_than(func, MIN_TRIPS);
        match Walk::new(func, nest, &levels, &wanted).plan() {
            Some(plan) if is_short && plan.has_tests => {}
            Some(plan) => {
                let unless = if plan.has_tests {
                    ", unless a test before the loop finds that they may wrap"
                } else {
                    ""
                };
                cx.did(pos, |_| format!("the loop's `i32` counters and indices use 64 bits{unless}"));
                rewrite::rewrite(plan, nest, lp, liveness);
                done.extend(lp.blocks.iter().copied());
            }
            None if lp.innermost => {
                cx.missed(pos, |_| {
                    "`i32` counters and indices not widened: nothing shows that they do not wrap".into()
                });
            }
            None => {}
        }
    }
    !done.is_empty()
}

/// Whether the passes that reorder a nest could take it. One guard before both loops then leaves it a nest of two.
fn is_plain_nest(func: &Function, outer: &Loop, inner: &Loop) -> bool {
    let assigned = outer.assignments(func);
    let mut own =
        outer.blocks.iter().filter(|block| !inner.blocks.contains(block) && !outer.latches.contains(block));
    outer.insts(func).all(Inst::is_simple)
        && own.all(|&block| func.blocks[block].end.uses().all(|reg| !assigned.contains_key(&reg)))
}

/// The 64-bit form of an instruction, if it is arithmetic that can be widened, or is wide already. It gives the same
/// value if its operands and its result fit in an `i32`, and the operand of `unsigned` is not negative.
fn wide_form(inst: &Inst) -> Option<Inst> {
    let with = |op, args: &[Operand]| Some(Inst::new(op, inst.dst, args, inst.pos));
    match inst.view() {
        OpView::Copy(a) | OpView::Unary(UnOp::Wrap | UnOp::SignExtend | UnOp::ZeroExtend, a) => {
            with(Op::Copy, &[a])
        }
        OpView::Unary(UnOp::Neg | UnOp::Neg32, a) => with(Op::Unary(UnOp::Neg), &[a]),
        OpView::Binary(op, a, b) => match (op.wide().unwrap_or(op), b) {
            (op @ (BinOp::Add | BinOp::Sub | BinOp::Mul), _) | (op @ BinOp::Shl, Operand::Int(0..31)) => {
                with(Op::Binary(op), &[a, b])
            }
            _ => None,
        },
        _ => None,
    }
}

/// Whether the instruction has a [`wide_form`], and the loop passes would not follow it as it is.
fn is_narrow(inst: &Inst) -> bool {
    let is_narrow = match inst.op {
        Op::Unary(op) => op != UnOp::Neg,
        Op::Binary(op) => op.types().1 == Type::I32,
        _ => false,
    };
    is_narrow && wide_form(inst).is_some()
}

/// The registers whose ranges are needed: those of the narrow arithmetic that leads to an index or to a loop's test,
/// and all that they and the tests are computed from. It is empty if there is no such arithmetic.
fn wanted_registers(func: &Function, levels: &[&Loop]) -> FxHashSet<Reg> {
    let arithmetic: Vec<_> = levels[0].insts(func).filter(|inst| wide_form(inst).is_some()).collect();
    let slice = |roots: Vec<Reg>| {
        let (mut regs, mut work) = (FxHashSet::default(), roots);
        while let Some(reg) = work.pop() {
            if regs.insert(reg) {
                work.extend(
                    arithmetic.iter().filter(|inst| inst.dst == Some(reg)).flat_map(|inst| inst.uses()),
                );
            }
        }
        regs
    };
    let tested = || levels.iter().flat_map(|lp| func.blocks[lp.latches[0]].end.uses());
    let indices = levels[0].insts(func).filter_map(|inst| match inst.check() {
        Some(CheckView::Index { index, .. } | CheckView::Address(index)) => index.reg(),
        _ => inst.address()?.index()?.reg(),
    });
    let used = slice(indices.chain(tested()).collect());
    let narrow = arithmetic.iter().filter(|inst| is_narrow(inst)).filter_map(|inst| inst.dst);
    let narrow: Vec<_> = narrow.filter(|dst| used.contains(dst)).collect();
    if narrow.is_empty() { FxHashSet::default() } else { slice(narrow.into_iter().chain(tested()).collect()) }
}
