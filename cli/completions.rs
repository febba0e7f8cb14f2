//! `tierce completions`.

use std::io::{Write, stdout};

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Arg, CommandFactory, ValueHint};
use clap_complete::Shell;

use crate::{Command, Failure, passes};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  tierce completions bash > tierce.bash   # then, in ~/.bashrc: source tierce.bash
  tierce completions zsh > _tierce        # belongs in a folder of $fpath
  tierce completions fish > tierce.fish   # belongs in ~/.config/fish/completions")]
pub(crate) struct Completions {
    /// The shell that is to read the script
    shell: Shell,
}

impl Completions {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        let mut command = Command::command().bin_name("tierce");
        // The subcommands have no arguments until they are built.
        command.build();
        let mut command = command.mut_subcommands(|subcommand| subcommand.mut_args(with_candidates));
        // The generator would panic if a write failed.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "tierce", &mut script);
        Ok(stdout().write_all(&script)?)
    }
}

/// Adds the values that a shell can offer. The real parser omits them, as they would slow every start and crowd the
/// help.
fn with_candidates(arg: Arg) -> Arg {
    let names: Vec<_> = match arg.get_long() {
        Some("passes") => passes::all().chain([("none", "Runs no pass.")]).collect(),
        Some("disable-pass") => passes::all().collect(),
        Some("analysis") => tierce_opt::report::analyses().collect(),
        Some("dir" | "read-only-dir") => return arg.value_hint(ValueHint::DirPath),
        _ if !arg.get_action().takes_values() || arg.get_value_hint() != ValueHint::Unknown => return arg,
        None if arg.get_possible_values().is_empty() => return arg.value_hint(ValueHint::FilePath),
        // A number or a name, for which a shell would otherwise offer files.
        _ => return arg.value_hint(ValueHint::Other),
    };
    // A shell would run what stands between backquotes.
    let candidate = |(name, summary): (_, &str)| PossibleValue::new(name).help(summary.replace('`', ""));
    arg.value_parser(PossibleValuesParser::new(names.into_iter().map(candidate)))
}
