//! Forward gen/kill problems about the running thread, across calls: first what each procedure does to a fact,
//! then the fact at each entry. A new thread starts with the empty set.

use std::collections::BTreeSet;

use cranelift_entity::SecondaryMap;
use fixedbitset::FixedBitSet;
use tierce_ir::{BlockId, Callee, Cfg, FuncId, Function, Inst, Op, Program, Terminator};

use crate::analysis::call_graph::{CallGraph, CallSite, catches};
use crate::dataflow::{Analysis, At, Bits, Direction, Solution, Solver, join_into};

/// What an instruction other than a call does.
pub(super) type Step<'a> = Box<dyn Fn(FuncId, At, &Inst, &mut FixedBitSet) + 'a>;

/// What a call of each procedure makes of the full set and of the empty one; `None` while it is not known to end so.
type Summaries<const MUST: bool> = SecondaryMap<FuncId, [Option<Bits<MUST>>; 2]>;

pub(crate) struct AcrossCalls<'a, const MUST: bool> {
    program: &'a Program,
    graph: &'a CallGraph,
    solver: Solver,
    width: usize,
    step: Step<'a>,
    /// For the calls that return.
    summaries: Summaries<MUST>,
    /// For those that end in an exception.
    thrown: Summaries<MUST>,
    /// `None` for a procedure that never runs.
    entries: SecondaryMap<FuncId, Option<Bits<MUST>>>,
    pub(crate) evaluations: usize,
}

/// The problem in one procedure.
pub(crate) struct Within<'a, const MUST: bool> {
    all: &'a AcrossCalls<'a, MUST>,
    func: FuncId,
    entry: Bits<MUST>,
}

impl<'a, const MUST: bool> AcrossCalls<'a, MUST> {
    pub(super) fn new(
        program: &'a Program,
        graph: &'a CallGraph,
        main: FuncId,
        solver: Solver,
        width: usize,
        step: Step<'a>,
    ) -> Self {
        let mut this = Self {
            program,
            graph,
            solver,
            width,
            step,
            summaries: Default::default(),
            thrown: Default::default(),
            entries: Default::default(),
            evaluations: 0,
        };
        this.summarise();
        this.propagate(main);
        this
    }

    fn full(&self) -> Bits<MUST> {
        let mut full = Bits::empty(self.width);
        full.insert_range(..);
        full
    }

    fn solve_from(&self, func: &Function, entry: Bits<MUST>) -> (Within<'_, MUST>, Solution<Bits<MUST>>) {
        let problem = Within { all: self, func: func.origin, entry };
        let solution = self.solver.solve(&problem, func, &Cfg::new(func));
        (problem, solution)
    }

    /// A procedure's problem and its solution, if it ever runs.
    pub(crate) fn solve(&self, func: &Function) -> Option<(Within<'_, MUST>, Solution<Bits<MUST>>)> {
        Some(self.solve_from(func, self.entries[func.origin].clone().filter(|_| !func.is_extern())?))
    }

    pub(crate) fn runs(&self, func: FuncId) -> bool {
        self.entries[func].is_some()
    }

    /// What holds when a thread that runs this procedure ends.
    pub(super) fn at_end_of(&self, func: FuncId) -> Option<&Bits<MUST>> {
        self.summaries[func][1].as_ref()
    }

    fn summarise(&mut self) {
        let order: Vec<_> = self.graph.bottom_up().map(|id| &self.program.functions[id]).collect();
        let mut callers = SecondaryMap::<FuncId, Vec<usize>>::new();
        for (turn, func) in order.iter().enumerate() {
            CallSite::all(func).for_each(|site| {
                self.graph.targets(&site.callee).iter().for_each(|&callee| callers[callee].push(turn))
            });
        }
        let mut stale: BTreeSet<_> = (0..order.len()).collect();
        while let Some(func) = stale.pop_first().map(|turn| order[turn]) {
            for (side, entry) in [self.full(), Bits::empty(self.width)].into_iter().enumerate() {
                let (mut exits, mut throws) = (vec![entry.clone()], vec![entry.clone()]);
                if !func.is_extern() {
                    let (problem, solution) = self.solve_from(func, entry);
                    exits = solution.at_returns(&problem, func);
                    throws = self.at_throws(&problem, &solution, func);
                    self.evaluations += solution.evaluations();
                }
                for exit in throws {
                    if join_into(&mut self.thrown[func.origin][side], exit) {
                        stale.extend(&callers[func.origin]);
                    }
                }
                for exit in exits {
                    if join_into(&mut self.summaries[func.origin][side], exit) {
                        stale.extend(&callers[func.origin]);
                    }
                }
            }
        }
    }

