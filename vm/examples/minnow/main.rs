//! Runs a program in Minnow, the small dynamically typed language of `docs/front-ends.md`.

mod compiler;
#[cfg(test)]
mod tests;

use std::error::Error;
use std::process::ExitCode;

use tierce_vm::{Engine, Instance};

fn run() -> Result<(), Box<dyn Error>> {
    let mut args = std::env::args().skip(1);
    let path = args.next().ok_or("usage: minnow FILE [NUMBER]")?;
    let argument =
        args.next().map_or(Ok(0.0), |word| word.parse().map_err(|_| format!("`{word}` is no number")))?;
    let source = std::fs::read_to_string(&path).map_err(|error| format!("{path}: {error}"))?;

    let module = Engine::default().load(compiler::compile(&path, &source)?)?;
    module.typed_func::<f64, ()>("main")?.call(&mut Instance::new(&module)?, argument)?;
    Ok(())
}

fn main() -> ExitCode {
    let Err(error) = run() else { return ExitCode::SUCCESS };
    eprintln!("{error}");
    ExitCode::FAILURE
}
