//! Builds and runs the C hosts against both libraries, and the Python one.

use std::path::{Path, PathBuf};
use std::process::Command;

const SHARED_LIBRARY: &str = if cfg!(target_os = "macos") { "libtierce.dylib" } else { "libtierce.so" };

/// Cargo leaves the libraries beside this test.
fn library(name: &str) -> PathBuf {
    std::env::current_exe().unwrap().with_file_name(name)
}

fn run(command: &mut Command) -> String {
    let ran = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(ran.status.success(), "{command:?}: {}\n{}", ran.status, String::from_utf8_lossy(&ran.stderr));
    String::from_utf8(ran.stdout).unwrap()
}

fn run_c(source: &str, linked: &str) -> String {
    let host = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{linked}-host-{}", std::process::id()));
    let flags = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-Iinclude", source];
    run(Command::new("cc")
        .args(flags)
        .arg(library(linked))
        .args(["-lm", "-lpthread", "-ldl", "-o"])
        .arg(&host));
    let output = run(&mut Command::new(&host));
    std::fs::remove_file(host).unwrap();
    output
}

#[test]
fn the_example_runs_on_the_static_library() {
    assert_eq!(run_c("examples/host.c", "libtierce.a"), "77031 takes 350 steps\n`forever` timed out\n");
}

#[test]
fn every_function_works_in_the_shared_library() {
    assert_eq!(run_c("tests/api.c", SHARED_LIBRARY), "passed\n");
    let (header, test) = (include_str!("../include/tierce.h"), include_str!("api.c"));
    let names = header.split(|c: char| !c.is_alphanumeric() && !"_(".contains(c));
    for (name, _) in names.filter(|word| word.starts_with("tierce_")).filter_map(|word| word.split_once('('))
    {
        assert!(test.contains(&format!("{name}(")), "nothing calls {name}");
    }
}

#[test]
fn python_calls_through_ctypes() {
    let output = run(Command::new("python3").arg("examples/host.py").arg(library(SHARED_LIBRARY)));
    let lines: Vec<_> = output.lines().collect();
    assert!(
        matches!(lines[..], ["pi is about 3.141593", trap] if trap.ends_with("trap: out of fuel")),
        "{output}"
    );
}
