//! The analyses of threads. A statement's facts cover every call of its procedure.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use tierce_ir::{FuncId, Function, LockId};

use super::points::Points;
use super::{FunctionReport, Request};
use crate::analysis::parallel::Contexts;
use crate::analysis::parallel::across_calls::AcrossCalls;
use crate::analysis::parallel::mhp::{Parallelism, Phase};
use crate::dataflow::{Bits, Lattice, Union};

fn contexts(request: &Request<'_>) -> Contexts {
    Contexts::new(request.program, request.main.expect("there is a `main`"))
}

/// For each procedure of the source, what `convert` makes of the facts in all its copies.
fn joined<const MUST: bool, F: Lattice>(
    request: &Request<'_>,
    contexts: &Contexts,
    solved: &AcrossCalls<'_, MUST>,
    convert: impl Fn(&Function, &Bits<MUST>) -> F,
) -> Vec<Points<F>> {
    request.count(solved.evaluations);
    let mut points: Vec<_> =
        request.program.functions.values().map(|func| Points::new(request, func)).collect();
    for (func, source) in contexts.functions() {
        if let Some((problem, solution)) = solved.solve(func) {
            points[FuncId::index(source)].add(&problem, func, &solution, |fact| convert(func, fact));
        }
    }
    points
}

pub(super) fn lockset(request: &Request<'_>) -> Vec<FunctionReport> {
    let contexts = contexts(request);
    let points = joined(request, &contexts, &contexts.locksets(request.query.solver), |_, held| held.clone());
    let name = |lock| request.program.locks[LockId::new(lock)].clone();
    request.each(|func| {
        points[func.origin.index()].report(request, func, |held| held.ones().map(name).collect())
    })
}

pub(super) fn mhp(request: &Request<'_>) -> Vec<FunctionReport> {
    let contexts = contexts(request);
    let parallelism = Parallelism::new(&contexts, request.query.solver);
    // Few phases are different, so each point gets a set of their numbers.
    let numbers = std::cell::RefCell::new(FxHashMap::<Phase, usize>::default());
    let points = joined(request, &contexts, &parallelism.children, |func, children| {
        let mut numbers = numbers.borrow_mut();
        let (fresh, mut phases) = (numbers.len(), Union::default());
        phases.grow_and_insert(*numbers.entry(parallelism.phase(func.origin, children)).or_insert(fresh));
        phases
    });
    let numbers = numbers.into_inner();
    let mut lines = vec![Vec::new(); numbers.len()];
    points
        .iter()
        .flat_map(Points::starts)
        .for_each(|(loc, phases)| phases.ones().for_each(|phase| lines[phase].push(loc.line)));
    let mut parallel = vec![Vec::new(); numbers.len()];
    for (phase, &number) in &numbers {
        parallel[number].extend(
            numbers.iter().filter(|(other, _)| phase.meets(other).is_some()).map(|(_, &other)| other),
        );
    }
    let spell = |phases: &Union| {
        phases
            .ones()
            .flat_map(|phase| &parallel[phase])
            .flat_map(|&other| &lines[other])
            .map(|line| format!("line {line}"))
            .collect()
    };
    request.each(|func| points[func.origin.index()].report(request, func, spell))
}
