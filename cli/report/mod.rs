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
use tierce_vm::recording::{Recording, record};
use tierce_vm::{Engine, Error};

use crate::bench::{Timing, Trial};
use crate::deadline::Deadline;
use crate::invocation::{Invocation, result_line};
use crate::output::Output;
use crate::quantities::parse_positive;
use crate::source::no_procedure;
use crate::tuning::{Mode, Tuning};
use crate::{Failure, say};
use source::Note;
use streams::{Echo, Kept};

#[derive(clap::Args)]
#[command(
    mut_arg("output", |output| output.required(true).value_name("OUT.html")),
    after_help = "Examples:
  tierce report -o collatz.html programs/collatz.tir 100000
  tierce report -o queens.html --bench --runs 1 --hot 100 programs/queens.tir 8"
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
    /// Show this procedure's code too, hot or not; repeatable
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
        let source = self.invocation.source()?;
        let (mut program, args) = source.invoke(&options, &words[1..])?;
        let wanted = self.functions.iter().map(|name| named(&program, name)).collect::<Result<_, _>>()?;
        self.output.path().into_iter().try_for_each(|page| check_place(page, &program, words[0].as_ref()))?;

        let module = Engine::new(config).load(program.clone())?;
        let mut instance = self.tuning.instantiate(&module)?;
        // If the page goes to standard output, the program's own is only in the page.
        let deadline = self.tuning.deadline();
        let shown: Box<dyn Write + Send> =
            if self.output.path().is_some() { deadline.output()? } else { Box::new(std::io::sink()) };
        let (output, input) = (Kept::ends(), if self.bench { Kept::all() } else { Kept::ends() });
        instance.set_input(Echo(deadline.input()?, input.clone()));
        instance.set_output(Echo(shown, output.clone()));
        instance.set_line_buffered(stdout().is_terminal());
        let (result, recording) = record(&mut instance, |store| store.call("main", &args))?;
        let line = result.and_then(|result| result_line(&instance, result));
        let print = |part: &Cow<'_, [u8]>| self.print_result(part, &output, deadline);
        let error = line.and_then(|line| Ok(line.iter().try_for_each(print)?)).err();
        drop((instance, module));

        let trial = Trial { program: &program, args: &args, tuning: &self.tuning, input: &input.parts().0 };
        let timed = (self.bench && error.is_none()).then(|| trial.measure(self.runs));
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
        origins::add_texts(&mut program, words[0].as_ref());
        let run = RecordedRun { program, command, recording, error, output, term_notes, wanted, tiers };

        let written = self.output.write(page::render(&run));
        if let (Ok(()), Some(path), true) = (&written, self.output.path(), std::io::stderr().is_terminal()) {
            say(format_args!("wrote {}", path.display()));
        }
        match (run.error.map(Failure::from).or(timed.and_then(Result::err)), written) {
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

fn named(program: &Program, name: &str) -> Result<FuncId, Failure> {
    let defined = program.function_named(name).filter(|&id| !program.functions[id].is_extern());
    defined.ok_or_else(|| no_procedure(program, name))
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
