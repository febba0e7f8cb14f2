//! Loads and stores of several cells of a `[byte]`: what they overlap, and their checks.

use tierce_ir::{Check, Op};

use super::snapshot::Snapshot;
use super::{after, in_loops};

/// `main` passes one block twice, with equal and with neighbouring indices, and at last an index at the block's end.
const TEMPLATE: &str = "fn f(p: [byte], q: [byte], i, j: i32) { BODY }
    fn main() {
        p = new<byte>(40);
        for (i = 0; i < 40; i++) p[i] = i * 37;
        for (i = 0; i < 9; i++) f(p, p, i, 4);
        f(p, p, 30, 30);
    }";

fn loads_left(body: &str) -> usize {
    let func = after(&TEMPLATE.replace("BODY", body), &["peephole", "cse", "copy-prop", "cse"]);
    func.insts().filter(|inst| matches!(inst.op, Op::LoadBytes(_))).count()
}

#[test]
fn cse_reuses_a_number_unless_a_store_may_overlap_it() {
    for (between, loads) in [
        ("", 1),
        ("store_i32(q, i + 4, 1); store_i16(q, i + 6, 1);", 1),
        ("q[i + 4] = 1;", 1),
        ("store_i32(q, i + 3, 1);", 2),
        ("if (i >= 7) store_i64(q, i - 7, 1);", 2),
        ("q[i + 3] = 1;", 2),
        ("store_i32(q, int(j), 1);", 2),
        ("fill(q, 0, 9, 1);", 2),
    ] {
        assert_eq!(
            loads_left(&format!("print(load_i32(p, i)); {between} print(load_i32(p, i));")),
            loads,
            "{between}"
        );
    }
    for (store, loads) in
        [("store_i32(q, 12, 1)", 1), ("store_i64(q, 0, 1)", 1), ("store_i64(q, 1, 1)", 2), ("q[11] = 1", 2)]
    {
        assert_eq!(
            loads_left(&format!("print(load_i32(p, 8)); if (i) {store}; print(load_i32(p, 8));")),
            loads,
            "{store}"
        );
    }
    assert_eq!(
        loads_left(
            "store_i32(p, unsigned(j), j); store_i32(p, unsigned(j + 4), 1); print(load_i32(p, unsigned(j)));"
        ),
        0
    );
}

#[test]
fn cse_forwards_only_the_bits_that_a_store_keeps() {
    for (body, loads) in [
        ("store_i32(p, i, j); if (i) print(load_i32(p, i));", 0),
        ("store_i64(p, i, -i << 30); print(load_i32(p, i), load_u16(p, i), load_f64(p, i));", 0),
        ("store_f32(p, i, f32(i)); print(load_f32(p, i));", 0),
        ("store_i16(p, i, i << 13); print(load_i16(p, i));", 1),
        ("store_i32(p, i, j); print(load_i64(p, i));", 1),
        ("store_i32(p, i, j); j++; print(load_i32(p, i), j);", 1),
        ("print(p[9]); store_i32(q, 6, j); print(p[9]); p[9] = 1; print(load_i32(q, 6));", 1),
    ] {
        assert_eq!(loads_left(body), loads, "{body}");
    }
}

#[test]
fn loops_keep_a_cell_in_memory_if_a_wide_access_covers_it() {
    let left = |work: &str, pass: &str, op: fn(Op) -> bool| {
        let source =
            TEMPLATE.replace("BODY", &format!("for (k = 0; k < 5; k++) {{ {work} }} print(load_i64(p, 0));"));
        in_loops(&after(&source, &["loop-invert", pass]), |inst| op(inst.op))
    };
    let is_wide = |op| matches!(op, Op::LoadBytes(_));
    assert_eq!(left("print(load_i32(p, 0)); q[4] = k;", "licm", is_wide), 0);
    assert_eq!(left("print(load_i32(p, 0)); q[3] = k;", "licm", is_wide), 1);
    let is_store = |op| matches!(op, Op::Store(_));
    assert_eq!(left("p[4] += 1; j += load_i32(p, 0);", "promote", is_store), 0);
    assert_eq!(left("p[3] += 1; j += load_i32(p, 0);", "promote", is_store), 1);
    assert_eq!(left("p[3] += 1; store_i16(q, 2, k);", "promote", is_store), 1);
}

#[test]
fn bounds_leaves_one_check_for_an_index_that_is_not_negative() {
    let checks = |body: &str| {
        let func = after(&TEMPLATE.replace("BODY", body), &["cse", "copy-prop", "bounds"]);
        func.insts().filter(|inst| inst.op == Op::Check(Check::Index)).count()
    };
    assert_eq!(checks("print(load_i64(p, i));"), 2);
    assert_eq!(checks("print(load_i64(p, unsigned(j)));"), 1);
    assert_eq!(checks("print(load_i64(p, unsigned(j)), load_i32(p, unsigned(j) + 4));"), 1);
    assert_eq!(checks("if (i >= 0 && i <= len(p) - 8) print(load_i64(p, i));"), 0);
}

#[test]
fn bounds_merges_the_checks_of_neighbours() {
    Snapshot::new(&["peephole", "cse", "copy-prop", "bounds", "dead-assign"], TEMPLATE)
        .cases(
            "One test replaces the index checks, and the cold code keeps them, with the stores between.",
            &["at = unsigned(j); store_i32(p, at, j); store_i32(p, at + 4, j); store_i32(p, at + 8, j);"],
        )
        .cases(
            "The index may be negative, so both ends are tested.",
            &["print(load_i64(p, i) + load_i64(p, i + 8) + load_i64(p, i + 16));"],
        )
        .cases(
            "The checks stay, as output comes between them.",
            &["print(load_i64(p, i)); print(load_i64(p, i + 8));"],
        )
        .check("bounds_neighbours");
}
