//! The passes on counted loops, each alone: what it takes, and the near misses that it must refuse or guard.
//!
//! A guarded nest prints at great length. So each pass that reorders iterations shows the IR for a typical
//! case, and a table gives its remark for the others. Every case is also run before and after.

use std::sync::Arc;

use tierce_ir::{Cfg, Flow, Inst, eval};

use super::snapshot::Snapshot;
use super::{after, in_loops, only, read};
use crate::Optimizer;
use crate::analysis::loops::Loops;

/// A program in which `f` has this body. `main` calls it with distinct blocks, with the same block twice, and
/// with a size that runs past their ends.
fn program(body: &str) -> String {
    format!(
        "fn f(a: [int], b: [int], x: [float], u: [byte], n) {{ s = 0; t = 0.0; {body} print(s, t); }}
        fn main() {{
            a, b, x, u = new(81), new(81), new<float>(81), new<byte>(81);
            for (i = 0; i < 81; i++) {{ a[i] = i * i % 17; b[i] = 40 - i; x[i] = 1.0 / float(i + 1); u[i] = i * 37; }}
            for (round = 0; round < 3; round++) {{
                f(a, round == 1 ? a : b, x, u, round == 2 ? 30 : 8);
                for (i = 0; i < 81; i++) print(a[i], b[i], x[i], u[i]);
            }}
        }}"
    )
}

/// What the pass says that it did to `f`, or why it did not. The result must behave as the original does, and
/// so must its printed text when that is read back.
fn remarks(pass: &str, body: &str) -> String {
    let source = program(body);
    after(&source, &[pass]);
    let (result, remarks) = Optimizer::new(Arc::new(read(&source)), only(&[pass])).explain_program();
    let [before, printed] = [read(&source), read(&tierce_ir::print::program(&result))].map(|program| {
        let outcome = eval::run(&program, program.function_named("main").unwrap(), &[], &[]);
        (outcome.output, outcome.result)
    });
    assert_eq!(before, printed, "{body}");
    remarks.iter().filter(|remark| remark.loc.line == 1).map(|remark| remark.message.clone() + "\n").collect()
}

fn snapshot(passes: &[&str]) -> Snapshot {
    Snapshot::new(passes, &program("BODY"))
}

/// Each case is a body, and a part of the remarks that the pass must make on it.
fn check(pass: &str, cases: &[(&str, &str)]) {
    for (body, expected) in cases {
        let remarks = remarks(pass, body);
        assert!(remarks.contains(expected), "{body}\n{remarks}");
    }
}

const DEPENDS: &str = "may use a cell that another writes";

#[test]
fn interchange_needs_distances_that_keep_their_sign() {
    let nest = |work: &str| format!("for (j = 1; j < n; j++) for (i = 1; i < n; i++) {work};");
    check(
        "interchange",
        &[
            (&nest("a[i * 9 + j] += b[i * 9 + j]"), "loops interchanged"),
            (&nest("a[i * n + j] += b[j * n + i]"), "loops interchanged"),
            (&nest("a[i * 9 + j] += a[i * 9 + j - 10]"), "loops interchanged"),
            (&nest("s += a[i * 9 + j]"), "loops interchanged"),
            (&nest("a[i * 9 + j] += a[i * 9 + j - 1] * 3 + a[i + j]"), "loops interchanged"),
            (&nest("a[i + j] = a[i + j] * 3 + i"), "loops interchanged"),
            (&nest("a[5] = a[5] * 3 + i"), DEPENDS),
            (&nest("t += x[i * 9 + j]"), "a value passes"),
            (&nest("s = s * 3 + a[i * 9 + j]"), "a value passes"),
            ("for (j = 0; j < n; j++) for (i = 0; i <= j; i++) a[i * 9 + j]++;", "not interchanged"),
        ],
    );
    snapshot(&["interchange"])
        .cases(
            "The new inner loop steps along `a` by 1, and the outer one by 9.",
            &[&nest("s += a[i * 9 + j]")],
        )
        .check("interchange");
}

#[test]
fn fuse_needs_the_second_loop_to_stay_behind() {
    let pair = |second: &str| {
        format!(
            "for (i = 1; i < 9 * n; i++) {{ a[i] = i; s += i * b[i]; }} for (i = 1; i < 9 * n; i++) {second};"
        )
    };
    check(
        "fuse",
        &[
            (&pair("b[i] += a[i] + a[i - 1]"), "fused with the next\n"),
            (&pair("t += x[i]"), "fused with the next\n"),
            (&pair("x[i] = float(a[i + 1])"), DEPENDS),
            (&pair("x[i] = float(s)"), "needs its result"),
        ],
    );
    snapshot(&["fuse"]).cases("One new loop does the work of both.", &[&pair("t += x[i]")]).check("fuse");
}

