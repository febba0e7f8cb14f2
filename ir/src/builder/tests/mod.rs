mod features;

use proptest::prelude::*;

use super::*;
use crate::eval::{Outcome, Stop};
use crate::{BinOp, Cmp, GlobalId, Op, ReadOptions, TrapKind, print, read};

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

#[test]
fn a_register_or_a_label_of_another_procedure_is_refused() {
    type Misuse = fn(&mut Body<'_>, crate::Reg, Label);
    let misuses: [Misuse; 7] = [
        |b, n, _| b.ret(n),
        |b, n, _| b.assign(n, 1),
        |b, n, _| _ = b.binary(BinOp::Add, 1, n),
        |b, n, _| _ = b.type_of(n),
        |b, n, _| b.tail_call(FuncId::new(0), &[n.into()]),
        |b, _, label| b.jump(label),
        |b, _, label| b.place(label),
    ];
    for misuse in misuses {
        let mut kept = None;
        let error = build(|b| {
            let (n, label) = *kept.insert((b.param(0), b.label()));
            let inner = b.declare("inner", &[("k", Type::Int)], Some(Type::Int));
            misuse(&mut b.define(inner), n, label);
        });
        let message = error.unwrap_err().to_string();
        assert!(
            message.contains("in `inner`: the ") && message.contains("another procedure, `main`"),
            "{message}"
        );
        let (n, label) = kept.unwrap();
        let message = build(|b| misuse(b, n, label)).unwrap_err().to_string();
        assert!(message.contains("another program"), "{message}");
    }
}

#[test]
fn what_another_builder_has_declared_is_refused() {
    type Handles = (StructId, FieldId, GlobalId, LockId, Operand, FuncId, Type);
    fn declare(b: &mut Builder) -> Handles {
        let owner = b.structure("S");
        let (field, ty) = (b.field(owner, "a", Type::Int), b.procedure_type(&[], None));
        (owner, field, b.global("g", 0), b.lock("l"), b.text("t"), b.declare_extern("e", &[], None), ty)
    }
    let uses: [fn(&mut Body<'_>, Handles, Handles); 9] = [
        |b, _, given| _ = b.new_struct(given.0, &[0.into()]),
        |b, _, given| _ = b.field(given.0, "b", Type::Int),
        |b, own, given| _ = b.load_field(Operand::Null(Type::Struct(own.0)), given.1),
        |b, _, given| b.store_global(given.2, 1),
        |b, _, given| b.inst(Op::Acquire(given.3), None, &[]),
        |b, _, given| b.print(&[given.4]),
        |b, _, given| b.perform(given.5, &[]),
        |b, _, given| _ = b.global("hook", given.5),
        |b, _, given| _ = b.local("f", given.6),
    ];
    for usage in uses {
        let mut kept = None;
        build(|b| {
            let own = *kept.insert(declare(b));
            usage(b, own, own);
        })
        .unwrap();
        // Two builders in 255 have the same stamp, and other tests make builders meanwhile.
        let refusal = (0..2).find_map(|_| {
            build(|b| {
                let own = declare(b);
                usage(b, own, kept.unwrap());
            })
            .err()
        });
        assert!(refusal.unwrap().to_string().contains("belongs to another program"));
    }
}

#[test]
fn a_handle_indexes_and_equals_what_the_program_has() {
    let mut kept = None;
    let program = build(|b| {
        let (local, global) = *kept.insert((b.local("x", Type::Int), b.global("g", 0)));
        b.inst(Op::Load(crate::Space::Global(global)), Some(local), &[]);
    })
    .unwrap();
    let ((local, global), main) = (kept.unwrap(), &program.functions[FuncId::new(0)]);
    assert_eq!((main.regs[local].name.as_deref(), &*program.globals[global].name), (Some("x"), "g"));
    assert_eq!((local.as_u32(), global.as_u32(), format!("{local} {global:?}")), (1, 0, "r1 global0".into()));
    let inst = main.insts().next().unwrap();
    let given = FxHashSet::from_iter([(Op::Load(crate::Space::Global(global)), Some(local))]);
    assert!(given.contains(&(inst.op, inst.dst)));
    // A program's own ids are plain numbers, which a builder that numbers alike can take.
    build(|b| {
        _ = (b.local("y", Type::Int), b.global("h", 0));
        b.inst(inst.op, inst.dst, &inst.args);
    })
    .unwrap();
}

#[test]
fn a_type_error_names_the_procedure_the_operation_and_the_types() {
    type Misuse = fn(&mut Body<'_>);
    let cases: [(Misuse, &str); 6] = [
        (
            |b| _ = b.binary(BinOp::Cmp(Cmp::Lt), 1, Operand::float(2.0)),
            "in `main`, `Cmp(Lt)` (`a < b`): operand 2 has the wrong type: expected `int`, found `float`",
        ),
        (
            |b| _ = b.call(FuncId::new(0), &[]),
            "in `main`, a call of `main`: the number of operands is wrong: expected 1, found 0",
        ),
        (
            |b| b.inst(Op::Copy, Some(crate::Reg::new(0)), &[Operand::Null(Type::BYTES)]),
            "in `main`, an assignment: the destination does not fit: its type is `int`, and the result's `[byte]`",
        ),
        (|b| b.print(&[FuncId::new(0).into()]), "or a text, found `fn(int) -> int`"),
        (
            |b| _ = b.load_cell(1, 0),
            "in `main`: the operand of `load_cell` is not a block: its type is `int`",
        ),
        (
            |b| b.ret(Operand::Null(Type::BYTES)),
            "a return: operand 1 has the wrong type: expected `int`, found `[byte]`",
        ),
    ];
    for (misuse, expected) in cases {
        let message = build(misuse).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn names_and_printed_text_stay_within_bounds() {
    let doubled = |b: &mut Body<'_>| (0..40).fold(Type::Int, |ty, _| b.procedure_type(&[ty, ty], None));
    let error = build(|b| {
        let null = Operand::Null(doubled(b));
        b.ret(null);
    });
    assert!(error.unwrap_err().to_string().len() < 1000);

    let mut types = Vec::new();
    let mut program = build(|b| {
        let text = b.text(vec![b'x'; 1 << 20]);
        b.write(&vec![text; 30_000]);
        let name = b.local(&"n".repeat(1 << 16), Type::Int);
        (0..30_000).for_each(|_| b.assign(name, 1));
        types = vec![doubled(b), (0..300_000).fold(Type::Int, |cell, _| b.block_type(cell))];
        for &ty in &types {
            let local = b.local("x", ty);
            b.assign(local, local);
        }
    })
    .unwrap();
    // Inlining gives many procedures a register of the same name.
    let mut copy = program.functions[FuncId::new(0)].clone();
    copy.blocks.values_mut().for_each(|block| block.insts = block.insts[1..2].to_vec());
    (0..300).for_each(|_| _ = program.functions.push(copy.clone()));
    let name = program.types.name(types[0]);
    assert!(name.len() < 2 << 20 && name.starts_with("fn(fn(") && name.ends_with("..."));
    assert_eq!(program.types.name(types[1]).len(), 600_003);
    assert!(print::program(&program).len() < crate::limits::SOURCE_BYTES.most + (8 << 20));
}

#[test]
fn the_parameters_of_an_extern_must_exist() {
    let source = b"extern fn host(a); fn main() { host(1); }";
    let mut program = crate::read("a.tir", source, &Default::default()).unwrap();
    let host = program.function_named("host").unwrap();
    program.functions[host].params = vec![crate::Reg::from_u32(9)];
    assert!(crate::verify(&program).unwrap_err().to_string().contains("no such register"));
}
