//! The functional language, from source text to what each tier prints.

mod cases;
mod contests;
mod differential;
mod generator;
mod passes;
mod scale;

use tierce_fun::{Options, Program};
use tierce_vm::{Capture, Config, Engine, Instance, Value};

fn read(source: &str, options: &Options) -> Program {
    Program::read("test.tfn", source.as_bytes(), options)
        .unwrap_or_else(|errors| panic!("{errors}\n{source}"))
}

/// Compiles and runs a program that takes no arguments.
fn run_source(source: &str, options: &Options, config: Config) -> (String, Option<String>) {
    run(read(source, options).to_ir(Some(0)).unwrap(), config, &[])
}

/// What `main` prints, and the report of its trap.
fn run(program: tierce_ir::Program, config: Config, args: &[i64]) -> (String, Option<String>) {
    let (module, output) = (Engine::new(config).load(program).unwrap(), Capture::new(1 << 28));
    let mut instance = Instance::new(&module).unwrap();
    instance.set_output(output.clone());
    let trap = instance.call("main", &args.iter().map(|&arg| Value::Int(arg)).collect::<Vec<_>>()).err();
    (String::from_utf8(output.take()).unwrap(), trap.map(|trap| trap.to_string()))
}
