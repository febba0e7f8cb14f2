//! `tierce wast`, which runs scripts in the format of WebAssembly's own tests.

mod script;
mod spectest;
mod values;

use std::io::{Write, stdout};
use std::path::{Path, PathBuf};

use tierce_ir::SourceFile;
use tierce_vm::Engine;
use wast::Wast;
use wast::lexer::Lexer;
use wast::parser::{self, ParseBuffer};
use wast::token::Span;

use crate::terminal::inert;
use crate::tuning::{Mode, Tuning};
use crate::{Failure, say};
use script::Script;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  tierce wast tests/wast/linking.wast            # one script
  tierce wast --tier opt tests/wast/tables.wast  # all its code in one tier")]
pub(crate) struct RunScripts {
    /// `auto` tiers up by profile; the others run all code in that tier alone
    #[arg(long, default_value = "auto")]
    tier: Mode,
    #[command(flatten)]
    tuning: Tuning,
    /// The scripts (`-` is standard input)
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
}

/// How many directives did what the script says, and how many did not.
#[derive(Clone, Copy, Default)]
struct Counts {
    passed: usize,
    failed: usize,
}

impl std::fmt::Display for Counts {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} passed, {} failed", self.passed, self.failed)
    }
}

impl RunScripts {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        let config = self.tuning.config(self.tier)?.max_heap(self.tuning.heap_limit(true));
        let (engine, mut total) = (Engine::new(config), Counts::default());
        let mut written = Ok(());
        for path in &self.files {
            let name = if path == "-" { "<stdin>".into() } else { path.to_string_lossy() };
            let counts = run_file(&engine, path, &name).unwrap_or_else(|cause| {
                say(cause);
                Counts { passed: 0, failed: 1 }
            });
            total = Counts { passed: total.passed + counts.passed, failed: total.failed + counts.failed };
            written = written.and_then(|()| writeln!(stdout(), "{}: {counts}", inert(&name)));
        }
        if self.files.len() > 1 {
            written = written.and_then(|()| writeln!(stdout(), "{} files: {total}", self.files.len()));
        }
        // A reader that has closed the pipe must not hide a failure.
        if total.failed > 0 { Err(Failure(1, String::new())) } else { Ok(written?) }
    }
}

/// Reports each directive that fails, and goes on. The error is for a script that cannot be run at all.
fn run_file(engine: &Engine, path: &Path, name: &str) -> Result<Counts, String> {
    let bytes = match path == "-" {
        true => SourceFile::bytes_of(std::io::stdin()),
        false => std::fs::File::open(path).and_then(SourceFile::bytes_of),
    };
    let bytes = bytes.map_err(|error| format!("error: cannot read {name}: {error}"))?;
    let text = std::str::from_utf8(&bytes).map_err(|error| format!("error: {name} is not text: {error}"))?;
    let line_ends: Vec<_> = text.match_indices('\n').map(|(at, _)| at).collect();
    let place = |span: Span| format!("{name}:{}", line_ends.partition_point(|&end| end < span.offset()) + 1);
    let bad_syntax = |error: wast::Error| format!("{}: error: {}", place(error.span()), error.message());

    let mut lexer = Lexer::new(text);
    // The specification allows any character in a name.
    lexer.allow_confusing_unicode(true);
    let buffer = ParseBuffer::new_with_lexer(lexer).map_err(bad_syntax)?;
    let directives = parser::parse::<Wast<'_>>(&buffer).map_err(bad_syntax)?.directives;

    let mut script = Script::new(engine).map_err(|error| format!("{name}: error: {error}"))?;
    let mut counts = Counts::default();
    for directive in directives {
        let span = directive.span();
        match script.run(directive) {
            Ok(()) => counts.passed += 1,
            Err(cause) => {
                counts.failed += 1;
                say(format_args!("{}: failed: {}", place(span), cause.trim_end()));
            }
        }
    }
    Ok(counts)
}
