//! The scalar passes and interval arithmetic on `i32`, `f32` and the operators without a sign.

use tierce_ir::{BinOp, Op, Type, UnOp, meaning};

use super::snapshot::Snapshot;
use super::{after, in_loops, read};
use crate::analysis::intervals::Interval;
use crate::explain::names::Names;

const SCALAR: &[&str] = &["const-prop", "peephole", "cse", "copy-prop", "dead-assign"];

/// A program that runs this body on the values at which `i32`s and `int`s wrap.
fn at_the_edges(body: &str) -> String {
    format!(
        "fn f(a: i32, b: i32, c, x: f32) {{ {body} }}
        fn main() {{
            edges = [0, 1, -1, 7, -8, 31, 32, 2147483647, -2147483648, 4294967297, INT_MIN];
            for (i = 0; i < len(edges); i++) for (j = 0; j < len(edges); j++)
                f(i32(edges[i]), i32(edges[j]), edges[j], f32(edges[i]) / f32(-edges[j]));
        }}"
    )
}

/// What is left of an expression.
fn simplified(expression: &str) -> String {
    let source = at_the_edges(&format!("print({expression});"));
    let func = after(&source, &[SCALAR, SCALAR].concat());
    Names::new(&read(&source), &func).operand(func.insts().last().unwrap().args[0])
}

#[test]
fn identities_hold_at_32_bits() {
    for (before, after) in [
        ("(a + 0) * 1", "a"),
        ("a + 2147483647 + 2", "a + -2147483647"),
        ("a * 65536 * 65536", "0"),
        ("a + b - b", "a"),
        ("a << 32", "a"),
        ("a << 20 << 11", "a << 31"),
        ("a << (b & 31)", "a << b"),
        ("min(a, 2147483647)", "a"),
        ("udiv(a, 8)", "a >>> 3"),
        ("udiv(a, 0x80000000)", "a >>> 31"),
        ("urem(a, 0x80000000)", "a & 2147483647"),
        ("urem(c, 16)", "c & 15"),
        ("i32(int(a))", "a"),
        ("i32(unsigned(a))", "a"),
        ("i32(int(a) * int(b))", "a * b"),
        ("i32(float(a))", "a"),
        ("bswap(bswap(a))", "a"),
        ("i32(a < b) == 0", "a >= b"),
        ("a << 5 | a >>> 27", "rotl(a, 5)"),
        ("c >>> 5 | c << 59", "rotr(c, 5)"),
        ("i32(3) * 0x40000000", "-1073741824"),
    ] {
        assert_eq!(simplified(before), after, "{before}");
    }
}

#[test]
fn identities_of_one_width_are_not_applied_to_the_other() {
    for (expression, operations) in [
        ("a << 20 << 20", 2),
        ("c << 32", 1),
        ("c << (c & 31)", 2),
        ("min(c, 2147483647)", 1),
        ("int(a + 1) - 1", 2),
        ("int(a + b) - int(b)", 2),
        ("-int(-a)", 2),
        ("abs(int(abs(a)))", 2),
        ("int(i32(c))", 1),
        ("unsigned(i32(c))", 2),
        ("int(a) << 5 | int(a) >>> 27", 3),
        ("a << 5 | a >> 27", 3),
        ("udiv(a, -8)", 1),
        ("a < b ? i32(1) : i32(0)", 0),
    ] {
        let func = after(&at_the_edges(&format!("print({expression});")), &[SCALAR, SCALAR].concat());
        let left = func.insts().filter(|inst| matches!(inst.op, Op::Unary(_) | Op::Binary(_)));
        assert_eq!(left.count(), operations, "{expression}");
    }
}

#[test]
fn arithmetic_that_may_quieten_a_nan_stays() {
    let count = |expression: &str, op: Op| {
        after(&at_the_edges(&format!("print({expression});")), SCALAR)
            .insts()
            .filter(|inst| inst.op == op)
            .count()
    };
    assert_eq!(count("x * 1.0", Op::Binary(BinOp::FMul32)), 1);
    assert_eq!(count("(x + x) * 1.0", Op::Binary(BinOp::FMul32)), 0);
    assert_eq!(count("f32(float(x))", Op::Unary(UnOp::Demote)), 1);
    assert_eq!(count("f32(float(x + x))", Op::Unary(UnOp::Demote)), 0);
    assert_eq!(count("x / 4.0", Op::Binary(BinOp::FDiv32)), 0);
    assert_eq!(count("x / 3.0", Op::Binary(BinOp::FDiv32)), 1);
}

