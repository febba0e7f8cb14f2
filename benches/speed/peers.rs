//! Programs against their C and Lua twins.

use std::path::Path;
use std::process::Command;

use crate::program::{Program, geometric_mean, race};

/// Our time over a peer's; `None` if the peer is not installed.
fn ratio(program: &Program, flags: &[&str], peer: &[&str], size: u64, expected: &str) -> Option<f64> {
    let mut theirs = Command::new(peer[0]);
    theirs.args(&peer[1..]).arg(size.to_string());
    let (times, output) = race(&mut [theirs, program.command(flags, size)], 3)?;
    assert!(
        output == std::fs::read(program.sibling(expected)).unwrap(),
        "wrong result from {}",
        program.name
    );
    Some(times[1] / times[0])
}

fn over_gcc(program: &Program, scratch: &Path) -> Option<f64> {
    let native = scratch.join(&program.name).display().to_string();
    let flags = ["-O2", "-fwrapv", "-ffp-contract=off", &program.sibling("c"), "-lm", "-o", &native];
    let status = Command::new("gcc").args(flags).status().ok()?;
    assert!(status.success(), "gcc refused the twin of {}", program.name);
    ratio(program, &[], &[&native], program.full, "out")
}

/// Our time over gcc's, LuaJIT's and, for the interpreter, Lua's.
fn ratios(kernel: &Program, scratch: &Path) -> [Option<f64>; 3] {
    let lua = kernel.sibling("lua");
    [
        over_gcc(kernel, scratch),
        ratio(kernel, &[], &["luajit", &lua], kernel.full, "out"),
        ratio(kernel, &["--tier", "interp"], &["lua5.4", &lua], kernel.small, "small.out"),
    ]
}

fn cell(ratio: Option<f64>) -> String {
    ratio.map_or("skipped".into(), |ratio| format!("{ratio:.2}"))
}

fn print_row(name: &str, row: [Option<f64>; 3]) {
    let [c, luajit, lua] = row.map(cell);
    println!("| {name} | {c} | {luajit} | {lua} |");
}

pub(crate) fn print() {
    let scratch = tempfile::tempdir().unwrap();
    println!("| Kernel | over gcc -O2 | over LuaJIT | interpreter over Lua 5.4 |\n|---|---|---|---|");
    let row = |kernel: &Program| {
        let row = ratios(kernel, scratch.path());
        print_row(&kernel.name, row);
        row
    };
    let rows: Vec<_> = Program::kernels().iter().map(row).collect();
    let mean =
        |peer: usize| Some(geometric_mean(&rows.iter().map(|row| row[peer]).collect::<Option<Vec<_>>>()?));
    print_row("**geometric mean**", std::array::from_fn(mean));
}

/// The programs on narrow and wide numbers, bits and tables, which have twins only in C.
pub(crate) fn print_bits() {
    let scratch = tempfile::tempdir().unwrap();
    println!("| Program | over gcc -O2 |\n|---|---|");
    for program in Program::all_in("programs/bits") {
        println!("| {} | {} |", program.name, cell(over_gcc(&program, scratch.path())));
    }
}
