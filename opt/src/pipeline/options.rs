//! Which passes run.

use tierce_ir::internal::{PassChoice, UnknownPass};

use crate::passes::Pass;

/// How to optimise. By default every pass runs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Options {
    pub(crate) passes: PassChoice,
    pub(crate) interruptible: bool,
    pub(crate) checked: bool,
}

impl Options {
    /// Runs just these passes, once each and in this order.
    pub fn only(self, names: &[impl AsRef<str>]) -> Result<Self, UnknownPass> {
        Ok(Self { passes: self.passes.only(names, &pass_names())?, ..self })
    }

    /// Turns off these passes.
    pub fn without(self, names: &[impl AsRef<str>]) -> Result<Self, UnknownPass> {
        Ok(Self { passes: self.passes.without(names, &pass_names())?, ..self })
    }

    /// For code that may be stopped between any two iterations of a loop: no store is delayed past an iteration.
    #[doc(hidden)]
    pub fn interruptible(self) -> Self {
        Self { interruptible: true, ..self }
    }

    /// Verifies the code after each pass, and proves that `ssa`, `schedule` and `spill` keep every value. A failure
    /// is a panic. Debug builds always do this.
    #[doc(hidden)]
    pub fn checked(self, checked: bool) -> Self {
        Self { checked, ..self }
    }

    /// The passes that run in place of the pipeline.
    pub(crate) fn sequence(&self) -> Option<Vec<Pass>> {
        let named = |name: &&str| {
            *Pass::ALL
                .iter()
                .find(|pass| pass.name() == *name)
                .expect("`only` accepts only the names of passes")
        };
        Some(self.passes.sequence()?.iter().map(named).collect())
    }

    /// Whether the pass runs at some point.
    pub(crate) fn includes(&self, pass: Pass) -> bool {
        self.enables(pass) && self.sequence().is_none_or(|passes| passes.contains(&pass))
    }

    /// Whether the pass may run when its turn comes.
    pub(crate) fn enables(&self, pass: Pass) -> bool {
        self.passes.enables(pass.name())
    }
}

fn pass_names() -> Vec<&'static str> {
    passes().map(|(name, _)| name).collect()
}

/// The name and summary of every pass.
pub fn passes() -> impl Iterator<Item = (&'static str, &'static str)> {
    Pass::ALL.iter().map(|pass| (pass.name(), pass.summary()))
}
