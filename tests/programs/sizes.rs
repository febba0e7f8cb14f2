//! Programs that are huge or deep, on a host thread with a small stack; and falling back to the interpreter.

use libtest_mimic::Trial;
use tierce_vm::{Capture, Config, Engine, Instance, Listing, Tier, Value};

use crate::call;

fn on_a_small_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(256 << 10).spawn(test).unwrap().join().unwrap();
}

/// The line for each number below `count`, which `#` stands for.
fn each(count: usize, line: &str) -> String {
    (0..count).map(|number| line.replace('#', &number.to_string())).collect()
}

/// What `main(7)` prints.
fn output(name: &str, source: &str, config: Config) -> String {
    let module = Engine::new(config).compile(name, source).unwrap_or_else(|error| panic!("{error}"));
    let (mut instance, output) = (Instance::new(&module).unwrap(), Capture::new(100));
    instance.set_output(output.clone());
    instance.call("main", &[Value::Int(7)]).unwrap();
    String::from_utf8(output.take()).unwrap()
}

#[track_caller]
fn assert_refused(name: &str, source: &str, cause: &str) {
    let report = Engine::default().compile(name, source).unwrap_err().to_string();
    assert!(report.contains(cause) && report.len() < 2000, "{report:.3000}");
}

/// A file's name, and what comes before, opens, is within, closes and follows a nest.
const NESTS: [(&str, [&str; 5]); 12] = [
    ("a.tir", ["fn main(n) { print(", "(", "n", ")", "); }"]),
    ("a.tir", ["fn main(n) { print(", "- ", "n", "", "); }"]),
    ("a.tir", ["fn main(n) { print(", "max(1 * 1, ", "n", ")", "); }"]),
    ("a.tir", ["fn main(n) { ", "{", "print(n);", "}", "}"]),
    ("a.tir", ["fn main(n) { ", "if (n) for (;;) ", "{ print(n); return; }", "", "}"]),
    ("a.tir", ["fn main(n) { ", "switch (n) { default: ", "print(n);", "}", "}"]),
    ("a.tir", ["fn main(n) { x: ", "[", "int", "]", "; print(n); }"]),
    ("a.tfn", ["fn n. ", "(", "n", ")", ""]),
    ("a.tfn", ["fn n. match n with ", "(", "x", ")", " => x"]),
    ("a.tfn", ["fn n. let unused = ", "[", "n", "]", " in n"]),
    ("a.bril", ["@main(n: int) { print n; } @f(p: ", "ptr<", "int", ">", ") {}"]),
    ("a.json", [r#"{"functions": [{"name": "f", "type": "#, r#"{"ptr":"#, r#""int""#, "}", JSON_MAIN]),
];
const JSON_MAIN: &str = r#"}, {"name": "main", "args": [{"name": "n", "type": "int"}], "instrs": [{"op": "print", "args": ["n"]}]}]}"#;

fn no_nesting_overflows_the_stack() {
    on_a_small_stack(|| {
        for (name, [before, open, core, close, after]) in NESTS {
            let nest = |depth| format!("{before}{}{core}{}{after}", open.repeat(depth), close.repeat(depth));
            let deepest = if name.ends_with("tir") || name.ends_with("tfn") { 1300 } else { 32 };
            for depth in (2..32).step_by(2).chain([deepest]) {
                assert_eq!(output(name, &nest(depth), Config::new()), "7\n", "{open}");
            }
            assert_refused(name, &nest(1_000_000), "nested too deeply: the limit is");
        }
        assert_refused("a.json", &format!("{{\"functions\": {}", "[".repeat(1_000_000)), "invalid JSON");
        let module = Engine::default().compile("a.tir", include_str!("../../programs/queens.tir")).unwrap();
        assert!(module.listing(Listing::Assembly).unwrap().contains("; main"));
    });
}

fn long_flat_chains_run_in_every_tier() {
    const N: usize = 15_000;
    let sum = (N * 7 + 7).to_string();
    let arms = each(N, "v: int = const #; c: bool = eq n v; br c .yes# .no#; .yes#: print v; ret; .no#:\n");
    on_a_small_stack(move || {
        for (name, source, expected) in [
            ("a.tir", format!("fn main(n) {{ {} nop; }}", each(N, "if (n == #) print(#); else ")), "7"),
            ("a.tir", format!("fn main(n) {{ print(n{}); }}", " + n".repeat(N)), &sum),
            ("a.tir", format!("fn main(n) {{ print({} 0); }}", each(N, "n == -# || ")), "0"),
            ("a.tir", format!("fn main(n) {{ switch (n) {{ {} }} }}", each(N, "case #: print(#);")), "7"),
            ("a.bril", format!("@main(n: int) {{ {arms} }}"), "7"),
            ("a.tfn", format!("fn n. {} 0", each(N, "if n == # then # else ")), "7"),
            ("a.tfn", format!("fn n. n{}", " + n".repeat(N)), &sum),
        ] {
            for tier in [Tier::Interpreter, Tier::Optimised] {
                assert_eq!(
                    output(name, &source, Config::new().tier(tier)).trim_end(),
                    expected,
                    "{source:.40}"
                );
            }
        }
    });
}

fn each_limit_is_named() {
    let many = each(30_001, "x#: int, ");
    let live = format!("{}{}", each(66_000, "x# = n + #;"), each(66_000, "print(x# * x#);"));
    for (source, cause) in [
        (" ".repeat((64 << 20) + 1), "bytes of source text: the limit is 67108864"),
        (each(1_000_001, "fn x#(){}"), "procedures: the limit is 1000000"),
        (format!("fn f({many}) {{}}"), "parameters or arguments: the limit is 30000"),
        (
            format!("fn f(n) {{ print({}); }}", "n,".repeat(30_001)),
            "parameters or arguments: the limit is 30000",
        ),
        (format!("struct S {{ {many} }}"), "`S` has too many fields in a struct: the limit is 30000"),
        (
            format!("fn f(n) {{ {} }}", each(1_000_001, "l#:")),
            "basic blocks in a procedure: the limit is 1000000",
        ),
        (
            format!(
                "struct S {{ {} }} fn f() {{ {} }}",
                each(8000, "x#: int, "),
                each(2001, "p = new S {};")
            ),
            "the limit is 16000000",
        ),
        (format!("fn f(n) {{ {live} }}"), "locals in use at once: the limit is 65000"),
    ] {
        assert_refused("a.tir", &source, cause);
    }
}

fn a_diagnostic_on_a_long_line_stays_short() {
    let (long, digits) = ("x".repeat(1 << 20), "9".repeat(1 << 20));
    for (name, source, cause) in [
        ("a.tir", format!("fn f() {{ print({long}); }}"), "unknown name `xxx"),
        ("a.tir", format!("fn f() {{ x = {digits}; }}"), "is too large"),
        ("a.tir", format!("fn f() {{ x = 1 \"{long}\"; }}"), "expected `;`"),
        ("a.tir", format!("fn f() {{ x = 1 \"{}\"; }}", "`\x1b".repeat(1 << 19)), "expected `;`"),
        ("a.bril", format!("@f {{ {long}; }}"), "unknown"),
        ("a.json", format!(r#"{{"functions": [{{"name": "f", "type": "{long}"}}]}}"#), "unknown type"),
        ("a.tfn", format!("/* {long} */ {long}"), "unbound variable"),
    ] {
        assert_refused(name, &source, cause);
    }
}

/// Past its budget, liveness takes every local that crosses a block for live.
fn locals_times_blocks_may_be_huge() {
    let source = format!(
        "fn main(n) {{ s = 0; for (i = 0; i < 3; i++) {{ {} }} print(s, n); return; t = 1; a: print(t); goto a; }}",
        each(12_000, "s += n > # ? i : 1;")
    );
    for config in [Config::new().tier(Tier::Interpreter), Config::new().hot(2)] {
        assert_eq!(output("a.tir", &source, config), "36000 7\n");
    }
}

/// So many locals live in the native frame, where a narrow one takes half of its slot.
fn narrow_locals_in_the_frame_keep_their_values() {
    const COUNT: usize = 600;
    let (declare, step, sum) = (
        each(COUNT, "a#: i32 = i32(-n - #); x#: f32 = f32(#);"),
        each(COUNT, "a# = a# * 65599 + p[unsigned(a#) & 1]; x# -= 0.5; w# += int(a#);"),
        each(COUNT, "s += int(a#) + unsigned(a#) + w# + int(x# * 2.0);"),
    );
    let program = format!(
        "fn main(n) {{ p: [i32] = [-1, 2]; {declare} for (i = 0; i < n; i++) {{ {step} }} {sum} print(s); }}"
    );
    let term = |number: i32| {
        let (mut a, mut w) = (-7 - number, 0);
        for _ in 0..7 {
            a = a.wrapping_mul(65599).wrapping_add([-1, 2][a as usize & 1]);
            w += i64::from(a);
        }
        i64::from(a) + i64::from(a as u32) + w + i64::from(2 * number - 7)
    };
    let expected = format!("{}\n", (0..COUNT as i32).map(term).sum::<i64>());
    for mode in ["--tier opt", "--hot 3"] {
        let (status, output, stats) = call(&format!("run {mode} --stats - 7"), &program);
        assert!(status == 0 && stats.contains("main -> ") && !stats.contains("failed"), "{stats}");
        assert_eq!(output, expected);
    }
}

/// The interpreter repeats a short loop test at each jump to it, which here would take 10 GB.
fn a_wide_loop_test_is_not_repeated() {
    let (params, args) = (each(20_000, "a#, "), "n, ".repeat(20_000));
    let body = each(30_000, "if (n == -#) continue;");
    let source = format!(
        "fn f({params}) -> int {{ return a0; }} fn main(n) {{ while (f({args})) {{ n--; {body} }} print(n); }}"
    );
    assert_eq!(output("a.tir", &source, Config::new().tier(Tier::Interpreter)), "0\n");
}

fn what_is_too_large_stays_in_a_lower_tier() {
    for (terms, report) in
        [(11_000, "too large for the passes"), (250_001, "main -> opt failed: it has more than")]
    {
        let program = format!("fn main(n) {{ print(0{}); }}", "+n".repeat(terms));
        let (status, output, stats) = call("run --tier opt --stats - 1", &program);
        assert!(status == 0 && output == format!("{terms}\n") && stats.contains(report), "{stats}");
    }
}

/// As under a policy that forbids making memory executable.
#[cfg(target_os = "linux")]
fn refused_code_memory_leaves_the_interpreter() {
    use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_JSET, BPF_LD, BPF_RET, BPF_W};
    use std::os::unix::process::CommandExt;

    let step = |code: u32, k: u32, jf| libc::sock_filter { code: code as u16, jt: 0, jf, k };
    let mut filter = [
        step(BPF_LD | BPF_W | BPF_ABS, 0, 0),
        step(BPF_JMP | BPF_JEQ, libc::SYS_mprotect as u32, 3),
        step(BPF_LD | BPF_W | BPF_ABS, std::mem::offset_of!(libc::seccomp_data, args) as u32 + 16, 0),
        step(BPF_JMP | BPF_JSET, libc::PROT_EXEC as u32, 1),
        step(BPF_RET, libc::SECCOMP_RET_ERRNO | libc::EACCES as u32, 0),
        step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0),
    ];
    for mode in [["--tier", "baseline"], ["--tier", "opt"], ["--hot", "1"]] {
        let mut command = crate::tierce();
        let install = move || {
            let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
            // SAFETY: the calls only read the filter, and bind only the child.
            let refused = unsafe {
                libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0
                    || libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program) != 0
            };
            if refused { Err(std::io::Error::last_os_error()) } else { Ok(()) }
        };
        // SAFETY: it makes two system calls, and allocates nothing.
        unsafe { command.pre_exec(install) };
        let ran = command.arg("run").args(mode).args(["--stats", "tests/cases/bril/every_kind.bril", "6"]);
        let ran = ran.output().unwrap();
        let stats = String::from_utf8_lossy(&ran.stderr);
        assert_eq!(ran.stdout, std::fs::read("tests/cases/bril/every_kind.out").unwrap(), "{stats}");
        assert!(stats.contains("failed: ") && stats.contains("executable"), "{stats}");
    }
}

pub(crate) fn trials() -> Vec<Trial> {
    let mut trials = crate::trials![
        no_nesting_overflows_the_stack,
        long_flat_chains_run_in_every_tier,
        each_limit_is_named,
        a_diagnostic_on_a_long_line_stays_short,
        locals_times_blocks_may_be_huge,
        narrow_locals_in_the_frame_keep_their_values,
        a_wide_loop_test_is_not_repeated,
        what_is_too_large_stays_in_a_lower_tier
    ];
    #[cfg(target_os = "linux")]
    trials.extend(crate::trials![refused_code_memory_leaves_the_interpreter]);
    trials
}
