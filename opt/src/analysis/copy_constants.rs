//! Copy constants, by the functional approach: what each procedure does to the variables, as a function of
//! their values at its entry. These same-level effects compose, and hold for any caller.

use std::collections::BTreeSet;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};
use tierce_ir::internal::{Address, FlowView, OpView};
use tierce_ir::{BlockId, Callee, Cfg, FuncId, Function, Inst, Operand, Program, Space, Terminator};

use super::accesses::IndirectAccess;
use super::call_graph::{CallGraph, CallSite, catches};
use super::constants::{Known, Variable};
use super::sorted_map::SortedMap;
use super::tracked::Tracked;
use crate::dataflow::{Analysis, At, Direction, Lattice, Solution, Solver, join_into};

const MAX_SOURCES: usize = 8;

/// Where a value comes from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Origin {
    /// This constant, or what one of these parameters and globals held at the entry.
    Among(Option<Operand>, SmallVec<[Variable; 2]>),
    Unknown,
}

impl Origin {
    fn or(&self, other: &Self) -> Self {
        let (Self::Among(ours, these), Self::Among(theirs, those)) = (self, other) else {
            return Self::Unknown;
        };
        let mut sources: SmallVec<_> = these.iter().chain(those).copied().collect();
        sources.sort_unstable();
        sources.dedup();
        let clashes = ours.is_some() && theirs.is_some() && ours != theirs;
        if clashes || sources.len() > MAX_SOURCES {
            Self::Unknown
        } else {
            Self::Among(ours.or(*theirs), sources)
        }
    }

    /// With each variable replaced by where its own value came from.
    fn after(&self, earlier: impl Fn(Variable) -> Self) -> Self {
        let Self::Among(constant, sources) = self else { return Self::Unknown };
        sources
            .iter()
            .fold(Self::Among(*constant, smallvec![]), |origin, &source| origin.or(&earlier(source)))
    }

    /// Its constant value, if it has one when the constants of `entry` hold at the entry.
    pub(crate) fn constant(&self, entry: &Known) -> Option<Operand> {
        let given =
            |source| entry.get(source).map_or(Self::Unknown, |value| Self::Among(Some(value), smallvec![]));
        if let Self::Among(constant, _) = self.after(given) { constant } else { None }
    }
}

/// The origin of each variable. A global without an entry is unchanged; any other such variable is unknown.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct CopyEffect {
    origins: SortedMap<Variable, Origin>,
    /// After a call that does not return.
    is_bottom: bool,
}

fn default_origin(variable: Variable) -> Origin {
    if let Variable::Global(_) = variable {
        Origin::Among(None, smallvec![variable])
    } else {
        Origin::Unknown
    }
}

impl CopyEffect {
    pub(crate) fn origin(&self, variable: Variable) -> Origin {
        self.origins.get(variable).cloned().unwrap_or_else(|| default_origin(variable))
    }

    /// The variables that it does not leave at their default.
    pub(crate) fn changes(&self) -> impl Iterator<Item = (Variable, &Origin)> {
        self.origins.iter()
    }

    fn of_operand(&self, operand: Operand) -> Origin {
        operand.reg().map_or(Origin::Among(Some(operand), smallvec![]), |reg| self.origin(Variable::Reg(reg)))
    }

    fn set(&mut self, variable: Variable, origin: Origin) {
        self.origins.set(variable, Some(origin).filter(|origin| *origin != default_origin(variable)));
    }

    fn forget_results(&mut self) {
        self.origins.retain(|variable, _| !matches!(variable, Variable::Result(_)));
    }

    /// The constants that hold after it, if those of `entry` held before.
    pub(crate) fn applied_to(&self, entry: &Known) -> Known {
        let variables = self
            .origins
            .iter()
            .map(|(variable, _)| variable)
            .chain(entry.globals().map(|(global, _)| global));
        variables.filter_map(|variable| Some((variable, self.origin(variable).constant(entry)?))).collect()
    }
}

impl Lattice for CopyEffect {
    fn join(&mut self, other: &Self) -> bool {
        let joined = self.origins.merged(&other.origins, |variable, ours, theirs| {
            let default = default_origin(variable);
            Some(ours.unwrap_or(&default).or(theirs.unwrap_or(&default))).filter(|origin| *origin != default)
        });
        std::mem::replace(&mut self.origins, joined) != self.origins
    }

