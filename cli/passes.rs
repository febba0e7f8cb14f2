//! The passes on terms and those on the IR, which the command line names in one list.

use tierce_fun::Order;

use crate::Failure;

/// Each name and summary.
pub(crate) fn all() -> impl Iterator<Item = (&'static str, &'static str)> {
    tierce_opt::passes().chain(tierce_fun::passes())
}

/// Of these names, those of passes on terms and the others.
fn split(names: &[String]) -> (Vec<String>, Vec<String>) {
    names.iter().cloned().partition(|name| tierce_fun::passes().any(|(known, _)| known == name))
}

/// The optimiser's settings, with just the `chosen` passes if there is a choice.
pub(crate) fn on_ir(chosen: Option<&[String]>, disabled: &[String]) -> Result<tierce_opt::Options, Failure> {
    let mut options = tierce_opt::Options::default();
    if let Some(chosen) = chosen {
        options = options.only(&split(chosen).1).map_err(Failure::usage)?;
    }
    options.without(&split(disabled).1).map_err(Failure::usage)
}

#[derive(clap::Args)]
pub(crate) struct Functional {
    /// Evaluate a `.tfn` program by need
    #[arg(long)]
    pub(crate) lazy: bool,
}

impl Functional {
    /// Like [`on_ir`], for the functional language.
    pub(crate) fn options(
        &self,
        chosen: Option<&[String]>,
        disabled: &[String],
    ) -> Result<tierce_fun::Options, Failure> {
        let mut options = tierce_fun::Options::new(if self.lazy { Order::Lazy } else { Order::Eager });
        if let Some(chosen) = chosen {
            options = options.only(&split(chosen).0).map_err(Failure::usage)?;
        }
        options.without(&split(disabled).0).map_err(Failure::usage)
    }
}
