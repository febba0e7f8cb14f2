//! `tierce races`.

use std::io::{BufWriter, Write, stdout};
use std::path::PathBuf;

use serde_json::{Value, json};
use tierce_ir::{Loc, Program};
use tierce_opt::{Access, Race};

use crate::{Failure, source};

/// A source line is cut after this many characters.
const MAX_LINE: usize = 100;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(clap::Args)]
pub(crate) struct Races {
    /// How to show the races
    #[arg(long, default_value = "text")]
    format: Format,
    /// The program; `-` is standard input
    file: PathBuf,
}

impl Races {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        let program = source::load_statements(&self.file)?;
        source::main_of(&program)?;
        let (races, mut out) =
            (tierce_opt::races(&program).unwrap_or_default(), BufWriter::new(stdout().lock()));
        match self.format {
            Format::Text => write_text(&mut out, &program, &races)?,
            Format::Json => writeln!(out, "{}", to_json(&program, &races))?,
        }
        out.flush()?;
        if races.is_empty() { Ok(()) } else { Err(Failure(1, String::new())) }
    }
}

fn verb(access: &Access) -> &'static str {
    if access.is_write { "write" } else { "read" }
}

fn write_text(out: &mut impl Write, program: &Program, races: &[Race]) -> std::io::Result<()> {
    let lines: Vec<Vec<_>> = program.files.values().map(|file| file.text.lines().collect()).collect();
    let show = |loc: Loc, what: String| {
        let line =
            lines[loc.file.as_u32() as usize].get((loc.line as usize).wrapping_sub(1)).unwrap_or(&"").trim();
        let line: String =
            line.chars().take(MAX_LINE).map(|c| if c.is_control() { ' ' } else { c }).collect();
        format!("  {}:{}:{}: {what}\n      {line}", program.files[loc.file].name, loc.line, loc.column)
    };
    for Race { accesses, fork, .. } in races {
        writeln!(out, "possible race on `{}`", accesses[0].place)?;
        for access in accesses {
            let locks = if access.locks.is_empty() {
                "no lock".into()
            } else {
                format!("`{}`", access.locks.join("`, `"))
            };
            writeln!(
                out,
                "{}",
                show(
                    access.loc,
                    format!(
                        "{} of `{}` in `{}`, holding {locks}",
                        verb(access),
                        access.place,
                        access.procedure
                    )
                )
            )?;
        }
        writeln!(out, "{}\n", show(*fork, "this fork lets them run in parallel".into()))?;
    }
    match races.len() {
        0 => writeln!(out, "no data races"),
        1 => writeln!(out, "1 possible data race"),
        count => writeln!(out, "{count} possible data races"),
    }
}

fn to_json(program: &Program, races: &[Race]) -> Value {
    let place =
        |loc: Loc| json!({"file": program.files[loc.file].name, "line": loc.line, "column": loc.column});
    let access = |access: &Access| json!({"at": place(access.loc), "kind": verb(access), "place": access.place, "procedure": access.procedure, "locks": access.locks});
    json!({"races": Value::from_iter(races.iter().map(|race| json!({"accesses": race.accesses.each_ref().map(access), "fork": place(race.fork)})))})
}
