//! Text that is printed from what the reader never makes reads back with the same behaviour.

use crate::eval::{self, Stop};
use crate::verify::verify_expanded;
use crate::{
    BinOp, BlockId, Body, Builder, ByteFormat, Cmp, Constant, Function, Inst, Literal, Op, OpKind, Operand,
    Program, TrapKind, Type, UnOp, expand_checks,
};

fn read(source: &str) -> Program {
    crate::read("test.tir", source.as_bytes(), &Default::default())
        .unwrap_or_else(|errors| panic!("{errors}"))
}

fn built(code: impl FnOnce(&mut Body<'_>)) -> Program {
    let mut builder = Builder::new("test", "");
    let main = builder.declare("main", &[], None);
    code(&mut builder.define(main));
    builder.finish().unwrap()
}

/// The source in expanded form, with a change to `main`.
fn expanded(source: &str, change: impl FnOnce(&mut Function)) -> Program {
    let mut program = read(source);
    program.functions.values_mut().for_each(expand_checks);
    let main = program.main().unwrap();
    change(&mut program.functions[main]);
    verify_expanded(&program, &program.functions[main]).unwrap();
    program
}

fn run(program: &Program) -> (String, Result<u64, Stop>) {
    let outcome = eval::run(program, program.main().unwrap(), &[], &[]);
    (String::from_utf8_lossy(&outcome.output).into(), outcome.result)
}

/// The text, which has been seen to behave as the program does.
fn printed(program: &Program) -> String {
    let text = super::program(program);
    let (before, after) = (run(program), run(&read(&text)));
    before.0.lines().zip(after.0.lines()).for_each(|(before, after)| assert_eq!(before, after));
    assert_eq!(before, after, "{text}");
    text
}

/// Numbers at the edges of a type, each as a constant and in a register.
fn edges(b: &mut Body<'_>, ty: Type) -> Vec<Operand> {
    let floats = [-0.0, 0.1, -2.5, 7.038531e-26_f32.into(), 3e9, 1e19, f64::NEG_INFINITY, f64::NAN]
        .map(Operand::float);
    let integers = [i32::MIN.into(), -1, 33, i32::MAX.into(), i64::MIN + 1025, 1 << 40].map(Operand::Int);
    let constants =
        if ty.is_float() { &floats[..] } else { &integers[..if ty == Type::I32 { 4 } else { 6 }] };
    let both = |&constant: &Operand| {
        let reg = b.temporary(ty);
        b.assign(reg, constant);
        [constant, reg.into()]
    };
    constants.iter().flat_map(both).collect()
}

#[test]
fn every_operator_keeps_its_width() {
    use {BinOp::*, UnOp::*};
    let unary = [
        Neg,
        Not,
        Abs,
        FNeg,
        FAbs,
        Sqrt,
        Trunc,
        RoundEven,
        Tan,
        Clz,
        Ctz,
        Popcount,
        Bswap,
        ToBits,
        FromBits,
        Wrap,
        SignExtend,
        ZeroExtend,
        ToI32,
        ToF32,
        Demote,
        Promote,
        Decimal,
        ToUnsigned,
        ToUnsigned32,
        UnsignedToFloat,
        UnsignedToF32,
    ];
    for op in unary.into_iter().flat_map(|op| [Some(op), op.narrow()]).flatten() {
        printed(&built(|b| {
            for a in edges(b, op.types().0) {
                let (label, result) = (b.text(format!("{op:?} {a:?}")), b.unary(op, a));
                b.print(&[label, result]);
            }
        }));
    }
    let binary = [
        Add, Mul, Div, UDiv, URem, Shl, UShr, Rotl, Rotr, Min, MulHi, UMulHi, FAdd, FDiv, FMax, CopySign,
        Atan2, FMod,
    ];
    let comparisons = [crate::Cmp::ULt, crate::Cmp::UGe, crate::Cmp::FEq, crate::Cmp::FEq32].map(Cmp);
    for op in binary.into_iter().chain(comparisons).flat_map(|op| [Some(op), op.narrow()]).flatten() {
        printed(&built(|b| {
            let values = edges(b, op.types().0);
            for (&x, &y) in values.iter().flat_map(|x| values.iter().map(move |y| (x, y))) {
                let (label, result) = (b.text(format!("{op:?} {x:?} {y:?}")), b.binary(op, x, y));
                b.print(&[label, result]);
            }
        }));
    }
}

#[test]
fn every_byte_format_reads_back_without_its_checks() {
    use ByteFormat::*;
    for format in [I8, I16, U16, I32, U32, I64, F32, F64] {
        let mut program = built(|b| {
            let (bytes, at) = (b.new_block(Type::Byte, 9), b.local("at", Type::Int));
            b.assign(at, 1);
            for value in edges(b, format.value_type()) {
                b.store_bytes(format, bytes, at, value);
                let loaded = b.load_bytes(format, bytes, at);
                b.print(&[loaded]);
            }
            b.load_bytes(format, bytes, 10 - i64::from(format.bytes()));
        });
        program.functions.values_mut().for_each(expand_checks);
        let text = printed(&program);
        assert!(!text.contains("check_") && !text.contains(" + ") && !text.contains("proven"), "{text}");
    }
}

#[test]
fn a_requirement_traps_in_the_same_way() {
    use TrapKind::*;
    for kind in
        [DivisionByZero, OutOfBounds, NullReference, UseAfterFree, NegativeLength, AssertionFailed, WrongType]
    {
        let program = built(|b| {
            for condition in [2, 0] {
                b.inst(Op::Require(kind), None, &[condition.into()]);
                b.print(&[]);
            }
        });
        printed(&program);
        assert_eq!(run(&program), ("\n".into(), Err(Stop::Trap(kind))));
    }
}

#[test]
fn an_i32_that_is_read_as_an_int_is_converted() {
    let source = "fn twice(n) -> (i32, i32) { return i32(2 * n), -1; }
        fn main() -> int {
            x: i32 = 0x7fff_ffff; one: i32 = 1; p = [5, 6];
            sum = x + one; first, second = twice(int(x));
            print(int(x) + 1, p[int(one)], int(x) < 1 << 31, sum, first, second);
            return int(x);
        }";
    let program = expanded(source, |main| {
        let is_extension = |inst: &&Inst| inst.op == Op::Unary(UnOp::SignExtend);
        let extended: Vec<_> =
            main.insts().filter(is_extension).map(|inst| (inst.dst, inst.args[0])).collect();
        for operand in main.blocks.values_mut().flat_map(|block| block.operands_mut()) {
            *operand = extended.iter().find(|pair| pair.0 == operand.reg()).map_or(*operand, |pair| pair.1);
        }
        for inst in main.blocks.values_mut().flat_map(|block| &mut block.insts) {
            inst.op = if is_extension(&&*inst) { Op::Copy } else { inst.op };
        }
        let results = main
            .regs
            .values_mut()
            .filter(|reg| matches!(reg.name.as_deref(), Some("sum" | "first" | "second")));
        results.for_each(|reg| reg.ty = Type::Int);
    });
    assert!(printed(&program).contains("sum = int(x + one);"));
    assert_eq!(run(&program).0, "2147483648 6 1 -2147483648 -2 -1\n");
}

#[test]
fn outcomes_may_be_missing_or_far_from_their_call() {
    for (throws, kept) in [0, 1].into_iter().flat_map(|throws| (0..16).map(move |kept| (throws, kept))) {
        let mut program = built(|b| {
            let callee = b.declare_multi("callee", &[], &[Type::Int, Type::F32]);
            let mut inner = b.define(callee);
            let (yes, no, block) = (inner.label(), inner.label(), inner.new_block(Type::Byte, 0));
            inner.branch(Cmp::Ne, throws, 0, yes, no);
            inner.place(yes);
            inner.throw(block);
            inner.place(no);
            inner.ret_multi(&[7.into(), Operand::float(0.5)]);

            let [first, second, threw, caught] =
                [Type::Int, Type::F32, Type::Int, Type::Any].map(|ty| b.temporary(ty));
            let earlier = [5.into(), Operand::float(5.0), 5.into(), b.new_block(Type::Int, 0)];
            [first, second, threw, caught]
                .into_iter()
                .zip(earlier)
                .for_each(|(reg, value)| b.assign(reg, value));
            b.inst(Op::Call(crate::Callee::Direct(callee)), Some(first).filter(|_| kept & 8 != 0), &[]);
            let outcomes = [(Op::CallResult(1), second), (Op::Threw, threw), (Op::Caught, caught)];
            for (_, (op, dst)) in outcomes.into_iter().enumerate().filter(|(bit, _)| kept >> bit & 1 != 0) {
                b.inst(op, Some(dst), &[]);
            }
            for _ in 0..2 {
                let kinds =
                    [Type::BYTES, Type::Block(crate::BlockType::INTS)].map(|ty| b.is_type(caught, ty));
                b.print(&[first.into(), second.into(), threw.into(), kinds[0], kinds[1]]);
            }
        });
        printed(&program);
        // The first `print` and the three instructions before it now come before the outcomes.
        let main = program.main().unwrap();
        let insts = &mut program.functions[main].blocks[BlockId::ENTRY].insts;
        let start = insts.iter().position(|inst| inst.kind() == OpKind::Call).unwrap() + 1;
        let end = insts.len() - 4;
        insts[start..end].rotate_right(4);
        printed(&program);
    }
}

#[test]
fn literals_print_as_literals() {
    let source = r#"global rows: [[f32]] = [[0.1, -INF], [], null]; global name: any = "a\n";
        fn main() { p: [i32] = new<i32>(0); print(p[1], rows[0][0], rows[0][1], len(rows[1]), name as [byte]); }"#;
    let mut program = expanded(source, |_| {});
    let main = program.main().unwrap();
    let words = program.types.block_of(Type::I32);
    let shared =
        program.literals.push(Literal::Block(words, [3, -4].map(|cell| Constant::Value(cell.into())).into()));
    let made = &mut program.functions[main].blocks[BlockId::ENTRY].insts[0];
    *made = Inst::new(Op::SharedLiteral(shared), made.dst, &[], made.pos);
    let text = printed(&program);
    assert!(
        text.contains("= [[0.1, -INF], [], null];") && text.contains("p = [3, -4];  // shared"),
        "{text}"
    );
}

#[test]
fn a_new_word_stays_a_name_unless_the_text_needs_it() {
    let declare = |b: &mut Body<'_>| ["any", "i32", "rotl", "throw", "is"].map(|name| b.global(name, 1));
    let text = printed(&built(|b| _ = declare(b)));
    assert!(!text.contains("_2"), "{text}");
    let text = printed(&built(|b| {
        let globals = declare(b).map(|global| b.load_global(global));
        let (local, again, done) = (b.local("f32", Type::I32), b.label(), b.label());
        b.place(again);
        b.inst(Op::Binary(BinOp::Rotl32), Some(local), &[1.into(), 31.into()]);
        b.branch(Cmp::Gt, local, 0, again, done);
        b.place(done);
        let block = b.new_block_of(Type::Int, &globals);
        let any = b.to_any(block);
        let is_bytes = b.is_type(any, Type::BYTES);
        b.print(&[local.into(), is_bytes]);
        b.throw(any);
    }));
    assert!(text.contains("global rotl_2"), "{text}");
}
