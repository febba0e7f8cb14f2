//! The three solvers. They differ only in which blocks a sweep evaluates, and in how fresh its inputs are.

use cranelift_entity::{EntityRef, SecondaryMap};
use fixedbitset::FixedBitSet;
use tierce_ir::{BlockId, Cfg, Function};

use super::{Analysis, Direction, Lattice, Solution, join_into};
use crate::dataflow::budget;

/// Each narrowing sweep leaves a sound solution, so they may stop at any time.
const NARROWING_SWEEPS: usize = 2;

/// A way to find the least solution. Without widening, all find the same one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// Evaluates, in reverse postorder, the blocks whose input has changed.
    #[default]
    Worklist,
    /// Evaluates every block in reverse postorder, with the newest facts.
    RoundRobin,
    /// Evaluates every block with the facts of the sweep before.
    Naive,
}

/// The least solution, by the worklist.
pub(crate) fn solve<A: Analysis>(analysis: &A, func: &Function, cfg: &Cfg) -> Solution<A::Fact> {
    Solver::Worklist.solve(analysis, func, cfg)
}

/// The least solution, or `None` if it takes more sweeps than the budget allows.
pub(crate) fn try_solve<A: Analysis>(analysis: &A, func: &Function, cfg: &Cfg) -> Option<Solution<A::Fact>> {
    let mut sweeps = 0..budget::sweeps();
    Solver::Worklist.solve_while(analysis, func, cfg, |_| sweeps.next().is_some())
}

/// As [`try_solve`], but past the budget it gives the default fact at each block, which must claim nothing.
pub(crate) fn solve_or_forget<A: Analysis<Fact: Default>>(
    analysis: &A,
    func: &Function,
    cfg: &Cfg,
) -> Solution<A::Fact> {
    try_solve(analysis, func, cfg).unwrap_or_else(|| Solution::uniform(func, cfg, &Default::default()))
}

impl Solver {
    /// Solves a problem on a function, whose graph is `cfg`.
    pub fn solve<A: Analysis>(self, analysis: &A, func: &Function, cfg: &Cfg) -> Solution<A::Fact> {
        self.solve_while(analysis, func, cfg, |_| true).expect("nothing stops it")
    }

    /// Shows `should_continue` the facts after each sweep, and gives up if it says `false`.
    pub fn solve_while<A: Analysis>(
        self,
        analysis: &A,
        func: &Function,
        cfg: &Cfg,
        mut should_continue: impl FnMut(&Solution<A::Fact>) -> bool,
    ) -> Option<Solution<A::Fact>> {
        let system = System::new(analysis, func, cfg);
        let mut solution = Solution { facts: system.boundary(), evaluations: 0 };
        let mut pending: FixedBitSet =
            system.turns().filter(|&turn| system.input(&solution, turn).is_some()).collect();
        pending.grow(cfg.order().len());
        while !pending.is_clear() {
            let earlier = (self == Self::Naive).then(|| solution.clone());
            let mut changed = FixedBitSet::with_capacity(pending.len());
            for turn in system.turns() {
                if self == Self::Worklist && !pending[turn] {
                    continue;
                }
                pending.remove(turn);
                let Some(fact) = system.input(earlier.as_ref().unwrap_or(&solution), turn).cloned() else {
                    continue;
                };
                solution.evaluations += 1;
                system.evaluate(turn, fact, |to, fact| {
                    let grew = match &mut solution.facts[system.block(to).index()] {
                        Some(known) if to <= turn => known.widen(&fact),
                        known => join_into(known, fact),
                    };
                    if grew {
                        pending.insert(to);
                        changed.insert(to);
                    }
                });
            }
            // Only the worklist knows that nothing is left; the others go on until a sweep changes nothing.
            if self != Self::Worklist {
                pending = changed;
            }
            if !should_continue(&solution) {
                return None;
            }
        }
        if A::Fact::IS_TALL {
            for _ in 0..NARROWING_SWEEPS {
                if !system.narrow(&mut solution) {
                    break;
                }
                if !should_continue(&solution) {
                    return None;
                }
            }
        }
        Some(solution)
    }
}

/// A problem's inequations. Blocks are numbered by their turn in a sweep.
struct System<'a, A> {
    analysis: &'a A,
    func: &'a Function,
    cfg: &'a Cfg,
    /// Backward only: the edges into each block.
    incoming: SecondaryMap<BlockId, smallvec::SmallVec<[(BlockId, u32); 2]>>,
}

