//! The loop passes: where they fire, and where they must not.

use tierce_ir::internal::Dominators;
use tierce_ir::{BinOp, Cfg, Check, Function, Op, Space};

use super::{optimized, read};
use crate::internal::{enclosing_headers, loop_entry};
use crate::{Liveness, Loops};

fn compile(body: &str, passes: &[&str]) -> Function {
    let program = optimized(&read(&format!("fn f(a: [int], n, d) {{ {body} }} fn main() {{}}")), passes);
    program.functions[program.function_named("f").unwrap()].clone()
}

/// How often `op` occurs in the loops that are not cold.
fn in_hot_loops(body: &str, passes: &[&str], op: Op) -> usize {
    let func = compile(&format!("for (i = 0; i < n; i++) {{ {body} }}"), passes);
    let cfg = Cfg::new(&func);
    let loops = Loops::new(&cfg, &Dominators::new(&cfg));
    let hot = func.blocks.iter().filter(|(id, block)| !block.cold && loops.around(*id).next().is_some());
    hot.flat_map(|(_, block)| &block.insts).filter(|inst| inst.op == op).count()
}

#[test]
fn loop_invert_copies_a_test_that_loads_but_not_one_that_is_last_already() {
    let loads = |body| {
        compile(body, &["loop-invert"]).insts().filter(|inst| inst.op == Op::Load(Space::Memory)).count()
    };
    assert_eq!(["while (M[n] > 0) n++;", "do n++; while (M[n] > 0);"].map(loads), [2, 1]);
}

#[test]
fn licm_hoists_only_what_is_invariant_and_safe() {
    let left = |body, op| in_hot_loops(body, &["loop-invert", "licm"], op);
    assert_eq!(left("print(n * d);", Op::Binary(BinOp::Mul)), 0);
    assert_eq!(left("print(n / d);", Op::Binary(BinOp::Div)), 0);
    assert_eq!(left("print(i); print(n / d);", Op::Binary(BinOp::Div)), 1);
    assert_eq!(left("print(M[d]);", Op::Load(Space::Memory)), 0);
    assert_eq!(left("M[i] = M[d];", Op::Load(Space::Memory)), 1);
}

#[test]
fn bounds_removes_only_affine_checks() {
    let left = |body, check| in_hot_loops(body, &["loop-invert", "bounds"], Op::Check(check));
    assert_eq!(left("a[i * d + 1] = 1;", Check::Index), 0);
    assert_eq!(left("M[n - i] = 1;", Check::Address), 0);
    assert_eq!(left("a[i * i] = 1;", Check::Null), 0);
    assert_eq!(left("a[i * i] = 1;", Check::Index), 1);
    assert_eq!(left("a[i] = 1; if (i == d) free(a);", Check::Index), 1);
}

#[test]
fn unroll_needs_a_steady_bound() {
    let stores = |body| in_hot_loops(body, &["loop-invert", "unroll"], Op::Store(Space::Memory));
    assert_eq!(stores("M[i] = 1;"), 5);
    assert_eq!(stores("M[i] = 1; n--;"), 1);
}

#[test]
fn schedule_starts_the_long_chain_first() {
    let func = compile("x = n + 1; y = d * d; print(x + y);", &["schedule"]);
    assert_eq!(func.insts().next().unwrap().op, Op::Binary(BinOp::Mul));
}

#[test]
fn entering_an_inner_loop_leaves_every_cycle_natural() {
    let func = compile("for (i = 0; i < n; i++) for (j = 0; j < n; j++) for (k = 0; k < n; k++) d++;", &[]);
    let cfg = Cfg::new(&func);
    let headers = Loops::new(&cfg, &Dominators::new(&cfg)).headers().to_vec();
    assert_eq!(enclosing_headers(&func, headers[0]), headers[1..]);
    let live: Vec<_> = Liveness::new(&func, &cfg).live_in(headers[0]).collect();
    let cfg = Cfg::new(&loop_entry(&func, headers[0], &live));
    let dominators = Dominators::new(&cfg);
    assert_eq!(Loops::new(&cfg, &dominators).headers().len(), 3 + 2 + 1);
    for &to in cfg.order() {
        assert!(
            cfg.preds(to).iter().all(|&from| !cfg.is_back_edge(from, to) || dominators.dominates(to, from))
        );
    }
}

#[test]
fn licm_folds_a_null_check_into_its_own_index_check_only() {
    let left = |body| in_hot_loops(body, &["const-prop", "licm"], Op::Check(Check::Null));
    assert_eq!(left("if (i > d) a[i] = 1;"), 0);
    assert_eq!(left("if (i > d) assert(len(a));"), 1);
    assert_eq!(left("if (i > d) a[i] = 1; else free(a);"), 1);
}
