//! Bril's JSON form, imports, traps and `--profile`. The `.prof` files among the cases hold the count in every tier.

use libtest_mimic::Trial;
use tierce_ir::{Program, ReadOptions};
use tierce_vm::{Capture, Config, Engine, Instance, Tier, Value};

use crate::{call, tierce};

const EVERY_KIND: &str = "tests/cases/bril/every_kind";

fn json_does_what_its_text_does() {
    let ran = tierce().args(["run", "-p", &format!("{EVERY_KIND}.json"), "6"]).output().unwrap();
    let expected = ["out", "prof"].map(|kind| std::fs::read(format!("{EVERY_KIND}.{kind}")).unwrap());
    assert_eq!([ran.stdout, ran.stderr], expected);
}

fn no_pass_changes_the_profile() {
    let mut options = ReadOptions::default();
    options.count_instructions = true;
    let source = std::fs::read(format!("{EVERY_KIND}.bril")).unwrap();
    let program = tierce_ir::read("a.bril", &source, &options).unwrap();
    for (name, _) in tierce_opt::passes() {
        let all = tierce_opt::Options::default;
        for passes in [all().only(&[name]), all().without(&[name])] {
            let engine = Engine::new(Config::new().tier(Tier::Optimised).optimizer(passes.unwrap()));
            let mut instance = Instance::new(&engine.load(program.clone()).unwrap()).unwrap();
            instance.set_output(Capture::new(1000));
            instance.call("main", &[Value::Int(6)]).unwrap();
            assert_eq!(instance.global::<i64>(ReadOptions::COUNTER).unwrap(), 198, "{name}");
        }
    }
}

fn the_profile_is_of_a_whole_run_of_bril() {
    assert_eq!(call("run --profile -", "@main {}"), (0, String::new(), "total_dyn_inst: 0\n".into()));
    let trapping = "@bril_executed { z: int = const 0; z: int = div z z; } @main { call @bril_executed; }";
    assert_eq!(call("run --profile -", trapping), call("run -", trapping));
    for other in ["fn main() {}", "1 + 2"] {
        let (status, output, errors) = call("run --profile -", other);
        assert!(status == 2 && output.is_empty() && errors.contains("<stdin> is not Bril"), "{errors}");
    }
}

fn without_the_profile_nothing_is_counted() {
    assert!(!call("opt --passes none -", "@main { nop; }").1.contains("global"));
}

fn read(source: &str) -> Program {
    tierce_ir::read("a.bril", source.as_bytes(), &ReadOptions::default()).unwrap()
}

fn what_only_a_run_can_tell_traps() {
    const START: &str =
        "@f {} @same(x: any): any { ret x; } @owes: int { ret; } @put(p: ptr<any>, x: any) { store p x; }
        @main { one = const 1; no = const false;";
    for (code, cause) in [
        ("x = call @same one; y = not x;", "`x` holds no bool"),
        ("x: any = const 1; y = not x;", "`x` holds no bool"),
        ("x: any = const 1; y: float = load x; free x;", "`x` holds no ptr"),
        ("x: float = call @same one;", "`x` holds no float"),
        ("x = call @same one; y = load x;", "`x` holds no ptr"),
        ("p: ptr<any> = alloc one; x = load p; print one x;", "`x` holds no value"),
        ("p: ptr<int> = alloc one; call @put p no;", "store needs a value of the type that was allocated"),
        ("p: ptr<int> = alloc one; p = ptradd p one; call @put p one;", "out of bounds"),
        ("p: ptr<int> = alloc one; free p; call @put p one;", "use after free"),
        ("p: ptr<int> = const nullptr; call @put p one;", "null reference"),
        ("p: ptr<int> = const nullptr; x = load p;", "null reference"),
        ("x: int = call @owes;", "ended without returning a value"),
        (".a: x = phi one .a;", "phi needs a label"),
        (".a: nop; x = phi one .a;", "phi needs a label"),
        ("commit;", "commit outside speculation"),
        ("speculate; commit; commit;", "commit outside speculation"),
        ("speculate; speculate; commit; commit; commit;", "commit outside speculation"),
        ("speculate; guard no .a; .a: guard no .b; .b:", "a guard failed outside speculation"),
        ("speculate; call @f; commit;", "call is not allowed during speculation"),
        ("speculate; speculate; guard no .a; .a: ret;", "ret is not allowed during speculation"),
        ("speculate;", "ended during speculation"),
    ] {
        for tier in ["interp", "opt"] {
            let command = format!("run --tier {tier} -");
            let (status, output, errors) = call(&command, &format!("{START} {code} }}"));
            assert!(status == 1 && output.is_empty() && errors.contains(cause), "{code}: {errors}");
        }
    }
}

fn types_that_can_be_inferred_cost_nothing() {
    let code = |source| {
        let program = read(source);
        let insts = program.functions.values().flat_map(|func| func.insts());
        insts.map(|inst| inst.op).collect::<Vec<_>>()
    };
    let typed = "@main(n: int) { p: ptr<int> = alloc n; .a: x: int = load p; c: bool = lt x n; br c .a .b;
        .b: d: bool = id c; print d; }";
    let loose = "@main(n: int) { v: ptr<int> = alloc n; .a: x: any = load v; x = lt x n; br x .a .b;
        .b: v: int = id x; print v; }";
    assert_eq!(code(loose), code(typed));
}

fn a_rollback_is_no_cause_for_a_warning() {
    for case in ["phi_anywhere", "speculation_in_a_loop", "speculation_nested"] {
        assert_eq!(
            call(&format!("check tests/cases/bril/{case}.bril"), ""),
            (0, String::new(), String::new())
        );
    }
}

