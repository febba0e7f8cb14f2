//! Runs Minnow programs in the reference evaluator and in every tier.

use std::io::Read;

use tierce_vm::{Config, Engine, Instance, Tier, ir};

use crate::compiler::compile;

/// What a script prints, followed by its trap if it has one.
fn run(source: &str, argument: f64) -> String {
    let program = compile("test.mw", source).unwrap_or_else(|errors| panic!("{errors}"));
    let tiers = [Tier::Interpreter, Tier::Baseline, Tier::Optimised].map(|tier| Config::new().tier(tier));
    let mut reports = tiers.into_iter().chain([Config::new().hot(3)]).map(|config| {
        let module = Engine::new(config).load(program.clone()).unwrap();
        let (mut instance, (mut reader, writer)) =
            (Instance::new(&module).unwrap(), std::io::pipe().unwrap());
        instance.set_output(writer);
        let result = module.typed_func::<f64, ()>("main").unwrap().call(&mut instance, argument);
        drop(instance);
        let mut report = String::new();
        reader.read_to_string(&mut report).unwrap();
        report + &result.err().map(|trap| trap.to_string()).unwrap_or_default()
    });
    let first = reports.next().unwrap();
    reports.for_each(|report| assert_eq!(report, first));
    first
}

fn assert_prints(source: &str, expected: &str) {
    assert_eq!(run(source, 0.0), expected);
    let printed = ir::print::program(&compile("test.mw", source).unwrap());
    let program = ir::read("printed.tir", printed.as_bytes(), &Default::default()).unwrap();
    let outcome = ir::eval::run(&program, program.function_named("main").unwrap(), &[0], &[]);
    assert_eq!(String::from_utf8_lossy(&outcome.output), expected);
}

#[test]
fn the_guides_program_prints_what_the_guide_says() {
    let expected = "left: 80\nleft: 40\nshort by: 40\n";
    assert_prints(include_str!("programs/tour.mw"), expected);
}

#[test]
fn the_benchmarks_agree_with_their_lua_twins() {
    assert_eq!(run(include_str!("programs/calls.mw"), 1.0), "6772\n");
    assert_eq!(run(include_str!("programs/loops.mw"), 1.0), "116858\n");
    assert_eq!(run(include_str!("programs/closures.mw"), 1.0), "94970\n");
}

#[test]
fn values_of_every_kind() {
    assert_prints(
        r#"var list = [1.5, "é", nil, [true, false], fun () {}];
        push(list, -7 % 3); list[2] = list[1] + "!";
        print list, len(list), [], floor(-0.5), sqrt(16), 1 / 0, 2 + 3 * -4;
        print "a" + "b" == "ab", "a" == "b", 0 == nil, nil == false, [] == [], list == list, 1 != 2, 0 / 0 == 0 / 0;
        print nil or 0, false and 1, 0 and "zero", !nil, !0, 1 <= 1 and 2 > 1;"#,
        "[1.5, é, é!, [true, false], <fun>, 2] 6 [] -1 4 inf -10\n\
         true false false false false true true false\n0 false zero true false true\n",
    );
}

#[test]
fn an_object_is_equal_to_itself_whatever_number_it_replaced() {
    assert_prints(
        "var list = [1, 0 / 0]; list[0] = nil; list[1] = nil; print list[0] == list[1], list[0] == 1;",
        "true false\n",
    );
}

#[test]
fn closures_share_what_changes() {
    assert_prints(
        "fun pair(n) { return [fun () { n = n + 1; }, fun () { return fun () { return n; }; }]; }
        var a = pair(1); var b = pair(10);
        a[0](); a[0](); b[0]();
        print a[1]()(), b[1]()();
        var made = [];
        for (var i = 0; i < 3; i = i + 1) { var copy = i; push(made, fun () { return [copy, i]; }); }
        print made[0](), made[2]();
        { var base = 1; fun factorial(n) { if (n == 0) return base; return n * factorial(n - 1); } print factorial(5); }",
        "3 11\n[0, 3] [2, 3]\n120\n",
    );
}

#[test]
fn top_level_names_are_visible_everywhere() {
    assert_prints(
        "print even(100001), main();
        fun even(n) { return n == 0 or n > 1 and odd(n % 10 - 1); }
        fun odd(n) { if (n <= 0) return n < 0; return even(n - 1); }
        fun main() { return late; }
        var late = 1; print main(); main = even; print main(2);",
        "false nil\n1\ntrue\n",
    );
}

#[test]
fn exceptions_reach_the_innermost_handler() {
    assert_prints(
        r#"fun fail(value) { throw value; }
        fun shield(f) { try { return f(); } catch (e) { return ["caught", e]; } }
        print shield(fun () { return fail(1); }), shield(fun () { return 2; });
        try {
            try { throw "inner"; } catch (e) { print e; fail(nil); }
            print "not reached";
        } catch (e) { print e; }
        fun escape() { try { return fun () { fail(3); }; } catch (e) { print "not reached"; } }
        print shield(escape());"#,
        "[caught, 1] 2\ninner\nnil\n[caught, 3]\n",
    );
}

#[test]
fn traps_point_into_the_source() {
    for (source, place, cause) in [
        ("fun half(x) {\n  return x / 2;\n}\nprint half(nil);", "2:12", "expected a number"),
        ("print 1 +\n\"a\";", "1:9", "expected a number"),
        ("print \"a\" + [];", "1:11", "two numbers or two strings"),
        ("fun f(x) {} f();", "1:14", "a function of 0 parameters"),
        ("var list = []; push(list, 1); list[1] = 0;", "1:35", "outside the list"),
        ("print [1][-1];", "1:10", "outside the list"),
        ("print [1][-4503599627370496];", "1:10", "outside the list"),
        ("print [1][1 / 0];", "1:10", "outside the list"),
        ("print [1][0 / 0];", "1:10", "not a whole number"),
        ("print [1][0.5];", "1:10", "not a whole number"),
        ("fun f() { throw 1; } f();", "1:11", "uncaught exception"),
        ("try { len(1); } catch (e) {}", "1:7", "expected a list"),
    ] {
        let report = run(source, 0.0);
        assert!(
            report.starts_with(&format!("test.mw:{place}: trap: ")) && report.contains(cause),
            "{report}"
        );
    }
}

#[test]
fn errors_point_into_the_source() {
    for (source, expected) in [
        ("var total; print totl;", "1:18: error: unknown name `totl`"),
        ("print 1", "1:8: error: expected `;`, found the end"),
        ("print \"a;", "1:7: error: this string never ends"),
        ("print 1.2.3;", "expected a number"),
        ("{ var a; var a; }", "1:14: error: `a` is declared twice"),
        ("1 + 2 = 3;", "1:3: error: only a variable"),
        ("return;", "outside every function"),
        ("fun", "expected `(`"),
        ("print §;", "unexpected '§'"),
        (&"(".repeat(10_000), "nests too deeply"),
        (&"if (1) ".repeat(10_000), "nests too deeply"),
        (&"1 + ".repeat(10_000), "nests too deeply"),
    ] {
        let report = compile("bad.mw", source).unwrap_err().to_string();
        assert!(report.contains(expected), "{report}");
    }
}
