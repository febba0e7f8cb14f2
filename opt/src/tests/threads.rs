//! What the passes must leave alone for other threads.

use std::sync::Arc;

use tierce_ir::{Function, Op, Program, Space, eval};

use super::snapshot::Snapshot;
use super::{only, read};
use crate::{Optimizer, Options};

/// `f` under each pass alone, and under the pipeline.
fn variants(source: &str) -> Vec<(&'static str, Function)> {
    let program = Arc::new(read(source));
    let alone = crate::passes().map(|(name, _)| (name, only(&[name])));
    let each = alone.chain([("the pipeline", Options::default())]).map(|(name, options)| {
        let source = program.functions[program.function_named("f").unwrap()].clone();
        (name, Optimizer::new(program.clone(), options).optimize(source, &tierce_ir::internal::NoProfile))
    });
    each.collect()
}

/// The loads, stores and barriers of a run of `f`, in order.
fn trace(program: &Program) -> String {
    let mut events = String::new();
    let outcome =
        eval::Evaluator::new(program, &[]).call(program.function_named("main").unwrap(), &[], |view| {
            let (block, index) = view.position();
            let inst = view.function().blocks[block].insts.get(index).filter(|_| view.thread() == 0);
            events.extend(inst.and_then(|inst| match inst.op {
                Op::Load(Space::Length(_)) => None,
                Op::Load(_) => Some('r'),
                Op::Store(_) => Some('w'),
                _ => inst.synchronises().then_some('|'),
            }));
            true
        });
    assert!(outcome.result.is_ok());
    events
}

/// Between two barriers there is one load and then one store, so none can go, and a move shows in the trace.
#[test]
fn no_access_crosses_a_barrier() {
    let barriers = [
        ("acquire(l);", "release(l);"),
        ("take();", "give();"),
        ("fork other(p, s);", "join;"),
        ("hook();", "give();"),
    ];
    for place in ["g", "M[3]", "p[1]", "p[i]", "s.v"] {
        for (before, after) in barriers {
            let source = format!(
                "struct S {{ v: int }} global g = 0; lock l;
                fn take() {{ acquire(l); }} fn give() {{ release(l); }}
                fn other(p: [int], s: S) {{ g, M[3], p[1], s.v = 1, 2, 3, 4; }}
                fn f(p: [int], s: S, n, hook: fn()) {{ t = 0; for (i = 0; i < n; i++) {{
                    x = {place}; {place} = 5; {before} y = {place}; {place} = i; {after} if (i < n) t += x * y;
                }} print(t); }}
                fn main() {{ p, s = new(9), new S {{}}; fork other(p, s); join; f(p, s, 9, take); }}"
            );
            let mut program = read(&source);
            let (expected, id) = (trace(&program), program.function_named("f").unwrap());
            for (name, func) in variants(&source) {
                program.functions[id] = func;
                assert_eq!(trace(&program), expected, "{name}: {before} {place} {after}");
            }
        }
    }
}

#[test]
fn no_pass_invents_a_store() {
    for place in ["g", "M[3]", "p[1]", "p[i]", "s.v"] {
        let source = format!(
            "struct S {{ v: int }} global g = 0;
            fn f(p: [int], s: S, n) {{ for (i = 0; i < n; i++) if ({place} > 0) {place} -= 1; }}
            fn main() {{ p, s = new(64), new S {{}}; fork f(p, s, 64); f(p, s, 64); }}"
        );
        let mut program = read(&source);
        let id = program.function_named("f").unwrap();
        for (name, func) in variants(&source) {
            program.functions[id] = func;
            assert!(!trace(&program).contains('w'), "{name}: {place}");
        }
    }
}

/// With a `free` in between, the index would be -2, which is the block's header.
#[test]
fn two_loads_of_a_length_need_not_agree_if_another_thread_frees() {
    let template = "fn f(p: [int]) { if (len(p) > 2) p[len(p) - 2] = 7; } fn g(p: [int]) { free(p); }
        fn main() { BODY }";
    Snapshot::new(&["bounds"], template)
        .cases("With this `main`, the index check goes.", &["f(new(3));"])
        .cases("With this `main`, the index check stays.", &["fork g(new(3));"])
        .check("bounds_threads");
}
