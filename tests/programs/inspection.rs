//! What `analyze`, `opt` and `check` show.

use libtest_mimic::Trial;
use serde_json::{Value, json};

use crate::call;

const COUNT: &str = "fn main(n) {
    i = 0;
    while (i < 42)
        i++; // the step
    if (i < 0) print(\"a\\\\ \\\"quote\\\" & <more>\");
}";

fn analyze_prints_a_table_beside_the_source() {
    let expected = "fn main
line | statement      | before        | after
   2 | i = 0;         | i in [0, 0]   | i in [0, 0]
   3 | while (i < 42) | i in [0, 42]  | i in [0, 42]
   4 | i++;           | i in [0, 41]  | i in [1, 42]
";
    let (status, table, _) = call("analyze --analysis intervals -", &COUNT.replace("if (i < 0) print", "//"));
    assert!(status == 0 && table.replace(' ', "").starts_with(&expected.replace(' ', "")), "{table}");
    let steps = call("analyze --analysis intervals --steps --solver naive -", COUNT).1;
    assert!(["sweep 4", "⊥", "i in [0, inf]"].iter().all(|part| steps.contains(part)), "{steps}");
}

fn analyze_prints_json() {
    let report: Value =
        serde_json::from_str(&call("analyze --analysis intervals --format json -", COUNT).1).unwrap();
    let points = &report["functions"][0]["points"];
    assert_eq!(
        points[2],
        json!({"line": 4, "column": 9, "before": ["i in [0, 41]"], "after": ["i in [1, 42]"]})
    );
    assert_eq!((&points[4]["line"], &points[4]["before"]), (&json!(5), &Value::Null));
    assert!(report["evaluations"].as_u64().unwrap() > 4);
}

fn graphs_keep_source_text_inside_their_labels() {
    for words in [
        "analyze --analysis live --format dot -",
        "analyze --analysis dominators --format dot -",
        "opt --passes none --emit dot -",
    ] {
        let graph = call(words, COUNT).1;
        let outside: String = graph.replace("\\\\", "").replace("\\\"", "").split('"').step_by(2).collect();
        assert!(graph.contains("quote") && !outside.contains("quote") && outside.contains("->"), "{graph}");
    }
}

fn an_unknown_name_lists_the_right_ones() {
    for (words, listed) in [
        ("analyze --analysis alive -", "very-busy, live, truly-live"),
        ("analyze --analysis live --fn mian -", "the procedures are main"),
        ("opt --passes pre,pdf -", "promote, pre, pde"),
        ("analyze --analysis live --call-strings 1 -", "`ip-constants` has"),
    ] {
        let (status, _, errors) = call(words, COUNT);
        assert!(status == 2 && errors.contains(listed), "{errors}");
    }
}

fn analyze_refuses_a_report_that_no_one_could_read() {
    let body: String = (0..9000).map(|i| format!("x{i} = n + {i};")).collect();
    let (status, _, errors) = call("analyze --analysis reaching -", &format!("fn main(n) {{ {body} }}"));
    assert!(status == 2 && errors.contains("`main` is too large"), "{errors}");
}

fn remarks_go_beside_a_program_that_still_runs() {
    let (_, program, remarks) =
        call("opt --remarks -", "fn main(n) { p = new(9);\nfor (i = 0; i < n; i++) p[i * i] = 1; }");
    assert!(remarks.contains("<stdin>:2:25: bounds: check kept: `i * i` may exceed `len(p)`"), "{remarks}");
    assert_eq!([3, 4].map(|n| call(&format!("run - {n}"), &program).0), [0, 1]);
}

fn warnings_leave_the_status_at_zero() {
    let (status, output, warnings) = call("check -", COUNT);
    assert!(
        status == 0 && output.is_empty() && warnings.starts_with("<stdin>:5:16: warning: unreachable code"),
        "{warnings}"
    );
}

fn run_warns_as_check_does_unless_it_is_quiet() {
    let program = "fn main(s: [byte]) { print(s == \"yes\"); }";
    let (status, output, warnings) = call("run - yes", program);
    assert!(status == 0 && output == "0\n" && warnings.starts_with("<stdin>:1:30: warning: "), "{warnings}");
    assert_eq!(call("check -", program), (0, String::new(), warnings));
    assert_eq!(call("run --quiet - yes", program), (0, output, String::new()));
}

fn our_own_programs_draw_no_warning_from_the_reader() {
    let files = ["programs", "tests/cases"].into_iter().flat_map(walkdir::WalkDir::new).map(Result::unwrap);
    let mut count = 0;
    for file in files.filter(|file| file.path().extension().is_some_and(|extension| extension == "tir")) {
        let source = std::fs::read(file.path()).unwrap();
        let Ok(program) = tierce_ir::read("a.tir", &source, &Default::default()) else { continue };
        let printed = tierce_ir::print::program(&program);
        let again = tierce_ir::read("a.tir", printed.as_bytes(), &Default::default()).unwrap();
        assert!(program.warnings.is_empty() && again.warnings.is_empty(), "{file:?}: {:?}", program.warnings);
        count += 1;
    }
    assert!(count > 50, "{count}");
}

fn a_long_name_is_not_repeated_in_full() {
    let name = "n".repeat(50_000);
    let callers: String = (0..100).map(|n| format!("fn h{n}() {{\nM[0] = g(M[1]);\n}}")).collect();
    let program = format!(
        "fn {name}(x) -> int {{ return x * 3; }} fn g(x) -> int {{ return {name}(x) + 1; }} {callers}
        fn main({name}_1, {name}_2) {{\n{} print({name}_1, {name}_2); }}",
        "M[0]++;\n".repeat(100)
    );
    for words in ["analyze --analysis live --format json -", "opt --remarks --passes inline -"] {
        let (status, output, remarks) = call(words, &program);
        assert!(status == 0 && output.len() + remarks.len() < 2 * program.len(), "{words}");
    }
}

fn races_shows_both_accesses_their_locks_and_the_fork() {
    let racy = "global g = 0; lock l;\nfn w() { acquire(l); g = 1; release(l); }\nfn main() { fork w();\nprint(g); }";
    let (status, text, _) = call("races -", racy);
    let parts = [
        "<stdin>:2:22: write of `g` in `w`, holding `l`",
        "<stdin>:4:7: read of `g` in `main`, holding no lock",
        "<stdin>:3:13: this fork",
    ];
    assert!(status == 1 && parts.iter().all(|part| text.contains(part)), "{text}");
    let report: Value = serde_json::from_str(&call("races --format json -", racy).1).unwrap();
    assert_eq!(report["races"][0]["accesses"][0]["locks"], json!(["l"]));
    assert_eq!(
        call("races -", &racy.replace("print", "join; print")),
        (0, "no data races\n".into(), String::new())
    );
}

pub(crate) fn trials() -> Vec<Trial> {
    crate::trials![
        analyze_prints_a_table_beside_the_source,
        analyze_prints_json,
        graphs_keep_source_text_inside_their_labels,
        an_unknown_name_lists_the_right_ones,
        analyze_refuses_a_report_that_no_one_could_read,
        remarks_go_beside_a_program_that_still_runs,
        warnings_leave_the_status_at_zero,
        run_warns_as_check_does_unless_it_is_quiet,
        our_own_programs_draw_no_warning_from_the_reader,
        a_long_name_is_not_repeated_in_full,
        races_shows_both_accesses_their_locks_and_the_fork
    ]
}
