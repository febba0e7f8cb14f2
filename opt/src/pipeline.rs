//! The order of the passes, and the driver that runs them.

use std::sync::Arc;

use tierce_ir::internal::{NoProfile, Profile, expand_checks, verify_expanded};
use tierce_ir::{BlockId, Function, Program};

use crate::analysis::call_graph::CallSite;
use crate::cleanup::{Shape, compact_registers, simplify_cfg};
use crate::context::WholeProgram;
use crate::history::{History, Stages};
use crate::passes::{PASSES, Pass, Transform, if_convert, licm, unroll};
use crate::remarks::Remarks;
use crate::{Context, Options, Remark};

fn pipeline(run: &mut Run<'_>) {
    run.each(&["tail-calls", "inline", "tail-calls"]);
    let indirect_calls = run.indirect_calls();
    run.scalar(3);
    run.then_scalar(&["ip-constants"], 2);
    if run.indirect_calls() < indirect_calls {
        run.then_scalar(&["inline"], 2);
    }
    run.part("unroll", unroll::tiniest, 2);
    run.then_scalar(&["stack-alloc"], 2);
    if run.pass("loop-invert") | run.apply("licm", licm::invariants) {
        run.tidy(2);
    }
    let reordered = run.each(&["fuse", "interchange"]);
    if reordered {
        run.tidy(1);
    }
    if run.apply("unroll", unroll::and_jam) | run.each(&["fission", "if-convert"]) | reordered {
        run.apply("licm", licm::invariants);
        run.tidy(2);
    }
    run.then_scalar(&["bounds"], 2);
    run.part("if-convert", if_convert::short_branches, 1);
    run.part("unroll", unroll::fully, 2);
    run.then_scalar(&["promote", "pre", "pde"], 1);
    run.explain();
    run.then_scalar(&["vectorize", "strength-reduce"], 1);
    // Constant propagation would put the hoisted float constants back, so it does not run again.
    run.each(&["licm", "dead-assign"]);
    run.part("unroll", unroll::by_factor, 0);
    run.each(&["ssa", "schedule", "layout", "spill"]);
}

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

    /// As [`optimize`](Self::optimize), with all that happened on the way.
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

    fn optimize_each(&self, remarks: Option<&Remarks>) -> Program {
        let mut program = Program::clone(&self.program);
        for func in program.functions.values_mut() {
            *func = self.optimize_with(func.clone(), &NoProfile, remarks, None);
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
        let cx = Context {
            program: &self.program,
            profile,
            graph: &self.whole.graph,
            whole: &self.whole,
            source_params: func.params.clone(),
            starts_at_entry: has_same_start(&func, &self.program.functions[func.origin]),
            is_forced: self.options.passes.sequence().is_some(),
            is_interruptible: self.options.interruptible,
            remarks,
        };
        func.statements.clear();
        expand_checks(&mut func);
        simplify_cfg(&mut func);
        let mut run = Run { func, cx, options: &self.options, idle: Vec::new(), stages };
        run.keep_stage("start");
        match self.options.passes.sequence() {
            Some(names) => {
                run.each(names);
                run.explain();
            }
            None => pipeline(&mut run),
        }
        run.compact_registers();
        run.func
    }
}

fn named(name: &str) -> &'static Pass {
    PASSES.iter().find(|pass| pass.name == name).expect("the pipeline names only passes")
}

/// One function on its way through the passes.
struct Run<'a> {
    func: Function,
    cx: Context<'a>,
    options: &'a Options,
    /// The passes that have found nothing to do in the function as it is now.
    idle: Vec<&'static str>,
    stages: Option<&'a mut Stages>,
}

impl Run<'_> {
    fn keep_stage(&mut self, pass: &'static str) {
        self.stages.iter_mut().for_each(|stages| stages.add(pass, &self.func));
    }

    fn compact_registers(&mut self) {
        let new = compact_registers(&mut self.func);
        self.stages.iter_mut().for_each(|stages| stages.renumber_registers(&new));
    }

    fn begin(&self, pass: &Pass) {
        self.cx.remarks.inspect(|remarks| remarks.begin(pass.name, self.cx.program, &self.func));
    }

    fn pass(&mut self, name: &str) -> bool {
        let pass = named(name);
        if self.idle.contains(&name) {
            return false;
        }
        let changed = self.apply(name, pass.run);
        self.idle.extend((!changed).then_some(pass.name));
        changed
    }

    /// Runs a part of a pass, and tidies up after it.
    fn part(&mut self, name: &str, part: Transform, rounds: usize) {
        if self.apply(name, part) {
            self.tidy(rounds);
        }
    }

    fn apply(&mut self, name: &str, transform: Transform) -> bool {
        if !self.options.enables(name) {
            return false;
        }
        // Only the last pass can promise that what it spilled is assigned before it is read.
        self.func.regs.values_mut().for_each(|reg| reg.is_spilled = false);
        let pass = named(name);
        self.begin(pass);
        let shape = Shape::of(&self.func);
        if !transform(&mut self.func, &self.cx) {
            return false;
        }
        self.idle.clear();
        if Shape::of(&self.func) != shape {
            let old = simplify_cfg(&mut self.func);
            self.stages.iter_mut().for_each(|stages| stages.renumber_blocks(old.order()));
        }
        self.keep_stage(pass.name);
        if cfg!(debug_assertions)
            && let Err(error) = verify_expanded(self.cx.program, &self.func)
        {
            panic!("`{name}` broke `{}`: {error}", self.func.name);
        }
        true
    }

    /// Says whether any of them changed anything.
    fn each(&mut self, names: &[&str]) -> bool {
        names.iter().filter(|name| self.pass(name)).count() > 0
    }

    /// Runs the scalar passes while they change anything, up to so many times.
    fn scalar(&mut self, rounds: usize) {
        for _ in 0..rounds {
            // What the other three change seldom gives more to do.
            let [folded, _, reused, ..] =
                ["const-prop", "peephole", "cse", "copy-prop", "dead-assign"].map(|name| self.pass(name));
            if !folded && !reused {
                break;
            }
        }
        self.compact_registers();
    }

    fn then_scalar(&mut self, names: &[&str], rounds: usize) {
        if self.each(names) {
            self.tidy(rounds);
        }
    }

    /// Runs the scalar passes on code that others made, of which remarks would only puzzle.
    fn tidy(&mut self, rounds: usize) {
        let remarks = self.cx.remarks.take();
        self.scalar(rounds);
        self.cx.remarks = remarks;
    }

    fn indirect_calls(&self) -> usize {
        CallSite::all(&self.func).filter(|site| site.target().is_some()).count()
    }

    /// Lets each pass that ran say why it left what is still there.
    fn explain(&self) {
        for pass in PASSES.iter().filter(|pass| self.cx.remarks.is_some() && self.options.includes(pass.name))
        {
            if let Some(explain) = pass.explain {
                self.begin(pass);
                explain(&self.func, &self.cx);
            }
        }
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