#[test]
fn a_value_is_never_replaced_by_one_of_another_width() {
    let passes = [&["if-convert", "peephole", "copy-prop"], SCALAR, &["pre"], SCALAR].concat();
    for body in [
        "w = int(a); d = a; a = b; print(w, d + a);",
        "w = int(a + b); if (c > 0) print(w); print(a + b + 1);",
        "w = c > 0 ? 2 : 3; d = c > 0 ? i32(2) : i32(3); print(w, d + a);",
        "y = c > 0 ? 0.0 : 5e-324; z = c > 0 ? f32(0.0) : f32(1e-45); print(y, z + x);",
        "if (int(a) == 4294967297) print(a + 1);",
        "d = a > b ? a : b; print(d + 1, a < b ? i32(1) : i32(0));",
        "if (a >= -5 && a <= 2147483647) print(1); if (int(a) >= -5 && int(a) <= 4294967296) print(2);",
        "if (a % 8 == 0) print(1);",
    ] {
        after(&at_the_edges(body), &passes);
    }
}

#[test]
fn a_hoisted_constant_keeps_the_width_of_its_use() {
    let body = "y = 0.0; for (i = 0; i < 3; i++) { x = x * 0.5 + 0.0; y = y * 0.5 + 0.0; } print(x, y);";
    let func = after(&at_the_edges(body), &["licm"]);
    assert_eq!(
        in_loops(&func, |inst| inst.args.iter().any(|arg| matches!(arg, tierce_ir::Operand::Float(_)))),
        0
    );
}

#[test]
fn short_branches_on_i32s_become_selects() {
    let func = after(&at_the_edges("if (ult(a, b)) a = rotl(a, 3) + 1; print(a);"), &["if-convert"]);
    assert!(func.insts().any(|inst| inst.op == Op::Select));
}

#[test]
fn bounds_follows_i32s_only_where_they_cannot_wrap() {
    let template = "fn f(p: [int], i: i32) { BODY } fn main() { f(new(70), 3); f(new(70), 2147483647); }";
    Snapshot::new(&["const-prop", "cse", "copy-prop", "bounds"], template)
        .cases(
            "No index check is left.",
            &[
                "if (i >= 0 && i < i32(len(p))) p[int(i)] = 1;",
                "if (ult(unsigned(i), len(p))) p[unsigned(i)] = 1;",
                "q = new(33); q[int(clz(i))] = 1; q[unsigned(urem(i, 33))] = 2; q[unsigned(i >>> 27)] = 3;",
            ],
        )
        .cases(
            "The index check stays, as the sum may wrap.",
            &["if (i >= 0 && i + 1 < i32(len(p))) p[int(i)] = 1;"],
        )
        .cases("The index check stays, as the length may wrap.", &["if (ult(i, i32(len(p)))) p[int(i)] = 1;"])
        .cases("The division becomes a product and a shift.", &["if (i >= 0) print(i / 10);"])
        .check("bounds_i32");
}

#[test]
fn every_result_lies_in_its_interval() {
    use {BinOp::*, UnOp::*};
    let small = [i32::MIN, i32::MIN + 1, -33, -1, 0, 1, 5, 31, 32, 1 << 16, i32::MAX].map(i64::from);
    let large = [i64::MIN, -(1 << 32), -1, 0, 1, 63, 1 << 31, (1 << 32) - 1, 1 << 32, i64::MAX];
    // Each range between two of the values of a type, with each value inside it.
    let samples = |ty| {
        let values = if ty == Type::I32 { &small[..] } else { &large[..] };
        let ranges = values.iter().flat_map(|&low| values.iter().map(move |&high| Interval::new(low, high)));
        let inside = |range: Interval| {
            values.iter().copied().filter(|&value| range.contains(value)).collect::<Vec<_>>()
        };
        ranges.filter(|range| range.low <= range.high).map(|range| (range, inside(range))).collect::<Vec<_>>()
    };
    let unary = [Neg, Not, Abs, Clz, Ctz, Popcount, Bswap, Wrap, SignExtend, ZeroExtend];
    for op in unary.into_iter().chain(unary.into_iter().filter_map(UnOp::narrow)) {
        for (range, values) in samples(op.types().0) {
            let claim = Interval::unary(op, range);
            for a in values {
                assert!(claim.contains(meaning::unary(op, a as u64) as i64), "{op:?} {a} in {range:?}");
            }
        }
    }
    let binary =
        [Add, Sub, Mul, Div, Rem, UDiv, URem, And, Or, Xor, Shl, Shr, UShr, Rotl, Min, Max, MulHi, UMulHi];
    for op in binary.into_iter().chain(binary.into_iter().filter_map(BinOp::narrow)) {
        let samples = samples(op.types().0);
        for ((x, firsts), (y, seconds)) in samples.iter().flat_map(|x| samples.iter().map(move |y| (x, y))) {
            let claim = Interval::binary(op, *x, *y);
            for (&a, &b) in firsts.iter().flat_map(|a| seconds.iter().map(move |b| (a, b))) {
                let result = meaning::binary(op, a as u64, b as u64);
                assert!(
                    result.is_none_or(|result| claim.contains(result as i64)),
                    "{a} {op:?} {b} in {x:?}, {y:?}"
                );
            }
        }
    }
}
