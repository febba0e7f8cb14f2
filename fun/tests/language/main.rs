//! The functional language, from source text to what each tier prints.

mod differential;
mod generator;

use tierce_vm::{Capture, Config, Engine, Instance, Value};

/// What `main` prints, and the report of its trap.
fn run(program: tierce_ir::Program, config: Config, args: &[i64]) -> (String, Option<String>) {
    let (module, output) = (Engine::new(config).load(program).unwrap(), Capture::new(1 << 28));
    let mut instance = Instance::new(&module).unwrap();
    instance.set_output(output.clone());
    let trap = instance.call("main", &args.iter().map(|&arg| Value::Int(arg)).collect::<Vec<_>>()).err();
    (String::from_utf8(output.take()).unwrap(), trap.map(|trap| trap.to_string()))
}
