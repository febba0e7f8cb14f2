//! Removes the checks, comparisons and branches that intervals decide, and the work that only a negative
//! dividend needs.
//!
//! The ranges hold for any arguments and under wrapping. A check goes only where it cannot fail, and nothing moves.

use rustc_hash::FxHashMap;
use tierce_ir::{BinOp, Cfg, Check, Function, Inst, Op, Operand, Point, Reg, Terminator, UnOp};

use super::division;
use crate::Context;
use crate::analysis::intervals::{Bounds, Interval, Intervals};
use crate::analysis::tracked::Tracked;
use crate::dataflow::{Solution, solve_or_forget};
use crate::loops::nest;
use crate::names::Names;

fn with_intervals<T>(
    func: &Function,
    cx: &Context<'_>,
    action: impl FnOnce(&Intervals<'_>, &Solution<Bounds>) -> T,
) -> T {
    let cfg = Cfg::new(func);
    let tracked = Tracked::live(func, &cfg);
    let problem = Intervals::new(cx.program, func, &cfg, &tracked, cx.graph);
    action(&problem, &solve_or_forget(&problem, func, &cfg))
}

/// For a register, the values that it may have wherever it is added or checked as an index.
pub(super) type Ranges = FxHashMap<Reg, Interval>;

/// What takes an instruction's place.
enum Simpler {
    Nothing,
    Inst(Inst),
    /// A division by this constant, of a dividend from 0 to this.
    Division(i64, i64),
}

pub(super) fn run(func: &mut Function, cx: &Context<'_>) -> (bool, Ranges) {
    let mut replaced = Vec::new();
    let mut jumps = Vec::new();
    let mut ranges = Ranges::default();
    with_intervals(func, cx, |problem, solution| {
        for (block, code) in &func.blocks {
            let mut taken = Vec::new();
            solution.replay(problem, func, block, |point, fact| match point {
                Point::Before(_, index) => {
                    let Some(inst) = code.insts.get(index) else { return };
                    let watched = match inst.op {
                        Op::Binary(BinOp::Add) => &inst.args[..],
                        Op::Check(Check::Index | Check::Address) => &inst.args[..1],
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
                Some(&Simpler::Division(divisor, most)) => {
                    let code = division::rewrite(func, &inst, divisor, most);
                    func.blocks[block].insts.extend(code);
                }
            }
        }
    }
    let changed = !(replaced.is_empty() && jumps.is_empty());
    jumps.into_iter().for_each(|(block, end)| func.blocks[block].end = end);
    (changed, ranges)
}

fn simplify(inst: &Inst, problem: &Intervals<'_>, fact: &Bounds, cx: &Context<'_>) -> Option<Simpler> {
    let with = |op, args: &[Operand]| Some(Simpler::Inst(Inst::proven(op, inst.dst, args, inst.pos)));
    match (inst.op, &inst.args[..]) {
        (Op::Check(check), args) if problem.passes(check, args, fact) == Some(true) => {
            if !matches!(check, Check::Null | Check::Live) {
                cx.did(inst.pos, |names| format!("check removed: {}", claim(check, args, names)));
            }
            Some(Simpler::Nothing)
        }
        (Op::Binary(BinOp::Cmp(cmp)), args) => {
            with(Op::Copy, &[Operand::Int(problem.decide(cmp, args, fact)?.into())])
        }
        (Op::Unary(UnOp::Abs), &[a]) if fact.range(a).low >= 0 => with(Op::Copy, &[a]),
        (Op::Binary(op), &[a, Operand::Int(by @ 2..)])
            if op.divides()
                && fact.range(a).low >= 0
                && division::has_cheaper_way(by, fact.range(a).high) =>
        {
            cx.did(inst.pos, |names| {
                format!(
                    "`{}` needs no sign, as `{}` is never negative",
                    names.expression(inst),
                    names.operand(a)
                )
            });
            Some(Simpler::Division(by, fact.range(a).high))
        }
        _ => None,
    }
}

/// What a check makes sure of.
fn claim(check: Check, args: &[Operand], names: &Names<'_>) -> String {
    let first = names.operand(args[0]);
    match check {
        Check::Index => format!("`{first}` is always inside `{}`", names.operand(args[2])),
        Check::Address => format!("`{first}` is always inside `M`"),
        _ => format!("`{first}` is never 0"),
    }
}

pub(crate) fn explain(func: &Function, cx: &Context<'_>) {
    with_intervals(func, cx, |problem, solution| {
        for block in nest::inner_loops(func).into_iter().flatten() {
            solution.replay(problem, func, block, |point, fact| {
                let Point::Before(_, index) = point else { return };
                let Some(inst @ Inst { op: Op::Check(check), args, .. }) =
                    func.blocks[block].insts.get(index)
                else {
                    return;
                };
                cx.missed(inst.pos, |names| {
                    let is_below = |limit: Operand| fact.gap(args[0], limit) < 0;
                    let risk = match check {
                        Check::Index if !is_below(args[1]) => {
                            format!("may exceed `len({})`", names.operand(args[2]))
                        }
                        Check::Address if !is_below(cx.program.memory_length()) => {
                            "may lie past the end of `M`".into()
                        }
                        Check::Index | Check::Address => "may be negative".into(),
                        Check::Null => "may be null".into(),
                        Check::Live => "may have been freed".into(),
                        Check::Divisor => "may be zero".into(),
                        Check::Assert => "may be false".into(),
                    };
                    format!("check kept: `{}` {risk}", names.operand(args[0]))
                });
            });
        }
    });
}