impl<'a, A: Analysis> System<'a, A> {
    fn new(analysis: &'a A, func: &'a Function, cfg: &'a Cfg) -> Self {
        let mut this = Self { analysis, func, cfg, incoming: SecondaryMap::new() };
        if A::DIRECTION == Direction::Backward {
            for &block in cfg.order() {
                (0..)
                    .zip(func.blocks[block].end.targets())
                    .for_each(|(edge, to)| this.incoming[to].push((block, edge)));
            }
        }
        this
    }

    fn turns(&self) -> std::ops::Range<usize> {
        0..self.cfg.order().len()
    }

    /// From a rank in reverse postorder to a turn, and back.
    fn flip(&self, number: usize) -> usize {
        if A::DIRECTION == Direction::Forward { number } else { self.cfg.order().len() - 1 - number }
    }

    fn block(&self, turn: usize) -> BlockId {
        self.cfg.order()[self.flip(turn)]
    }

    fn input<'s>(&self, solution: &'s Solution<A::Fact>, turn: usize) -> Option<&'s A::Fact> {
        solution.get(self.block(turn))
    }

    fn boundary(&self) -> Vec<Option<A::Fact>> {
        let mut facts = vec![None; self.func.blocks.len()];
        let boundary = self.analysis.boundary();
        if A::DIRECTION == Direction::Forward {
            facts[BlockId::ENTRY.index()] = Some(boundary);
            return facts;
        }
        let is_exit = |block: BlockId| self.func.blocks[block].end.edges.is_empty();
        let mut reaches_exit = FixedBitSet::with_capacity(facts.len());
        let mut work: Vec<_> = self.cfg.order().iter().copied().filter(|&block| is_exit(block)).collect();
        while let Some(block) = work.pop() {
            work.extend(self.cfg.preds(block).iter().filter(|pred| !reaches_exit.put(pred.index())));
        }
        for block in self.cfg.order().iter().filter(|block| !reaches_exit[block.index()]) {
            facts[block.index()] = Some(boundary.clone());
        }
        facts
    }

    /// Carries a fact through a block, and sends it along each edge that can be taken.
    fn evaluate(&self, turn: usize, mut fact: A::Fact, mut send: impl FnMut(usize, A::Fact)) {
        let block = self.block(turn);
        let code = &self.func.blocks[block];
        self.analysis.block(block, code, &mut fact);
        let count = if A::DIRECTION == Direction::Forward {
            code.end.edges.len()
        } else {
            self.incoming[block].len()
        };
        let count = if fact.is_bottom() { 0 } else { count };
        for (index, mut fact) in std::iter::repeat_n(fact, count).enumerate() {
            let (from, edge, to) = match A::DIRECTION {
                Direction::Forward => (block, index, code.end.edges[index].target),
                Direction::Backward => {
                    let (pred, edge) = self.incoming[block][index];
                    (pred, edge as usize, pred)
                }
            };
            if self.analysis.edge(from, &self.func.blocks[from].end, edge, &mut fact) {
                send(self.flip(self.cfg.rank(to)), fact);
            }
        }
    }

    /// Recomputes every fact from sound ones, which recovers precision that widening lost. Says whether
    /// that changed any.
    fn narrow(&self, solution: &mut Solution<A::Fact>) -> bool {
        let cfg = self.cfg;
        let mut around = vec![None; solution.facts.len()];
        for &block in cfg.order() {
            let closes_cycle = match A::DIRECTION {
                Direction::Forward => {
                    self.func.blocks[block].end.targets().any(|to| cfg.is_back_edge(block, to))
                }
                Direction::Backward => cfg.is_cycle_head(block),
            };
            let (turn, Some(fact)) =
                (self.flip(cfg.rank(block)), solution.get(block).filter(|_| closes_cycle))
            else {
                continue;
            };
            self.evaluate(turn, fact.clone(), |to, fact| {
                if to <= turn {
                    join_into(&mut around[self.block(to).index()], fact);
                }
            });
            solution.evaluations += 1;
        }
        if around.iter().all(Option::is_none) {
            return false;
        }
        let mut facts = self.boundary();
        for turn in self.turns() {
            let block = self.block(turn);
            match (&mut facts[block.index()], around[block.index()].take()) {
                (Some(entering), Some(around)) => self.analysis.narrow(block, entering, &around),
                (entering, around) => *entering = entering.take().or(around),
            }
            let Some(fact) = facts[block.index()].clone() else { continue };
            solution.evaluations += 1;
            self.evaluate(turn, fact, |to, fact| {
                if to > turn {
                    join_into(&mut facts[self.block(to).index()], fact);
                }
            });
        }
        std::mem::replace(&mut solution.facts, facts) != solution.facts
    }
}
