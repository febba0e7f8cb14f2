//! Constants across procedures, from one entry: each procedure is solved once for each context that calls it.
//!
//! It assumes that the program has no data races, and that the host calls only that entry.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::BTreeSet;

use cranelift_entity::EntityRef;
use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::{Cfg, FuncId, Function, Operand, Program};

use super::call_graph::{CallGraph, CallSite};
use super::constants::{Callees, Constants, Known, Variable};
use super::tracked::Tracked;
use crate::dataflow::{At, Lattice, Solution, Solver, join_into};

/// The most contexts of one procedure. Any further calls share one more.
const MAX_CONTEXTS: usize = 64;
/// A callee is solved as soon as it is met, which spares its caller another round, up to this depth.
const MAX_DEPTH: usize = 16;

/// How to solve.
#[derive(Clone, Copy)]
pub(crate) struct Method {
    /// Tells calls apart by this many of their latest call sites. `None` tells them apart by their abstract arguments.
    pub(crate) call_strings: Option<usize>,
    pub(crate) solver: Solver,
    pub(crate) tracking: fn(&Function, &Cfg) -> Tracked,
    /// The most instructions to evaluate.
    pub(crate) budget: usize,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    Arguments(Known),
    Calls(Vec<(FuncId, At)>),
    Rest,
}

struct CallContext {
    func: FuncId,
    /// The call string, if that is what tells contexts apart.
    calls: Vec<(FuncId, At)>,
    entry: Known,
    /// The globals and the results; `None` while it is not known to return.
    exit: Option<Known>,
    callers: FxHashSet<usize>,
    solution: Option<Solution<Known>>,
    is_being_solved: bool,
}

/// The solved program.
pub(crate) struct IpConstants<'a> {
    program: &'a Program,
    graph: &'a CallGraph,
    method: Method,
    prepared: Vec<OnceCell<(Cfg, Tracked)>>,
    contexts: RefCell<Vec<CallContext>>,
    by_key: RefCell<Vec<FxHashMap<Key, usize>>>,
    stale: RefCell<BTreeSet<usize>>,
    depth: Cell<usize>,
    spent: Cell<usize>,
    pub(crate) evaluations: Cell<usize>,
}

/// The calls made in one context.
struct Caller<'a> {
    all: &'a IpConstants<'a>,
    context: usize,
    entered: RefCell<Vec<usize>>,
}

impl<'a> IpConstants<'a> {
    /// `None` if the budget runs out.
    pub(crate) fn new(
        program: &'a Program,
        graph: &'a CallGraph,
        entry: FuncId,
        method: Method,
    ) -> Option<Self> {
        let count = program.functions.len();
        let prepared = (0..count).map(|_| OnceCell::new()).collect();
        let by_key = vec![FxHashMap::default(); count].into();
        let this = Self {
            program,
            graph,
            method,
            prepared,
            contexts: Default::default(),
            by_key,
            stale: Default::default(),
            depth: Default::default(),
            spent: Default::default(),
            evaluations: Default::default(),
        };
        this.context_for(entry, Vec::new(), Known::at_start(program));
        loop {
            let Some(context) = this.stale.borrow_mut().pop_last() else { break };
            this.solve(context);
        }
        (this.spent.get() <= method.budget).then_some(this)
    }

    /// Finds or makes the context of a call, and adds this entry to it.
    fn context_for(&self, func: FuncId, calls: Vec<(FuncId, At)>, entry: Known) -> usize {
        let (mut contexts, known) = (self.contexts.borrow_mut(), &mut self.by_key.borrow_mut()[func.index()]);
        let key = if self.method.call_strings.is_some() {
            Key::Calls(calls.clone())
        } else {
            Key::Arguments(entry.clone())
        };
        let key = if known.len() < MAX_CONTEXTS || known.contains_key(&key) { key } else { Key::Rest };
        let context = *known.entry(key).or_insert(contexts.len());
        if context == contexts.len() {
            contexts.push(CallContext {
                func,
                calls,
                entry,
                exit: Default::default(),
                callers: Default::default(),
                solution: Default::default(),
                is_being_solved: Default::default(),
            });
        } else if !contexts[context].entry.join(&entry) {
            return context;
        }
        self.stale.borrow_mut().insert(context);
        context
    }