#[test]
fn fission_keeps_each_cell_s_order() {
    let parts = |work: &str| format!("for (i = 1; i < 9 * n; i++) {{ {work} }}");
    check(
        "fission",
        &[
            (&parts("s = s * 3 + a[i]; b[i] = i;"), "split in two"),
            (&parts("s = s * 3 + a[i]; a[i] = i;"), "split in two"),
            (&parts("a[i] = i; s = s * 3 + a[i - 1];"), "split in two"),
            (&parts("a[i] = i; s = s * 3 + a[i - 1] + a[i + 1];"), DEPENDS),
        ],
    );
    snapshot(&["fission"])
        .cases(
            "One new loop reads `a`, and a second then writes it.",
            &[&parts("s = s * 3 + a[i]; a[i] = i;")],
        )
        .check("fission");
}

#[test]
fn unroll_jams_nests_and_removes_short_loops() {
    let nest = |work: &str, after: &str| {
        format!("for (i = 0; i < n; i++) {{ y = 0.0; for (j = 0; j < n; j++) {work}; {after}; }}")
    };
    check(
        "unroll",
        &[
            (&nest("y += x[i * 9 + j]", "t += y"), "jammed"),
            (&nest("y += float(b[j * 9 + i])", "a[i] = int(y)"), "jammed"),
            (&nest("t += x[i * 9 + j]", "nop"), "needs a value from the outer iteration"),
            (&nest("y += x[j]", "x[i] = y"), DEPENDS),
        ],
    );
    snapshot(&["unroll"])
        .cases(
            "One new inner loop has four sums, which are added to `t` in order.",
            &[&nest("y += x[i * 9 + j]", "t += y")],
        )
        .cases("No loop is left.", &["for (i = 0; i < 5; i++) { if (a[i] == 9) break; s += b[i]; }"])
        .check("unroll_jam_and_fully");
}

#[test]
fn vectorize_takes_what_lanes_can_do_in_the_same_order() {
    let line = |work: &str| format!("for (i = 2; i < 9 * n; i++) {{ {work} }}");
    let done = "loop vectorised";
    check(
        "vectorize",
        &[
            (&line("a[i] = a[i + 1] + b[i - 1];"), done),
            (&line("a[i] = a[i - 2] + i;"), done),
            (&line("if (a[i] > b[i]) a[i] = b[i] * 8; s = max(s, a[i]);"), done),
            (&line("t += x[i] / 3.0; x[i] = x[i] < 0.1 ? sqrt(x[i]) : 2.0;"), done),
            (&line("if (u[i] >= 'a' && u[i] <= 'z') s++; u[i] += n;"), done),
            ("for (i = 9 * n; i > n; i--) a[i] = max(a[i], a[i - n] + 3);", done),
            (&line("a[i] = a[i - 1] + 1;"), DEPENDS),
            (&line("u[i] = u[i - 2] + 1;"), DEPENDS),
            (&line("u[i] = u[i] + 200 > 255;"), "more than the low 8 bits"),
            (&line("s += a[i]; b[i] = s;"), "from the iteration before"),
            (&line("a[b[i] & 63] = i;"), "a check cannot be made"),
        ],
    );
    snapshot(&["vectorize"])
        .cases(
            "The product is a vector, and its lanes are added to `t` one by one.",
            &[&line("t += x[i] * x[i];")],
        )
        .check("vectorize_float_sum");
}

#[test]
fn vectorize_merges_adjacent_bytes() {
    Snapshot::new(
        &["const-prop", "cse", "const-prop", "dead-assign", "vectorize"],
        "fn f(v) -> [byte] { u = new<byte>(9); BODY return u; } fn main() { print(f(-123456789012)); }",
    )
    .cases(
        "A store of four bytes and one of two are left.",
        &["u[1] = v & 255; u[2] = v >> 8; u[3] = v >> 16; u[4] = v >>> 24; u[5] = 7; u[6] = 300;"],
    )
    .cases(
        "No stores are merged.",
        &["u[1] = v; u[2] = v >> 16; u[4] = 1; u[3] = 2; u[6] = v; v++; u[7] = v >> 8;"],
    )
    .check("vectorize_byte_stores");
}

