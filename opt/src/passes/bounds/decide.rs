//! Removes the checks, comparisons and branches that interval analysis decides. It also simplifies `abs`,
//! `unsigned` and division by a constant, where the operand is never negative.
//!
//! The intervals hold for any arguments, and allow for wrapping. A check is removed only where it cannot
//! fail, and no instruction moves.

use rustc_hash::FxHashMap;
use tierce_ir::internal::{CheckView, OpView};
use tierce_ir::{BinOp, Cfg, Function, Inst, Op, Operand, Point, Reg, Terminator, UnOp};

use super::division::Division;
use crate::analysis::intervals::{Bounds, Interval, Intervals};
use crate::analysis::tracked::Tracked;
use crate::context::PassContext;
use crate::dataflow::{Solution, solve_or_forget};
use crate::explain::names::Names;
use crate::loops::nest;

pub(super) fn with_intervals<T>(
    func: &Function,
    cx: &PassContext<'_>,
    action: impl FnOnce(&Intervals<'_>, &Solution<Bounds>) -> T,
) -> T {
    let cfg = Cfg::new(func);
    let tracked = Tracked::live(func, &cfg);
    let problem = Intervals::new(cx.program, func, &cfg, &tracked, cx.graph);
    action(&problem, &solve_or_forget(&problem, func, &cfg))
}

/// For each register, an interval that holds wherever it is an operand of an addition or is checked as an
/// index.
pub(super) type Ranges = FxHashMap<Reg, Interval>;

/// What takes an instruction's place.
enum Simpler {
    Nothing,
    Inst(Inst),
    Division(Division),
}

pub(super) fn run(func: &mut Function, cx: &PassContext<'_>) -> (bool, Ranges) {
    let mut replaced = Vec::new();
    let mut jumps = Vec::new();
    let mut ranges = Ranges::default();
    with_intervals(func, cx, |problem, solution| {
        for (block, code) in &func.blocks {
            let mut taken = Vec::new();
            solution.replay(problem, func, block, |point, fact| match point {
                Point::Before(_, index) => {
                    let Some(inst) = code.insts.get(index) else { return };
                    let watched: &[Operand] = match inst.view() {
                        OpView::Binary(BinOp::Add, a, b) => &[a, b],
                        OpView::Check(CheckView::Index { index, .. } | CheckView::Address(index)) => &[index],
                        _ => &[],
                    };
                    for reg in watched.iter().filter_map(|arg| arg.reg()) {
                        let range = fact.range(reg.into());
                        ranges.entry(reg).and_modify(|known| *known = known.hull(range)).or_insert(range);
                    }
                    replaced.extend(simplify(inst, problem, fact, cx).map(|simpler| (block, index, simpler)));
                }
                Point::Along(_, edge) => taken.push(edge),
                Point::Exit(_) => {}
            });
            if let (&[edge], 2..) = (&taken[..], code.end.edges.len()) {
                cx.did(code.end.pos, |_| "removed a branch that the ranges decide".into());
                jumps.push((block, Terminator::jump(code.end.edges[edge].target, code.end.pos)));
            }
        }
    });
    for changes in replaced.chunk_by(|a, b| a.0 == b.0) {
        let (block, mut changes) = (changes[0].0, changes.iter().peekable());
        for (index, inst) in std::mem::take(&mut func.blocks[block].insts).into_iter().enumerate() {
            match changes.next_if(|change| change.1 == index).map(|change| &change.2) {
                None => func.blocks[block].insts.push(inst),
                Some(Simpler::Nothing) => {}
                Some(Simpler::Inst(inst)) => func.blocks[block].insts.push(inst.clone()),
                Some(Simpler::Division(division)) => {
                    let code = division.rewrite(func, &inst);
                    func.blocks[block].insts.extend(code);
                }
            }
        }
    }
    let changed = !(replaced.is_empty() && jumps.is_empty());
    jumps.into_iter().for_each(|(block, end)| func.blocks[block].end = end);
    (changed, ranges)
}

fn simplify(inst: &Inst, problem: &Intervals<'_>, fact: &Bounds, cx: &PassContext<'_>) -> Option<Simpler> {
    let with = |op, args: &[Operand]| Some(Simpler::Inst(Inst::proven(op, inst.dst, args, inst.pos)));
    match inst.view() {
        OpView::Check(check) if passes(inst, problem, fact) => {
            if !matches!(check, CheckView::Null(_) | CheckView::Live(_)) {
                cx.did(inst.pos, |names| format!("check removed: {}", claim(check, names)));
            }
            Some(Simpler::Nothing)
        }
        OpView::Binary(BinOp::Cmp(cmp), a, b) => {
            with(Op::Copy, &[Operand::Int(problem.decide(cmp, a, b, fact)?.into())])
        }
        OpView::Unary(UnOp::Abs | UnOp::Abs32 | UnOp::ZeroExtend, a) if fact.range(a).low >= 0 => {
            with(Op::Copy, &[a])
        }
        OpView::Binary(op, a, Operand::Int(divisor @ 2..)) if op.divides() && fact.range(a).low >= 0 => {
            let division = Division::new(op, a, divisor, fact.range(a).high)?;
            cx.did(inst.pos, |names| {
                format!(
                    "`{}` needs no sign, as `{}` is never negative",
                    names.expression(inst),
                    names.operand(a)
                )
            });
            Some(Simpler::Division(division))
        }
        _ => None,
    }
}

/// Whether the instruction is a check that cannot fail.
fn passes(inst: &Inst, problem: &Intervals<'_>, fact: &Bounds) -> bool {
    inst.check().is_some_and(|check| problem.passes(check, fact) == Some(true))
}

/// The condition that a check tests, in words.
fn claim(check: CheckView, names: &Names<'_>) -> String {
    let subject = names.operand(check.subject());
    match check {
        CheckView::Index { block, .. } => format!("`{subject}` is always inside `{}`", names.operand(block)),
        CheckView::Address(_) => format!("`{subject}` is always inside `M`"),
        CheckView::Type(..) => format!("`{subject}` always has the right type"),
        CheckView::Divisor(_) | CheckView::Require(..) | CheckView::Assert { .. } => {
            format!("`{subject}` is never 0")
        }
        CheckView::Null(_) => format!("`{subject}` is never null"),
        CheckView::Live(_) => format!("`{subject}` is never freed"),
    }
}

/// Remarks on why each check that is left in an inner loop may fail.
pub(crate) fn explain(func: &Function, cx: &PassContext<'_>) {
    with_intervals(func, cx, |problem, solution| {
        for block in nest::inner_loops(func).into_iter().flatten() {
            solution.replay(problem, func, block, |point, fact| {
                let Point::Before(_, index) = point else { return };
                let Some(inst) = func.blocks[block].insts.get(index) else { return };
                let Some(check) = inst.check() else { return };
                cx.missed(inst.pos, |names| {
                    let is_below = |limit: Operand| fact.gap(check.subject(), limit) < 0;
                    let risk = match check {
                        CheckView::Index { length, block, .. } if !is_below(length) => {
                            format!("may exceed `len({})`", names.operand(block))
                        }
                        CheckView::Address(_) if !is_below(cx.program.memory_length()) => {
                            "may lie past the end of `M`".into()
                        }
                        CheckView::Index { .. } | CheckView::Address(_) => "may be negative".into(),
                        CheckView::Null(_) => "may be null".into(),
                        CheckView::Live(_) => "may have been freed".into(),
                        CheckView::Divisor(_) => "may be zero".into(),
                        CheckView::Assert { .. } | CheckView::Require(..) => "may be false".into(),
                        CheckView::Type(..) => "may have another type".into(),
                    };
                    format!("check kept: `{}` {risk}", names.operand(check.subject()))
                });
            });
        }
    });
}
