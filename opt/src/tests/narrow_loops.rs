//! The loop passes on `i32` counters, on blocks of 4-byte cells, and on numbers in a `[byte]`.

use std::sync::Arc;

use tierce_ir::internal::Lanes;
use tierce_ir::{Cfg, Function, Inst, Op, Type};

use super::snapshot::Snapshot;
use super::{assert_same_behaviour, only, read};
use crate::analysis::loops::Loops;
use crate::{Optimizer, Options};

/// A program in which `f` has this body. `main` calls it with distinct blocks, with the same block twice and with
/// several distances `k`, and at last with a size that runs past the blocks' ends.
fn program(body: &str) -> String {
    format!(
        "fn f(a: [i32], b: [i32], x: [f32], u: [byte], n: i32, k: i32) {{ i: i32 = 0; j: i32 = 0; h: i32 = 0; s = 0; t: f32 = 0.0; {body} print(i, j, h, s, t); }}
        fn main() {{
            a, b, x, u = new<i32>(81), new<i32>(81), new<f32>(81), new<byte>(400);
            for (i = 0; i < 81; i++) {{ a[i] = i32(i * i * 0x1234567); b[i] = i32(40 - i); x[i] = f32(i * i * i * i * i - 900) / 0.7; }}
            for (i = 0; i < 400; i++) u[i] = i * 37;
            distances = [0, 1, 3, 4, 12, 15, 16, 64, 2];
            for (round = 0; round < len(distances); round++) {{
                f(a, round == 1 ? a : b, x, u, round == 8 ? 30 : 8, i32(distances[round]));
                sum = 0;
                for (i = 0; i < 81; i++) sum = sum * 31 + int(a[i]) * 7 + int(b[i]) * 5 + int(to_bits(x[i]));
                for (i = 0; i < 400; i += 8) sum = sum * 31 + load_i64(u, i);
                print(sum);
            }}
        }}"
    )
}

/// `f` after optimising, and the remarks on it. The program must behave as before.
fn optimize(source: &str, options: Options) -> (Function, String) {
    let program = Arc::new(read(source));
    let (result, remarks) = Optimizer::new(program.clone(), options).explain_program();
    assert_same_behaviour(&program, &result, source);
    let remarks = remarks.iter().filter(|remark| remark.loc.line == 1);
    (
        result.functions[result.function_named("f").unwrap()].clone(),
        remarks.map(|remark| remark.message.clone() + "\n").collect(),
    )
}

/// These passes, on loops that have been widened and tidied.
fn after_widening(pass: &str) -> Options {
    let tidy = ["const-prop", "peephole", "cse", "copy-prop", "dead-assign"];
    only(&[&tidy[..], &["loop-invert", "licm"], &tidy, &["widen"], &tidy, &[pass]].concat())
}

/// Each case is a body, and a part of the remarks that the pass must make on it.
fn check(pass: &str, cases: &[(&str, &str)]) {
    for (body, expected) in cases {
        let (_, remarks) = optimize(&program(body), after_widening(pass));
        assert!(remarks.contains(expected), "{body}\n{remarks}");
    }
}

/// The instructions of the inner loops that are not cold.
fn hot_code(func: &Function) -> Vec<&Inst> {
    let loops = Loops::of(&Cfg::new(func));
    let inner = loops.headers().iter().filter(|&&header| loops.is_innermost(header));
    let blocks = inner.flat_map(|&header| loops.blocks(header)).map(|block| &func.blocks[block]);
    blocks.filter(|code| !code.cold).flat_map(|code| &code.insts).collect()
}

#[test]
fn widen_tests_only_what_may_wrap() {
    let template =
        "fn f(p: [int], n: i32, k: i32) { h: i32 = 0; BODY print(h); } fn main() { f(new(99), 9, 2); }";
    let passes =
        ["peephole", "loop-invert", "const-prop", "copy-prop", "dead-assign", "widen", "dead-assign"];
    Snapshot::new(&passes, template)
        .cases(
            "The counter becomes an `int`, with no test and no second loop. `h` stays an `i32`.",
            &["for (i: i32 = 0; i < n; i++) h = h * 31 + i;"],
        )
        .cases(
            "The guard tests that `n` is not the largest `i32`.",
            &["for (i: i32 = 0; i <= n; i++) h ^= i;"],
        )
        .cases("The guard tests that `i` meets `n` exactly.", &["for (i: i32 = 0; i != n; i += 3) h ^= i;"])
        .cases(
            "The guard tests that the index neither wraps nor is negative.",
            &["for (i: i32 = 0; i < n; i++) M[unsigned(k + 4 * i)] = 1;"],
        )
        .cases(
            "No register is widened, as the counter has no fixed step.",
            &["for (i: i32 = 1; i < n; i *= 2) h ^= i;"],
        )
        .check("widen");
}

