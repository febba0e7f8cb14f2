//! The command's limits, as the system sees them: waits that end, and resident memory.

use std::io::{BufRead, BufReader, Read, pipe};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use libtest_mimic::Trial;
use tempfile::NamedTempFile;

use crate::{call, tierce};

/// A run whose input stays silent, and whose output nobody reads yet.
fn run(options: &str, program: &str) -> (Command, NamedTempFile) {
    let file = NamedTempFile::with_suffix(".tir").unwrap();
    std::fs::write(&file, program).unwrap();
    let mut command = tierce();
    command.arg("run").args(options.split(' ')).arg(file.path());
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    (command, file)
}

/// The exit status, without closing or reading any pipe.
fn status_of(child: &mut Child) -> i32 {
    let start = Instant::now();
    while child.try_wait().unwrap().is_none() && start.elapsed() < Duration::from_secs(60) {
        std::thread::sleep(Duration::from_millis(5));
    }
    child.kill().unwrap();
    child.wait().unwrap().code().expect("the run hangs")
}

fn text(stream: Option<impl Read>) -> String {
    std::io::read_to_string(stream.unwrap()).unwrap()
}

fn a_timeout_ends_a_wait_for_input_or_for_a_full_pipe() {
    let threads = "fn f() { BODY } fn main() { write(\"first\"); for (i = 0; i < 4; i++) fork f(); }";
    for (program, report) in [
        ("fn main() { write(\"first\"); print(read_byte()); }".into(), ":1:35: trap: timed out\n  in main"),
        ("fn main() { write(\"first\"); while (true) print(1); }".into(), "trap: timed out\n  in main"),
        ("fn main() -> [byte] { write(\"first\"); return new<byte>(1 << 21); }".into(), "trap: timed out"),
        (threads.replace("BODY", "read_byte();"), "trap: timed out\n  in f"),
        (threads.replace("BODY", "while (true) print(1);"), "trap: timed out\n  in f"),
    ] {
        let (mut command, _file) = run("--tier interp --timeout 500ms", &program);
        let mut child = command.spawn().unwrap();
        assert_eq!(status_of(&mut child), 1, "{program}");
        let errors = text(child.stderr);
        assert!(errors.contains(report), "{program}: {errors}");
        assert!(text(child.stdout).starts_with("first"), "{program}");
    }
}

fn a_timeout_does_not_wait_to_report_into_the_full_pipe() {
    let (mut command, _file) = run("--stats --timeout 100ms", "fn main() { while (true) print(1); }");
    let (_unread, full) = pipe().unwrap();
    let mut child = command.stdout(full.try_clone().unwrap()).stderr(full).spawn().unwrap();
    assert_eq!(status_of(&mut child), 1);
}

fn a_timeout_ends_the_printing_of_a_huge_result() {
    let huge = "fn main() -> [byte] { return new<byte>(3 << 30); }";
    let (mut command, _file) = run("--max-heap 4G --timeout 20ms", huge);
    let mut child = command.stdout(Stdio::null()).spawn().unwrap();
    assert_eq!(status_of(&mut child), 1);
    assert!(text(child.stderr).contains("trap: timed out"));
}

fn a_timeout_that_is_not_reached_changes_no_stream() {
    let echo = "fn main() -> int { for (c = read_byte(); c >= 0; c = read_byte()) write_char(c); return 7; }";
    let (mut command, _file) = run("--timeout 1h", echo);
    let input = "0123456789".repeat(3000);
    let ran = crate::process::piped(&mut command, input.as_bytes());
    assert!(ran.status.success() && ran.stdout == format!("{input}7\n").as_bytes());
}

/// The most megabytes that were resident by the time that the program's `work` has returned.
fn peak(options: &str, work: &str) -> usize {
    let (mut command, _file) = run(options, &format!("{work} fn main() {{ work(); print(); read_byte(); }}"));
    let mut child = command.spawn().unwrap();
    let printed = BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    let megabytes = peak_of(&child);
    let ran = child.wait_with_output().unwrap();
    assert!(printed == 1 && ran.status.success(), "{}", String::from_utf8_lossy(&ran.stderr));
    megabytes
}

