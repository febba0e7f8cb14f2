//! The command's options and reports.

use std::io::Write;
use std::process::Stdio;

use libtest_mimic::Trial;

use crate::{call, tierce};

pub(crate) const NEST: &str =
    "fn main(n) { s = 0; for (i = 0; i < n; i++) for (j = 0; j < n; j++) s += i ^ j; print(s); }";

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

fn any_result_of_main_is_shown() {
    for (result, value, shown) in [
        ("[byte]", "\"text\"", "text\n"),
        ("[byte]", "null", "null\n"),
        ("[int]", "[1]", "<[int]>\n"),
        ("fn()", "f", "f\n"),
        ("i32", "0xffffffff", "-1\n"),
        ("f32", "0.1", "0.1\n"),
        ("any", "\"text\"", "text\n"),
        ("any", "[0.5]", "<[float]>\n"),
        ("any", "null", "null\n"),
        ("(int, [byte], f32, any, fn())", "1, \"two\", 3.0, null, f", "1 two 3.0 null f\n"),
    ] {
        assert_eq!(
            call("run -", &format!("fn f() {{}} fn main() -> {result} {{ return {value}; }}")).1,
            shown
        );
    }
}

fn main_takes_narrow_numbers_and_gives_several_results() {
    let program = "fn main(a: i32, b: i32, x: f32) -> (int, i32, f32) { return int(a), b, x; }";
    for tier in ["interp", "baseline", "opt", "auto"] {
        let ran = call(&format!("run --tier {tier} - -2147483648 4294967295 16777217"), program);
        assert_eq!(ran, (0, "-2147483648 -1 16777216.0\n".into(), String::new()), "{tier}");
    }
    for (words, cause) in
        [("4294967296 0 0", "is no `i32`"), ("0 -2147483649 0", "is no `i32`"), ("0 0 x", "is no `f32`")]
    {
        let (status, _, errors) = call(&format!("run - {words}"), program);
        assert!(status == 2 && errors.contains(cause), "{words}: {errors}");
    }
    let long = "fn main() -> (int, [byte], int) { p = new<byte>(2000000); fill(p, 0, len(p), 'x'); return 1, p, 2; }";
    assert!(call("run -", long).1 == format!("1 {} 2\n", "x".repeat(2_000_000)));
}

fn an_uncaught_exception_is_described() {
    for tier in ["interp", "baseline", "opt", "auto"] {
        for (value, shown) in [
            ("\"no luck\"", "no luck"),
            ("new Oops { code: 7 }", "Oops { code: 7 }"),
            ("[1]", "[int]"),
            ("null", "null"),
        ] {
            let program = format!("struct Oops {{ code: int }}\nfn main() {{ throw {value}; }}");
            let (status, _, errors) = call(&format!("run --tier {tier} -"), &program);
            let report =
                format!("<stdin>:2:13: trap: uncaught exception ({shown})\n  in main at <stdin>:2:13\n");
            assert_eq!((status, errors), (1, report), "{tier}");
        }
    }
}

fn every_command_imports_from_the_path() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("lib.tir"), "fn seven() -> int { return 7; }").unwrap();
    let program = "import \"lib.tir\"; fn main() -> int { return seven(); }";
    for command in
        ["run", "check", "opt", "races", "analyze --analysis live", "bench --runs 1", "report -o -"]
    {
        let (status, _, errors) = call(&format!("{command} -"), program);
        assert!(status == 2 && errors.contains("--import-path"), "{command}: {errors}");
        let (status, _, errors) = call(&format!("{command} -I {} -", folder.path().display()), program);
        assert_eq!(status, 0, "{command}: {errors}");
    }
}

fn opt_marks_the_literals_that_are_shared() {
    let program = "fn main(n) -> int { read = [5, 7]; changed = [1, 2]; changed[n] = 0; return read[n] + changed[n ^ 1]; }";
    let (_, printed, _) = call("opt -", program);
    let shared: Vec<_> = printed.lines().filter(|line| line.ends_with("// shared")).collect();
    assert!(matches!(shared[..], [line] if line.contains("[5, 7]")), "{printed}");
    assert_eq!(call("run - 1", &printed).1, "8\n");
    assert!(!call("opt --passes none -", program).1.contains("// shared"));
}

fn wrong_usage_names_the_cause() {
    for (words, program, cause) in [
        ("run - x", NEST, "fn(int)"),
        ("run --disable-pass nope - 1", NEST, "inline"),
        ("run --max-heap 3X - 1", NEST, "256M"),
        ("run --timeout soon - 1", NEST, "--timeout"),
        ("run -", "fn f() {}", "no procedure `main`"),
        ("run --tier opt -", "extern fn f(); fn main() { f(); print(1); }", "extern fn f"),
    ] {
        let (status, _, errors) = call(words, program);
        assert!(status == 2 && errors.contains(cause), "{words}: {errors}");
    }
}