fn check_warns_of_a_wrong_declared_type() {
    let source = "@main { n: any = const 1; a: int = lt n n; b: boool = not a; print a b; }";
    let (status, _, warnings) = call("check -", source);
    assert_eq!((status, warnings.matches("warning").count()), (0, 2), "{warnings}");
    assert!(warnings.contains("1:27: warning: `a` is declared as int, but has type bool"), "{warnings}");
    assert!(warnings.contains("did you mean `bool`?"), "{warnings}");
    assert_eq!(call("run -", source), (0, "false true\n".into(), String::new()));
}

/// Each site would copy every variable, were the copies not shared. Each reused name is live in every block.
fn the_code_grows_no_faster_than_the_source() {
    let source = |count: usize, outer: &str| {
        let each = |text: &str| (0..count).map(|n| text.replace('#', &n.to_string())).collect::<String>();
        let start = each("v# = const true; v# = const #;");
        let sites = each("speculate; v# = add v# n; c = lt v# n; guard c .l#; guard c .end; commit; .l#:");
        format!(
            "@main(n: int) {{ {start} {outer} {sites} .end: s = const 0; {} print s; commit; }}",
            each("s = add s v#;")
        )
    };
    let size = |source: String| read(&source).functions.values().map(|func| func.size()).sum::<usize>();
    assert!(size(source(2000, "")) < 5 * size(source(1000, "")) / 2);
    assert!(size(source(2000, "speculate;")) < 5 * size(source(1000, "speculate;")) / 2);
    for outer in ["", "speculate;"] {
        for tier in ["interp", "opt"] {
            let (_, output, errors) = call(&format!("run --tier {tier} - 7"), &source(100, outer));
            assert_eq!(output, "4950\n", "{errors}");
        }
    }
}

fn a_trap_names_the_place_that_json_gives() {
    for (function, instr, place) in [
        ("", r#""pos": {"row": 70, "col": 3},"#, "<stdin>:70:3: trap"),
        (r#""src": "f.ts","#, r#""pos": {"row": 70, "col": 3},"#, "f.ts:70:3: trap"),
        (
            r#""src": "f.ts","#,
            r#""pos": {"row": 4294967295, "col": 9}, "src": "i.ts","#,
            "i.ts:4294967295:9: trap",
        ),
        (r#""src": "f.ts","#, "", "<stdin>:3:13: trap"),
        ("", r#""pos": {"row": -1, "col": 3}, "src": 5,"#, "<stdin>:3:13: trap"),
        ("", r#""pos": "here","#, "<stdin>:3:13: trap"),
    ] {
        let source = format!(
            r#"{{"functions": [{{{function} "name": "main", "instrs": [
            {{"op": "const", "dest": "z", "value": 0}},
            {{{instr} "op": "div", "dest": "z", "args": ["z", "z"]}}]}}]}}"#
        );
        let (status, _, errors) = call("run -", &source);
        assert!(status == 1 && errors.starts_with(place), "{errors}");
        for command in ["check -", "analyze --analysis live -", "opt --remarks -"] {
            assert_eq!(call(command, &source).0, 0, "{command}");
        }
    }
}

fn imports_are_sought_beside_the_file_and_then_along_the_path() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    };
    let run = |words: &str| tierce().current_dir(&folder).args(words.split(' ')).output().unwrap();
    let library = |n: u8| format!("@f {{ n = const {n}; print n; }}");
    write("app/a.bril", r#"from "middle.json" import @g; @main { call @g; }"#);
    write(
        "two/middle.json",
        r#"{"imports": [{"path": "lib.bril", "functions": [{"name": "f"}]}], "functions": [
            {"name": "g", "pos": {"row": 1, "col": 1}, "instrs": [{"op": "call", "funcs": ["f"]}]}]}"#,
    );
    write("one/lib.bril", &library(1));
    write("three/lib.bril", &library(3));
    assert_eq!(run("run -I one -I two -I three app/a.bril").stdout, b"1\n");
    assert_eq!(run("run --import-path three -I two -I one app/a.bril").stdout, b"3\n");
    write("two/lib.bril", &library(2));
    assert_eq!(run("run -I one -I two app/a.bril").stdout, b"2\n");
    for command in ["check", "opt", "races", "analyze --analysis live", "bench --runs 1"] {
        assert!(run(&format!("{command} -I two app/a.bril")).status.success(), "{command}");
    }
    let errors = String::from_utf8(run("run -I one app/a.bril").stderr).unwrap();
    assert!(errors.contains("cannot import") && errors.contains("import path either: `one`"), "{errors}");

    let mut options = ReadOptions::default();
    options.import_paths.push(folder.path().join("one"));
    let source = br#"from "lib.bril" import @f;"#;
    assert!(tierce_ir::read("a.bril", source, &options).unwrap_err().to_string().contains("not allowed"));
    options.imports = true;
    assert!(tierce_ir::read("a.bril", source, &options).unwrap().function_named("f").is_some());
}

pub(crate) fn trials() -> Vec<Trial> {
    crate::trials![
        json_does_what_its_text_does,
        no_pass_changes_the_profile,
        the_profile_is_of_a_whole_run_of_bril,
        without_the_profile_nothing_is_counted,
        what_only_a_run_can_tell_traps,
        types_that_can_be_inferred_cost_nothing,
        a_rollback_is_no_cause_for_a_warning,
        check_warns_of_a_wrong_declared_type,
        the_code_grows_no_faster_than_the_source,
        a_trap_names_the_place_that_json_gives,
        imports_are_sought_beside_the_file_and_then_along_the_path
    ]
}