fn peak_of(child: &Child) -> usize {
    let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    line.trim_end_matches("kB").trim().parse::<usize>().unwrap() / 1024
}

fn resident_memory_follows_the_heap_limit() {
    let options = "--tier interp --max-heap 48M";
    let idle = peak(options, "fn work() {}");
    let touched = "fn touched(n) -> [byte] { b = new<byte>(n); for (i = 0; i < n; i += 4096) b[i] = 1; b[n - 1] = 1; return b; }";
    for work in [
        // One small result stays in each chunk.
        "global table: [byte];
        fn work() {
            results = new<[byte]>(150);
            for (i = 0; i < 150; i++) {
                table = new<byte>(max(4500000, 4000000 + i * 55000));
                table = null;
                scratch = touched(min(33 + i, 63) * 32768 - 8192);
                results[i] = new<byte>(20000);
                copy(results[i], 0, scratch, 0, 20000);
            }
        }",
        // Each block takes just over half of a chunk, or just over a whole one.
        "fn work() { all = new<[byte]>(42); for (i = 0; i < 42; i++) all[i] = touched(1060000); }",
        "fn work() { all = new<[byte]>(21); for (i = 0; i < 21; i++) all[i] = touched(2110000); }",
        // A full heap is thinned out, and then filled with blocks that fit none of the holes.
        "fn work() {
            all = new<[byte]>(1400);
            for (i = 0; i < 1400; i++) all[i] = touched(20000);
            for (i = 0; i < 1400; i++) if (i % 16) all[i] = null;
            for (i = 1; i < 11; i++) all[i] = touched(4000000);
        }",
        // A collection finds all of the objects at once.
        "struct Cell { value: int }
        fn work() {
            all = new<Cell>(1900000);
            for (i = 0; i < len(all); i++) all[i] = new Cell { value: i };
            for (i = 0; i < 3; i++) touched(2000000);
            all[0] = null;
        }",
    ] {
        let taken = peak(options, &format!("{touched} {work}")).saturating_sub(idle);
        assert!(taken <= 48 + 8, "{taken} MB: {work}");
    }
}

fn a_result_is_printed_without_a_copy() {
    let (mut command, _file) = run("--tier interp", "fn main() -> [byte] { return new<byte>(200 << 20); }");
    let mut child = command.spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    let megabytes = peak_of(&child);
    drop(child.stdout.take());
    assert_eq!(status_of(&mut child), 0);
    assert!(megabytes < 100, "{megabytes} MB");
}

fn one_limit_covers_all_memory() {
    let sweep = "fn main() { for (i = 0; true; i += 512) M[i] = 1; }";
    let (status, _, errors) = call("run --max-memory 16M -", sweep);
    assert!(status == 1 && errors.contains("M has 1048576 cells"), "{errors}");
    let (status, _, errors) = call("run --max-memory 16M -", "fn main() { print(M[0], len(new(1 << 20))); }");
    assert!(status == 1 && errors.contains("trap: out of memory"), "{errors}");
    assert_eq!(call("run --max-memory 16M -", "fn main() { print(len(new(1 << 20))); }").1, "1048576\n");
}

pub(crate) fn trials() -> Vec<Trial> {
    let mut trials = crate::trials![
        a_timeout_ends_a_wait_for_input_or_for_a_full_pipe,
        a_timeout_does_not_wait_to_report_into_the_full_pipe,
        a_timeout_ends_the_printing_of_a_huge_result,
        a_timeout_that_is_not_reached_changes_no_stream,
        one_limit_covers_all_memory
    ];
    let resident = crate::trials![resident_memory_follows_the_heap_limit, a_result_is_printed_without_a_copy];
    trials.extend(resident.into_iter().map(|trial| trial.with_ignored_flag(!cfg!(target_os = "linux"))));
    trials
}
