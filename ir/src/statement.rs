//! Where the source's statements lie in the code, for reports and warnings.

use smallvec::SmallVec;

use crate::{BlockId, Function, Loc};

/// A place in a function that control passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Point {
    /// Before a block's instruction of this index; past the last, before its terminator.
    Before(BlockId, usize),
    /// At the far end of a block's edge of this index.
    Along(BlockId, usize),
    /// After a terminator that leaves the function.
    Exit(BlockId),
}

impl Point {
    /// The block that it is in, or has just left.
    pub fn block(self) -> BlockId {
        let (Self::Before(block, _) | Self::Along(block, _) | Self::Exit(block)) = self;
        block
    }

    pub(crate) fn block_mut(&mut self) -> &mut BlockId {
        let (Self::Before(block, _) | Self::Along(block, _) | Self::Exit(block)) = self;
        block
    }

    /// After all that `block` holds so far.
    pub(crate) fn end_of(func: &Function, block: BlockId) -> Self {
        Self::Before(block, func.blocks[block].insts.len())
    }

    /// The ways out of a block that has its terminator.
    pub(crate) fn leaving(func: &Function, block: BlockId) -> impl Iterator<Item = Self> {
        let edges = func.blocks[block].end.edges.len();
        (0..edges).map(move |edge| Self::Along(block, edge)).chain((edges == 0).then_some(Self::Exit(block)))
    }
}

/// A simple statement of the source, or the condition of a compound one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Statement {
    /// Where it is written.
    pub loc: Loc,
    /// Where its code starts.
    pub start: Point,
    /// Where its code ends, on each way out.
    pub ends: SmallVec<[Point; 2]>,
}
