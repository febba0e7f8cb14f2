//! What is known of threads in a run of `main`: the locks that are surely held, and what may happen in parallel.

pub(crate) mod across_calls;
mod contexts;
pub(crate) mod mhp;

use cranelift_entity::{EntityRef, PrimaryMap};
use tierce_ir::{FuncId, Function, Op, Program};

use super::call_graph::CallGraph;
use crate::dataflow::Solver;
use across_calls::AcrossCalls;

/// The program that these analyses work on. Most calls have their own copy of the callee, which is their context.
pub(crate) struct Contexts {
    pub(crate) program: Program,
    pub(crate) graph: CallGraph,
    pub(crate) main: FuncId,
    sources: PrimaryMap<FuncId, FuncId>,
}

impl Contexts {
    pub(crate) fn new(source: &Program, main: FuncId) -> Self {
        let (program, sources) = contexts::expand(source, main);
        Self { graph: CallGraph::new(&program), program, main, sources }
    }

    /// Every procedure and copy, with the procedure of the source that it stands for.
    pub(crate) fn functions(&self) -> impl Iterator<Item = (&Function, FuncId)> {
        self.program.functions.values().zip(self.sources.values().copied())
    }

    /// The locks that the running thread surely holds.
    pub(crate) fn locksets(&self, solver: Solver) -> AcrossCalls<'_, true> {
        let step = Box::new(|_, _, inst: &tierce_ir::Inst, held: &mut fixedbitset::FixedBitSet| {
            match inst.op {
                Op::Acquire(lock) => held.insert(lock.index()),
                Op::Release(lock) => held.remove(lock.index()),
                Op::Fork(_) | Op::Join => {}
                // Any other synchronisation might release a lock.
                _ if inst.synchronises() => held.clear(),
                _ => {}
            }
        });
        AcrossCalls::new(&self.program, &self.graph, self.main, solver, self.program.locks.len(), step)
    }
}
