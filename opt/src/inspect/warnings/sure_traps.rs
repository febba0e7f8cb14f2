//! Operations that trap whenever they run. One that is not listed here gets no warning.

use cranelift_entity::EntityRef;
use tierce_ir::internal::{CheckView, OpView};
use tierce_ir::{Cfg, Diagnostic, Function, Inst, Op, Operand, Point};

use super::Reached;
use crate::analysis::call_graph::CallGraph;
use crate::analysis::constants::{Constants, Known};
use crate::analysis::intervals::{Bounds, Intervals};
use crate::analysis::tracked::Tracked;
use crate::analysis::types::{Claims, Types, uses_any};
use crate::dataflow::budget::affords;
use crate::dataflow::{Analysis, At, Direction, Intersection, solve_or_forget, try_solve};
use crate::explain::names::Names;

/// Adds a warning for each. Returns the blocks that some run may reach.
pub(super) fn sure_traps(
    func: &Function,
    graph: &CallGraph,
    names: &Names<'_>,
    warnings: &mut Vec<Diagnostic>,
) -> Reached {
    let cfg = Cfg::new(func);
    let tracked = Tracked::live(func, &cfg);
    let constants = Constants::new(func, &tracked, graph);
    let intervals = Intervals::new(names.program, func, &cfg, &tracked, graph);
    let known = solve_or_forget(&constants, func, &cfg);
    let bounds = solve_or_forget(&intervals, func, &cfg);
    let has_frees = func.insts().any(|inst| matches!(inst.op, Op::Free(_)));
    let freed =
        (has_frees && affords(func, func.regs.len())).then(|| try_solve(&Freed(func), func, &cfg)).flatten();
    let types = uses_any(func).then(|| Types::new(func, &tracked));
    let types = types.map(|types| (solve_or_forget(&types, func, &cfg), types));
    let mut is_reached = Reached::new();
    for (block, code) in
        func.blocks.iter().filter(|&(block, _)| known.get(block).is_some() && bounds.get(block).is_some())
    {
        is_reached[block] = true;
        let mut traps = Vec::new();
        let mut note = |point, cause: &dyn Fn(&Inst) -> Option<String>| {
            let Point::Before(_, index) = point else { return };
            traps.extend(code.insts.get(index).and_then(|inst| Some((index, cause(inst)?))));
        };
        freed.iter().for_each(|freed| {
            freed.replay(&Freed(func), func, block, |point, fact| {
                note(point, &|inst| uses_freed(inst, fact, names))
            })
        });
        known
            .replay(&constants, func, block, |point, fact| note(point, &|inst| uses_null(inst, fact, names)));
        bounds.replay(&intervals, func, block, |point, fact| {
            note(point, &|inst| is_out_of_range(inst, &intervals, fact, names))
        });
        types.iter().for_each(|(claims, types)| {
            claims.replay(types, func, block, |point, fact| {
                note(point, &|inst| has_wrong_type(inst, types, fact, names))
            })
        });
        // What follows the first in the block never runs.
        let first = traps.into_iter().min_by_key(|trap| trap.0);
        warnings.extend(first.map(|(index, cause)| {
            Diagnostic::new(code.insts[index].pos.loc, format!("this always traps: {cause}"))
        }));
    }
    is_reached
}

/// The reference that an instruction needs to be an object.
fn subject(inst: &Inst) -> Option<Operand> {
    match inst.view() {
        OpView::Check(CheckView::Null(object) | CheckView::Live(object)) => Some(object),
        OpView::Free { block, .. } | OpView::Fill { block, .. } | OpView::CopyCells { dst: block, .. } => {
            Some(block)
        }
        OpView::Resize { block, .. } | OpView::CompareBytes(block, _) => Some(block),
        _ => None,
    }
}

fn uses_null(inst: &Inst, known: &Known, names: &Names<'_>) -> Option<String> {
    let subject = subject(inst).filter(|&subject| matches!(known.resolve(subject), Operand::Null(_)))?;
    Some(format!("null reference, as `{}` is null", names.operand(subject)))
}

fn has_wrong_type(inst: &Inst, types: &Types<'_>, claims: &Claims, names: &Names<'_>) -> Option<String> {
    let CheckView::Type(ty, subject) = inst.check()? else { return None };
    let (subject, ty) = (names.operand(subject), names.program.types.brief_name(ty));
    let fails = types.outcome(types.requirement(inst, claims)?, claims) == Some(false);
    fails.then(|| format!("wrong type, as `{subject}` is never `{ty}`"))
}

fn uses_freed(inst: &Inst, freed: &Intersection, names: &Names<'_>) -> Option<String> {
    let subject = match inst.check() {
        Some(CheckView::Index { block, .. }) => block,
        Some(CheckView::Null(_)) => return None,
        _ => subject(inst)?,
    };
    freed[subject.reg()?.index()].then(|| format!("use after free of `{}`", names.operand(subject)))
}

fn is_out_of_range(
    inst: &Inst,
    intervals: &Intervals<'_>,
    bounds: &Bounds,
    names: &Names<'_>,
) -> Option<String> {
    let name = |operand: Operand| names.operand(operand);
    match inst.view() {
        OpView::NewBlock { length, .. } | OpView::Resize { length, .. } if bounds.range(length).high < 0 => {
            Some(format!("negative length `{}`", name(length)))
        }
        OpView::Check(check) if intervals.passes(check, bounds) == Some(false) => match check {
            CheckView::Index { index, block, .. } => {
                Some(format!("`{}` is out of bounds for `{}`", name(index), name(block)))
            }
            CheckView::Address(index) => Some(format!("`{}` is out of bounds for `M`", name(index))),
            CheckView::Divisor(_) => Some("division by zero".into()),
            // `assert(0)` is meant to fail.
            CheckView::Assert { condition, .. } => {
                condition.reg().map(|_| format!("assertion failed, as `{}` is false", name(condition)))
            }
            // One with a constant is meant to fail, too.
            CheckView::Require(kind, condition) => condition.reg().map(|_| kind.to_string()),
            // Intervals never show that these fail.
            CheckView::Null(_) | CheckView::Live(_) | CheckView::Type(..) => None,
        },
        _ => None,
    }
}

/// The registers that surely refer to a freed block.
struct Freed<'a>(&'a Function);

impl Analysis for Freed<'_> {
    type Fact = Intersection;
    const DIRECTION: Direction = Direction::Forward;

    fn boundary(&self) -> Intersection {
        Intersection::empty(self.0.regs.len())
    }

    fn instruction(&self, _: At, inst: &Inst, fact: &mut Intersection) {
        let is_freed = inst.copied().and_then(Operand::reg).is_some_and(|source| fact[source.index()]);
        if let Some(dst) = inst.dst {
            fact.set(dst.index(), is_freed);
        }
        if let OpView::Free { block: Operand::Reg(block), .. } = inst.view() {
            fact.insert(block.index());
        }
    }
}
