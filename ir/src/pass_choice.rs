//! Which passes of a pipeline run, for the optimiser and for a front end that has passes of its own.

use std::fmt;

/// A choice of passes. The default is the whole pipeline.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct PassChoice {
    sequence: Option<Vec<&'static str>>,
    disabled: Vec<&'static str>,
}

impl PassChoice {
    /// Runs just these passes, once each and in this order.
    pub fn only(self, names: &[impl AsRef<str>], known: &[&'static str]) -> Result<Self, UnknownPass> {
        Ok(Self { sequence: Some(look_up(names, known)?), ..self })
    }

    /// Turns off these passes.
    pub fn without(mut self, names: &[impl AsRef<str>], known: &[&'static str]) -> Result<Self, UnknownPass> {
        self.disabled.extend(look_up(names, known)?);
        Ok(self)
    }

    /// What runs in place of the pipeline.
    pub fn sequence(&self) -> Option<&[&'static str]> {
        self.sequence.as_deref()
    }

    /// Whether the pass may run when its turn comes.
    pub fn enables(&self, name: &str) -> bool {
        !self.disabled.contains(&name)
    }
}

fn look_up(names: &[impl AsRef<str>], known: &[&'static str]) -> Result<Vec<&'static str>, UnknownPass> {
    let find = |name: &str| {
        let found = known.iter().copied().find(|&pass| pass == name);
        found.ok_or_else(|| UnknownPass { name: name.into(), passes: known.to_vec() })
    };
    names.iter().map(|name| find(name.as_ref())).collect()
}

/// The error for an unknown name of a pass. Its message lists the known ones.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownPass {
    name: String,
    passes: Vec<&'static str>,
}

impl fmt::Display for UnknownPass {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "unknown pass `{}`; the passes are {}", self.name, self.passes.join(", "))
    }
}

impl std::error::Error for UnknownPass {}
