//! `tierce bench`.

mod measure;
mod programs;
mod results;

use std::ffi::OsString;
use std::io::{Write, stdout};
use std::path::Path;

use tierce_ir::{Diagnostics, Language};

use crate::invocation::{Entry, Invocation};
use crate::passes::Functional;
use crate::quantities::parse_positive;
use crate::source::Source;
use crate::terminal;
use crate::tuning::{Mode, Tuning};
use crate::{Failure, say};
pub(crate) use measure::{Timing, Trial};
use results::{Outcome, Table};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Table,
    Json,
}

#[derive(clap::Args)]
#[command(
    mut_arg("words", |words| words.help("The programs or folders of them, then the arguments of each")),
    after_help = "Examples:
  tierce bench programs/collatz.tir 3000
  tierce bench --runs 1 programs/pi.tir programs/queens.tir
  tierce bench --runs 1 --small --format json programs/passes
  tierce bench --runs 1 --fn count programs/primes.wat 10000"
)]
pub(crate) struct Bench {
    /// How often to run each tier
    #[arg(long, default_value = "3", value_parser = parse_positive::<u16>)]
    runs: u16,
    /// How to print the result
    #[arg(long, default_value = "table")]
    format: Format,
    /// Take arguments from a program's `// small:` comment, before its `// args:`
    #[arg(long)]
    small: bool,
    /// Time this procedure, as `--invoke` does; a module's function need not be exported, and may be given by its index
    #[arg(long = "fn", value_name = "NAME", conflicts_with = "invoke")]
    function: Option<String>,
    #[command(flatten)]
    tuning: Tuning,
    #[command(flatten)]
    invocation: Invocation,
}

impl Bench {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        // Report a wrong option once, and not as a failure of each program.
        drop(self.tuning.config(Mode::Auto)?);
        let options = self.invocation.functional.options(None, &self.tuning.disable_pass)?;
        let words = &self.invocation.words;
        let (mut paths, mut args) = programs::split(words);
        // A later file name may be an argument of the first program's `main`. Finding out means reading that program,
        // which cannot be done twice with a pipe.
        let first = Path::new(&words[0]);
        let takes_all = || {
            Source::read(first, &self.invocation.imports).is_ok_and(|mut source| match source.language {
                // A module takes any words, so those that follow it are its own unless they are modules too.
                Language::Wasm => programs::language(words[1].as_ref()) != Some(Language::Wasm),
                _ => self.invocation.bind(&mut source, &options, self.entry(), &words[1..]).is_ok(),
            })
        };
        let is_pipe = first == "-" || first.metadata().is_ok_and(|kind| !kind.is_file() && !kind.is_dir());
        if paths.len() > 1 && (is_pipe || takes_all()) {
            (paths, args) = words.split_at(1);
        }
        match paths {
            [file] if !Path::new(file).is_dir() => self.show_one(self.time(file.as_ref(), args)),
            _ => self.show_several(paths, args),
        }
    }

    fn entry(&self) -> Entry<'_> {
        self.function.as_deref().map_or(self.invocation.entry(), Entry::Function)
    }

    /// Times one program. Without `given` arguments, it takes those in its header comment, which may also say that it
    /// is lazy.
    fn time(&self, file: &Path, given: &[OsString]) -> Outcome {
        let mut words = given.to_vec();
        let timings = Source::read(file, &self.invocation.imports).and_then(|mut source| {
            if given.is_empty() {
                let small = self.small.then(|| source.noted("small")).flatten();
                words = small.or_else(|| source.noted("args")).unwrap_or_default();
            }
            let needs_lazy =
                source.noted("options").is_some_and(|options| options.contains(&"--lazy".into()));
            let functional = Functional { lazy: self.invocation.functional.lazy || needs_lazy };
            let options = functional.options(None, &self.tuning.disable_pass)?;
            let (program, call) = self.invocation.bind(&mut source, &options, self.entry(), &words)?;
            if let (Language::Wasm, nothing_runs @ [_, ..]) = (source.language, &call.warnings(&program)[..])
            {
                return Err(Diagnostics::of(&program, nothing_runs.into()).into());
            }
            Trial { program: &program, call: &call, tuning: &self.tuning, input: &[] }.measure(self.runs)
        });
        let args = words.iter().map(|word| word.to_string_lossy().into()).collect();
        Outcome { file: file.to_string_lossy().into(), args, timings }
    }

    fn show_one(&self, outcome: Outcome) -> Result<(), Failure> {
        Ok(match (self.format, &outcome.timings) {
            (_, Err(_)) => return outcome.timings.map(drop),
            (Format::Table, Ok(timings)) => results::write_tiers(&mut stdout(), timings, self.runs),
            (Format::Json, _) => {
                writeln!(stdout(), "{}", terminal::json(&results::to_json(&[outcome], self.runs)))
            }
        }?)
    }

    /// A program that fails does not stop the others.
    fn show_several(&self, paths: &[OsString], args: &[OsString]) -> Result<(), Failure> {
        let files = programs::expand(paths)?;
        let width =
            files.iter().map(|file| file.to_string_lossy().chars().count()).fold("program".len(), usize::max);
        let table = (self.format == Format::Table).then_some(Table { width });
        table.iter().try_for_each(|table| table.write_head(&mut stdout()))?;
        let (mut outcomes, mut status) = (Vec::new(), 0);
        for file in files {
            let outcome = self.time(&file, args);
            table.iter().try_for_each(|table| table.write_row(&mut stdout(), &outcome))?;
            if let Err(Failure(own, message)) = &outcome.timings {
                say(format_args!("{} failed:\n{}", outcome.file, message.trim_end()));
                status = status.max(*own);
            }
            outcomes.push(outcome);
        }
        match self.format {
            Format::Table => writeln!(stdout(), "{}", results::summary(&outcomes))?,
            Format::Json => {
                writeln!(stdout(), "{}", terminal::json(&results::to_json(&outcomes, self.runs)))?
            }
        }
        if status == 0 { Ok(()) } else { Err(Failure(status, String::new())) }
    }
}
