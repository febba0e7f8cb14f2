//! Which literals are shared, and what the passes then know of them.

use std::sync::Arc;

use tierce_ir::{Op, Program, eval};

use super::{assert_same_behaviour, generated, generated_freely, read};
use crate::internal::share_literals;
use crate::{Optimizer, Options};

const DECLARATIONS: &str = "struct S { p: [int] } global g: [int]; global x: any;
    fn sum(p: [int]) -> int { for (i = 0; i < len(p); i++) s += p[i]; return s; }
    fn onward(p: [int]) -> int { return sum(p); }
    fn clear(p: [int]) { p[0] = 0; }
    fn same(p: [int]) -> [int] { return p; }
    global reader: fn([int]) -> int = sum; global writer: fn([int]) = clear;";

fn source(body: &str) -> String {
    format!("{DECLARATIONS} fn f(n) {{ {body} }} fn main() {{ f(0); f(1); f(1); }}")
}

fn count(program: &Program, is_counted: impl Fn(Op) -> bool) -> usize {
    program.functions[program.function_named("f").unwrap()].insts().filter(|inst| is_counted(inst.op)).count()
}

/// The program with its literals shared, which must behave as before.
fn shared(source: &str) -> Program {
    let original = read(source);
    let mut program = original.clone();
    share_literals(&mut program);
    let run = |program: &Program| eval::run(program, program.main().unwrap(), &[], &[]);
    assert_eq!(run(&original), run(&program), "{source}");
    program
}

fn allocations(body: &str) -> usize {
    count(&shared(&source(body)), |op| matches!(op, Op::NewBlock(_) | Op::NewString))
}

#[test]
fn a_literal_that_is_only_read_is_not_made() {
    for body in [
        "p = [1, 2, 3]; print(p[n], len(p), p == null);",
        "print([[1, 2], [3]][n][0], [\"a\", \"bc\"][n]);",
        "p = n ? [1] : [2, 3]; q = p; print(onward(q), reader(p));",
        "s = \"abcd\"; print(s, compare(s, \"b\"), load_u16(s, n));",
        "p = resize([1, 2], 3); copy(p, 0, [7, 8], 0, 1); p[2] = 4; print(sum(p));",
        "p: [byte] = [1, 255]; q: [f32] = [0.1, -2.0]; r: [i32] = [-1, 2]; print(p[n], q[n], r[n]);",
        "p = new<byte>(1); p[0] = 257; print(p[0], [sum, onward][n]([4]));",
    ] {
        assert_eq!(allocations(body), 0, "{body}");
    }
}

#[test]
fn a_literal_stays_where_a_run_could_tell() {
    for body in [
        "p = [1, 2]; p[n]++; print(p[0]);",
        "p = [1, 2]; q = n ? p : g; if (n) fill(q, 0, 1, 5); print(p[0]);",
        "p = [1, 2]; copy(p, 0, p, 1, 2); print(p[0]);",
        "s = \"abcd\"; print(s); store_i16(s, 0, 65);",
        "free([1]);",
        "g = [1];",
        "x = [1];",
        "s = new S { p: [1] };",
        "try { throw [1]; } catch (e) { print(e is [int]); }",
        "clear([1]);",
        "writer([1]);",
        "print(same([1])[0]);",
        "for (i = 0; i < 2; i++) { p = [1]; print(p == q); q = p; }",
        "print([1, n][0]);",
        "p = new(2); p[0] = 1; print(p[1]); p[1] = 2;",
        "print(new(9)[n]);",
    ] {
        assert_eq!(allocations(&format!("q: [int]; {body}")), 1, "{body}");
    }
    for body in ["t = [[1]]; t[0][0]++; print(t[0][0]);", "t = resize([[1]], 1); t[0][0]++; print(t[0][0]);"]
    {
        assert_eq!(allocations(body), 2, "{body}");
    }
}

#[test]
fn the_host_and_other_threads_get_fresh_blocks() {
    for source in [
        "extern fn host(p: [int]); fn f() { host([1]); }",
        "extern fn host(p: [int]); fn f(call: fn([int])) { call([1]); }",
        "fn look(p: [int]) { print(p[0]); } fn f() { fork look([1]); }",
        "fn f() -> [int] { return [1]; }",
    ] {
        let mut program = read(source);
        share_literals(&mut program);
        assert_eq!(count(&program, |op| matches!(op, Op::NewBlock(_))), 1, "{source}");
    }
}

/// The loads and the checks that the whole pipeline leaves in `f`.
fn loads_and_checks(body: &str) -> [usize; 2] {
    let source = source(body);
    let optimized = Optimizer::new(Arc::new(shared(&source)), Options::default()).optimize_program();
    assert_same_behaviour(&read(&source), &optimized, &source);
    [
        count(&optimized, |op| matches!(op, Op::Load(_) | Op::LoadBytes(_))),
        count(&optimized, |op| matches!(op, Op::Check(_))),
    ]
}

#[test]
fn lengths_and_cells_of_shared_literals_fold() {
    assert_eq!(
        loads_and_checks("p = [[1, 2], [3]]; print(p[0][1], len(p[1]), load_u16(\"ab\", 0));"),
        [0, 0]
    );
    assert_eq!(loads_and_checks("print(sum([1, 2, 3]));"), [0, 0]);
    assert_eq!(loads_and_checks("print([[1, 2], [3, 4]][n & 1][n & 1]);"), [2, 0]);
    assert_eq!(loads_and_checks("print([[1, 2], [3]][n & 1][n & 1]);"), [3, 1]);
    assert_eq!(loads_and_checks("print([1, 2][2]);"), [0, 1]);
    // The other loads are of `writer` and `g`.
    assert_eq!(loads_and_checks("p = [1, 2]; print(p[n & 1]); if (n > 1) writer(g); print(p[n & 1]);")[0], 3);
}

#[test]
fn generated_programs_cannot_tell() {
    let mut count = 0;
    for original in generated(40).chain(generated_freely(40)) {
        let mut program = original.clone();
        share_literals(&mut program);
        count += program.literals.len() - original.literals.len();
        // A free program may not end.
        let run = |program: &Program| {
            let (mut evaluator, mut steps) = (eval::Evaluator::new(program, &[]), 0..20_000);
            let outcome = evaluator.call(program.main().unwrap(), &[], |_| steps.next().is_some());
            (!steps.is_empty()).then_some(outcome)
        };
        if let Some(expected) = run(&original) {
            assert_eq!(Some(expected), run(&program));
        }
    }
    assert!(count > 10, "only {count} literals");
}