    /// The facts with which a procedure may end in an exception.
    fn at_throws(
        &self,
        problem: &Within<'_, MUST>,
        solution: &Solution<Bits<MUST>>,
        func: &Function,
    ) -> Vec<Bits<MUST>> {
        let mut facts = Vec::new();
        if self.graph.may_throw(Callee::Direct(func.origin)) {
            solution.each_step(problem, func, |(block, index), fact| {
                let code = &func.blocks[block];
                if code.insts.get(index).is_some_and(|inst| inst.op == Op::Throw) {
                    facts.push(fact.clone());
                } else if let Some(site) =
                    CallSite::at(code, index).filter(|site| !site.is_fork && !catches(code, index))
                {
                    facts.extend(self.after(&site, &[&self.thrown], fact));
                }
            });
        }
        facts
    }

    fn propagate(&mut self, main: FuncId) {
        self.entries[main] = Some(Bits::empty(self.width));
        let mut stale = BTreeSet::from([main]);
        while let Some(func) = stale.pop_first().map(|id| &self.program.functions[id]) {
            let Some((problem, solution)) = self.solve(func) else { continue };
            let mut calls = Vec::new();
            solution.each_step(&problem, func, |(block, index), fact| {
                calls.extend(CallSite::at(&func.blocks[block], index).map(|site| {
                    (site.callee, if site.is_fork { Bits::empty(self.width) } else { fact.clone() })
                }));
            });
            self.evaluations += solution.evaluations();
            for (callee, fact) in calls {
                stale.extend(
                    self.graph
                        .targets(&callee)
                        .iter()
                        .filter(|&&id| join_into(&mut self.entries[id], fact.clone())),
                );
            }
        }
    }

    /// The fact after a call that ends in one of these ways, if it can.
    fn after(
        &self,
        site: &CallSite<'_>,
        endings: &[&Summaries<MUST>],
        fact: &Bits<MUST>,
    ) -> Option<Bits<MUST>> {
        let mut after = None;
        for &id in self.graph.targets(&site.callee) {
            for summaries in endings {
                let [Some(kept), Some(made)] = &summaries[id] else { continue };
                let mut ended = fact.clone();
                ended.intersect_with(kept);
                ended.union_with(made);
                join_into(&mut after, ended);
            }
        }
        after
    }

    fn call(&self, site: &CallSite<'_>, catches: bool, fact: &mut Bits<MUST>) {
        let endings = [&self.summaries, &self.thrown];
        let after = self.after(site, &endings[..1 + usize::from(catches)], fact);
        // If no callee returns, the fact is the bottom of the lattice.
        *fact = after.unwrap_or_else(|| if MUST { self.full() } else { Bits::empty(self.width) });
    }
}

impl<const MUST: bool> Analysis for Within<'_, MUST> {
    type Fact = Bits<MUST>;
    const DIRECTION: Direction = Direction::Forward;

    fn boundary(&self) -> Bits<MUST> {
        self.entry.clone()
    }

    fn instruction(&self, at: At, inst: &Inst, fact: &mut Bits<MUST>) {
        match CallSite::of(inst).filter(|site| !site.is_fork) {
            Some(site) => {
                self.all.call(&site, catches(&self.all.program.functions[self.func].blocks[at.0], at.1), fact)
            }
            None => (self.all.step)(self.func, at, inst, fact),
        }
    }

    fn terminator(&self, _: BlockId, end: &Terminator, fact: &mut Bits<MUST>) {
        CallSite::of_tail(end).into_iter().for_each(|site| self.all.call(&site, false, fact));
    }
}
