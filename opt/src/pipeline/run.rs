//! One function on its way through the passes: runs each, and tidies and verifies after it.

use tierce_ir::Function;
use tierce_ir::internal::verify_expanded;

use crate::analysis::call_graph::CallSite;
use crate::cleanup::{Shape, compact_registers, simplify_cfg};
use crate::passes::{PASSES, Pass, Transform};
use crate::pipeline::history::Stages;
use crate::{Context, Options};

fn named(name: &str) -> &'static Pass {
    PASSES.iter().find(|pass| pass.name == name).expect("the pipeline names only passes")
}

/// One function on its way through the passes.
pub(super) struct Run<'a> {
    pub(super) func: Function,
    pub(super) cx: Context<'a>,
    pub(super) options: &'a Options,
    /// The passes that have found nothing to do in the function as it is now.
    pub(super) idle: Vec<&'static str>,
    pub(super) stages: Option<&'a mut Stages>,
}

impl Run<'_> {
    pub(super) fn keep_stage(&mut self, pass: &'static str) {
        self.stages.iter_mut().for_each(|stages| stages.add(pass, &self.func));
    }

    pub(super) fn compact_registers(&mut self) {
        let new = compact_registers(&mut self.func);
        self.stages.iter_mut().for_each(|stages| stages.renumber_registers(&new));
    }

    fn begin(&self, pass: &Pass) {
        self.cx.remarks.inspect(|remarks| remarks.begin(pass.name, self.cx.program, &self.func));
    }

    pub(super) fn pass(&mut self, name: &str) -> bool {
        let pass = named(name);
        if self.idle.contains(&name) {
            return false;
        }
        let changed = self.apply(name, pass.run);
        self.idle.extend((!changed).then_some(pass.name));
        changed
    }

    /// Runs a part of a pass, and tidies up after it.
    pub(super) fn part(&mut self, name: &str, part: Transform, rounds: usize) {
        if self.apply(name, part) {
            self.tidy(rounds);
        }
    }

    pub(super) fn apply(&mut self, name: &str, transform: Transform) -> bool {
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
        if self.cx.is_checked
            && let Err(error) = verify_expanded(self.cx.program, &self.func)
        {
            panic!("`{name}` broke `{}`: {error}", self.func.name);
        }
        true
    }

    /// Says whether any of them changed anything.
    pub(super) fn each(&mut self, names: &[&str]) -> bool {
        let mut changed = false;
        for name in names {
            changed |= self.pass(name);
        }
        changed
    }

    /// Runs the scalar passes while they change anything, up to so many times.
    pub(super) fn scalar(&mut self, rounds: usize) {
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

    pub(super) fn then_scalar(&mut self, names: &[&str], rounds: usize) {
        if self.each(names) {
            self.tidy(rounds);
        }
    }

    /// Runs the scalar passes on code that others made, of which remarks would only puzzle.
    pub(super) fn tidy(&mut self, rounds: usize) {
        let remarks = self.cx.remarks.take();
        self.scalar(rounds);
        self.cx.remarks = remarks;
    }

    pub(super) fn indirect_calls(&self) -> usize {
        CallSite::all(&self.func).filter(|site| site.target().is_some()).count()
    }

    /// Lets each pass that ran say why it left what is still there.
    pub(super) fn explain(&self) {
        for pass in PASSES.iter().filter(|pass| self.cx.remarks.is_some() && self.options.includes(pass.name))
        {
            if let Some(explain) = pass.explain {
                self.begin(pass);
                explain(&self.func, &self.cx);
            }
        }
    }
}
