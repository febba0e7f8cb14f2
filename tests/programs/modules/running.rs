//! `tierce run` on a module: its entry, what it is granted, its status and its limits.

use libtest_mimic::Trial;

use crate::process::piped;
use crate::{call, tierce};

const ADD: &str = r#"(module
    (func (export "add") (param i32 i32) (result i32) (i32.add (local.get 0) (local.get 1)))
    (func (export "all") (param i64 f32 f64 externref) (result i64 f32 f64 externref funcref)
        (local.get 0) (local.get 1) (local.get 2) (local.get 3) (ref.func 0)))"#;

/// A command that prints its arguments or its environment, each with a NUL after it.
fn lister(what: &str) -> String {
    format!(
        r#"(module
        (import "wasi_snapshot_preview1" "{what}_sizes_get" (func $sizes (param i32 i32) (result i32)))
        (import "wasi_snapshot_preview1" "{what}_get" (func $get (param i32 i32) (result i32)))
        (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
        (memory (export "memory") 1) (data (i32.const 0) "\00\04")
        (func (export "_start")
            (drop (call $sizes (i32.const 8) (i32.const 4)))
            (drop (call $get (i32.const 16) (i32.const 1024)))
            (drop (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8)))))"#
    )
}

pub(super) fn exiting(status: i32) -> String {
    format!(
        r#"(module (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32))) (memory (export "memory") 0)
        (func $main (export "_start") (call $exit (i32.const {status})) unreachable))"#
    )
}

fn the_example_module_runs_in_every_tier() {
    let expected = std::fs::read_to_string("programs/primes.out").unwrap();
    assert_eq!(call("run programs/primes.wat", ""), (0, expected, String::new()));
    for mode in ["--tier interp", "--tier baseline", "--tier opt", "--hot 1", "--explicit-checks --hot 50"] {
        assert_eq!(
            call(&format!("run {mode} --invoke count programs/primes.wat 1000"), "").1,
            "168\n",
            "{mode}"
        );
    }
}

fn all_that_follows_a_module_is_its_own() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("echo.wat");
    std::fs::write(&file, lister("args")).unwrap();
    let ran = tierce().arg("run").arg(file).args(["--", "--help", "", "-", "--dir", "x y"]).output().unwrap();
    assert_eq!(String::from_utf8(ran.stdout).unwrap(), "echo.wat\0--\0--help\0\0-\0--dir\0x y\0");
}

fn a_module_gets_only_the_variables_that_are_named() {
    let mut command = tierce();
    command.args("run --env A=1 --env B --env UNSET --env A=2=3 --env C= -".split(' '));
    let ran =
        piped(command.env("B", "ours").env("D", "secret").env_remove("UNSET"), lister("environ").as_bytes());
    assert_eq!(String::from_utf8(ran.stdout).unwrap(), "B=ours\0A=2=3\0C=\0");
    assert_eq!(call("run --env =1 -", ADD).0, 2);
    let (status, _, errors) = call("run --env A=1 -", "fn main() {}");
    assert!(status == 2 && errors.contains("`--env` is for WebAssembly"), "{errors}");
}

fn a_folder_is_granted_by_its_name_and_with_its_rights() {
    let module = r#"(module
        (import "wasi_snapshot_preview1" "fd_prestat_dir_name" (func $name (param i32 i32 i32) (result i32)))
        (import "wasi_snapshot_preview1" "path_create_directory" (func $make (param i32 i32 i32) (result i32)))
        (memory (export "memory") 1)
        (func (export "make") (result i32)
            (drop (call $name (i32.const 3) (i32.const 0) (i32.const 4)))
            (i32.eqz (call $make (i32.const 3) (i32.const 0) (i32.const 4)))))"#;
    let folder = tempfile::tempdir().unwrap();
    for (option, is_made) in [("--read-only-dir", false), ("--dir", true)] {
        let words = format!("run {option} {}::data --invoke make -", folder.path().display());
        assert_eq!(call(&words, module).1, format!("{}\n", u8::from(is_made)));
        assert_eq!(folder.path().join("data").is_dir(), is_made);
    }
    let (status, _, errors) = call("run --dir no/such/folder --invoke make -", module);
    assert!(status == 2 && errors.contains("no/such/folder"), "{errors}");
}

