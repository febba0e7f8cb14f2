//! `tierce report`: runs a program, and writes one page on what the VM did.
//!
//! The page has no script and loads nothing. All that comes from the program goes through [`text::Plain`].

mod disassemble;
mod excerpt;
mod graph;
mod machine_code;
mod origins;
mod page;
mod passes;
mod plot;
mod procedures;
mod profile;
mod relocation;
mod source;
mod streams;
mod summary;
mod text;
mod tiers;
mod timeline;

use std::borrow::Cow;
use std::io::{IsTerminal, Write, stdout};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use tierce_ir::{FuncId, Program};
use tierce_vm::Error;
use tierce_vm::recording::{Recording, record};

use crate::bench::{Timing, Trial};
use crate::deadline::Deadline;
use crate::guest::exit_status;
use crate::invocation::Invocation;
use crate::output::Output;
use crate::quantities::parse_positive;
use crate::streams::Streams;
use crate::tuning::{Mode, Tuning};
use crate::{Failure, names, say};
use relocation::Relocation;
use source::Note;
use streams::{Echo, Kept};

#[derive(clap::Args)]
#[command(
    mut_arg("output", |output| output.required(true).value_name("OUT.html")),
    after_help = "Examples:
  tierce report -o collatz.html programs/collatz.tir 100000
  tierce report -o queens.html --bench --runs 1 --hot 100 programs/queens.tir 8
  tierce report -o primes.html programs/primes.wat"
)]
pub(crate) struct Report {
    #[command(flatten)]
    output: Output,
    /// Also time the program in every tier, for a chart
    #[arg(long)]
    bench: bool,
    /// How often `--bench` runs each tier
    #[arg(long, default_value = "3", requires = "bench", value_parser = parse_positive::<u16>)]
    runs: u16,
    /// Show this procedure's code too, hot or not; a module's function may be given by its index; repeatable
    #[arg(long = "fn", value_name = "NAME")]
    functions: Vec<String>,
    /// `auto` tiers up by profile; the others run all code in that tier alone
    #[arg(long, default_value = "auto")]
    tier: Mode,
    #[command(flatten)]
    tuning: Tuning,
    #[command(flatten)]
    invocation: Invocation,
}

/// Everything that the page reports.
struct RecordedRun {
    program: Program,
    /// The words of the command line.
    command: Vec<String>,
    recording: Recording,
    /// Why it ended early.
    error: Option<Error>,
    /// The status with which a module has exited.
    status: u8,
    /// For a module.
    relocation: Option<Relocation>,
    output: Kept,
    /// What the passes on terms said of a functional program.
    term_notes: Vec<Note>,
    /// The procedures that were asked for.
    wanted: Vec<FuncId>,
    /// With `--bench`, the timings or why there are none.
    tiers: Option<Result<Vec<Timing>, String>>,
}

impl Report {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        let (config, words) = (self.tuning.config(self.tier)?, &self.invocation.words);
        let options = self.invocation.functional.options(None, &self.tuning.disable_pass)?;
        let mut source = self.invocation.source()?;
        let (mut program, call) = self.invocation.load(&mut source, &self.tuning.disable_pass)?;
        let wanted = self.functions.iter().map(|name| names::procedure(&program, name));
        let wanted = wanted.collect::<Result<Vec<_>, _>>()?;
        self.output.path().into_iter().try_for_each(|page| check_place(page, &program, words[0].as_ref()))?;

        call.warn(&program);
        let module = self.tuning.load(config, program.clone())?;
        // If the page goes to standard output, the program's own is only in the page.
        let deadline = self.tuning.deadline();
        let shown: Box<dyn Write + Send> =
            if self.output.path().is_some() { deadline.output()? } else { Box::new(std::io::sink()) };
        let (output, input) = (Kept::ends(), if self.bench { Kept::all() } else { Kept::ends() });
        let streams = Streams::Given {
            input: Box::new(Echo(deadline.input()?, input.clone())),
            output: Box::new(Echo(shown, output.clone())),
            errors: deadline.errors()?,
            is_watched: stdout().is_terminal(),
        };
        let mut instance = call.instantiate(&module, &self.tuning, streams)?;
        let (results, mut recording) = record(&mut instance, |store| call.run(store, deadline))?;
        let line = results.and_then(|results| call.show(&instance, &results));
        let print = |part: &Cow<'_, [u8]>| self.print_result(part, &output, deadline);
        let error = line.and_then(|line| Ok(line.iter().try_for_each(print)?)).err();
        let status = error.as_ref().and_then(exit_status);
        let (error, status) = (error.filter(|_| status.is_none()), status.unwrap_or(0));
        drop((instance, module));

        let trial = Trial { program: &program, call: &call, tuning: &self.tuning, input: &input.parts().0 };
        let timed = (self.bench && error.is_none() && status == 0).then(|| trial.measure(self.runs));
        let tiers = match &timed {
            Some(Ok(timings)) => Ok(timings.to_vec()),
            Some(Err(Failure(_, cause))) => Err(cause.clone()),
            None => Err("The run did not end normally.".into()),
        };
        let term = source.term(&options)?;
        let term_notes = term.iter().flat_map(tierce_fun::Program::remarks).map(Note::from).collect();
        let command = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into()).collect();
        let tiers = self.bench.then_some(tiers);
        program.literals.clone_from(&recording.literals);
        let relocation = Relocation::apply(&mut program, &mut recording, &wanted);
        origins::add_texts(&mut program, words[0].as_ref());
        let run = RecordedRun {
            program,
            command,
            recording,
            error,
            status,
            relocation,
            output,
            term_notes,
            wanted,
            tiers,
        };

        let written = self.output.write(page::render(&run));
        if let (Ok(()), Some(path), true) = (&written, self.output.path(), std::io::stderr().is_terminal()) {
            say(format_args!("wrote {}", path.display()));
        }
        let exit = (status != 0).then(|| Failure(status, String::new()));
        match (run.error.map(Failure::from).or(exit).or(timed.and_then(Result::err)), written) {
            (Some(Failure(_, first)), Err(Failure(status, second))) => {
                Err(Failure(status, format!("{first}\n{second}")))
            }
            (failure, written) => failure.map_or(written, Err),
        }
    }

    fn print_result(&self, part: &[u8], output: &Kept, deadline: Deadline) -> std::io::Result<()> {
        output.add(part);
        self.output.path().map_or(Ok(()), |_| deadline.print(part))
    }
}

/// Refuses, before a run that may be long, a page that cannot be written or that would replace the program.
fn check_place(page: &Path, program: &Program, main: &Path) -> Result<(), Failure> {
    let identity =
        |path: &Path| path.metadata().ok().filter(|file| file.is_file()).map(|file| (file.dev(), file.ino()));
    // The name in a `#line` may count from the program's folder.
    let paths =
        program.files.values().flat_map(|file| [file.name.clone().into(), main.with_file_name(&file.name)]);
    let mut sources = paths.chain([main.into()]);
    if identity(page).is_some_and(|page| sources.any(|source| identity(&source) == Some(page))) {
        return Err(Failure::usage(format!("the page would replace the program {}", page.display())));
    }
    let folder = page.parent().filter(|folder| *folder != "" && !folder.is_dir());
    let cause = match folder {
        Some(folder) => format!("there is no folder {}", folder.display()),
        None if page.is_dir() => "it is a folder".into(),
        None => return Ok(()),
    };
    Err(Failure(1, format!("error: cannot write {}: {cause}", page.display())))
}
