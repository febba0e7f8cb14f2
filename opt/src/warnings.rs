//! What the analyses find that is probably a mistake: unreachable code, values that are never used, and
//! operations that are sure to trap. Each warning is true of every run; a large procedure may get fewer.

use cranelift_entity::{EntityRef, SecondaryMap};
use tierce_ir::internal::expand_checks;
use tierce_ir::{BlockId, Cfg, Check, Diagnostic, Function, Inst, Op, Operand, Point, Program};

use crate::Liveness;
use crate::analysis::affords;
use crate::analysis::call_graph::CallGraph;
use crate::analysis::constants::{Constants, Known};
use crate::analysis::intervals::{Bounds, Intervals};
use crate::analysis::tracked::Tracked;
use crate::dataflow::{Analysis, At, Direction, Intersection, solve_or_forget, try_solve};
use crate::names::Names;

/// The warnings for a verified program in source form, in source order. Those of unreachable code need
/// [`ReadOptions::statements`](tierce_ir::ReadOptions::statements).
pub fn warnings(program: &Program) -> Vec<Diagnostic> {
    let (graph, mut warnings) = (CallGraph::new(program), Vec::new());
    for source in program.functions.values().filter(|func| !func.is_extern()) {
        let mut func = source.clone();
        expand_checks(&mut func);
        let names = Names::new(program, &func);
        let is_reached = sure_traps(&func, &graph, &names, &mut warnings);
        unreachable_code(source, &is_reached, &mut warnings);
        // Without statements, the variables are not the user's.
        if !source.statements.is_empty() {
            unused_values(source, &is_reached, &mut warnings);
        }
    }
    warnings.retain(|warning| warning.loc.line > 0);
    warnings.sort_by_key(|warning| warning.loc);
    warnings.dedup_by_key(|warning| warning.loc);
    warnings
}

type Reached = SecondaryMap<BlockId, bool>;

fn unreachable_code(func: &Function, is_reached: &Reached, warnings: &mut Vec<Diagnostic>) {
    let mut statements: Vec<_> = func
        .statements
        .iter()
        .map(|statement| (statement.loc, is_reached[statement.start.block()]))
        .collect();
    statements.sort_unstable();
    let runs = statements.chunk_by(|a, b| a.1 == b.1).filter(|run| !run[0].1);
    warnings.extend(runs.map(|run| Diagnostic::new(run[0].0, "unreachable code")));
}

fn unused_values(func: &Function, is_reached: &Reached, warnings: &mut Vec<Diagnostic>) {
    let liveness = Liveness::truly(func, &Cfg::new(func));
    for (block, code) in func.blocks.iter().filter(|&(block, _)| is_reached[block]) {
        let mut live = liveness.before_end(func, block);
        for inst in code.insts.iter().rev() {
            let unused = inst.dst.filter(|&dst| !live.contains(dst));
            // To start a variable at zero only says what it holds anyway.
            let is_declaration =
                |dst| inst.op == Op::Copy && inst.args[0] == Operand::zero(func.regs[dst].ty);
            let name =
                unused.filter(|&dst| !is_declaration(dst)).and_then(|dst| func.regs[dst].name.as_ref());
            if let Some(name) = name.filter(|name| !name.starts_with('_')) {
                warnings.push(Diagnostic::new(
                    inst.pos.loc,
                    format!("the value given to `{name}` here is never used"),
                ));
            }
            if unused.is_none() || !inst.is_removable() {
                live.step_back(inst);
            }
        }
    }
}

/// Also finds the blocks that some run may reach.
fn sure_traps(
    func: &Function,
    graph: &CallGraph,
    names: &Names<'_>,
    warnings: &mut Vec<Diagnostic>,
) -> Reached {
    let cfg = Cfg::new(func);
    let tracked = Tracked::live(func, &cfg);
    let (constants, intervals) =
        (Constants::new(func, &tracked, graph), Intervals::new(names.program, func, &cfg, &tracked, graph));
    let known = solve_or_forget(&constants, func, &cfg);
    let bounds = solve_or_forget(&intervals, func, &cfg);
    let has_frees = func.insts().any(|inst| matches!(inst.op, Op::Free(_)));
    let freed =
        (has_frees && affords(func, func.regs.len())).then(|| try_solve(&Freed(func), func, &cfg)).flatten();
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
    match inst.op {
        Op::Check(Check::Null | Check::Live) | Op::Free(_) | Op::Fill(_) | Op::CopyCells(_) => {
            Some(inst.args[0])
        }
        _ => None,
    }
}

fn uses_null(inst: &Inst, known: &Known, names: &Names<'_>) -> Option<String> {
    let subject = subject(inst).filter(|&subject| matches!(known.resolve(subject), Operand::Null(_)))?;
    Some(format!("null reference, as `{}` is null", names.operand(subject)))
}

fn uses_freed(inst: &Inst, freed: &Intersection, names: &Names<'_>) -> Option<String> {
    let subject = if inst.op == Op::Check(Check::Index) {
        inst.args[2]
    } else {
        subject(inst).filter(|_| inst.op != Op::Check(Check::Null))?
    };
    freed[subject.reg()?.index()].then(|| format!("use after free of `{}`", names.operand(subject)))
}

fn is_out_of_range(
    inst: &Inst,
    intervals: &Intervals<'_>,
    bounds: &Bounds,
    names: &Names<'_>,
) -> Option<String> {
    let first = || names.operand(inst.args[0]);
    match inst.op {
        Op::NewBlock(_) if bounds.range(inst.args[0]).high < 0 => {
            Some(format!("negative length `{}`", first()))
        }
        Op::Check(check) if intervals.passes(check, &inst.args, bounds) == Some(false) => match check {
            Check::Index => {
                Some(format!("`{}` is out of bounds for `{}`", first(), names.operand(inst.args[2])))
            }
            Check::Address => Some(format!("`{}` is out of bounds for `M`", first())),
            Check::Divisor => Some("division by zero".into()),
            // `assert(0)` is meant to.
            _ => inst.args[0].reg().map(|_| format!("assertion failed, as `{}` is false", first())),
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
        let first = inst.args.first().and_then(|first| first.reg()).map(EntityRef::index);
        let is_freed = inst.op == Op::Copy && first.is_some_and(|source| fact[source]);
        inst.dst.into_iter().for_each(|dst| fact.set(dst.index(), is_freed));
        fact.extend(first.filter(|_| matches!(inst.op, Op::Free(_))));
    }
}
