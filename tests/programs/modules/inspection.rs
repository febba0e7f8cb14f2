//! The commands besides `run`, on a module.

use libtest_mimic::Trial;
use serde_json::Value;

use super::places::{SHAPES, load_offset, stripped};
use super::running::exiting;
use crate::process::piped;
use crate::{call, tierce};

#[track_caller]
fn printed(words: &str, program: &str) -> String {
    let (status, output, errors) = call(words, program);
    assert_eq!(status, 0, "{words}: {errors}");
    output
}

fn a_function_is_chosen_by_any_name_or_by_its_index() {
    for name in ["0", "_ZN5Shape4areaEi", "Shape::area(int)", "Shape::area", "Shape_area_int"] {
        let text = printed(&format!("opt --fn {name} -"), SHAPES);
        assert!(text.starts_with("fn Shape_area_int(") && !text.contains("total"), "{name}: {text}");
    }
    assert_eq!(printed("opt --fn total -", SHAPES), printed("opt --fn shapes::total -", SHAPES));
    let module = r#"(module (import "a" "b" (func)) (func (@name "twin")) (func (@name "twin")))"#;
    for (name, cause) in [
        ("0", "`0` is imported"),
        ("3", "there is no function 3: the module has 3"),
        ("twin", "choose one by its index: 1, 2"),
        ("twine", "did you mean `twin`?"),
    ] {
        for command in ["check", "opt", "analyze --analysis live", "report -o -"] {
            let (status, _, errors) = call(&format!("{command} --fn {name} -"), module);
            assert!(status == 2 && errors.contains(cause), "{command}: {errors}");
        }
    }
}

fn opt_prints_one_procedure_in_every_language_and_form() {
    let tir = "fn first(n) -> int { return n * 3; } fn other(n) -> int { return n * 5; }";
    let bril = "@first(n: int): int { ret n; } @other(n: int): int { ret n; } @main {}";
    let wat = "(module (func $first) (func $other))";
    for program in [tir, bril, wat] {
        for form in ["tir", "dot", "clif", "asm"] {
            let [all, one] =
                ["", "--fn first "].map(|option| printed(&format!("opt --emit {form} {option}-"), program));
            assert!(
                all.contains("other") && one.contains("first") && !one.contains("other"),
                "{form}: {one}"
            );
        }
    }
    let (_, _, remarks) = call("opt --remarks --fn total -", SHAPES);
    assert!(
        remarks.lines().any(|line| line.starts_with("<stdin>:6:44 (byte 0x") && line.contains("inline")),
        "{remarks}"
    );
    let [guarded, checked] =
        ["", "--explicit-checks "].map(|option| printed(&format!("opt --fn 0 {option}-"), SHAPES));
    assert!(checked.len() > guarded.len(), "{guarded}{checked}");
}

fn check_warns_of_one_procedure() {
    let program = "fn first() { return; print(1); }\nfn other() { return; print(2); }";
    let (status, _, warnings) = call("check --fn other -", program);
    assert!(status == 0 && warnings.contains("<stdin>:2:") && !warnings.contains("<stdin>:1:"), "{warnings}");
    let module = "(module (func $f (result i32)\n (i32.div_u (i32.const 1) (i32.const 0))))";
    assert_eq!(call("check -", module), (0, String::new(), String::new()));
    let (status, _, warnings) = call("check --fn f -", module);
    assert!(status == 0 && warnings.starts_with("<stdin>:2:3 (byte 0x"), "{warnings}");
}

fn every_analysis_takes_a_module() {
    for (name, _) in tierce_opt::report::analyses() {
        for words in ["--fn count", "--format dot", "--format json"] {
            let text = printed(&format!("analyze --analysis {name} {words} programs/primes.wat"), "");
            assert!(text.contains("count"), "{name} {words}: {text}");
        }
    }
    let table = printed("analyze --analysis live --fn 0 -", SHAPES);
    let row = format!("{:4} | i32.load  ;; <stdin>:3 | local0", load_offset());
    assert!(table.starts_with("fn Shape::area(int)\nbyte |") && table.contains(&row), "{table}");
    let json: Value =
        serde_json::from_str(&printed("analyze --analysis live --format json --fn 0 -", SHAPES)).unwrap();
    let points = json["functions"][0]["points"].as_array().unwrap();
    assert!(
        points.iter().any(|point| point["line"] == load_offset()
            && point["column"] == 0
            && point["source"]["line"] == 3)
    );
}

fn races_does_not_apply_to_a_module() {
    let (status, _, errors) = call("races -", SHAPES);
    assert!(status == 2 && errors.contains("`races` does not apply to WebAssembly"), "{errors}");
}

fn bench_times_a_module() {
    for words in ["--fn 0 - 8", "--invoke total --explicit-checks - 8"] {
        assert!(printed(&format!("bench --runs 1 {words}"), SHAPES).contains("The outputs agree."));
    }
    assert!(printed("bench --runs 1 -", &exiting(0)).contains("The outputs agree."));
    assert_eq!(
        call("bench -", &exiting(3)),
        (1, String::new(), "error: the program exited with status 3\n".into())
    );
    assert_eq!(call("bench -", SHAPES).0, 2);
    // A folder after a module is its argument.
    let json: Value =
        serde_json::from_str(&printed("bench --runs 1 --format json - programs", &exiting(0))).unwrap();
    assert_eq!(json["programs"][0]["args"][0], "programs");
}

fn a_report_shows_source_lines_or_instructions() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("shapes.wat");
    std::fs::write(&file, SHAPES).unwrap();
    let page =
        printed(&format!("report -o - --hot 5 --bench --runs 1 --invoke total {} 100", file.display()), "");
    for part in [
        "Shape::area(int)",
        "(i32.load (local.get 0))",
        "shapes.wat:3",
        "for the loop at byte 0x",
        "Machine code",
    ] {
        assert!(page.contains(part), "{part}");
    }
    let ran = piped(tierce().args("report -o - --invoke total - 70000".split(' ')), &stripped(SHAPES));
    let (page, load) = (String::from_utf8(ran.stdout).unwrap(), load_offset());
    assert_eq!(ran.status.code(), Some(1));
    for part in [format!("href=\"#line-0-{load}\""), format!("<span>{load:#x}</span><code>i32.load</code>")] {
        assert!(page.contains(&part), "{part}");
    }
    assert!(page.contains("<code>func Shape::area(int)</code>"));
    let (status, page, _) =
        call("report -o - --tier opt -", "(module (func $early unreachable) (start $early))");
    assert!(status == 1 && page.contains("in <code>early</code>") && page.contains("Machine code"));
    let (status, page, _) = call("report -o - -", &exiting(3));
    assert!(status == 3 && page.contains("The program exited with status 3"));
}

pub(super) fn trials() -> Vec<Trial> {
    crate::trials![
        a_function_is_chosen_by_any_name_or_by_its_index,
        opt_prints_one_procedure_in_every_language_and_form,
        check_warns_of_one_procedure,
        every_analysis_takes_a_module,
        races_does_not_apply_to_a_module,
        bench_times_a_module,
        a_report_shows_source_lines_or_instructions
    ]
}