    fn is_bottom(&self) -> bool {
        self.is_bottom
    }
}

/// The effect of a whole call of each procedure; `None` for one that never returns.
pub(crate) type CopyEffects = SecondaryMap<FuncId, Option<CopyEffect>>;

/// The problem for one procedure.
pub(crate) struct SameLevel<'a> {
    program: &'a Program,
    pub(crate) func: &'a Function,
    tracked: &'a Tracked,
    effects: &'a CopyEffects,
}

impl SameLevel<'_> {
    fn clobber_globals(&self, fact: &mut CopyEffect) {
        self.program.globals.keys().for_each(|global| fact.set(Variable::Global(global), Origin::Unknown));
    }

    /// Composes the callee's effect with the one so far, and gives the origin of its first result. An effect tells only
    /// of returns, so nothing is known after a call that catches.
    fn call(&self, site: &CallSite<'_>, catches: bool, fact: &mut CopyEffect) -> Origin {
        fact.forget_results();
        let callee = match site.callee {
            Callee::Direct(id) if !catches && !self.program.functions[id].is_extern() => {
                &self.program.functions[id]
            }
            _ => {
                self.clobber_globals(fact);
                return Origin::Unknown;
            }
        };
        let Some(effect) = &self.effects[callee.origin] else {
            fact.is_bottom = true;
            return Origin::Unknown;
        };
        let at_call = |source| match callee.params.iter().position(|&param| Variable::Reg(param) == source) {
            Some(index) => fact.of_operand(site.args()[index]),
            None => fact.origin(source),
        };
        let changes: Vec<_> =
            effect.origins.iter().map(|(variable, origin)| (variable, origin.after(at_call))).collect();
        changes.into_iter().for_each(|(variable, origin)| fact.set(variable, origin));
        let result = fact.origin(Variable::Result(0));
        fact.set(Variable::Result(0), Origin::Unknown);
        result
    }
}

impl Analysis for SameLevel<'_> {
    type Fact = CopyEffect;
    const DIRECTION: Direction = Direction::Forward;

    fn boundary(&self) -> CopyEffect {
        let params = self
            .func
            .params
            .iter()
            .map(|&param| (param, Origin::Among(None, smallvec![Variable::Reg(param)])));
        let zero = |reg| (reg, Origin::Among(Some(Operand::zero(self.func.regs[reg].ty)), smallvec![]));
        let origins = params.chain(self.tracked.zeroed(self.func).map(zero));
        CopyEffect {
            origins: origins.map(|(reg, origin)| (Variable::Reg(reg), origin)).collect(),
            is_bottom: false,
        }
    }

    fn instruction(&self, (block, index): At, inst: &Inst, fact: &mut CopyEffect) {
        let origin = match (IndirectAccess::of(inst), inst.view()) {
            (IndirectAccess::None, OpView::Copy(value)) => fact.of_operand(value),
            (IndirectAccess::None, OpView::Load(Address::Global(global))) => {
                fact.origin(Variable::Global(global))
            }
            (IndirectAccess::None, OpView::CallResult(index)) => fact.origin(Variable::Result(index)),
            (IndirectAccess::None, _) => Origin::Unknown,
            (IndirectAccess::ByCallee(_), OpView::Call(call)) => {
                self.call(&CallSite::new(call, inst.pos), catches(&self.func.blocks[block], index), fact)
            }
            (IndirectAccess::ByCallee(_) | IndirectAccess::Any, _) => {
                self.clobber_globals(fact);
                Origin::Unknown
            }
        };
        if let Some(Space::Global(global)) = inst.written_space() {
            let stored = inst.stored_value().map_or(Origin::Unknown, |value| fact.of_operand(value));
            fact.set(Variable::Global(global), stored);
        }
        if let Some(dst) = inst.dst {
            fact.set(Variable::Reg(dst), origin);
        }
    }

    fn terminator(&self, _: BlockId, end: &Terminator, fact: &mut CopyEffect) {
        fact.forget_results();
        match end.view() {
            FlowView::TailCall(call) => {
                let first = self.call(&CallSite::new(call, end.pos), false, fact);
                fact.set(Variable::Result(0), first);
            }
            FlowView::Return(values) => {
                for (index, &value) in (0..).zip(values) {
                    fact.set(Variable::Result(index), fact.of_operand(value));
                }
            }
            FlowView::Jump | FlowView::Branch(..) | FlowView::Switch { .. } | FlowView::Unreachable => {}
        }
    }

    fn edge(&self, _: BlockId, end: &Terminator, edge: usize, fact: &mut CopyEffect) -> bool {
        // A global must keep its entry: without one it would count as unchanged.
        let (target, mut room) = (end.edges[edge].target, 0..self.tracked.limit);
        let mut keeps = |reg| self.tracked.keeps(self.func, target, reg) && room.next().is_some();
        fact.origins.retain(|variable, _| !matches!(variable, Variable::Reg(reg) if !keeps(reg)));
        true
    }
}

