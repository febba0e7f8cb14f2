//! `pre` and `pde`: where they fire, where they must not, and that no path gets worse.

use rustc_hash::FxHashMap;
use tierce_ir::eval::Evaluator;
use tierce_ir::{BinOp, Op, Program, Space};

use super::{generated, optimized, read};
use crate::analysis::expressions::computes;

/// How often a call does each operation, copies aside; `None` if it traps.
fn evaluations(program: &Program, name: &str, args: &[u64]) -> Option<FxHashMap<Op, usize>> {
    let mut counts = FxHashMap::default();
    let outcome = Evaluator::new(program, &[]).call(program.function_named(name).unwrap(), args, |view| {
        let inst = view.function().blocks[view.position().0].insts.get(view.position().1);
        inst.filter(|inst| computes(inst))
            .into_iter()
            .for_each(|inst| *counts.entry(inst.op).or_default() += 1);
        true
    });
    outcome.result.ok().map(|_| counts)
}

/// How often `op` is evaluated after the passes, with `c` 0 and then 3.
fn counts(body: &str, passes: &[&str], op: Op) -> [usize; 2] {
    let program = optimized(&read(&format!("fn f(a, b, c) {{ {body} }}")), passes);
    [0, 3].map(|c| evaluations(&program, "f", &[6, 7, c]).unwrap().get(&op).copied().unwrap_or(0))
}

const MUL: Op = Op::Binary(BinOp::Mul);

#[test]
fn pre_makes_a_partial_redundancy_whole() {
    let left = |body| counts(body, &["pre"], MUL);
    assert_eq!(left("if (c) print(a * b); print(a * b);"), [1, 1]);
    assert_eq!(left("x = a * b; if (c) a++; print(x, b * a);"), [1, 2]);
    assert_eq!(left("do { print(a * b); c--; } while (c > 0);"), [1, 1]);
    assert_eq!(counts("while (c > 0) { print(a * b); c--; }", &["loop-invert", "pre"], MUL), [0, 1]);
}

#[test]
fn pre_computes_nothing_that_a_path_did_not() {
    let left = |body| counts(body, &["pre"], MUL);
    assert_eq!(left("while (c > 0) { print(a * b); c--; }"), [0, 3]);
    assert_eq!(left("if (c) print(a * b); if (c > 1) print(a * b);"), [0, 2]);
    assert_eq!(left("if (c) print(a * b); a++; print(a * b);"), [1, 2]);
}

#[test]
fn pre_moves_a_load_but_not_past_its_check_or_a_store() {
    let loads = |body| counts(body, &["cse", "pre"], Op::Load(Space::Memory));
    assert_eq!(loads("M[a] = 1; M[b] = 2; if (c) x = M[a]; print(x, M[a]);"), [1, 1]);
    assert_eq!(loads("if (c) x = M[a]; print(x, M[a]);"), [1, 2]);
    assert_eq!(loads("M[a] = 1; M[b] = 2; if (c) x = M[a]; M[c] = 2; print(x, M[a]);"), [1, 2]);
}

#[test]
fn pde_moves_an_assignment_to_where_it_is_needed() {
    let left = |body| counts(body, &["pde"], MUL);
    assert_eq!(left("x = a * b; if (c) print(x);"), [0, 1]);
    assert_eq!(left("x = a * b; if (c) x = 1; print(x);"), [1, 0]);
    assert_eq!(left("x = a * b * a + 1; if (c) print(x);"), [0, 2]);
    assert_eq!(left("do { x = a * c; b--; } while (b > 0); print(x);"), [1, 1]);
}

#[test]
fn pde_stops_at_loops_operands_and_traps() {
    let left = |body| counts(body, &["pde"], MUL);
    assert_eq!(left("x = a * b; while (c > 0) { print(x); c--; }"), [1, 1]);
    assert_eq!(left("x = a * b; a++; if (c) print(x, a);"), [1, 1]);
    let divides = optimized(&read("fn f(a, b, c) { x = a / b; if (c) print(x); }"), &["pde"]);
    assert!(evaluations(&divides, "f", &[1, 0, 0]).is_none());
}

#[test]
fn no_path_gets_worse() {
    for pass in ["pre", "pde"] {
        let mut saved = 0;
        for program in generated(150) {
            for earlier in [&[][..], &["inline", "loop-invert", "cse", "copy-prop"]] {
                let [before, after] = [earlier.to_vec(), [earlier, &[pass]].concat()]
                    .map(|passes| evaluations(&optimized(&program, &passes), "main", &[]));
                let Some(before) = before else { continue };
                let after = after.unwrap();
                after
                    .iter()
                    .for_each(|(op, count)| assert!(Some(count) <= before.get(op), "`{pass}` added {op:?}"));
                saved += before.values().sum::<usize>() - after.values().sum::<usize>();
            }
        }
        assert!(saved > 100, "`{pass}` saved only {saved}");
    }
}
