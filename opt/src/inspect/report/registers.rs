//! The analyses whose facts are sets: of expressions, variables, definitions and assignments.

use cranelift_entity::EntityRef;
use tierce_ir::{Cfg, Function, Inst, Reg};

use super::{FunctionReport, Request};
use crate::analysis::copies::Copies;
use crate::analysis::delayable::Delayable;
use crate::analysis::expressions::{Available, Expressions, VeryBusy};
use crate::analysis::liveness::Live;
use crate::analysis::memory::Memory;
use crate::analysis::reaching::Reaching;
use crate::dataflow::{Analysis, Bits, Composed};
use crate::explain::names::Names;

/// What the reports on one procedure start from.
struct Subject<'a, 'r> {
    request: &'a Request<'r>,
    func: &'a Function,
    cfg: Cfg,
    names: Names<'a>,
}

fn each(request: &Request<'_>, report: impl Fn(&Subject<'_, '_>) -> FunctionReport) -> Vec<FunctionReport> {
    request.each(|func| report(&Subject::new(request, func)))
}

impl<'a, 'r> Subject<'a, 'r> {
    fn new(request: &'a Request<'r>, func: &'a Function) -> Self {
        Self { request, func, cfg: Cfg::new(func), names: Names::new(request.program, func) }
    }

    fn memory(&self) -> Memory<'_> {
        Memory::new(self.request.program, &self.request.graph, self.func)
    }

    fn name(&self, reg: Reg) -> Option<&str> {
        self.func.regs[reg].name.as_deref()
    }

    /// Whether it reads only constants and variables, as opposed to temporaries and globals.
    fn is_plain(&self, inst: &Inst) -> bool {
        !inst.args.is_empty() && inst.args.iter().all(|&arg| self.names.is_visible(arg))
    }

    fn solve<const MUST: bool>(
        &self,
        problem: &impl Analysis<Fact = Bits<MUST>>,
        spell: impl Fn(usize) -> Option<String>,
    ) -> FunctionReport {
        self.request.solve(problem, self.func, &self.cfg, |fact| fact.ones().filter_map(&spell).collect())
    }

    fn solve_composed<const MUST: bool>(
        &self,
        problem: impl Analysis<Fact = Bits<MUST>>,
        spell: impl Fn(usize) -> Option<String>,
    ) -> FunctionReport {
        self.solve(&Composed::new(problem, self.func), spell)
    }
}

pub(super) fn available(request: &Request<'_>) -> Vec<FunctionReport> {
    each(request, |subject| {
        let memory = subject.memory();
        let expressions = Expressions::new(subject.func, &memory, |_, inst, _| subject.is_plain(inst));
        subject.solve_composed(Available(&expressions), |id| {
            Some(subject.names.expression(&expressions.examples[id]))
        })
    })
}

pub(super) fn very_busy(request: &Request<'_>) -> Vec<FunctionReport> {
    each(request, |subject| {
        let memory = subject.memory();
        let expressions = Expressions::new(subject.func, &memory, |_, inst, _| subject.is_plain(inst));
        subject.solve_composed(VeryBusy::new(&expressions, &subject.cfg), |id| {
            Some(subject.names.expression(&expressions.examples[id]))
        })
    })
}

pub(super) fn live(request: &Request<'_>) -> Vec<FunctionReport> {
    each(request, |subject| {
        subject.solve_composed(Live::new(subject.func), |bit| subject.name(Reg::new(bit)).map(Into::into))
    })
}

pub(super) fn truly_live(request: &Request<'_>) -> Vec<FunctionReport> {
    each(request, |subject| {
        subject.solve(&Live::truly(subject.func), |bit| subject.name(Reg::new(bit)).map(Into::into))
    })
}

pub(super) fn reaching(request: &Request<'_>) -> Vec<FunctionReport> {
    each(request, |subject @ Subject { func, .. }| {
        let problem = Reaching::new(func, |reg| subject.name(reg).is_some());
        let definitions = problem.definitions.clone();
        subject.solve_composed(problem, |id| {
            let (reg, at) = definitions[id];
            let loc = at.map_or(func.loc, |(block, index)| func.blocks[block].insts[index].pos.loc);
            Some(format!("{}@{}", subject.name(reg)?, loc.line))
        })
    })
}

pub(super) fn copies(request: &Request<'_>) -> Vec<FunctionReport> {
    each(request, |subject| {
        let problem = Composed::new(Copies::new(subject.func), subject.func);
        subject.solve(&problem, |id| {
            let &(target, source) = problem.facts.key(id);
            Some(format!("{} = {}", subject.name(target)?, subject.name(source)?))
        })
    })
}

pub(super) fn delayable(request: &Request<'_>) -> Vec<FunctionReport> {
    each(request, |subject| {
        let memory = subject.memory();
        let is_shown = |inst: &Inst| inst.uses().chain(inst.dst).all(|reg| subject.name(reg).is_some());
        let problem =
            Composed::new(Delayable::new(subject.func, &subject.cfg, &memory, is_shown), subject.func);
        subject.solve(&problem, |id| Some(subject.names.assignment(&problem.examples[id])))
    })
}
