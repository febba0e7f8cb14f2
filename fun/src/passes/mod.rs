//! The passes on terms, and their order.
//!
//! Each keeps a program's output, its trap and whether it ends, under the chosen order of evaluation. The
//! rounds are counted and all copying is paid for out of one budget, so the pipeline ends on every input.

mod deforest;
mod fn_inline;
mod let_reduce;
mod monomorphize;
mod occurrences;
mod specialize;

use rustc_hash::FxHashSet;
use tierce_ir::Loc;

use crate::names::Names;
use crate::term::Term;
use crate::{Options, Order, Remark, lists};

pub(crate) struct Pass {
    pub(crate) name: &'static str,
    pub(crate) summary: &'static str,
    run: fn(&mut Term, &mut PassContext<'_>),
}

pub(crate) const PASSES: [Pass; 5] = [
    Pass {
        name: "let-reduce",
        summary: "reduces applications, known matches and trivial, unused or once-used bindings",
        run: let_reduce::run,
    },
    Pass { name: "fn-inline", summary: "copies small functions to their calls", run: fn_inline::run },
    Pass {
        name: "specialize",
        summary: "copies a recursive function for a function that it passes on unchanged",
        run: specialize::run,
    },
    Pass {
        name: "monomorphize",
        summary: "copies a function for each use, if it would mix integers, lists and functions",
        run: monomorphize::run,
    },
    Pass {
        name: "deforest",
        summary: "fuses producers, `map`, `filter` and folds into one loop without lists",
        run: deforest::run,
    },
];

/// Passes that run in order, again while any changes something, up to a number of rounds.
type Stage<'a> = (&'a [&'static str], usize);

const SIMPLIFY: Stage = (&["let-reduce", "fn-inline", "specialize"], 12);
const TIDY: Stage = (&["let-reduce"], 2);

/// Fusion exposes more to simplify, and that may bring more lists together.
const PIPELINE: &[Stage] =
    &[SIMPLIFY, (&["monomorphize", "deforest"], 1), SIMPLIFY, (&["deforest"], 1), SIMPLIFY, TIDY];

/// Copies may add this many subterms, and as many again as the program has.
const GROWTH: usize = 3000;

struct PassContext<'a> {
    order: Order,
    names: &'a mut Names,
    pass: &'static str,
    changed: bool,
    /// How many subterms may still be copied.
    budget: usize,
    remarks: Vec<Remark>,
}

impl PassContext<'_> {
    fn remark(&mut self, loc: Loc, message: String) {
        self.remarks.push(Remark { loc, pass: self.pass, message });
    }

    fn note_change(&mut self, loc: Loc, message: String) {
        self.changed = true;
        self.remark(loc, message);
    }

    /// Takes `size` from the budget, if that much is left.
    fn spend(&mut self, size: usize) -> bool {
        self.budget.checked_sub(size).map(|left| self.budget = left).is_some()
    }
}

/// Runs the chosen passes. Gives a copy in which the built-ins are loops too, and the remarks in source order.
pub(crate) fn optimize(term: &mut Term, names: &mut Names, options: &Options) -> (Term, Vec<Remark>) {
    let budget = GROWTH + term.subterms().count();
    let mut cx =
        PassContext { order: options.order, names, pass: "", changed: false, budget, remarks: Vec::new() };
    let chosen = options.passes.sequence().map(|names| [(names, 1)]);
    run(chosen.as_ref().map_or(PIPELINE, |stages| stages), term, options, &mut cx);
    let mut expanded = term.clone();
    if lists::expand(&mut expanded, cx.names, options.order) && chosen.is_none() {
        run(&[SIMPLIFY, TIDY], &mut expanded, options, &mut cx);
    }
    let (mut remarks, mut seen) = (cx.remarks, FxHashSet::default());
    remarks.retain(|remark| seen.insert(remark.clone()));
    remarks.sort_by_key(|remark| remark.loc);
    (expanded, remarks)
}

fn run(stages: &[Stage<'_>], term: &mut Term, options: &Options, cx: &mut PassContext<'_>) {
    for &(names, rounds) in stages {
        for _ in 0..rounds {
            cx.changed = false;
            for name in names.iter().filter(|name| options.passes.enables(name)) {
                let pass = PASSES.iter().find(|pass| pass.name == *name).expect("only passes are named");
                cx.pass = pass.name;
                (pass.run)(term, cx);
            }
            if !cx.changed {
                break;
            }
        }
    }
}
