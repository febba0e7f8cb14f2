//! Which passes run.

use tierce_ir::internal::{PassChoice, UnknownPass};

use crate::passes::PASSES;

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

    /// For code that may be stopped between any two iterations of a loop: no store is put off past one.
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

    /// Whether the pass runs at some point.
    pub(crate) fn includes(&self, name: &str) -> bool {
        self.enables(name) && self.passes.sequence().is_none_or(|names| names.contains(&name))
    }

    pub(crate) fn enables(&self, name: &str) -> bool {
        self.passes.enables(name)
    }
}

fn pass_names() -> Vec<&'static str> {
    passes().map(|(name, _)| name).collect()
}

/// The name and summary of every pass.
pub fn passes() -> impl Iterator<Item = (&'static str, &'static str)> {
    PASSES.iter().map(|pass| (pass.name, pass.summary))
}
