//! What the lower tiers have counted.

use crate::{BlockId, FuncId, Function, Loc};

/// The counts of one procedure, in terms of its source form.
#[derive(Clone, Debug, Default)]
pub struct FunctionProfile {
    /// How often it was called.
    pub calls: u32,
    /// For each block that ends in a branch or a switch, how often each edge was taken.
    pub edges: Vec<(BlockId, Vec<u32>)>,
    /// The indirect calls that mostly had one target, by their place in the source.
    pub call_targets: Vec<(Loc, FuncId)>,
}

impl FunctionProfile {
    /// Sets the edge weights of a copy of the procedure, whose blocks have not been changed yet.
    pub fn annotate(&self, func: &mut Function) {
        for (block, counts) in &self.edges {
            for (edge, &count) in func.blocks[*block].end.edges.iter_mut().zip(counts) {
                edge.weight = count;
            }
        }
    }
}

/// A source of counts. They are hints: no behaviour may depend on them. Code that has not run yet may
/// well be the hottest later on.
pub trait Profile {
    /// The counts of a procedure, unless it has never run.
    fn function(&self, func: FuncId) -> Option<FunctionProfile>;
}

/// The profile of a program that has not run.
#[derive(Clone, Copy, Debug)]
pub struct NoProfile;

impl Profile for NoProfile {
    fn function(&self, _: FuncId) -> Option<FunctionProfile> {
        None
    }
}
