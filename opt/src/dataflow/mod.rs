//! The monotone framework. An [`Analysis`] names a [`Lattice`], a direction, a boundary value and transfer
//! functions; a [`Solver`] finds its least [`Solution`].
//!
//! Every lattice has a bottom for free: a point that is never reached has no fact. The `signs` example
//! defines a whole analysis.

mod bits;
pub(crate) mod budget;
mod lattice;
mod solution;
mod solver;

use tierce_ir::{BasicBlock, BlockId, Inst, Terminator};

pub use bits::{Bits, Composed, Intersection, Union};
pub use lattice::Lattice;
pub(crate) use lattice::join_into;
pub use solution::Solution;
pub use solver::Solver;
pub(crate) use solver::{solve, solve_or_forget, try_solve};

/// Which way facts flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// From the entry, along the edges.
    Forward,
    /// From the exits, against the edges.
    Backward,
}

/// An instruction's block, and its index there.
pub type At = (BlockId, usize);

/// A dataflow problem on one function. Each transfer function must be monotone, and changes a fact in the
/// direction of the analysis.
pub trait Analysis {
    /// What is known at a point.
    type Fact: Lattice;
    /// Which way facts flow.
    const DIRECTION: Direction;

    /// Forward, the fact at the entry. Backward, the fact at each exit, and at the end of each block that
    /// can reach none.
    fn boundary(&self) -> Self::Fact;

    /// Carries a fact past an instruction.
    fn instruction(&self, at: At, inst: &Inst, fact: &mut Self::Fact);

    /// Carries a fact past what a terminator does before it takes an edge.
    fn terminator(&self, _block: BlockId, _end: &Terminator, _fact: &mut Self::Fact) {}

    /// Carries a fact along the terminator's edge of this index, and says whether that can be taken at all.
    fn edge(&self, _block: BlockId, _end: &Terminator, _edge: usize, _fact: &mut Self::Fact) -> bool {
        true
    }

    /// Carries a fact through a whole block. Worth replacing only to do the same faster.
    fn block(&self, block: BlockId, code: &BasicBlock, fact: &mut Self::Fact) {
        let insts = code.insts.iter().enumerate();
        if Self::DIRECTION == Direction::Forward {
            insts.for_each(|(index, inst)| self.instruction((block, index), inst, fact));
            self.terminator(block, &code.end, fact);
        } else {
            self.terminator(block, &code.end, fact);
            insts.rev().for_each(|(index, inst)| self.instruction((block, index), inst, fact));
        }
    }

    /// While a widened solution is narrowed: merges the fact from a cycle's back edges into the one that enters at `head`.
    /// An analysis that knows what the cycle leaves alone can do better than a join.
    fn narrow(&self, _head: BlockId, entering: &mut Self::Fact, around: &Self::Fact) {
        entering.join(around);
    }
}
