//! One function on its way through the passes: runs each, and tidies and verifies after it.

use tierce_ir::Function;
use tierce_ir::internal::verify_expanded;

use crate::Options;
use crate::analysis::call_graph::CallSite;
use crate::analysis::types::uses_any;
use crate::context::PassContext;
use crate::edit::cleanup::{CfgFingerprint, compact_registers, simplify_cfg};
use crate::passes::{EXPLAINED, Pass, Transform, type_tests};
use crate::pipeline::history::Stages;

/// A test that is removed may let loads be reused, and that may decide further tests.
const TYPE_ROUNDS: usize = 4;

/// One function on its way through the passes.
pub(super) struct PassRunner<'a> {
    pub(super) func: Function,
    pub(super) cx: PassContext<'a>,
    pub(super) options: &'a Options,
    /// The passes that have found nothing to do in the function as it is now.
    pub(super) idle: Vec<Pass>,
    pub(super) stages: Option<&'a mut Stages>,
}

impl PassRunner<'_> {
    /// Adds the function as it is now to the history, if one is being kept.
    pub(super) fn keep_stage(&mut self, title: &'static str) {
        self.stages.iter_mut().for_each(|stages| stages.add(title, &self.func));
    }

    pub(super) fn compact_registers(&mut self) {
        let new = compact_registers(&mut self.func);
        self.stages.iter_mut().for_each(|stages| stages.renumber_registers(&new));
    }

    fn begin(&self, pass: Pass) {
        self.cx.remarks.inspect(|remarks| remarks.begin(pass.name(), self.cx.program, &self.func));
    }

    /// Runs a whole pass, unless it is known to have nothing to do. Returns whether it changed anything.
    pub(super) fn pass(&mut self, pass: Pass) -> bool {
        if self.idle.contains(&pass) {
            return false;
        }
        let changed = self.apply(pass, pass.transform());
        if !changed {
            self.idle.push(pass);
        }
        changed
    }

    /// Runs a part of a pass, and tidies up after it.
    pub(super) fn part(&mut self, pass: Pass, part: Transform, rounds: usize) {
        if self.apply(pass, part) {
            self.tidy(rounds);
        }
    }

    /// Runs a pass or a part of it, unless the pass is turned off. Returns whether it changed anything.
    pub(super) fn apply(&mut self, pass: Pass, transform: Transform) -> bool {
        if !self.options.enables(pass) {
            return false;
        }
        // A spilled register must be assigned before it is read. Another pass might break that, so it clears the marks.
        self.func.regs.values_mut().for_each(|reg| reg.is_spilled = false);

        self.begin(pass);
        let fingerprint = CfgFingerprint::of(&self.func);
        if !transform(&mut self.func, &self.cx) {
            return false;
        }
        self.idle.clear();
        if CfgFingerprint::of(&self.func) != fingerprint {
            let old = simplify_cfg(&mut self.func);
            self.stages.iter_mut().for_each(|stages| stages.renumber_blocks(old.order()));
        }
        self.keep_stage(pass.name());
        if self.cx.is_checked
            && let Err(error) = verify_expanded(self.cx.program, &self.func)
        {
            panic!("`{}` broke `{}`: {error}", pass.name(), self.func.name);
        }
        true
    }

    /// Runs each of these passes. Returns whether any changed anything.
    pub(super) fn each(&mut self, passes: &[Pass]) -> bool {
        let mut changed = false;
        for &pass in passes {
            changed |= self.pass(pass);
        }
        changed
    }

    /// Runs the scalar passes while they change anything, at most `rounds` times.
    pub(super) fn scalar(&mut self, rounds: usize) {
        for _ in 0..rounds {
            // Only constant propagation and CSE often make work for another round.
            let [folded, _, reused, ..] =
                [Pass::ConstProp, Pass::Peephole, Pass::Cse, Pass::CopyProp, Pass::DeadAssign]
                    .map(|pass| self.pass(pass));
            if !folded && !reused {
                break;
            }
        }
        self.compact_registers();
    }

    /// Runs these passes, and tidies up after them.
    pub(super) fn then_scalar(&mut self, passes: &[Pass], rounds: usize) {
        if self.each(passes) {
            self.tidy(rounds);
        }
    }

    /// Runs the scalar passes without remarks, which would speak of code that the user never wrote.
    pub(super) fn tidy(&mut self, rounds: usize) {
        let remarks = self.cx.remarks.take();
        self.scalar(rounds);
        self.cx.remarks = remarks;
    }

    pub(super) fn uses_any(&self) -> bool {
        uses_any(&self.func)
    }

    /// Removes the tests of types that can be decided, and tidies up, a few times. Returns whether it changed anything.
    pub(super) fn decide_types(&mut self) -> bool {
        let mut rounds = 0;
        while rounds < TYPE_ROUNDS && self.uses_any() && self.apply(Pass::TypeTests, type_tests::simplify) {
            self.tidy(3);
            rounds += 1;
        }
        rounds > 0
    }

    pub(super) fn indirect_calls(&self) -> usize {
        CallSite::all(&self.func).filter(|site| site.target().is_some()).count()
    }

    /// Lets each pass that ran say why it left what is still there.
    pub(super) fn explain(&self) {
        for (pass, explain) in EXPLAINED {
            if self.cx.remarks.is_some() && self.options.includes(pass) {
                self.begin(pass);
                explain(&self.func, &self.cx);
            }
        }
    }
}
