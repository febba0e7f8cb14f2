//! All that one run of the optimiser went by, so that it can be repeated at leisure.

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use tierce_ir::internal::{FunctionProfile, Profile};
use tierce_ir::{FuncId, Function};
use tierce_opt::Optimizer;
use tierce_opt::internal::History;

type Answers = FxHashMap<FuncId, Option<FunctionProfile>>;

pub(crate) struct Replay {
    optimizer: Arc<Optimizer>,
    input: Function,
    answers: Answers,
}

/// Counters that are still running, each read once.
struct Questioned<'a> {
    profile: &'a dyn Profile,
    answers: RefCell<Answers>,
}

impl Profile for Questioned<'_> {
    fn function(&self, func: FuncId) -> Option<FunctionProfile> {
        self.answers.borrow_mut().entry(func).or_insert_with(|| self.profile.function(func)).clone()
    }
}

impl Profile for Replay {
    fn function(&self, func: FuncId) -> Option<FunctionProfile> {
        self.answers.get(&func)?.clone()
    }
}

impl Replay {
    /// Optimises `input`, and keeps what it takes to do so again.
    pub(crate) fn optimize(
        optimizer: &Arc<Optimizer>,
        input: Function,
        profile: &dyn Profile,
    ) -> (Function, Self) {
        let questioned = Questioned { profile, answers: RefCell::default() };
        let output = optimizer.optimize(input.clone(), &questioned);
        (output, Self { optimizer: optimizer.clone(), input, answers: questioned.answers.into_inner() })
    }

    pub(super) fn history(&self) -> History {
        self.optimizer.history(self.input.clone(), self)
    }
}
