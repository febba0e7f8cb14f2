//! The analyses whose facts are values: constants and ranges.

use rustc_hash::FxHashMap;
use tierce_ir::{Cfg, Function, Global, Loc, Operand, Reg, Type};

use super::points::Points;
use super::{FunctionReport, Request};
use crate::analysis::constants::{Constants, Known, Variable};
use crate::analysis::copy_constants::{CopyConstants, Origin};
use crate::analysis::intervals::{Bounds, HUGE, Interval, Intervals};
use crate::analysis::ip_constants::{IpConstants, Method};
use crate::analysis::tracked::Tracked;
use crate::analysis::types::{Claim, NULL, Reference, Types};
use crate::explain::names::Names;

/// `None` for a temporary, and for a global that a variable hides or that a front end added.
fn name(variable: Variable, func: &Function, names: &Names<'_>) -> Option<String> {
    match variable {
        Variable::Reg(reg) => func.regs[reg].name.as_deref().map(Into::into),
        Variable::Global(global) => {
            let Global { name, loc, .. } = &names.program.globals[global];
            let is_hidden = func.regs.values().any(|info| info.name.as_deref() == Some(name));
            (*loc != Loc::UNKNOWN && !is_hidden).then(|| name.clone())
        }
        Variable::Result(_) => None,
    }
}

fn spell_value(variable: Variable, value: Operand, func: &Function, names: &Names<'_>) -> String {
    let ty = match variable {
        Variable::Reg(reg) => Some(func.regs[reg].ty),
        Variable::Global(global) => Some(names.program.globals[global].ty),
        Variable::Result(index) => names.program.types.signature(func.sig).results().nth(index.into()),
    };
    ty.map_or_else(|| names.operand(value), |ty| names.typed(value, ty))
}

fn spell_constants(known: &Known, func: &Function, names: &Names<'_>) -> Vec<String> {
    let spell = |(variable, &value)| {
        Some(format!("{} = {}", name(variable, func, names)?, spell_value(variable, value, func, names)))
    };
    known.values.iter().filter_map(spell).collect()
}

pub(super) fn constants(request: &Request<'_>) -> Vec<FunctionReport> {
    request.each(|func| {
        let (cfg, names) = (Cfg::new(func), Names::new(request.program, func));
        let tracked = Tracked::named(func, &cfg);
        request.solve(&Constants::new(func, &tracked, &request.graph), func, &cfg, |known| {
            spell_constants(known, func, &names)
        })
    })
}

pub(super) fn ip_constants(request: &Request<'_>) -> Vec<FunctionReport> {
    let method = Method {
        call_strings: request.query.call_strings,
        solver: request.query.solver,
        tracking: Tracked::named,
        budget: usize::MAX,
    };
    let solved =
        request.main.and_then(|main| IpConstants::new(request.program, &request.graph, main, method));
    let solved = solved.expect("there is a `main`, and no budget");
    request.count(solved.evaluations.get());
    let mut points: FxHashMap<_, _> =
        request.chosen.iter().map(|func| (func.origin, Points::new(request, func))).collect();
    solved.each_context(|problem, solution| {
        if let Some(points) = points.get_mut(&problem.func.origin) {
            points.add(problem, problem.func, solution, Known::clone);
        }
    });
    request.each(|func| {
        let names = Names::new(request.program, func);
        points[&func.origin].report(request, func, |known| spell_constants(known, func, &names))
    })
}

pub(super) fn copy_constants(request: &Request<'_>) -> Vec<FunctionReport> {
    let Request { program, graph, .. } = request;
    let solved = CopyConstants::new(program, graph, request.query.solver, Tracked::named, usize::MAX)
        .expect("there is no budget");
    let entries = solved.entries(program, graph, request.main.expect("there is a `main`"));
    request.count(solved.evaluations);
    request.each(|func| {
        let (mut points, names) = (Points::new(request, func), Names::new(program, func));
        if let (Some((problem, solution)), Some(entry)) =
            (solved.of(program, func.origin), &entries[func.origin])
        {
            points.add(&problem, func, solution, |effect| effect.applied_to(entry));
        }
        let change = |(variable, origin): (Variable, &Origin)| {
            let subject = match variable {
                Variable::Result(_) if program.types.signature(func.sig).result_count() < 2 => {
                    "returns".into()
                }
                Variable::Result(index) => format!("result {} is", index + 1),
                Variable::Reg(_) | Variable::Global(_) => {
                    format!("sets {} to", name(variable, func, &names)?)
                }
            };
            let Origin::Among(constant, sources) = origin else {
                return Some(format!("{subject} something unknown"));
            };
            let sources = sources
                .iter()
                .filter_map(|&source| Some(format!("the first value of {}", name(source, func, &names)?)));
            Some(format!(
                "{subject} {}",
                constant
                    .map(|value| spell_value(variable, value, func, &names))
                    .into_iter()
                    .chain(sources)
                    .collect::<Vec<_>>()
                    .join(" or ")
            ))
        };
        let facts = solved.effects[func.origin]
            .as_ref()
            .map_or(vec!["never returns".into()], |effect| effect.changes().filter_map(change).collect());
        FunctionReport { facts, ..points.report(request, func, |known| spell_constants(known, func, &names)) }
    })
}

