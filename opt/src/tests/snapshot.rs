//! Pass tests that show the printed IR before and after.
//!
//! ```ignore
//! Snapshot::new(&["cse"], "fn f(a, b) { BODY } fn main() { f(2, 3); }")
//!     .cases("One product is left.", &["print(a * b, b * a);"])
//!     .cases("Both products stay.", &["print(a * b); a++; print(a * b);"])
//!     .check("cse_products");
//! ```
//!
//! Each case takes the place of `BODY`. The file `expected/cse_products.diff` then holds each claim, and under it all
//! of `f`, with `-` before a line that the passes removed and `+` before one that they added. `main` must do the same
//! before and after, and the result must verify. Every check has a line of its own: an access without one is unchecked.
//!
//! `UPDATE_EXPECT=1 cargo test -p tierce-opt --lib` writes the files. Read what changed against the claims.

use std::sync::Arc;

use similar::{Algorithm, capture_diff_slices};
use tierce_ir::internal::NoProfile;
use tierce_ir::print::Blocks;
use tierce_ir::{Function, Inst, Op, Program};

use super::{assert_same_behaviour, only, read_with_main};
use crate::internal::History;
use crate::{Optimizer, Options};

/// The cases of one test, and their listings so far.
#[must_use = "nothing is compared until `check`"]
pub(super) struct Snapshot {
    options: Options,
    template: String,
    text: String,
}

impl Snapshot {
    /// Cases for these passes, run once each. The template is a program with a procedure `f`, and `BODY` somewhere.
    pub(super) fn new(passes: &[&str], template: &str) -> Self {
        Self::with_options(only(passes), template)
    }

    pub(super) fn with_options(options: Options, template: &str) -> Self {
        Self { options, template: template.into(), text: String::new() }
    }

    /// Changes the options for the cases that follow.
    pub(super) fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Changes the template for the cases that follow.
    pub(super) fn template(self, template: &str) -> Self {
        Self { template: template.into(), ..self }
    }

    /// Adds cases. The claim says what a reader should find in the listing of each.
    pub(super) fn cases(self, claim: &str, bodies: &[&str]) -> Self {
        self.cases_with(claim, bodies, |_, optimizer, func| optimizer.history(func, &NoProfile))
    }

    /// As [`cases`](Self::cases), for a test that first changes `f`, or that gives a profile. If it makes a
    /// loop-entry version, `main` must not call `f`.
    pub(super) fn cases_with(
        mut self,
        claim: &str,
        bodies: &[&str],
        optimize: impl Fn(&Program, &Optimizer, Function) -> History,
    ) -> Self {
        assert!(self.template.contains("BODY"), "the template has no `BODY`");
        for body in bodies {
            let source = self.template.replace("BODY", body);
            let program = Arc::new(read_with_main(&source));
            let optimizer = Optimizer::new(program.clone(), self.options.clone());
            let id = program.function_named("f").unwrap();
            let history = optimize(&program, &optimizer, program.functions[id].clone());
            let mut optimized = optimizer.optimize_program();
            optimized.functions[id] = history.result.clone();
            assert_same_behaviour(&program, &optimized, &source);
            self.text += &format!("# {claim}\n# {body}\n{}\n", diff(&program, &history));
        }
        self
    }

    /// Compares the listings with the file `expected/NAME.diff`.
    pub(super) fn check(self, name: &str) {
        let path = format!("{}/src/tests/expected/{name}.diff", env!("CARGO_MANIFEST_DIR"));
        expect_test::expect_file![path].assert_eq(&format!("{}\n", self.text.trim_end()));
    }
}

/// The first stage against the last. Registers and blocks keep their names from one stage to the next.
fn diff(program: &Program, history: &History) -> String {
    let printer = Blocks::new(program);
    let [before, after] =
        [history.stages.first(), history.stages.last()].map(|stage| lines(&printer, &stage.unwrap().1));
    let operations = capture_diff_slices(Algorithm::Patience, &before, &after);
    let changes = operations.iter().flat_map(|operation| operation.iter_changes(&before, &after));
    changes.map(|change| format!("{}{}\n", change.tag(), change.value())).collect()
}

fn lines(printer: &Blocks<'_>, func: &Function) -> Vec<String> {
    let (header, blocks) = printer.of(&with_checks_apart(func));
    let mut lines = vec![header];
    for (block, code) in blocks {
        lines.push(format!("{block}:{}", if func.blocks[block].cold { " // cold" } else { "" }));
        lines.extend(
            code.iter()
                .filter(|line| !line.starts_with(SEPARATOR))
                .map(|line| format!("    {}", line.trim_end_matches("  // proven"))),
        );
    }
    lines
}

/// How the separator of [`with_checks_apart`] prints.
const SEPARATOR: &str = "read_byte(";

/// The printer leaves out a check that the next instruction implies, and a length that only a check reads. A test must
/// see both, so this puts a separator, which reads the check's operands, after each check.
fn with_checks_apart(func: &Function) -> Function {
    let mut func = func.clone();
    for code in func.blocks.values_mut() {
        for inst in std::mem::take(&mut code.insts) {
            let separator = inst.check().map(|_| Inst::new(Op::ReadByte, None, &inst.args, inst.pos));
            code.insts.push(inst);
            code.insts.extend(separator);
        }
    }
    func
}
