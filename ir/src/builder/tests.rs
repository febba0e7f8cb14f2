use proptest::prelude::*;

use super::*;
use crate::eval::{Outcome, Stop};
use crate::{BinOp, Cmp, Op, ReadOptions, TrapKind, print, read};

fn run(program: &Program, args: &[u64]) -> Outcome {
    crate::eval::run(program, program.function_named("main").unwrap(), args, &[])
}

fn build(code: impl FnOnce(&mut Body<'_>)) -> Result<Program, Diagnostics> {
    let mut builder = Builder::new("test.lang", "first line\nsecond line");
    let main = builder.declare("main", &[("n", Type::Int)], Some(Type::Int));
    builder.at(2, 8);
    code(&mut builder.define(main));
    builder.finish()
}

#[test]
fn a_built_program_runs_and_reads_back() {
    let program = build(|b| {
        let node = b.structure("Node");
        let value = b.field(node, "value", Type::Int);
        let next = b.field(node, "next", Type::Struct(node));
        let double = b.declare("double", &[("x", Type::Int)], Some(Type::Int));
        let mut inner = b.define(double);
        let x = inner.param(0);
        let twice = inner.binary(BinOp::Add, x, x);
        inner.ret(twice);

        let n = b.param(0);
        let list = b.local("list", Type::Struct(node));
        let hook = b.global("hook", double);
        let (test, step, done) = (b.label(), b.label(), b.label());
        b.place(test);
        b.switch(n, &[(0, done), (-1, done)], step);
        b.place(step);
        let cell = b.new_struct(node, &[n.into(), list.into()]);
        b.assign(list, cell);
        b.inst(Op::Binary(BinOp::Sub), Some(n), &[n.into(), 1.into()]);
        b.jump(test);
        b.place(done);
        let (second, bytes) = (b.load_field(list, next), b.new_block(Type::Byte, 3));
        let value = b.load_field(second, value);
        let hook = b.load_global(hook);
        let label = b.text("got");
        b.store_cell(bytes, 1, 257);
        let (length, byte) = (b.length(bytes), b.load_cell(bytes, 1));
        b.print(&[label, length, byte]);
        b.tail_call(hook, &[value]);
    })
    .unwrap();
    let reread = read("again.tir", print::program(&program).as_bytes(), &ReadOptions::default()).unwrap();
    for outcome in [run(&program, &[5]), run(&reread, &[5])] {
        assert_eq!((&outcome.output[..], outcome.result), (&b"got 3 1\n"[..], Ok(4)));
    }
}

#[test]
fn a_trap_has_the_front_ends_position() {
    let outcome = run(&build(|b| b.trap("no match")).unwrap(), &[0]);
    assert_eq!(outcome.result, Err(Stop::Trap(TrapKind::AssertionFailed)));
    assert_eq!((outcome.stack[0].1.line, outcome.stack[0].1.column), (2, 8));
}

#[test]
fn falling_off_the_end_returns_zero() {
    assert_eq!(run(&build(|_| {}).unwrap(), &[9]).result, Ok(0));
}

#[test]
fn misuse_is_an_error_with_its_place() {
    type Misuse = fn(&mut Body<'_>);
    let cases: [(&str, Misuse); 10] = [
        ("wrong type", |b| b.ret(Operand::float(1.0))),
        ("no parameter 1", |b| _ = b.param(1)),
        ("declared twice", |b| _ = b.declare("main", &[], None)),
        ("never defined", |b| _ = b.declare("other", &[], None)),
        ("already has a body", |b| _ = b.define(FuncId::new(0))),
        ("not a block", |b| _ = b.length(1)),
        ("not a procedure", |b| _ = b.call(1, &[])),
        ("never placed", |b| {
            let label = b.label();
            b.jump(label);
        }),
        ("placed twice", |b| [b.label(); 2].into_iter().for_each(|label| b.place(label))),
        ("name of a field", |b| {
            let owner = b.structure("S");
            b.field(owner, "while", Type::Int);
        }),
    ];
    for (cause, misuse) in cases {
        let message = build(misuse).unwrap_err().to_string();
        assert!(message.starts_with("test.lang:2:8: ") && message.contains(cause), "{message}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    /// The handles are made up, so they often belong to nothing.
    #[test]
    fn any_calls_give_an_error_or_a_program_that_reads_back(
        calls in prop::collection::vec((0..14, 0..3usize, 0..6usize), 0..6),
    ) {
        let built = build(|b| {
            let labels = [b.label(), b.label(), b.label()];
            for (call, id, kind) in calls {
                let (owner, func) = (StructId::new(id), FuncId::new(id));
                let block = Type::Block(crate::BlockType::new(id + 2));
                let ty = [Type::Int, Type::Byte, Type::Struct(owner), block][kind % 4];
                let (reg, text) = (crate::Reg::new(id), Operand::Text(crate::TextId::new(id)));
                let value = [reg.into(), 1.into(), func.into(), Operand::Null(ty), text][kind % 5];
                match call {
                    0 => _ = b.structure("S"),
                    1 => _ = b.field(owner, "f", ty),
                    2 => _ = b.global("g", value),
                    3 => _ = b.load_global(GlobalId::new(id)),
                    4 => _ = b.load_field(value, FieldId { owner, index: 0 }),
                    5 => _ = b.new_block(ty, value),
                    6 => _ = b.load_cell(value, 0),
                    7 => _ = b.call(value, &[value]),
                    8 => _ = b.new_struct(owner, &[]),
                    9 => b.define(func).jump(labels[id]),
                    10 => b.place(labels[id]),
                    11 => b.branch(Cmp::Eq, value, 0, labels[id], labels[0]),
                    12 => b.assign(reg, value),
                    _ => b.ret(value),
                }
            }
        });
        match built {
            Ok(program) => _ = read("a.tir", print::program(&program).as_bytes(), &Default::default()).unwrap(),
            Err(errors) => prop_assert_eq!(errors.errors().len(), 1),
        }
    }
}
