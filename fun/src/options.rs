//! The order of evaluation, and which passes run.

use std::fmt;

use crate::passes::PASSES;

/// When arguments, fields and bindings are evaluated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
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
    /// What runs in place of the pipeline.
    pub(crate) sequence: Option<Vec<&'static str>>,
    pub(crate) disabled: Vec<&'static str>,
}

impl Options {
    /// Every pass, under this order of evaluation.
    pub fn new(order: Order) -> Self {
        Self { order, ..Self::default() }
    }

    /// Runs just these passes, once each and in this order.
    pub fn only(self, names: &[impl AsRef<str>]) -> Result<Self, UnknownPass> {
        Ok(Self { sequence: Some(names.iter().map(pass_named).collect::<Result<_, _>>()?), ..self })
    }

    /// Turns off these passes.
    pub fn without(mut self, names: &[impl AsRef<str>]) -> Result<Self, UnknownPass> {
        for name in names {
            self.disabled.push(pass_named(name)?);
        }
        Ok(self)
    }
}

fn pass_named(name: &impl AsRef<str>) -> Result<&'static str, UnknownPass> {
    let name = name.as_ref();
    passes().find_map(|(known, _)| (known == name).then_some(known)).ok_or_else(|| UnknownPass(name.into()))
}

/// A name that is not one of [`passes`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownPass(String);

impl fmt::Display for UnknownPass {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` is none of the passes on terms: {}", self.0, PASSES.map(|pass| pass.name).join(", "))
    }
}

impl std::error::Error for UnknownPass {}

/// The name and summary of every pass on terms.
pub fn passes() -> impl Iterator<Item = (&'static str, &'static str)> {
    PASSES.iter().map(|pass| (pass.name, pass.summary))
}
