//! Which passes run.

use std::fmt;

use crate::passes::PASSES;

/// How to optimise. By default every pass runs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Options {
    /// What runs in place of the pipeline.
    pub(crate) sequence: Option<Vec<&'static str>>,
    disabled: Vec<&'static str>,
    pub(crate) interruptible: bool,
}

impl Options {
    /// Runs just these passes, once each and in this order.
    pub fn only(self, names: &[String]) -> Result<Self, UnknownPass> {
        Ok(Self { sequence: Some(look_up(names)?), ..self })
    }

    /// Turns off these passes.
    pub fn without(mut self, names: &[String]) -> Result<Self, UnknownPass> {
        self.disabled.extend(look_up(names)?);
        Ok(self)
    }

    /// For code that may be stopped between any two iterations of a loop: no store is put off past one.
    pub fn interruptible(self) -> Self {
        Self { interruptible: true, ..self }
    }

    /// Whether the pass runs at some point.
    pub(crate) fn includes(&self, name: &str) -> bool {
        self.enables(name) && self.sequence.as_ref().is_none_or(|names| names.contains(&name))
    }

    pub(crate) fn enables(&self, name: &str) -> bool {
        !self.disabled.contains(&name)
    }
}

fn look_up(names: &[String]) -> Result<Vec<&'static str>, UnknownPass> {
    let known = |name: &String| passes().map(|(known, _)| known).find(|known| known == name);
    names.iter().map(|name| known(name).ok_or_else(|| UnknownPass(name.clone()))).collect()
}

/// A name that is not one of [`passes`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownPass(String);

impl fmt::Display for UnknownPass {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let known: Vec<_> = passes().map(|(name, _)| name).collect();
        write!(f, "unknown pass `{}`; the passes are {}", self.0, known.join(", "))
    }
}

impl std::error::Error for UnknownPass {}

/// The name and summary of every pass.
pub fn passes() -> impl Iterator<Item = (&'static str, &'static str)> {
    PASSES.iter().map(|pass| (pass.name, pass.summary))
}