/// Each loop starts and ends near where an `i32` wraps, with or without a sign, and shows each value as an index would.
#[test]
fn a_widened_loop_wraps_where_the_original_does() {
    for (header, index) in [
        ("i = from; i < to; i++", "int(i + 1)"),
        ("i = from; i <= to; i++", "int(i)"),
        ("i = from; i < to; i += 4", "unsigned(i)"),
        ("i = from; i != to; i += 2", "int(i - 3)"),
        ("i = from; i != to; i -= 3", "int(-i)"),
        ("i = from; i >= to; i--", "int(i * 2)"),
        ("i = from; i > to; i -= 5", "int(i << 1)"),
        ("i = from; ult(i, to); i += 3", "int(i)"),
        ("i = from; ule(to, i); i -= 2", "int(i)"),
        ("i = from; i + 2 < to; i++", "int(i)"),
        ("i = from; i < 9; i += to", "int(i)"),
        ("i = 0; i < 5; i++", "int(from + i * to)"),
        ("i = 0; i < 5; i++", "unsigned(from - i)"),
        ("i = 0; i < 9; i += 2", "int(j)"),
    ] {
        let source = format!(
            "fn f(from: i32, to: i32) {{ i: i32 = 0; j = from; n = 0; for ({header}) {{ at = {index}; print(at, ult(at, 9) ? M[at] : 0); n++; if (n > 9) break; j += to; }} print(i, j); }}
            fn main() {{
                edges = [-2147483648, -2147483645, -1073741825, -4, -1, 0, 1, 6, 1073741823, 2147483641, 2147483646, 2147483647];
                for (i = 0; i < len(edges); i++) for (j = 0; j < len(edges); j++) f(i32(edges[i]), i32(edges[j]));
            }}"
        );
        let (_, remarks) = optimize(&source, after_widening("bounds"));
        assert!(remarks.contains("use 64 bits"), "{header}\n{remarks}");
    }
}

#[test]
fn the_pipeline_leaves_no_check_and_no_narrow_index_in_a_loop_over_i32s() {
    for body in [
        "for (i = 0; i < i32(len(a)); i++) h = h * 31 + a[int(i)];",
        "for (i = 1; i <= 9 * n; i++) h = h * 31 + a[int(i - 1)];",
        "for (i = 0; i != 8 * n; i += 4) h = h * 31 + a[int(i)];",
        "for (i = 9 * n; i >= 0; i--) h = h * 31 + a[int(i)];",
        "for (i = 0; i < n; i++) for (j = 0; j < n; j++) h = h * 31 + a[int(i * n + j)];",
        "for (i = 0; i < 9 * n; i++) h = h * 31 + load_i32(u, unsigned(k + 4 * i));",
        "for (i = k; ult(i, 40 * n); i += 4) h = h * 31 + load_i32(u, unsigned(i));",
        "j = k; for (i = 9 * n; i != 0; i--) { h = h * 31 + load_i32(u, unsigned(j)); j += 4; }",
    ] {
        let (func, remarks) = optimize(&program(body), Options::default());
        let count =
            |is_counted: fn(Op) -> bool| hot_code(&func).iter().filter(|inst| is_counted(inst.op)).count();
        assert_eq!(count(|op| matches!(op, Op::Check(_) | Op::Unary(_))), 0, "{body}\n{remarks}");
        let loads = count(|op| matches!(op, Op::Load(_) | Op::LoadBytes(_)));
        assert_eq!(
            count(|op| matches!(op, Op::Binary(op) if op.types().1 == Type::I32)),
            2 * loads,
            "{body}\n{remarks}"
        );
        assert!(remarks.contains("loop unrolled"), "{body}\n{remarks}");
    }
}

const DEPENDS: &str = "may use a cell that another writes";