fn the_status_of_a_module_is_ours() {
    for (given, status) in [(0, 0), (1, 1), (42, 42), (-1, 255), (256, 1)] {
        assert_eq!(call("run -", &exiting(given)), (status, String::new(), String::new()));
    }
    assert_eq!(
        call(
            "run -",
            &exiting(3).replace("(export \"_start\")", "").replace("unreachable)", ") (start $main)")
        )
        .0,
        3
    );
    assert_eq!(call("run -", r#"(module (func (export "_start") unreachable))"#).0, 1);
    let (status, _, errors) = call("run -", r#"(module (import "env" "f" (func)) (func (export "_start")))"#);
    assert!(status == 2 && errors.contains("`env.f`"), "{errors}");
}

fn invoke_parses_arguments_and_prints_results() {
    assert_eq!(call("run --invoke add - -5 0x10", ADD), (0, "11\n".into(), String::new()));
    assert_eq!(call("run --invoke add - 4294967295 0", ADD).1, "-1\n");
    let all = call("run --invoke all - -9223372036854775808 0.1 -inf null", ADD).1;
    assert_eq!(all, "-9223372036854775808\n0.1\n-inf\n<null externref>\n<funcref>\n");
    assert_eq!(call("run --invoke twice - 4", "fn twice(n) -> int { return 2 * n; }").1, "8\n");
    for (words, cause) in [
        ("add - 1", "arguments wanted: 2, given: 1; `add` is `fn(i32, i32) -> i32`"),
        ("add - 1 2 --stats", "the option `--stats` must come before FILE"),
        ("add - 1 4294967296", "\"4294967296\" is no `i32`"),
        ("add - 1 -2147483649", "is no `i32`"),
        ("addd -", "did you mean `add`?"),
        ("0 -", "the module exports `add`, `all`"),
    ] {
        let (status, _, errors) = call(&format!("run --invoke {words}"), ADD);
        assert!(status == 2 && errors.contains(cause), "{words}: {errors}");
    }
}

fn a_reactor_is_initialised_once() {
    let reactor = r#"(module (global $n (mut i32) (i32.const 0))
        (func (export "_initialize") (if (global.get $n) (then unreachable)) (global.set $n (i32.const 7)))
        (func (export "get") (result i32) (global.get $n)))"#;
    assert_eq!(call("run --invoke get -", reactor).1, "7\n");
    assert_eq!(call("run --invoke _initialize -", reactor).0, 0);
    let (status, _, errors) = call("run -", reactor);
    assert!(status == 0 && errors.contains("warning: the module exports no `_start`"), "{errors}");
}

fn the_limits_hold_for_a_module() {
    let module = r#"(module (memory 1)
        (func (export "spin") (loop (br 0)))
        (func $dive (export "dive") (call $dive))
        (func (export "grow") (result i32) (memory.grow (i32.const 1000))))"#;
    for (words, cause) in [
        ("--fuel 1000 --invoke spin", "trap: out of fuel"),
        ("--timeout 50ms --invoke spin", "trap: timed out"),
        ("--max-stack 1M --invoke dive", "trap: stack overflow"),
    ] {
        let (status, _, errors) = call(&format!("run {words} -"), module);
        assert!(status == 1 && errors.contains(cause), "{words}: {errors}");
    }
    for (limit, result) in
        [("--max-heap 8M", "-1\n"), ("--max-memory 32M", "-1\n"), ("--max-heap 100M", "1\n")]
    {
        assert_eq!(call(&format!("run {limit} --invoke grow -"), module).1, result, "{limit}");
    }
}

fn a_module_may_be_larger_than_any_text() {
    // It has one custom section, of 2^26 bytes.
    let mut module = b"\0asm\x01\0\0\0\0\x80\x80\x80\x20".to_vec();
    module.resize(module.len() + (1 << 26), 0);
    let ran = piped(tierce().args(["check", "-"]), &module);
    assert!(ran.status.success(), "{}", String::from_utf8_lossy(&ran.stderr));
}

pub(super) fn trials() -> Vec<Trial> {
    crate::trials![
        the_example_module_runs_in_every_tier,
        all_that_follows_a_module_is_its_own,
        a_module_gets_only_the_variables_that_are_named,
        a_folder_is_granted_by_its_name_and_with_its_rights,
        the_status_of_a_module_is_ours,
        invoke_parses_arguments_and_prints_results,
        a_reactor_is_initialised_once,
        the_limits_hold_for_a_module,
        a_module_may_be_larger_than_any_text
    ]
}