    fn with_problem<T>(
        &self,
        context: usize,
        action: impl FnOnce(&Constants<'_>, &Cfg) -> T,
    ) -> (T, Vec<usize>) {
        let (id, entry) = {
            let context = &self.contexts.borrow()[context];
            (context.func, context.entry.clone())
        };
        let func = &self.program.functions[id];
        let (cfg, tracked) = self.prepared[id.index()].get_or_init(|| {
            let cfg = Cfg::new(func);
            let tracked = (self.method.tracking)(func, &cfg);
            (cfg, tracked)
        });
        let caller = Caller { all: self, context, entered: RefCell::default() };
        let result =
            action(&Constants { func, tracked, graph: self.graph, entry, callees: Some(&caller) }, cfg);
        (result, caller.entered.into_inner())
    }

    fn solve(&self, context: usize) {
        self.contexts.borrow_mut()[context].is_being_solved = true;
        self.depth.update(|depth| depth + 1);
        let (solved, _) = self.with_problem(context, |problem, cfg| {
            let (func, size) = (problem.func, problem.func.size());
            let affords_more = |_: &_| {
                self.spent.update(|spent| spent.saturating_add(size));
                self.spent.get() <= self.method.budget
            };
            if self.spent.get() > self.method.budget {
                return None;
            }
            let solution = self.method.solver.solve_while(problem, func, cfg, affords_more)?;
            let mut exit = None;
            for mut known in solution.at_returns(problem, func) {
                known.values.retain(|variable, _| !matches!(variable, Variable::Reg(_)));
                join_into(&mut exit, known);
            }
            Some((solution, exit))
        });
        self.depth.update(|depth| depth - 1);
        let context = &mut self.contexts.borrow_mut()[context];
        context.is_being_solved = false;
        let Some((solution, exit)) = solved else { return };
        self.evaluations.update(|count| count + solution.evaluations());
        context.solution = Some(solution);
        if exit.is_some_and(|exit| join_into(&mut context.exit, exit)) {
            self.stale.borrow_mut().extend(&context.callers);
        }
    }

    /// Shows `visit` each context that the entry really reaches. The others were made for facts that did not last.
    pub(crate) fn each_context(&self, mut visit: impl FnMut(&Constants<'_>, &Solution<Known>)) {
        let (mut seen, mut work) = (FxHashSet::from_iter([0]), vec![0]);
        while let Some(context) = work.pop() {
            let Some(solution) = self.contexts.borrow()[context].solution.clone() else { continue };
            let ((), entered) = self.with_problem(context, |problem, cfg| {
                cfg.order().iter().for_each(|&block| _ = solution.leaving(problem, problem.func, block));
                visit(problem, &solution);
            });
            work.extend(entered.into_iter().filter(|&callee| seen.insert(callee)));
        }
    }
}

impl Callees for Caller<'_> {
    fn enter(&self, at: At, site: &CallSite<'_>, before: &Known) -> Option<Known> {
        let all = self.all;
        let mut calls = Vec::new();
        if let Some(length) = all.method.call_strings {
            let caller = &all.contexts.borrow()[self.context];
            calls.extend(caller.calls.iter().copied().chain([(caller.func, at)]));
            calls.drain(..calls.len().saturating_sub(length));
        }
        let known_target = site.target().and_then(|target| before.constant(target));
        let targets = all.graph.targets(&site.callee).iter().copied();
        let mut after = None;
        for id in targets.filter(|&id| known_target.is_none_or(|target| target == Operand::Func(id))) {
            let callee = &all.program.functions[id];
            if callee.is_extern() {
                join_into(&mut after, Known::default());
                continue;
            }
            let args = callee.params.iter().zip(site.args());
            let args = args.filter_map(|(&param, &arg)| Some((Variable::Reg(param), before.constant(arg)?)));
            let context = all.context_for(id, calls.clone(), args.chain(before.globals()).collect());
            let can_solve = all.depth.get() < MAX_DEPTH && !all.contexts.borrow()[context].is_being_solved;
            if can_solve && all.stale.borrow_mut().remove(&context) {
                all.solve(context);
            }
            self.entered.borrow_mut().push(context);
            let context = &mut all.contexts.borrow_mut()[context];
            context.callers.insert(self.context);
            context.exit.clone().map(|exit| join_into(&mut after, exit));
        }
        after
    }
}