pub(super) fn types(request: &Request<'_>) -> Vec<FunctionReport> {
    request.each(|func| {
        let cfg = Cfg::new(func);
        let tracked = Tracked::named(func, &cfg);
        let problem = Types::new(func, &tracked);
        let spell = |(reg, claim): (Reg, &Claim)| {
            let info = Some(&func.regs[reg]).filter(|info| info.ty == Type::Any)?;
            let &Claim::Refers(Reference { kinds, .. }) = claim else { return None };
            // A set is either a few kinds, or all but a few.
            let (verb, kinds) =
                if problem.members(kinds).is_some() { ("is", kinds) } else { ("is not", !kinds) };
            let types = problem.members(kinds)?.map(|ty| request.program.types.brief_name(ty));
            let names: Vec<_> = types.chain((kinds & NULL != 0).then(|| "null".into())).collect();
            Some(format!("{} {verb} {}", info.name.as_deref()?, names.join(" or ")))
                .filter(|_| !names.is_empty())
        };
        request.solve(&problem, func, &cfg, |claims| claims.0.iter().filter_map(spell).collect())
    })
}

pub(super) fn intervals(request: &Request<'_>) -> Vec<FunctionReport> {
    request.each(|func| {
        let cfg = Cfg::new(func);
        let tracked = Tracked::named(func, &cfg);
        request.solve(
            &Intervals::new(request.program, func, &cfg, &tracked, &request.graph),
            func,
            &cfg,
            |bounds| spell_bounds(bounds, func),
        )
    })
}

fn spell_bounds(bounds: &Bounds, func: &Function) -> Vec<String> {
    let mut bounds = bounds.clone();
    bounds.retain(|reg| func.regs[reg].name.is_some());
    let is_length = |reg: Reg| !func.regs[reg].ty.is_integer();
    let name = |reg: Reg| {
        let name = func.regs[reg].name.as_deref().unwrap_or_default();
        if is_length(reg) { format!("len({name})") } else { name.into() }
    };
    let ranges = bounds.ranges.iter().filter_map(|(reg, _)| {
        let Interval { low, high } = bounds.range(reg.into());
        // A bound this large only shows where widening or a comparison stopped, so it is left out.
        let is_open = |end: i64, other: i64| {
            end.unsigned_abs() > HUGE as u64 / 2 && end.abs_diff(other) > HUGE as u64 / 2
        };
        let (from, to) = (low < 0 && is_open(low, high), high > 0 && is_open(high, low));
        let says_nothing = if is_length(reg) { high <= 0 || (low <= 0 && to) } else { from && to };
        let low = if from { "-inf".into() } else { low.to_string() };
        let high = if to { "inf".into() } else { high.to_string() };
        (!says_nothing).then(|| format!("{} in [{low}, {high}]", name(reg)))
    });
    let is_constant = |reg: Reg| !is_length(reg) && bounds.range(reg.into()).single().is_some();
    let gaps = bounds.gaps.iter().filter(|&((a, b), _)| !is_constant(a) && !is_constant(b)).filter_map(
        |((a, b), &gap)| {
            let is_equal = bounds.gaps.get((b, a)) == Some(&-gap);
            let (sign, offset) = match gap {
                _ if is_equal && (gap, is_length(b), a) < (0, is_length(a), b) => return None,
                _ if is_equal => ("==", gap),
                -1 => ("<", 0),
                _ => ("<=", gap),
            };
            let offset = if offset == 0 {
                String::new()
            } else {
                format!(" {} {}", if offset < 0 { '-' } else { '+' }, offset.abs())
            };
            Some(format!("{} {sign} {}{offset}", name(a), name(b)))
        },
    );
    ranges.chain(gaps).collect()
}