fn each_limit_has_a_flag() {
    let deep = "fn f(n) -> int { return n ? f(n - 1) * 3 / 2 : 0; } fn main() { print(f(99999)); }";
    for tier in ["interp", "baseline", "opt", "auto"] {
        for (flag, program, report) in [
            ("--timeout 20ms", "fn main() { while (true) {} }", "trap: timed out"),
            ("--max-threads 5", "fn main() { fork main(); join; }", "too many threads (the limit is 5)"),
            ("--timeout 0.02", "fn main() { main(); }", "trap: timed out"),
            ("--fuel 1000000", "fn main() { while (true) {} }", "trap: out of fuel"),
            ("--max-heap 1M", "fn main() { print(new<byte>(2000000)); }", "trap: out of memory"),
            ("--max-stack 64KiB", deep, "stack overflow"),
        ] {
            let (status, _, errors) = call(&format!("run --tier {tier} {flag} -"), program);
            assert!(status == 1 && errors.contains(report), "{tier} {flag}: {errors}");
        }
    }
    let (status, output, stats) =
        call("run --fuel 30 --timeout 1h --max-heap 1.5G --gc-stress --stats - 4", NEST);
    assert_eq!((status, output.as_str()), (0, "24\n"));
    assert!(stats.contains("fuel left     9"), "{stats}");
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

fn opt_lists_native_code() {
    assert!(call("opt --emit clif -", NEST).1.contains("bxor"));
    assert!(call("opt --emit asm -", NEST).1.contains("xorq"));
}

fn a_long_nest_reaches_optimised_code_unasked() {
    let (_, output, stats) = call("run --stats - 16384", NEST);
    assert_eq!(output, format!("{}\n", 16384u64 * 16384 * 16383 / 2));
    assert!(stats.contains("main -> opt (OSR at line 1): "), "{stats}");
}

fn the_schedule_reaches_the_machine_code() {
    let program = "fn f(a: float, b: float) -> float { return (a - b) + a / b; }";
    let divides_first = |passes: &str| {
        let code = call(&format!("opt --emit asm --passes {passes} -"), program).1;
        code.find("divsd").unwrap() < code.find("subsd").unwrap()
    };
    assert!(divides_first("schedule") && !divides_first("none"));
}

fn the_perf_map_names_native_code() {
    let child = tierce()
        .args(["run", "--tier", "opt", "--perf-map", "programs/collatz.tir", "3"])
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    let path = format!("/tmp/perf-{}.map", child.id());
    assert!(child.wait_with_output().unwrap().status.success());
    let map = std::fs::read_to_string(&path).unwrap();
    std::fs::remove_file(path).unwrap();
    assert!(map.contains(" main -> opt\n"), "{map}");
}

fn code_memory_is_executable_and_not_writable() {
    let module = tierce_vm::Engine::default().compile("f.tir", "fn f() {}").unwrap();
    module.compile_ahead(tierce_vm::Tier::Optimised).unwrap();
    let entry = module.compilations()[0].code.clone().unwrap().start;
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    let address = |text| usize::from_str_radix(text, 16).unwrap();
    let mut mappings = maps.lines().map(|line| line.split(['-', ' ']).collect::<Vec<_>>());
    let mapping = mappings.find(|fields| (address(fields[0])..address(fields[1])).contains(&entry)).unwrap();
    assert_eq!(mapping[2..4], ["r", "xp"]);
}

fn thousands_of_live_locals_compile() {
    let each = |line: &str| (0..2500).map(|i| line.replace('#', &i.to_string())).collect::<String>();
    let assigned = each("if (n > #) { x# = n + #; y# = float(#); }");
    let program = format!(
        "fn main(n) {{ p = [n]; t = 0.0; {assigned} q = new(n); {} print(s, t, p[0], len(q)); }}",
        each("s += x#; t += y#;")
    );
    let (_, output, stats) = call("run --tier opt --gc-stress --stats - 100", &program);
    assert_eq!(output, "14950 4950.0 100 100\n", "{stats}");
    assert!(stats.contains("bytes, passes"), "{stats}");
}

pub(crate) fn trials() -> Vec<Trial> {
    crate::trials![
        a_short_run_compiles_nothing,
        a_loop_in_main_is_replaced_on_the_stack,
        a_procedure_passes_through_both_native_tiers,
        all_that_follows_the_file_is_the_programs,
        any_result_of_main_is_shown,
        main_takes_narrow_numbers_and_gives_several_results,
        an_uncaught_exception_is_described,
        every_command_imports_from_the_path,
        opt_marks_the_literals_that_are_shared,
        wrong_usage_names_the_cause,
        each_limit_has_a_flag,
        a_closed_pipe_ends_the_run_quietly,
        opt_lists_native_code,
        thousands_of_live_locals_compile,
        a_long_nest_reaches_optimised_code_unasked,
        the_schedule_reaches_the_machine_code,
        the_perf_map_names_native_code,
        code_memory_is_executable_and_not_writable
    ]
}