#[test]
fn nests_over_i32s_are_reordered_like_those_over_ints() {
    let nest = |work: &str| format!("for (j = 1; j < n; j++) for (i = 1; i < n; i++) {work};");
    let word = |at: &str| format!("u, unsigned({at})");
    check(
        "interchange",
        &[
            (&nest("a[int(i * n + j)] += b[int(i * n + j)]"), "loops interchanged"),
            (&nest("h += a[int(i * 9 + j)]"), "loops interchanged"),
            (
                &nest(&format!("store_i32({0}, load_i32({0}) * 3 + i)", word("i * 36 + j * 4"))),
                "loops interchanged",
            ),
            (&nest(&format!("store_i32({0}, load_i32({0}) * 3 + i)", word("i * 9 + j"))), "not interchanged"),
        ],
    );
    let product = "for (i = 0; i < n; i++) { t = 0.0; for (j = 0; j < n; j++) t += x[int(j * n + i)]; a[int(i)] = i32(t); }";
    check("unroll", &[(product, "jammed")]);
}

#[test]
fn vectors_have_four_lanes_for_narrow_numbers() {
    for work in [
        "a[int(i)] = a[int(i)] * b[int(i)] + k;",
        "a[int(i)] = (b[int(i)] >> 3) ^ (b[int(i)] >>> 5) ^ rotl(a[int(i)], 7) ^ abs(a[int(i)] << 9);",
        "a[int(i)] = ult(a[int(i)], b[int(i)]) ? min(a[int(i)], k) : max(b[int(i)], 3);",
        "if (x[int(i)] > 7.5) x[int(i)] = sqrt(x[int(i)]) / 3.0;",
        "a[int(i)] = i * 0x7654321 + h; h += 0x40000001;",
        "h += a[int(i)]; j = max(j, a[int(i)]);",
        "s += int(a[int(i)]);",
        "s -= a[int(i)] > b[int(i)];",
        "if (a[int(i)] > 0) h++;",
        "x[int(i)] = f32(a[int(i)]) + f32(i);",
        "a[int(i)] = i32(x[int(i)]);",
        "t += x[int(i)] * x[int(i)];",
        "a[int(72 - i)] += b[int(72 - i)] + i;",
        "store_i32(u, unsigned(4 * i + k), load_i32(u, unsigned(4 * i + 16)) * 3);",
        "store_i32(u, unsigned(300 - 4 * i + k), load_i32(u, unsigned(316 - 4 * i)) * 3);",
        "t += load_f32(u, unsigned(4 * i + k)) * 0.0; h ^= load_i32(u, unsigned(4 * i + 1));",
    ] {
        let source = program(&format!("for (i = 0; i < 9 * n; i++) {{ {work} }}"));
        let (func, remarks) = optimize(&source, after_widening("vectorize"));
        let is_four_lanes = |inst: &&Inst| matches!(inst.op, Op::Vector(Lanes::I32s | Lanes::F32s, _));
        assert!(hot_code(&func).iter().any(is_four_lanes), "{work}\n{remarks}");
    }
}

#[test]
fn vectors_respect_overlap_and_width() {
    let each = |work: &str| format!("for (i = 0; i < 9 * n; i++) {{ {work} }}");
    let word = |to: i32, from: i32| {
        each(&format!("store_i32(u, int(4 * i + {to}), load_i32(u, int(4 * i + {from})) + 1);"))
    };
    check(
        "vectorize",
        &[
            (&word(0, 1), "loop vectorised"),
            (&word(1, 0), DEPENDS),
            (&word(3, 0), DEPENDS),
            (&word(12, 0), DEPENDS),
            (&word(16, 0), "loop vectorised"),
            (&each("a[int(i + 3)] = a[int(i)] + 1;"), DEPENDS),
            (
                &each("store_i64(u, int(4 * i), int(a[int(i)])); b[int(i)] = load_i32(u, int(4 * i + 8));"),
                "loop vectorised",
            ),
            (&each("s += int(a[int(i)]) * int(b[int(i)]) + unsigned(a[int(i)]);"), "loop vectorised"),
            (&each("u[int(i)] = int(i32(u[int(i)]) * 4 + k + i);"), "loop vectorised"),
            (&each("h += i32(u[int(i)]);"), "loop vectorised"),
            (&each("u[int(i)] = int((i32(u[int(i)]) + k) >> 1);"), "more than the low 8 bits"),
        ],
    );
    let template = "fn f(a: [i32], k: i32) { BODY } fn main() { f(new<i32>(21), 3); }";
    Snapshot::with_options(Options::default(), template)
        .cases(
            "The first loop does four cells at once, with no check.",
            &["for (i: i32 = 0; i < i32(len(a)); i++) a[int(i)] = a[int(i)] * k + i;"],
        )
        .check("vectorize_i32");
}
