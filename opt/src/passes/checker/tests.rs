//! The checker must refuse each way in which a pass could lose a value.

use tierce_ir::internal::expand_checks;
use tierce_ir::{BlockId, Function};

use super::check;

/// A procedure with this body, in expanded form and without positions.
fn function(body: &str) -> Function {
    let source = format!("global g = 0; fn f(a, b, p: [int]) -> int {{ {body} }}");
    let program = tierce_ir::read("test.tir", source.as_bytes(), &Default::default()).unwrap();
    let mut func = program.functions[program.function_named("f").unwrap()].clone();
    expand_checks(&mut func);
    let pos = func.loc.into();
    for code in func.blocks.values_mut() {
        code.insts.iter_mut().for_each(|inst| inst.pos = pos);
        code.end.pos = pos;
    }
    func
}

fn verdict(before: &str, after: &str) -> Result<(), String> {
    check(&function(before), &function(after))
}

#[test]
fn renaming_copying_and_reordering_pass() {
    for (before, after) in [
        ("x = a + b; return x * a;", "y = a; z = y + b; a = z; return a * y;"),
        ("x = a * 3; y = b * 5; return x - y;", "y = b * 5; x = a * 3; return x - y;"),
        (
            "do a += b; while (a < 99); return a;",
            "s = a; do { a = s; a += b; s = a; } while (a < 99); return s;",
        ),
        ("x = g; check_null(p); return x;", "check_null(p); x = g; return x;"),
    ] {
        assert_eq!(verdict(before, after), Ok(()), "{after}");
    }
}

#[test]
fn a_lost_value_or_effect_is_refused() {
    for (before, after, reason) in [
        ("return a - b;", "return b - a;", "sees another value"),
        ("a, b = b, a; return a - b;", "a = b; b = a; return a - b;", "sees another value"),
        // The copy is right until the loop has gone round once.
        (
            "do a += b; while (a < 99); return a;",
            "s = a; do a = s + b; while (a < 99); return a;",
            "sees another",
        ),
        ("if (b) a++; return a;", "s = a; if (b) a++; return s;", "sees another value"),
        ("x = g; g = a; return x;", "g = a; x = g; return x;", "sees another value"),
        ("x = g; f(a, b, p); return x;", "f(a, b, p); x = g; return x;", "sees another value"),
        ("print(a); g = b;", "g = b; print(a);", "out of order"),
        ("print(a); print(b);", "print(a);", "an effect is missing"),
    ] {
        assert!(verdict(before, after).is_err_and(|error| error.contains(reason)), "{after}");
    }
}

#[test]
fn a_division_may_not_pass_its_check() {
    let before = function("return a / b;");
    let mut after = before.clone();
    after.blocks[BlockId::ENTRY].insts.swap(0, 1);
    assert!(check(&before, &after).unwrap_err().contains("has passed its check"));
}

#[test]
fn a_slot_does_not_start_as_zero() {
    let before = function("if (a) x = b; return x;");
    let mut after = before.clone();
    assert_eq!(check(&before, &after), Ok(()));
    after.regs.values_mut().for_each(|reg| reg.is_spilled = reg.name.as_deref() == Some("x"));
    assert!(check(&before, &after).is_err());
}

#[test]
fn a_proof_that_settles_slowly_is_finished() {
    let shifts: String = (0..30).map(|at| format!("x{at} = x{};", at + 1)).collect();
    let body = |result| format!("do {{ {shifts} x30 = a; a--; }} while (a > 0); return {result};");
    assert_eq!(verdict(&body("x0"), &body("x0")), Ok(()));
    // The two are both 0 until the loop has gone round 29 times.
    assert!(verdict(&body("x0"), &body("x1")).is_err());
}
