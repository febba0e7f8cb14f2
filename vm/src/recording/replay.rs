//! The inputs of one run of the optimiser, so that the run can be repeated later.

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use tierce_ir::internal::{FunctionProfile, Profile};
use tierce_ir::{FuncId, Function};
use tierce_opt::Optimizer;
use tierce_opt::internal::History;

type Answers = FxHashMap<FuncId, Option<FunctionProfile>>;

pub(super) struct Replay {
    optimizer: Arc<Optimizer>,
    input: Function,
    answers: Answers,
}

/// Reads each procedure's counters only once, because they are still changing.
struct MemoisedProfile<'a> {
    profile: &'a dyn Profile,
    answers: RefCell<Answers>,
}

impl Profile for MemoisedProfile<'_> {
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
    pub(super) fn optimize(
        optimizer: &Arc<Optimizer>,
        input: Function,
        profile: &dyn Profile,
    ) -> (Function, Self) {
        let memoised = MemoisedProfile { profile, answers: RefCell::default() };
        let output = optimizer.optimize(input.clone(), &memoised);
        (output, Self { optimizer: optimizer.clone(), input, answers: memoised.answers.into_inner() })
    }

    pub(super) fn history(&self) -> History {
        self.optimizer.history(self.input.clone(), self)
    }
}
