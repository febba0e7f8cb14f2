//! `tierce bench`.

use libtest_mimic::Trial;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::call;
use crate::command::NEST;

/// Three programs that note their arguments, among files that are no programs.
fn folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("more")).unwrap();
    for (name, text) in [
        ("b.tir", format!("// args: 9\n// small: 2\n{NEST}").as_str()),
        ("a.bril", "# ARGS: 5\n@main(n: int) { print n; }"),
        ("more/c.tfn", "// options: --lazy\n// args: 3\nfn n. let unused = 1 / 0 in n + 1"),
        ("results.json", r#"{"runs": 3}"#),
        ("notes.txt", "fn main("),
        (".hidden.tir", "fn main("),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

fn bench(folder: &TempDir, words: &str) -> (i32, String, String) {
    let place = format!("{}/", folder.path().display());
    let (status, output, errors) = call(&format!("bench {}", words.replace('@', &place)), "");
    (status, output.replace(&place, ""), errors.replace(&place, ""))
}

fn bench_json(folder: &TempDir, words: &str) -> (i32, Value) {
    let (status, output, _) = bench(folder, &format!("--format json {words}"));
    (status, serde_json::from_str(&output).unwrap())
}

fn column(rows: &Value, key: &str) -> Value {
    rows.as_array().unwrap().iter().map(|row| row[key].clone()).collect()
}

fn bench_reports_every_tier() {
    let report: Value = serde_json::from_str(&call("bench --format json - 20", NEST).1).unwrap();
    assert_eq!(column(&report["tiers"], "tier"), json!(["interp", "baseline", "opt", "auto"]));
    assert_eq!(report["tiers"], report["programs"][0]["tiers"]);
    assert_eq!(report["tiers"][2]["total_ms"], report["tiers"][2]["samples_ms"][1]);
}

fn bench_takes_a_folder_with_the_arguments_that_its_programs_note() {
    let folder = folder();
    let (status, report) = bench_json(&folder, "@");
    assert_eq!(status, 0);
    assert_eq!(column(&report["programs"], "file"), json!(["a.bril", "b.tir", "more/c.tfn"]));
    assert_eq!(column(&report["programs"], "args"), json!([["5"], ["9"], ["3"]]));
    let speedups = (0..3).map(|at| report["programs"][at]["tiers"][2]["speedup"].as_f64().unwrap());
    let mean = report["summary"]["tiers"][2]["speedup"].as_f64().unwrap();
    assert!((speedups.product::<f64>().cbrt() / mean - 1.0).abs() < 1e-9, "{report}");
    assert_eq!(column(&bench_json(&folder, "--small @").1["programs"], "args"), json!([["5"], ["2"], ["3"]]));
    assert_eq!(column(&bench_json(&folder, "@b.tir @more 7").1["programs"], "args"), json!([["7"], ["7"]]));
}

fn bench_goes_on_past_a_failure() {
    let folder = folder();
    std::fs::write(folder.path().join("a0.tir"), "fn main() { x = 0; print(1 / x); }").unwrap();
    let (status, table, errors) = bench(&folder, "@");
    let lines: Vec<_> = table.lines().collect();
    assert!(
        status == 1 && lines.len() == 6 && lines[2].ends_with("failed") && lines[3].ends_with('x'),
        "{table}"
    );
    assert!(lines[5].starts_with("4 programs, 1 failed; geometric mean speed-up"), "{table}");
    assert!(errors.contains("a0.tir:1:"), "{errors}");
    let (status, report) = bench_json(&folder, "@missing.tir @a0.tir");
    assert_eq!((status, &report["summary"]["failed"]), (2, &json!(2)));
    assert!(report["programs"][1]["error"].as_str().unwrap().contains("division by zero"), "{report}");
    let (status, _, errors) = bench(&tempfile::tempdir().unwrap(), "@");
    assert!(status == 2 && errors.contains("holds no"), "{errors}");
}

fn bench_leaves_a_file_name_to_a_main_that_takes_one() {
    let folder = folder();
    std::fs::write(folder.path().join("echo.tir"), "fn main(name: [byte]) { print(name); }").unwrap();
    assert_eq!(column(&bench_json(&folder, "@echo.tir @b.tir").1["programs"], "args"), json!([["b.tir"]]));
}

pub(crate) fn trials() -> Vec<Trial> {
    crate::trials![
        bench_reports_every_tier,
        bench_takes_a_folder_with_the_arguments_that_its_programs_note,
        bench_goes_on_past_a_failure,
        bench_leaves_a_file_name_to_a_main_that_takes_one
    ]
}
