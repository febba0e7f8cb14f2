//! The example language against LuaJIT, and what the choices in its compiler are worth.

use std::path::Path;
use std::process::Command;

use tierce_vm::{Engine, Instance};

use crate::program::race;

/// With this flag, a file and a number, the benchmark's own executable runs a Minnow program.
pub(crate) const FLAG: &str = "--run-minnow";
const PROGRAMS: &str = "vm/examples/minnow/programs";
const SIZE: &str = "2000";
const ROUNDS: usize = 5;

/// A text and its replacement.
type Edit = (&'static str, &'static str);

/// Changes to a program that take one choice from the compiler, and leave the output as it is. Each has its title, the
/// program, and its edits.
const HANDICAPS: [(&str, &str, &[Edit]); 4] = [
    (
        "every captured variable in a cell",
        "closures",
        &[
            ("fun adder(step) {", "fun adder(step) { step = step;"),
            ("fun compose(f, g) {", "fun compose(f, g) { f = f; g = g;"),
            ("var next = counter();", "var next; next = counter();"),
        ],
    ),
    ("every call through a closure", "calls", &[("var total", "fib = fib; tak = tak; var total")]),
    (
        "the loops' variables in globals",
        "loops",
        &[
            ("var x = 0;", "x = 0;"),
            ("var y = 0;", "y = 0;"),
            ("var n = start", "n = start"),
            ("var total", "var x; var y; var n; var total"),
        ],
    ),
    (
        "a `throw` in each function, and a `try` around them",
        "calls",
        &[
            ("fun fib(n) {", "fun fib(n) { if (n < 0) throw n;"),
            ("fun tak(x, y, z) {", "fun tak(x, y, z) { if (x < -9) throw x;"),
            ("for (var round", "try { for (var round"),
            ("print total;", "} catch (e) {} print total;"),
        ],
    ),
];

pub(crate) fn run(path: &str, argument: &str) {
    let program = crate::compiler::compile(path, &std::fs::read_to_string(path).unwrap()).unwrap();
    let module = Engine::default().load(program).unwrap();
    let main = module.typed_func::<f64, ()>("main").unwrap();
    main.call(&mut Instance::new(&module).unwrap(), argument.parse::<f64>().unwrap()).unwrap();
}

fn command(program: impl AsRef<Path>, args: &[&str]) -> Command {
    let mut command = Command::new(program.as_ref());
    command.args(args);
    command
}

fn minnow(path: &str) -> Command {
    command(std::env::current_exe().unwrap(), &[FLAG, path, SIZE])
}

/// Prints the first command's time over the second's.
fn print_ratio(title: &str, mut commands: [Command; 2]) {
    let ratio = race(&mut commands, ROUNDS).map(|(times, _)| format!("{:.2}", times[0] / times[1]));
    println!("| {title} | {} |", ratio.as_deref().unwrap_or("skipped"));
}

pub(crate) fn print() {
    println!("| Program | over LuaJIT |\n|---|---|");
    for name in ["calls", "loops", "closures"] {
        let twin = command("luajit", &[&format!("{PROGRAMS}/{name}.lua"), SIZE]);
        print_ratio(&format!("`{name}.mw`"), [minnow(&format!("{PROGRAMS}/{name}.mw")), twin]);
    }

    println!("\n| Alternative | Program | over Minnow's choice |\n|---|---|---|");
    let tir = |name| {
        command(env!("CARGO_BIN_EXE_tierce"), &["run", &format!("benches/speed/values/{name}.tir"), "38"])
    };
    print_ratio("every number on the heap | `boxes.tir` and `pairs.tir`", ["boxes", "pairs"].map(tir));
    let scratch = tempfile::tempdir().unwrap();
    let changed = scratch.path().join("changed.mw").display().to_string();
    for (title, name, edits) in HANDICAPS {
        let original = format!("{PROGRAMS}/{name}.mw");
        let source = edits.iter().fold(std::fs::read_to_string(&original).unwrap(), |source, (old, new)| {
            assert!(source.contains(old), "{original} lacks `{old}`");
            source.replace(old, new)
        });
        std::fs::write(&changed, source).unwrap();
        print_ratio(&format!("{title} | `{name}.mw`"), [minnow(&changed), minnow(&original)]);
    }
}
