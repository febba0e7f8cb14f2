//! `tierce races`.

use std::io::{BufWriter, Write, stdout};
use std::path::PathBuf;

use serde_json::{Value, json};
use tierce_ir::{Loc, Program};
use tierce_opt::{Access, Race};

use crate::terminal::{self, BAD, FAINT, GOOD, Palette, STRONG, inert};
use crate::{Failure, source};

/// A source line is cut after this many characters.
const MAX_LINE: usize = 100;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  tierce races programs/parallel/queens.tir                 # the status is 1 if there may be one
  tierce races --format json programs/parallel/queens.tir   # for another program to read")]
pub(crate) struct Races {
    /// How to show the races
    #[arg(long, default_value = "text")]
    format: Format,
    #[command(flatten)]
    imports: source::Imports,
    /// The program; `-` is standard input
    file: PathBuf,
}

impl Races {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        let program = source::load_statements(&self.file, &self.imports)?;
        if program.deferred.is_some() {
            return Err(Failure::usage(
                "`races` does not apply to WebAssembly: a module runs on one thread, so it has no data races",
            ));
        }
        source::main_of(&program)?;
        let (races, mut out) =
            (tierce_opt::races(&program).unwrap_or_default(), BufWriter::new(stdout().lock()));
        match self.format {
            Format::Text => write_text(&mut out, &program, &races)?,
            Format::Json => writeln!(out, "{}", terminal::json(&to_json(&program, &races)))?,
        }
        out.flush()?;
        if races.is_empty() { Ok(()) } else { Err(Failure(1, String::new())) }
    }
}

fn verb(access: &Access) -> &'static str {
    if access.is_write { "write" } else { "read" }
}

fn describe(access: &Access) -> String {
    let locks =
        if access.locks.is_empty() { "no lock".into() } else { format!("`{}`", access.locks.join("`, `")) };
    format!("{} of `{}` in `{}`, holding {locks}", verb(access), access.place, access.procedure)
}

fn write_text(out: &mut impl Write, program: &Program, races: &[Race]) -> std::io::Result<()> {
    let palette = Palette::of(&stdout());
    let lines: Vec<Vec<_>> = program.files.values().map(|file| file.text.lines().collect()).collect();
    let show = |loc: Loc, what: &str| {
        let line = lines[loc.file.as_u32() as usize].get((loc.line as usize).wrapping_sub(1));
        let line: String = line.unwrap_or(&"").trim().chars().take(MAX_LINE).collect();
        let place = format!("{}:{}:{}:", inert(&program.files[loc.file].name), loc.line, loc.column);
        format!(
            "  {} {}\n      {}",
            palette.paint(STRONG, place),
            inert(what),
            palette.paint(FAINT, inert(&line))
        )
    };
    for Race { accesses, fork, .. } in races {
        writeln!(out, "{} on `{}`", palette.paint(BAD, "possible race"), inert(&accesses[0].place))?;
        for access in accesses {
            writeln!(out, "{}", show(access.loc, &describe(access)))?;
        }
        writeln!(out, "{}\n", show(*fork, "this fork lets them run in parallel"))?;
    }
    let (style, summary) = match races.len() {
        0 => (GOOD, "no data races".into()),
        1 => (BAD, "1 possible data race".into()),
        count => (BAD, format!("{count} possible data races")),
    };
    writeln!(out, "{}", palette.paint(style, summary))
}

fn to_json(program: &Program, races: &[Race]) -> Value {
    let place =
        |loc: Loc| json!({"file": program.files[loc.file].name, "line": loc.line, "column": loc.column});
    let access = |access: &Access| {
        json!({
            "at": place(access.loc), "kind": verb(access), "place": access.place,
            "procedure": access.procedure, "locks": access.locks,
        })
    };
    let race =
        |race: &Race| json!({"accesses": race.accesses.each_ref().map(access), "fork": place(race.fork)});
    json!({"races": Value::from_iter(races.iter().map(race))})
}
