//! Which instructions the common shapes of code get.

use tierce_ir::Cfg;
use tierce_opt::internal::Liveness;

use super::{CalleePtr, Linkage, translate};

/// The names of the instructions for a procedure's body.
fn instructions(body: &str) -> String {
    let source = format!(
        "fn f(p: [byte], w: [i32], i: i32, j: i32, n, x: f32) -> int {{ {body} }} fn two() -> (int, int) {{ return 1, 2; }}"
    );
    let program = tierce_ir::read("f.tir", source.as_bytes(), &Default::default()).unwrap();
    let func = &program.functions[program.function_named("f").unwrap()];
    let linkage = Linkage {
        program: &program,
        callee: &|_| CalleePtr(std::ptr::null()),
        literal: &|_| unreachable!("nothing has shared a literal"),
        counters: None,
        is_interruptible: false,
        has_threads: false,
    };
    let cfg = Cfg::new(func);
    let liveness = Liveness::new(func, &cfg);
    let code = translate(linkage, func, &cfg, || &liveness).unwrap();
    let names = code.instrs.iter().map(|instr| format!("{instr:?}").split(' ').next().unwrap().to_owned());
    names.collect::<Vec<_>>().join(" ")
}

#[test]
fn an_access_computes_its_index() {
    assert_eq!(instructions("return load_i64(p, n + 8);"), "Read64 Return");
    assert_eq!(instructions("return load_i64(p, unsigned(i) + 8);"), "Read64U Return");
    assert_eq!(instructions("return load_u16(p, unsigned(i - 4) + 8);"), "ReadU16U Return");
    assert_eq!(instructions("return p[unsigned(i + j) + 8];"), "LoadByteUSum Return");
    assert_eq!(
        instructions("store_i32(p, unsigned(i) + 4, 7); w[n - 1] = j; return n;"),
        "Write32UK Store32 Return"
    );
}

#[test]
fn a_conversion_that_changes_no_bits_is_free() {
    assert_eq!(instructions("return int(w[int(i)]);"), "LoadI32 Return");
    assert_eq!(
        instructions("j = i32(p[n]); i = i32(i < j); return int(i + j);"),
        "LoadByte SetLt Add32 Return"
    );
    assert_eq!(instructions("j = i32(n); return int(j);"), "Wrap Return");
}

#[test]
fn a_loop_steps_and_tests_at_once() {
    let narrow = instructions("for (; ult(i, j); i++) x = x * 0.5; return n;");
    assert_eq!(narrow, "IfUGe FMul32K Step32ULt Return");
}

#[test]
fn only_a_call_that_catches_pays_for_exceptions() {
    assert_eq!(instructions("a, b = two(); return a + b;"), "Call GetResult Add Return");
    let catching = instructions("try { two(); } catch (e) { n = 0; } return n;");
    assert!(catching.starts_with("Try Call EndTry If"), "{catching}");
}
