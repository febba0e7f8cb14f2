//! The order of evaluation, and which passes run.

use tierce_ir::internal::{PassChoice, UnknownPass};

use crate::passes::PASSES;

/// When arguments, fields and bindings are evaluated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Order {
    /// At once, from left to right.
    #[default]
    Eager,
    /// At most once, when a match or an operator needs them.
    Lazy,
}

/// How to compile. By default evaluation is eager and every pass runs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Options {
    pub(crate) order: Order,
    pub(crate) passes: PassChoice,
}

impl Options {
    /// Every pass, under this order of evaluation.
    pub fn new(order: Order) -> Self {
        Self { order, ..Self::default() }
    }

    /// Runs just these passes, once each and in this order.
    pub fn only(self, names: &[impl AsRef<str>]) -> Result<Self, UnknownPass> {
        Ok(Self { passes: self.passes.only(names, &PASSES.map(|pass| pass.name))?, ..self })
    }

    /// Turns off these passes.
    pub fn without(self, names: &[impl AsRef<str>]) -> Result<Self, UnknownPass> {
        Ok(Self { passes: self.passes.without(names, &PASSES.map(|pass| pass.name))?, ..self })
    }
}

/// The name and summary of every pass on terms.
pub fn passes() -> impl Iterator<Item = (&'static str, &'static str)> {
    PASSES.iter().map(|pass| (pass.name, pass.summary))
}
