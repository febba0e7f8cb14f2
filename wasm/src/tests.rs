//! The translation, run by the reference evaluator, and the words of refusals.

use tierce_ir::eval::{self, Stop};
use tierce_ir::internal::{Dominators, verify_deferred};
use tierce_ir::{Cfg, FuncId, TrapKind};

/// Calls the first function of a module that needs no instance.
fn run(fields: &str, args: &[i64]) -> Result<Vec<i64>, Stop> {
    let program = crate::read("test.wat", format!("(module {fields})").into()).unwrap();
    let first = FuncId::from_u32(0);
    verify_deferred(&program, program.body(first)).unwrap();
    let outcome = eval::run(&program, first, &args.iter().map(|&arg| arg as u64).collect::<Vec<_>>(), b"");
    Ok([outcome.result?].into_iter().chain(outcome.further_results).map(|bits| bits as i64).collect())
}

fn refusal(source: impl Into<Vec<u8>>) -> String {
    crate::read("test.wasm", source.into()).unwrap_err().to_string()
}

#[test]
fn a_pushed_local_keeps_its_value_when_the_local_changes() {
    let in_one_arm = "(func (param i32) (result i32)
        local.get 0 (if (local.get 0) (then (local.set 0 (i32.const 100)))) local.get 0 i32.add)";
    assert_eq!(run(in_one_arm, &[5]), Ok(vec![105]));
    assert_eq!(run(in_one_arm, &[0]), Ok(vec![0]));
    let (pushes, sums) = ("local.get 0 ".repeat(40), "i32.add ".repeat(39));
    let deep = format!("(func (param i32) (result i32) {pushes} (local.set 0 (i32.const 0)) {sums})");
    assert_eq!(run(&deep, &[2]), Ok(vec![80]));
}

#[test]
fn a_branch_assigns_a_loops_parameters_at_once() {
    let swap = "(func (param i32) (result i32 i32) (local i32 i32)
        i32.const 1 i32.const 2
        (loop (param i32 i32) (result i32 i32)
            local.set 1 local.set 2 local.get 1 local.get 2
            (br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const 1))))))";
    assert_eq!(run(swap, &[3]), Ok(vec![2, 1]));
    assert_eq!(run(swap, &[4]), Ok(vec![1, 2]));
}

#[test]
fn an_exception_carries_its_values_through_a_call() {
    let module = "(tag $t (param i32 f64))
        (func (param i32) (result i32 f64)
            (try_table (catch $t 0) (call $throw (local.get 0))) unreachable)
        (func $throw (param i32) (throw $t (local.get 0) (f64.const -nan:0x1)))";
    assert_eq!(run(module, &[-7]), Ok(vec![-7, 0xfff0_0000_0000_0001_u64 as i64]));
}

#[test]
fn a_function_that_would_be_too_large_traps() {
    let (types, values) = ("i32 ".repeat(1000), "i32.const 0 ".repeat(1000));
    let outcome = |code: String| {
        let wide = format!("(type $wide (func (param {types}) (result {types})))");
        run(&format!("{wide} (func (param i32) (result {types}) {values} {code})"), &[0])
    };
    let too_large = Err(Stop::Trap(TrapKind::FunctionTooLarge));
    assert_eq!(outcome("local.get 0 br_if 0 ".repeat(100)), Ok(vec![0; 1000]));
    assert_eq!(outcome("local.get 0 br_if 0 ".repeat(1200)), too_large);
    // An `if` keeps its parameters for its second arm, even if no instruction ever takes them.
    let nest = "local.get 0 if (type $wide) ".repeat(1400) + "unreachable ";
    assert_eq!(outcome(nest + &"else unreachable end ".repeat(1400)), too_large);
}

#[test]
fn a_deep_nest_of_loops_has_its_dominators() {
    const DEPTH: usize = 30_000;
    let (heads, ends) = ("loop ".repeat(DEPTH), "local.get 0 br_if 0 end ".repeat(DEPTH));
    let program = crate::read("test.wat", format!("(module (func (param i32) {heads} {ends}))").into());
    let cfg = Cfg::new(program.unwrap().body(FuncId::from_u32(0)));
    let dominators = Dominators::new(&cfg);
    assert!(cfg.order().len() > 2 * DEPTH);
    assert!(cfg.order().windows(2).all(|pair| dominators.parent(pair[1]) == Some(pair[0])));
}

#[test]
fn other_proposals_are_refused_by_name() {
    for (module, name) in [
        ("(module (func (param v128)))", "SIMD"),
        ("(module (func (drop (v128.const i64x2 0 0))))", "SIMD"),
        ("(module (memory 1 1 shared))", "threads"),
        ("(module (memory 1) (memory 1))", "multi-memory"),
        ("(module (memory i64 1))", "memory64"),
        ("(module (type (struct)))", "GC"),
        ("(module (type $t (func)) (func (param (ref $t))))", "function references"),
        ("(module (func try catch_all end))", "legacy exceptions"),
    ] {
        assert!(refusal(module).contains(&format!("uses the {name} proposal")), "{}", refusal(module));
    }
    assert!(refusal(*b"\0asm\x0d\0\x01\0").contains("component"));
}

#[test]
fn a_refusal_names_the_place() {
    assert!(refusal("(module\n  (func i32.konst 1))").starts_with("test.wasm:2:9: error:"));
    assert!(refusal(*b"\0asm\x01\0\0\0\x01\x7f").starts_with("test.wasm: error: at byte 0xa:"));
}
