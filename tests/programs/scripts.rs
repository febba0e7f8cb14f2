//! `tierce wast`, and the project's scripts and WebAssembly's, in every tier and with both kinds of memory check.

use std::path::Path;

use libtest_mimic::Trial;

use crate::process::assert_says;
use crate::{call, folders, tierce};

const MODES: [&str; 4] = ["--tier interp", "--tier baseline", "--tier opt", "--hot 1"];
/// These add tier-up in mid-run, a collection at every allocation, and the code that limits need.
const OWN_MODES: [&str; 3] =
    ["--hot 50", "--hot 7 --gc-stress", "--tier opt --checked --fuel 1000000000 --timeout 1h"];

fn passes(script: &Path, mode: &str) {
    // A small stack is soon exhausted.
    let ran =
        tierce().args(["wast", "--max-stack", "1M"]).args(mode.split(' ')).arg(script).output().unwrap();
    let [output, errors] = [&ran.stdout, &ran.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(ran.status.success(), "{mode}: {}\n{errors}", ran.status);
    assert!(output.ends_with(" passed, 0 failed\n") && !output.contains(": 0 passed"), "{mode}: {output}");
}

fn trials_in(folder: &Path, further_modes: &'static [&str]) -> Vec<Trial> {
    let is_simd = |path: &Path| path.parent().is_some_and(|parent| parent.ends_with("simd"));
    let scripts = folders::files(folder, &["wast"]).filter(|path| !is_simd(path));
    let trials = Vec::from_iter(scripts.map(|script| {
        Trial::test(script.display().to_string(), move || {
            for mode in MODES.iter().chain(further_modes) {
                passes(&script, mode);
                passes(&script, &format!("{mode} --explicit-checks"));
            }
            Ok(())
        })
    }));
    assert!(!trials.is_empty(), "{} has no scripts", folder.display());
    trials
}

fn a_script_fails_on_each_wrong_claim_and_goes_on() {
    let module = r#"(module (func (export "id") (param f32) (result f32) local.get 0) (func (export "stop") unreachable) (func (export "null") (result funcref) ref.null func) (func (export "same") (param externref) (result externref) local.get 0))"#;
    let claims = [
        (
            r#"(assert_return (invoke "id" (f32.const 0)) (f32.const -0))"#,
            "expected (f32.const -0.0), but got (f32.const 0.0)",
        ),
        (
            r#"(assert_return (invoke "id" (f32.const nan:0x400001)) (f32.const nan:canonical))"#,
            "got (f32.const nan:0x400001)",
        ),
        (
            r#"(assert_return (invoke "id" (f32.const -nan:0x1)) (f32.const nan:arithmetic))"#,
            "got (f32.const -nan:0x1)",
        ),
        (r#"(assert_return (invoke "id" (f32.const 1)))"#, "expected no result"),
        (r#"(assert_return (invoke "null") (ref.null extern))"#, "got (ref.null func)"),
        (r#"(assert_return (invoke "same" (ref.extern 1)) (ref.extern 2))"#, "got (ref.extern 1)"),
        (r#"(invoke "same" (ref.null func))"#, "do not fit `same`"),
        (r#"(invoke "id" (v128.const i64x2 0 0))"#, "no such argument"),
        (r#"(invoke "stop")"#, "unreachable executed"),
        (r#"(assert_trap (invoke "stop") "integer overflow")"#, "unreachable executed"),
        (r#"(assert_trap (invoke "null") "unreachable")"#, "got (ref.null func)"),
        (r#"(assert_trap (invoke "absent") "unreachable")"#, "exports no function `absent`"),
        (r#"(assert_exhaustion (invoke "stop") "call stack exhausted")"#, "expected an exhausted stack"),
        (r#"(assert_exception (invoke "stop"))"#, "expected an exception"),
        (r#"(assert_invalid (module) "type mismatch")"#, "it was accepted"),
        (r#"(assert_malformed (module quote "(func)") "syntax")"#, "it was accepted"),
        (r#"(assert_unlinkable (module) "unknown import")"#, "got no result"),
        (
            r#"(assert_unlinkable (module (import "a" "b" (func))) "incompatible import type")"#,
            "unknown import",
        ),
        (r#"(register "other" $other)"#, "there is no module `$other`"),
        ("(wait $thread)", "threads proposal"),
        ("(module (func (result v128) (v128.const i64x2 0 0)))", "SIMD proposal"),
        (r#"(invoke "null")"#, "the latest one failed"),
    ];
    let script = claims.iter().fold(module.to_owned(), |script, (claim, _)| script + "\n" + claim);
    let (status, output, errors) = call("wast -", &script);
    assert_eq!((status, output), (1, format!("<stdin>: 1 passed, {} failed\n", claims.len())), "{errors}");
    for ((line, (_, words)), report) in (2..).zip(claims).zip(errors.split("<stdin>:").skip(1)) {
        assert!(report.starts_with(&format!("{line}: failed: ")) && report.contains(words), "{report}");
    }
}

fn a_script_that_cannot_be_read_counts_as_a_failure() {
    let ran = tierce().args(["wast", "absent.wast", "tests/wast/tables.wast"]).output().unwrap();
    assert_says(&ran, 1, "cannot read absent.wast");
    let output = String::from_utf8(ran.stdout).unwrap();
    assert!(output.contains(" 0 failed\n2 files: ") && output.ends_with(" 1 failed\n"), "{output}");
    let (status, _, errors) = call("wast -", "(module)\n(assert_nothing)");
    assert!(status == 1 && errors.starts_with("<stdin>:2: error: "), "{errors}");
}

fn a_module_may_have_all_its_memory_beside_a_table() {
    let module = r#"(module (memory 1) (table 1 funcref) (func (export "grow") (result i32) (memory.grow (i32.const 65535))))"#;
    assert_eq!(call("run --invoke grow -", module).1, "1\n");
    assert_eq!(call("run --max-heap 4G --invoke grow -", module).1, "-1\n");
    let script = format!(r#"{module} (assert_return (invoke "grow") (i32.const 1))"#);
    assert_eq!(call("wast -", &script).1, "<stdin>: 2 passed, 0 failed\n");
}

pub(crate) fn trials() -> Vec<Trial> {
    let mut trials = crate::trials![
        a_script_fails_on_each_wrong_claim_and_goes_on,
        a_script_that_cannot_be_read_counts_as_a_failure,
        a_module_may_have_all_its_memory_beside_a_table
    ];
    trials.extend(trials_in(Path::new("tests/wast"), &OWN_MODES));
    match std::env::var_os("TIERCE_WASM_SUITE") {
        Some(folder) => trials.extend(trials_in(Path::new(&folder), &[])),
        None => trials.push(
            Trial::test("WebAssembly's own suite", || Err("set TIERCE_WASM_SUITE to its folder".into()))
                .with_ignored_flag(true),
        ),
    }
    trials
}
