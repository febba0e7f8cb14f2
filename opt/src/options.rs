//! Which passes run.

use std::fmt;

use crate::passes::PASSES;

/// How to optimise. By default every pass runs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Options {
    disabled: Vec<&'static str>,
}

impl Options {
    /// Turns off every pass but these.
    pub fn only(self, names: &[String]) -> Result<Self, UnknownPass> {
        self.disable(names, false)
    }

    /// Turns off these passes.
    pub fn without(self, names: &[String]) -> Result<Self, UnknownPass> {
        self.disable(names, true)
    }

    fn disable(mut self, names: &[String], listed: bool) -> Result<Self, UnknownPass> {
        let known = || PASSES.iter().map(|pass| pass.name);
        if let Some(name) = names.iter().find(|&name| known().all(|pass| pass != name)) {
            return Err(UnknownPass(name.clone()));
        }
        self.disabled.extend(known().filter(|pass| names.iter().any(|name| name == pass) == listed));
        Ok(self)
    }

    pub(crate) fn enables(&self, name: &str) -> bool {
        !self.disabled.contains(&name)
    }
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