/// The effect of each whole procedure, and the effect up to each of its blocks.
pub(crate) struct CopyConstants {
    pub(crate) effects: CopyEffects,
    solved: FxHashMap<FuncId, (Tracked, Solution<CopyEffect>)>,
    pub(crate) evaluations: usize,
}

impl CopyConstants {
    /// `None` if it would evaluate more than `budget` instructions.
    pub(crate) fn new(
        program: &Program,
        graph: &CallGraph,
        solver: Solver,
        tracking: fn(&Function, &Cfg) -> Tracked,
        mut budget: usize,
    ) -> Option<Self> {
        let order: Vec<_> = graph.bottom_up().filter(|&id| !program.functions[id].is_extern()).collect();
        let mut callers = SecondaryMap::<FuncId, Vec<usize>>::new();
        for (turn, &id) in order.iter().enumerate() {
            for site in CallSite::all(&program.functions[id]) {
                if let Callee::Direct(callee) = site.callee {
                    callers[callee].push(turn);
                }
            }
        }
        let mut this = Self { effects: CopyEffects::new(), solved: FxHashMap::default(), evaluations: 0 };
        let mut stale: BTreeSet<_> = (0..order.len()).collect();
        while let Some(turn) = stale.pop_first() {
            let (id, func) = (order[turn], &program.functions[order[turn]]);
            let (cfg, size) = (Cfg::new(func), func.size());
            let tracked = tracking(func, &cfg);
            let problem = SameLevel { program, func, tracked: &tracked, effects: &this.effects };
            let affords_more = |_: &_| budget.checked_sub(size).map(|left| budget = left).is_some();
            let solution = solver.solve_while(&problem, func, &cfg, affords_more)?;
            for mut exit in solution.at_returns(&problem, func) {
                exit.origins.retain(|variable, _| !matches!(variable, Variable::Reg(_)));
                if join_into(&mut this.effects[id], exit) {
                    stale.extend(&callers[id]);
                }
            }
            this.evaluations += solution.evaluations();
            this.solved.insert(id, (tracked, solution));
        }
        Some(this)
    }

    /// A procedure's problem and its solution, unless it is an `extern`.
    pub(crate) fn of<'a>(
        &'a self,
        program: &'a Program,
        id: FuncId,
    ) -> Option<(SameLevel<'a>, &'a Solution<CopyEffect>)> {
        let (tracked, solution) = self.solved.get(&id)?;
        Some((SameLevel { program, func: &program.functions[id], tracked, effects: &self.effects }, solution))
    }

    /// The constants at the entry of each procedure that `main` reaches.
    pub(crate) fn entries(
        &self,
        program: &Program,
        graph: &CallGraph,
        main: FuncId,
    ) -> SecondaryMap<FuncId, Option<Known>> {
        let mut entries = SecondaryMap::<FuncId, Option<Known>>::new();
        entries[main] = Some(Known::at_start(program));
        let mut stale = BTreeSet::from([main]);
        while let Some(id) = stale.pop_first() {
            let (Some((problem, solution)), Some(entry)) = (self.of(program, id), entries[id].clone()) else {
                continue;
            };
            solution.each_step(&problem, problem.func, |(block, index), effect| {
                let Some(site) = CallSite::at(&problem.func.blocks[block], index) else {
                    return;
                };
                let known = effect.applied_to(&entry);
                for &callee in graph.targets(&site.callee) {
                    let args = program.functions[callee].params.iter().zip(site.args());
                    let args =
                        args.filter_map(|(&param, &arg)| Some((Variable::Reg(param), known.constant(arg)?)));
                    if join_into(&mut entries[callee], args.chain(known.globals()).collect()) {
                        stale.insert(callee);
                    }
                }
            });
        }
        entries
    }
}
