//! The command's options and reports.

use std::io::Write;
use std::process::Stdio;

use libtest_mimic::Trial;

use crate::tierce;

const NEST: &str =
    "fn main(n) { s = 0; for (i = 0; i < n; i++) for (j = 0; j < n; j++) s += i ^ j; print(s); }";

/// Gives the status, the output and the diagnostics for a program on standard input.
fn call(words: &str, program: &str) -> (i32, String, String) {
    let mut child = tierce()
        .args(words.split(' '))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // A refused command line leaves the input unread.
    let _ = child.stdin.take().unwrap().write_all(program.as_bytes());
    let ran = child.wait_with_output().unwrap();
    (
        ran.status.code().unwrap(),
        String::from_utf8(ran.stdout).unwrap(),
        String::from_utf8(ran.stderr).unwrap(),
    )
}

fn a_short_run_compiles_nothing() {
    let (status, output, stats) = call("run --stats - 4", NEST);
    assert_eq!((status, output.as_str()), (0, "24\n"));
    assert!(stats.contains("compilations  0"), "{stats}");
}

fn a_loop_in_main_is_replaced_on_the_stack() {
    let (_, output, trace) = call("run --hot 3 --trace-tiers - 4", NEST);
    assert_eq!(output, "24\n");
    assert!(trace.contains("main -> opt (OSR at line 1): "), "{trace}");
}

fn a_procedure_passes_through_both_native_tiers() {
    let program =
        "fn f(n) -> int { return n < 2 ? n : f(n - 1) + f(n - 2); } fn main() -> int { return f(10); }";
    let (_, output, trace) = call("run --hot 5 --trace-tiers -", program);
    assert_eq!(output, "55\n");
    assert!(trace.find("f -> baseline: ").unwrap() < trace.find("f -> opt: ").unwrap(), "{trace}");
}

fn all_that_follows_the_file_is_the_programs() {
    let ran = call("run - -5 --stats", "fn main(n, word: [byte]) { print(n, word); }");
    assert_eq!(ran, (0, "-5 --stats\n".into(), String::new()));
}

fn wrong_usage_names_the_cause() {
    for (words, program, cause) in [
        ("run - x", NEST, "fn(int)"),
        ("run --disable-pass nope - 1", NEST, "inline"),
        ("run -", "fn f() {}", "no procedure `main`"),
        ("run -", "fn f() {} fn main() { fork f(); }", "not supported yet"),
        ("run --tier opt -", "extern fn f(); fn main() { f(); print(1); }", "extern fn f"),
    ] {
        let (status, _, errors) = call(words, program);
        assert!(status == 2 && errors.contains(cause), "{words}: {errors}");
    }
}

fn a_closed_pipe_ends_the_run_quietly() {
    let mut child = tierce()
        .args(["run", "-"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    child.stdin.take().unwrap().write_all(b"fn main() { while (true) print(1); }").unwrap();
    let ran = child.wait_with_output().unwrap();
    assert_eq!((ran.status.code(), ran.stderr), (Some(0), vec![]));
}

fn bench_reports_every_tier() {
    let report: serde_json::Value = serde_json::from_str(&call("bench --format json - 20", NEST).1).unwrap();
    let tiers: Vec<_> = report["tiers"].as_array().unwrap().iter().map(|row| &row["tier"]).collect();
    assert_eq!(tiers, ["interp", "baseline", "opt", "auto"]);
}

fn opt_lists_native_code() {
    assert!(call("opt --emit clif -", NEST).1.contains("bxor"));
    assert!(call("opt --emit asm -", NEST).1.contains("xorq"));
}

pub(crate) fn trials() -> Vec<Trial> {
    macro_rules! trials {
        ($($test:ident),*) => { vec![$(Trial::test(stringify!($test), || { $test(); Ok(()) })),*] };
    }
    trials![
        a_short_run_compiles_nothing,
        a_loop_in_main_is_replaced_on_the_stack,
        a_procedure_passes_through_both_native_tiers,
        all_that_follows_the_file_is_the_programs,
        wrong_usage_names_the_cause,
        a_closed_pipe_ends_the_run_quietly,
        bench_reports_every_tier,
        opt_lists_native_code
    ]
}
