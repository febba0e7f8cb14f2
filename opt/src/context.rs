//! What a pass may know besides its function.

use std::sync::OnceLock;

use cranelift_entity::SecondaryMap;
use tierce_ir::internal::Profile;
use tierce_ir::{FuncId, Function, Pos, Program, Reg};

use crate::analysis::call_graph::CallGraph;
use crate::analysis::constants::Known;
use crate::analysis::copy_constants::{CopyConstants, CopyEffects};
use crate::analysis::ip_constants::{IpConstants, Method};
use crate::analysis::memory::Memory;
use crate::analysis::tracked::Tracked;
use crate::dataflow::Solver;
use crate::explain::names::Names;
use crate::explain::remarks::Remarks;

/// The most instructions that an analysis of the whole program may evaluate for the passes.
const WHOLE_PROGRAM_BUDGET: usize = 100_000;

/// A fact may have an entry for each global, so many globals make each evaluation cost more.
fn budget(program: &Program) -> usize {
    WHOLE_PROGRAM_BUDGET / program.globals.len().div_ceil(64).max(1)
}

/// What is known of the whole program. The costlier parts are worked out when a pass first asks.
pub(crate) struct WholeProgram {
    pub(crate) graph: CallGraph,
    effects: OnceLock<Option<CopyEffects>>,
    entries: OnceLock<SecondaryMap<FuncId, Vec<Known>>>,
}

impl WholeProgram {
    pub(crate) fn new(program: &Program) -> Self {
        Self { graph: CallGraph::new(program), effects: OnceLock::new(), entries: OnceLock::new() }
    }
}

#[derive(Clone)]
pub(crate) struct PassContext<'a> {
    pub(crate) program: &'a Program,
    pub(crate) profile: &'a dyn Profile,
    pub(crate) graph: &'a CallGraph,
    pub(crate) whole: &'a WholeProgram,
    /// The register of the source procedure that each parameter stands for.
    pub(crate) source_params: Vec<Reg>,
    /// False for a loop-entry version, which cannot stand in for a call of its procedure.
    pub(crate) starts_at_entry: bool,
    /// Whether the passes were asked for by name. They then act even where it is not profitable.
    pub(crate) is_forced: bool,
    pub(crate) is_interruptible: bool,
    /// Whether each result is verified, and proved where the pass only moves values.
    pub(crate) is_checked: bool,
    pub(crate) remarks: Option<&'a Remarks>,
}

impl<'a> PassContext<'a> {
    pub(crate) fn memory(&self, func: &Function) -> Memory<'a> {
        Memory::new(self.program, self.graph, func)
    }

    /// The same without remarks, for tidying up code that the user never wrote.
    pub(crate) fn silent(&self) -> Self {
        Self { remarks: None, ..self.clone() }
    }

    /// Whether iterations may be reordered. An interrupted run must leave a state that the original program passes through.
    pub(crate) fn may_reorder(&self) -> bool {
        !self.is_interruptible
    }

    /// Each procedure's effect on copies, whoever calls it.
    pub(crate) fn effects(&self) -> Option<&'a CopyEffects> {
        let solve = || {
            CopyConstants::new(
                self.program,
                self.graph,
                Solver::Worklist,
                Tracked::live,
                budget(self.program),
            )
        };
        self.whole.effects.get_or_init(|| solve().map(|solved| solved.effects)).as_ref()
    }

    /// The constants with which a run of `main` may enter a procedure. Only a hint: the host may call it too.
    pub(crate) fn entries(&self, func: FuncId) -> &'a [Known] {
        let solve = || {
            let method = Method {
                call_strings: None,
                solver: Solver::Worklist,
                tracking: Tracked::live,
                budget: budget(self.program),
            };
            let main = self.program.main();
            let mut entries = SecondaryMap::<FuncId, Vec<Known>>::new();
            if let Some(solved) =
                main.and_then(|main| IpConstants::new(self.program, self.graph, main, method))
            {
                solved.each_context(|problem, _| entries[problem.func.origin].push(problem.entry.clone()));
            }
            entries
        };
        &self.whole.entries.get_or_init(solve)[func]
    }

    /// Remarks on something that the running pass did.
    pub(crate) fn did(&self, pos: Pos, message: impl FnOnce(&Names<'_>) -> String) {
        if let Some(remarks) = self.remarks {
            remarks.add(self.program, pos, false, message);
        }
    }

    /// Remarks on something that the running pass could not do in an inner loop.
    pub(crate) fn missed(&self, pos: Pos, message: impl FnOnce(&Names<'_>) -> String) {
        if let Some(remarks) = self.remarks {
            remarks.add(self.program, pos, true, message);
        }
    }
}
