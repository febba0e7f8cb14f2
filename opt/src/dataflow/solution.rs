//! One fact per block, from which the fact at any point is replayed.

use cranelift_entity::EntityRef;
use tierce_ir::{BlockId, Cfg, Flow, Function, Point};

use super::{Analysis, At, Direction, Lattice};

/// The fact that flows into each block: at its start if forward, at its end if backward.
#[derive(Clone, Debug)]
pub struct Solution<F> {
    pub(super) facts: Vec<Option<F>>,
    pub(super) evaluations: usize,
}

impl<F: Lattice> Solution<F> {
    /// The same fact for every reachable block: with the top of the lattice, a safe substitute for a solution that costs
    /// too much.
    pub(super) fn uniform(func: &Function, cfg: &Cfg, fact: &F) -> Self {
        let facts = func.blocks.keys().map(|block| cfg.is_reachable(block).then(|| fact.clone())).collect();
        Self { facts, evaluations: 0 }
    }

    /// `None` for a block that is never reached.
    pub fn get(&self, block: BlockId) -> Option<&F> {
        self.facts[block.index()].as_ref()
    }

    /// For a forward problem: the facts with which the function returns or makes a tail call.
    pub(crate) fn at_returns(&self, analysis: &impl Analysis<Fact = F>, func: &Function) -> Vec<F> {
        let returns = func.blocks.iter().filter(|(_, code)| match code.end.flow {
            Flow::Return | Flow::TailCall(_) => true,
            Flow::Jump | Flow::Branch(_) | Flow::Switch(_) | Flow::Unreachable => false,
        });
        returns.filter_map(|(block, _)| self.leaving(analysis, func, block)).collect()
    }

    /// How many right-hand sides the solver evaluated: one each time it carried a fact through a block.
    pub fn evaluations(&self) -> usize {
        self.evaluations
    }

    /// Shows `visit` the fact at each point of a block that is reached, in the direction of the analysis.
    pub fn replay<A: Analysis<Fact = F>>(
        &self,
        analysis: &A,
        func: &Function,
        block: BlockId,
        mut visit: impl FnMut(Point, &F),
    ) {
        let (Some(mut fact), code) = (self.get(block).cloned(), &func.blocks[block]) else { return };
        let (end, count) = (&code.end, code.insts.len());
        let mut show = |point, fact: &F| {
            if !fact.is_bottom() {
                visit(point, fact);
            }
        };
        if A::DIRECTION == Direction::Forward {
            for (index, inst) in code.insts.iter().enumerate() {
                show(Point::Before(block, index), &fact);
                analysis.instruction((block, index), inst, &mut fact);
            }
            show(Point::Before(block, count), &fact);
            analysis.terminator(block, end, &mut fact);
            for edge in 0..end.edges.len() {
                let mut along = fact.clone();
                if analysis.edge(block, end, edge, &mut along) {
                    show(Point::Along(block, edge), &along);
                }
            }
            if end.edges.is_empty() {
                show(Point::Exit(block), &fact);
            }
        } else {
            if end.edges.is_empty() {
                show(Point::Exit(block), &fact);
            }
            for (edge, target) in end.targets().enumerate() {
                if let Some(along) = self.leaving(analysis, func, target) {
                    show(Point::Along(block, edge), &along);
                }
            }
            analysis.terminator(block, end, &mut fact);
            show(Point::Before(block, count), &fact);
            for (index, inst) in code.insts.iter().enumerate().rev() {
                analysis.instruction((block, index), inst, &mut fact);
                show(Point::Before(block, index), &fact);
            }
        }
    }

    /// Shows `visit` the fact before each instruction and terminator of the function that is reached.
    pub(crate) fn each_step<A: Analysis<Fact = F>>(
        &self,
        analysis: &A,
        func: &Function,
        mut visit: impl FnMut(At, &F),
    ) {
        for block in func.blocks.keys() {
            self.replay(analysis, func, block, |point, fact| {
                if let Point::Before(_, index) = point {
                    visit((block, index), fact);
                }
            });
        }
    }

    /// The fact that flows out of a block: at its end if forward, at its start if backward.
    pub fn leaving<A: Analysis<Fact = F>>(&self, analysis: &A, func: &Function, block: BlockId) -> Option<F> {
        let mut fact = self.get(block)?.clone();
        analysis.block(block, &func.blocks[block], &mut fact);
        Some(fact).filter(|fact| !fact.is_bottom())
    }
}
