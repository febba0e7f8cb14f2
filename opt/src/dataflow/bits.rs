//! Bit vectors as lattices, and gen/kill problems composed per block.

use std::ops::{Deref, DerefMut};

use cranelift_entity::SecondaryMap;
use fixedbitset::FixedBitSet;
use tierce_ir::{BasicBlock, BlockId, Function, Inst, Terminator};

use super::{Analysis, At, Direction, Lattice};

/// A set of numbers below a fixed bound.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bits<const MUST: bool>(pub(crate) FixedBitSet);

/// What holds on some path.
pub type Union = Bits<false>;
/// What holds on every path.
pub type Intersection = Bits<true>;

impl<const MUST: bool> Bits<MUST> {
    /// The empty set, with room for the numbers below `bound`.
    pub fn empty(bound: usize) -> Self {
        Self(FixedBitSet::with_capacity(bound))
    }
}

impl<const MUST: bool> Deref for Bits<MUST> {
    type Target = FixedBitSet;

    fn deref(&self) -> &FixedBitSet {
        &self.0
    }
}

impl<const MUST: bool> DerefMut for Bits<MUST> {
    fn deref_mut(&mut self) -> &mut FixedBitSet {
        &mut self.0
    }
}

impl<const MUST: bool> Lattice for Bits<MUST> {
    fn join(&mut self, other: &Self) -> bool {
        let changes = !if MUST { self.is_subset(other) } else { self.is_superset(other) };
        if MUST {
            self.intersect_with(other)
        } else {
            self.union_with(other)
        }
        changes
    }
}

/// A gen/kill problem, in which no bit depends on another, with each block's effect worked out once.
pub struct Composed<A> {
    problem: A,
    /// What each block makes of the full set, and of the empty one.
    effects: SecondaryMap<BlockId, (FixedBitSet, FixedBitSet)>,
}

impl<const MUST: bool, A: Analysis<Fact = Bits<MUST>>> Composed<A> {
    /// Composes the transfer functions of each block of `func`.
    pub fn new(problem: A, func: &Function) -> Self {
        let empty = Bits::<MUST>::empty(problem.boundary().len());
        let mut effects = SecondaryMap::with_capacity(func.blocks.len());
        for (block, code) in &func.blocks {
            let (mut kept, mut made) = (empty.clone(), empty.clone());
            kept.insert_range(..);
            problem.block(block, code, &mut kept);
            problem.block(block, code, &mut made);
            effects[block] = (kept.0, made.0);
        }
        Self { problem, effects }
    }

    pub(crate) fn into_inner(self) -> A {
        self.problem
    }
}

impl<A> Deref for Composed<A> {
    type Target = A;

    fn deref(&self) -> &A {
        &self.problem
    }
}

impl<const MUST: bool, A: Analysis<Fact = Bits<MUST>>> Analysis for Composed<A> {
    type Fact = Bits<MUST>;
    const DIRECTION: Direction = A::DIRECTION;

    fn boundary(&self) -> Self::Fact {
        self.problem.boundary()
    }

    fn instruction(&self, at: At, inst: &Inst, fact: &mut Self::Fact) {
        self.problem.instruction(at, inst, fact);
    }

    fn terminator(&self, block: BlockId, end: &Terminator, fact: &mut Self::Fact) {
        self.problem.terminator(block, end, fact);
    }

    fn edge(&self, block: BlockId, end: &Terminator, edge: usize, fact: &mut Self::Fact) -> bool {
        self.problem.edge(block, end, edge, fact)
    }

    fn block(&self, block: BlockId, _: &BasicBlock, fact: &mut Self::Fact) {
        let (kept, made) = &self.effects[block];
        fact.intersect_with(kept);
        fact.union_with(made);
    }
}
