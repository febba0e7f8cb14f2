//! The kernels against their C and Lua twins.

use std::path::Path;
use std::process::Command;

use crate::program::{Program, geometric_mean, race};

/// Our time over gcc's, LuaJIT's and, for the interpreter, Lua's; `None` for a peer that is not installed.
fn ratios(kernel: &Program, scratch: &Path) -> [Option<f64>; 3] {
    let native = scratch.join(&kernel.name).display().to_string();
    let flags = ["-O2", "-fwrapv", "-ffp-contract=off", &kernel.sibling("c"), "-lm", "-o", &native];
    if let Ok(status) = Command::new("gcc").args(flags).status() {
        assert!(status.success(), "gcc refused the twin of {}", kernel.name);
    }
    let ratio = |flags: &[&str], peer: &[&str], size: u64, expected: &str| {
        let mut theirs = Command::new(peer[0]);
        theirs.args(&peer[1..]).arg(size.to_string());
        let (times, output) = race(&mut [theirs, kernel.command(flags, size)], 3)?;
        assert!(
            output == std::fs::read(kernel.sibling(expected)).unwrap(),
            "wrong result from {}",
            kernel.name
        );
        Some(times[1] / times[0])
    };
    let lua = kernel.sibling("lua");
    [
        ratio(&[], &[&native], kernel.full, "out"),
        ratio(&[], &["luajit", &lua], kernel.full, "out"),
        ratio(&["--tier", "interp"], &["lua5.4", &lua], kernel.small, "small.out"),
    ]
}

fn print_row(name: &str, row: [Option<f64>; 3]) {
    let [c, luajit, lua] = row.map(|ratio| ratio.map_or("skipped".into(), |ratio| format!("{ratio:.2}")));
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