#[test]
fn strength_reduce_leaves_no_multiplication_and_drops_the_counter() {
    snapshot(&["strength-reduce"])
        .cases(
            "No multiplication is left in the loop.",
            &[
                "for (i = 0; i < n; i++) s += a[(i + 1) * n - 2];",
                "for (i = 0; s < 99; s += 7) { s += a[i * 3]; if (s & 1) i += 2; s ^= b[i * 3]; }",
            ],
        )
        .cases("The square stays.", &["for (i = 0; i < n; i++) s += a[i * i];"])
        .cases(
            "The loop no longer steps or tests `i`.",
            &["i = 0; do { s += a[i * 3]; i++; } while (i < n);"],
        )
        .check("strength_reduce");
    let drops = |body| remarks("strength-reduce", body).contains("`i` is dropped");
    assert!(drops("i = 0; do { s += a[i * 3]; i++; } while (i < n);"));
    assert!(!drops("i = 0; do { s += a[i * 3]; i++; } while (i < n); s += i;"));
    assert!(!drops("i = 0; do { s += a[i * INT_MIN & 1]; i++; } while (i < n);"));
}

#[test]
fn promote_hands_a_stored_cell_to_the_next_iteration() {
    let line = |work: &str| {
        remarks("promote", &format!("for (i = 2; i < 9 * n; i++) {{ {work} }}")).contains("for the next")
    };
    assert!(line("a[i] = a[i - 1] + b[i];"));
    assert!(!line("a[i] = a[i - 2] + b[i];"));
    assert!(!line("a[i] = a[i - 1]; b[i] = 3;"));
    assert!(!line("u[i] = u[i - 1] + 200;"));
    snapshot(&["promote"])
        .cases("The new loop loads only from `b`.", &["for (i = 2; i < 9 * n; i++) a[i] = a[i - 1] + b[i];"])
        .check("promote_neighbours");
}

#[test]
fn if_convert_joins_stores_and_whole_loops() {
    snapshot(&["loop-invert", "bounds", "copy-prop", "dead-assign", "if-convert"])
        .cases(
            "In the loop that is not cold, one store of a select replaces the two stores.",
            &["for (i = 0; s < 9 * n; s++) { if (b[i] & 2) { a[s] = i; i++; } else a[s] = 5; }"],
        )
        .check("if_convert_joined_stores");
    check(
        "if-convert",
        &[(
            "for (i = 1; i < 9 * n; i++) if (a[i] & 1) b[i] = a[i - 1]; else s += b[i - 1];",
            "the loop's branches",
        )],
    );
}

#[test]
fn layout_puts_the_loop_s_own_edge_first() {
    let body = "while (true) { if (a[s] == 13) break; s++; }";
    snapshot(&["layout"]).cases("The branch falls through into the loop.", &[body]).check("layout_loop_edge");
    // A listing does not show which of a branch's edges is the first.
    let func = after(&program(body), &["layout"]);
    let loops = Loops::of(&Cfg::new(&func));
    let tests = func.blocks.iter().filter(|(_, code)| matches!(code.end.flow, Flow::Branch(_)));
    let depths: Vec<_> =
        tests.map(|(_, code)| [0, 1].map(|edge| loops.depth(code.end.edges[edge].target))).collect();
    assert!(depths.contains(&[1, 0]) && !depths.contains(&[0, 1]), "{depths:?}");
}

#[test]
fn spill_keeps_what_a_loop_does_not_use_in_the_frame() {
    let (set, sum): (String, String) =
        (0..30).map(|k| (format!("v{k} = a[{k}];"), format!(" + v{k}"))).unzip();
    let func = after(&program(&format!("{set} for (i = 0; i < n; i++) s += b[i]; s = s{sum};")), &["spill"]);
    let is_spilled = |inst: &Inst| inst.uses().chain(inst.dst).any(|reg| func.regs[reg].is_spilled);
    assert!(func.regs.values().filter(|reg| reg.is_spilled).count() >= 8);
    assert_eq!(in_loops(&func, is_spilled), 0);
}

/// The guard computes the first index, which makes the loop's own computation of it partially redundant.
#[test]
fn the_pipeline_keeps_a_guarded_loop_fit_for_vectors() {
    let source = "fn f(a: [int], by) { for (i = len(a) - 1; i >= by; i--) a[i] = max(a[i], a[i - by] + 3); }";
    let (_, remarks) = Optimizer::new(Arc::new(read(source)), Default::default()).explain_program();
    assert!(remarks.iter().any(|remark| remark.message == "loop vectorised"), "{remarks:#?}");
}
