//! The optimiser's entry point: prepares a procedure, and sends it through the pipeline or the chosen passes.

use std::sync::Arc;

use tierce_ir::internal::{NoProfile, Profile, expand_checks};
use tierce_ir::{BlockId, FuncId, Function, Program};

use super::pipeline;
use super::runner::PassRunner;
use crate::context::{PassContext, WholeProgram};
use crate::edit::cleanup::simplify_cfg;
use crate::explain::remarks::Remarks;
use crate::pipeline::history::{History, Stages};
use crate::{Options, Remark};

/// Optimises the procedures of one program, on any thread.
pub struct Optimizer {
    program: Arc<Program>,
    options: Options,
    whole: WholeProgram,
}

impl Optimizer {
    /// Prepares for a verified program in source form.
    pub fn new(program: Arc<Program>, options: Options) -> Self {
        Self { whole: WholeProgram::new(&program), program, options }
    }

    /// Takes a procedure or a loop-entry version, in source form with its weights set, to expanded form.
    #[doc(hidden)]
    pub fn optimize(&self, func: Function, profile: &dyn Profile) -> Function {
        self.optimize_with(func, profile, None, None)
    }

    /// As [`optimize`](Self::optimize), with the remarks and the code after each pass.
    #[doc(hidden)]
    pub fn history(&self, func: Function, profile: &dyn Profile) -> History {
        let (remarks, mut stages) = (Remarks::default(), Stages::default());
        let result = self.optimize_with(func, profile, Some(&remarks), Some(&mut stages));
        stages.finish(remarks.finish(), result)
    }

    /// The whole program optimised without a profile, to print or to evaluate. It is no longer in source form,
    /// so the verifier and the VM refuse it.
    pub fn optimize_program(&self) -> Program {
        self.optimize_each(None)
    }

    /// As [`optimize_program`](Self::optimize_program), with what the passes did and did not, in source order.
    pub fn explain_program(&self) -> (Program, Vec<Remark>) {
        let remarks = Remarks::default();
        (self.optimize_each(Some(&remarks)), remarks.finish())
    }

    /// As [`explain_program`](Self::explain_program), for one procedure.
    #[doc(hidden)]
    pub fn explain_procedure(&self, id: FuncId) -> (Function, Vec<Remark>) {
        let remarks = Remarks::default();
        (
            self.optimize_with(self.program.body(id).clone(), &NoProfile, Some(&remarks), None),
            remarks.finish(),
        )
    }

    fn optimize_each(&self, remarks: Option<&Remarks>) -> Program {
        let mut program = Program::clone(&self.program);
        for (id, func) in &mut program.functions {
            *func = self.optimize_with(self.program.body(id).clone(), &NoProfile, remarks, None);
        }
        program
    }

    fn optimize_with(
        &self,
        mut func: Function,
        profile: &dyn Profile,
        remarks: Option<&Remarks>,
        stages: Option<&mut Stages>,
    ) -> Function {
        if func.is_extern() {
            return func;
        }
        let sequence = self.options.sequence();
        let cx = PassContext {
            program: &self.program,
            profile,
            graph: &self.whole.graph,
            whole: &self.whole,
            source_params: func.params.clone(),
            starts_at_entry: has_same_start(&func, self.program.body(func.origin)),
            is_forced: sequence.is_some(),
            is_interruptible: self.options.interruptible,
            is_checked: self.options.checked || cfg!(debug_assertions),
            remarks,
        };
        func.statements.clear();
        expand_checks(&mut func);
        simplify_cfg(&mut func);
        let mut run = PassRunner { func, cx, options: &self.options, idle: Vec::new(), stages };
        run.keep_stage("start");
        match sequence {
            Some(passes) => {
                run.each(&passes);
                run.explain();
            }
            None => pipeline(&mut run),
        }
        run.compact_registers();
        run.func
    }
}

/// Whether `func` begins as its source does. A loop-entry version keeps the block numbers, and changes
/// the parameters and the entry block.
fn has_same_start(func: &Function, source: &Function) -> bool {
    let (ours, theirs) = (&func.blocks[BlockId::ENTRY], &source.blocks[BlockId::ENTRY]);
    func.params == source.params
        && ours.insts == theirs.insts
        && ours.end.flow == theirs.end.flow
        && ours.end.targets().eq(theirs.end.targets())
}
