//! Races the kernels against their C and Lua twins: whole processes, taking turns, median of three.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

const TIERCE: &str = env!("CARGO_BIN_EXE_tierce");

/// Our time over the peer's, or `None` if the peer is not installed.
fn race(commands: [&[&str]; 2], expected: &[u8]) -> Option<f64> {
    let mut times = [[0.0; 3]; 2];
    for round in 0..3 {
        for (command, times) in commands.iter().zip(&mut times).rev() {
            let start = Instant::now();
            let ran = Command::new(command[0]).args(&command[1..]).output().ok()?;
            times[round] = start.elapsed().as_secs_f64();
            assert!(ran.stdout == expected, "wrong result from {command:?}");
        }
    }
    times.iter_mut().for_each(|times| times.sort_by(f64::total_cmp));
    Some(times[0][1] / times[1][1])
}

fn ratios(kernel: &Path, scratch: &Path) -> [Option<f64>; 3] {
    let sibling = |extension| kernel.with_extension(extension).display().to_string();
    let (ours, lua, text) = (sibling("tir"), sibling("lua"), std::fs::read_to_string(kernel).unwrap());
    let header = |key| text.lines().find_map(|line| line.strip_prefix(key)).unwrap().trim();
    let (full, small) = (header("// args:"), header("// small:"));
    let [output, small_output] =
        ["out", "small.out"].map(|extension| std::fs::read(sibling(extension)).unwrap());
    let native = scratch.join(kernel.file_stem().unwrap()).display().to_string();
    if let Ok(status) = Command::new("gcc")
        .args(["-O2", "-fwrapv", "-ffp-contract=off", &sibling("c"), "-lm", "-o", &native])
        .status()
    {
        assert!(status.success(), "gcc refused the twin of {ours}");
    }
    [
        race([&[TIERCE, "run", &ours, full], &[&native, full]], &output),
        race([&[TIERCE, "run", &ours, full], &["luajit", &lua, full]], &output),
        race([&[TIERCE, "run", "--tier", "interp", &ours, small], &["lua5.4", &lua, small]], &small_output),
    ]
}

fn print_row(name: &str, row: [Option<f64>; 3]) {
    let [c, luajit, lua] = row.map(|ratio| ratio.map_or("skipped".into(), |ratio| format!("{ratio:.2}")));
    println!("{name:16}{c:>15}{luajit:>15}{lua:>15}");
}

fn main() {
    let scratch = tempfile::tempdir().unwrap();
    let mut kernels: Vec<_> =
        std::fs::read_dir("programs/kernels").unwrap().map(|entry| entry.unwrap().path()).collect();
    kernels.retain(|path| path.extension().is_some_and(|extension| extension == "tir"));
    kernels.sort();
    println!("{:16}{:>15}{:>15}{:>15}", "", "gcc -O2", "luajit", "interp/lua5.4");
    let mut logarithms = [Some(0.0); 3];
    for kernel in &kernels {
        let row = ratios(kernel, scratch.path());
        print_row(&kernel.file_stem().unwrap().to_string_lossy(), row);
        logarithms = std::array::from_fn(|peer| Some(logarithms[peer]? + row[peer]?.ln()));
    }
    print_row("geometric mean", logarithms.map(|sum| Some((sum? / kernels.len() as f64).exp())));
}
