//! How much more work two threads do than one, on each program in `programs/parallel/`. It times whole processes.

use std::process::Command;
use std::time::Instant;

const PROGRAMS: [(&str, &str); 2] = [("queens", "14"), ("trees", "60000")];
const ROUNDS: usize = 5;
/// What `queens` must reach on two idle cores.
const TARGET: f64 = 1.7;

fn seconds(name: &str, threads: &str, size: &str) -> f64 {
    let (path, start) = (format!("programs/parallel/{name}"), Instant::now());
    let mut command = Command::new(env!("CARGO_BIN_EXE_tierce"));
    let ran = command.args(["run", &format!("{path}.tir"), threads, size]).output().unwrap();
    let elapsed = start.elapsed();
    assert_eq!(ran.stdout, std::fs::read(format!("{path}.out")).unwrap(), "{name} on {threads} threads");
    elapsed.as_secs_f64()
}

fn main() {
    println!("| Program | one thread | two threads | gain |\n|---|---|---|---|");
    let gains = PROGRAMS.map(|(name, size)| {
        let rounds = [(); ROUNDS].map(|()| ["1", "2"].map(|threads| seconds(name, threads, size)));
        let [one, two] = [0, 1].map(|column| {
            let mut times = rounds.map(|round| round[column]);
            times.sort_by(f64::total_cmp);
            times[ROUNDS / 2]
        });
        println!("| {name} | {one:.3} s | {two:.3} s | {:.2} |", one / two);
        one / two
    });
    assert!(gains[0] >= TARGET, "two threads should do at least {TARGET} times the work of one");
}
