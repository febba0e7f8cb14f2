//! Narrow numbers, data, several results, `any` and exceptions: what is built runs, and its text does the same.

use super::{build, run};
use crate::eval::Stop;
use crate::{BinOp, Body, ByteFormat, Cmp, Op, Operand, TrapKind, Type, UnOp, print, read};

fn assert_prints(expected: &str, code: impl FnOnce(&mut Body<'_>)) {
    let program = build(code).unwrap();
    let text = print::program(&program);
    let again =
        read("again.tir", text.as_bytes(), &Default::default()).unwrap_or_else(|errors| panic!("{errors}"));
    for outcome in [run(&program, &[0]), run(&again, &[0])] {
        assert_eq!(
            (String::from_utf8_lossy(&outcome.output).trim_end(), outcome.result),
            (expected, Ok(0)),
            "{text}"
        );
    }
}

fn holding(b: &mut Body<'_>, ty: Type, value: impl Into<Operand>) -> Operand {
    let reg = b.temporary(ty);
    b.assign(reg, value);
    reg.into()
}

#[test]
fn operators_and_constants_take_the_width_of_their_use() {
    assert_prints("-2147483648 -1 1 0.2 1 0.01 4294967295.0 0 16777216.0", |b| {
        let [most, ones] = [i32::MAX.into(), 0xffff_ffff].map(|value: i64| holding(b, Type::I32, value));
        let tenth = holding(b, Type::F32, Operand::float(0.1));
        let values = [
            b.binary(BinOp::Add, 1, most),
            ones,
            b.binary(BinOp::Cmp(Cmp::Eq), ones, 0xffff_ffff),
            b.binary(BinOp::FAdd, tenth, Operand::float(0.1)),
            b.binary(BinOp::Cmp(Cmp::FEq), Operand::float(0.1), tenth),
            b.binary(BinOp::FMod, Operand::float(0.01), tenth),
            b.unary(UnOp::UnsignedToFloat, ones),
            b.unary(UnOp::ToInt, tenth),
            b.binary(BinOp::FAdd32, Operand::float(16777216.0), Operand::float(1.0)),
        ];
        let (matched, other) = (b.label(), b.label());
        b.switch(ones, &[(0xffff_ffff, matched), (0, other)], other);
        b.place(matched);
        b.print(&values);
        b.place(other);
    });
}

#[test]
fn the_raw_forms_keep_a_nan() {
    let program = build(|b| {
        let (nan, bytes) = (b.unary(UnOp::FromBits32, 0xffa0_0001), b.new_block(Type::Byte, 5));
        b.store_bytes(ByteFormat::F32, bytes, 1, nan);
        let values = [
            b.load_bytes(ByteFormat::U32, bytes, 1),
            b.unary(UnOp::RawBits, nan),
            b.unary(UnOp::ToBits, nan),
        ];
        b.write(&[values[0]]);
        b.print(&values[1..]);
    });
    let expected = format!("{}{} {}\n", 0xffa0_0001_u32, 0xffa0_0001_u32 as i32, 0x7fc0_0000);
    assert_eq!(run(&program.unwrap(), &[0]).output, expected.as_bytes());
}

#[test]
fn checked_division_traps_only_where_it_must() {
    let overflow = || Err(Stop::Trap(TrapKind::IntegerOverflow));
    for (ty, least) in [(Type::Int, i64::MIN), (Type::I32, i32::MIN.into())] {
        for (a, by, expected) in [
            (least, -1, overflow()),
            (least, 0, Err(Stop::Trap(TrapKind::DivisionByZero))),
            (least, 1, Ok(least as u64)),
            (least + 1, -1, Ok(!least as u64)),
        ] {
            for is_constant in [false, true] {
                let program = build(|b| {
                    let (a, by) =
                        (holding(b, ty, a), if is_constant { by.into() } else { holding(b, ty, by) });
                    let quotient = b.checked_binary(BinOp::Div, a, by);
                    let wide = if ty == Type::I32 { b.unary(UnOp::SignExtend, quotient) } else { quotient };
                    b.ret(wide);
                });
                assert_eq!(run(&program.unwrap(), &[0]).result, expected, "{a} / {by}");
            }
        }
    }
}

#[test]
fn checked_conversions_trap_just_outside_the_range() {
    let two = |power| 2f64.powi(power);
    for (op, first, last) in [
        (UnOp::ToInt, -two(63), two(63).next_down()),
        (UnOp::ToI32, (-two(31) - 1.0).next_up(), two(31).next_down()),
        (UnOp::ToUnsigned, (-1f64).next_up(), two(64).next_down()),
        (UnOp::ToUnsigned32, (-1f64).next_up(), two(32).next_down()),
    ] {
        let trap = |ty, value| {
            let program = build(|b| {
                let value = holding(b, ty, Operand::float(value));
                b.checked_unary(op, value);
            });
            run(&program.unwrap(), &[0]).result.err()
        };
        let overflow = || Some(Stop::Trap(TrapKind::IntegerOverflow));
        let ends = [first.next_down(), first, last, last.next_up()].map(|value| trap(Type::Float, value));
        assert_eq!(ends, [overflow(), None, None, overflow()], "{op:?}");
        assert_eq!([1.5, last.next_up()].map(|value| trap(Type::F32, value)), [None, overflow()]);
        assert_eq!(trap(Type::F32, f64::NAN), Some(Stop::Trap(TrapKind::InvalidConversion)));
    }
}

#[test]
fn globals_start_as_numbers_and_blocks() {
    assert_prints("0.1 bob -1 1 -1 bob\0 7", |b| {
        let (text, words) = (b.text("bob"), b.block_type(Type::I32));
        let row = b.initial_block(Type::I32, [1, 0xffff_ffff]);
        let (rows, table) = (b.initial_block(words, [row]), b.block_type(words));
        let hidden = b.initial_block(Type::F32, [Operand::float(0.5)]);
        let globals = [
            b.typed_global("rate", Type::F32, Operand::float(0.1)),
            b.global("name", text),
            b.typed_global("table", table, rows),
            b.typed_global("hidden", Type::Any, hidden),
        ];
        let [rate, name, table, hidden] = globals.map(|global| b.load_global(global));
        let (row, singles, fresh) = (b.load_cell(table, 0), b.block_type(Type::F32), b.new_string(text));
        let (longer, pair) = (b.resize(fresh, 4), b.new_block_of(Type::I32, &[6.into(), 7.into()]));
        let values = [
            b.load_cell(row, 1),
            b.is_type(hidden, singles),
            b.compare(name, longer),
            longer,
            b.load_cell(pair, 1),
        ];
        b.print(&[&[rate, name], &values[..]].concat());
    });
}

#[test]
fn several_results_pass_through_calls_and_tail_calls() {
    assert_prints("-1 0.1 1\n0 0.0 0", |b| {
        let results = [Type::I32, Type::F32, Type::Any];
        let [give, forward, idle] =
            ["give", "forward", "idle"].map(|name| b.declare_multi(name, &[], &results));
        let mut inner = b.define(give);
        let block = inner.new_block(Type::Byte, 1);
        inner.ret_multi(&[0xffff_ffff.into(), Operand::float(0.1), block]);
        b.define(forward).tail_call(give, &[]);
        b.define(idle);
        for callee in [forward, idle] {
            let ty = b.procedure_type_multi(&[], &results);
            let callee = holding(b, ty, callee);
            let given = b.call_multi(callee, &[]);
            let is_bytes = b.is_type(given[2], Type::BYTES);
            b.print(&[given[0], given[1], is_bytes]);
        }
    });
}

#[test]
fn an_exception_goes_to_the_innermost_open_try() {
    assert_prints("far\nfar", |b| {
        let (fail, text) = (b.declare("fail", &[], Some(Type::Int)), b.text("far"));
        let mut callee = b.define(fail);
        let string = callee.new_string(text);
        callee.throw(string);

        let (outer, inner) = (b.label(), b.label());
        let (second, first) = (b.begin_try(outer), b.begin_try(inner));
        b.tail_call(fail, &[]);
        b.end_try();
        b.place(inner);
        let string = b.cast(first, Type::BYTES);
        b.print(&[string]);
        b.throw(string);
        b.end_try();
        b.place(outer);
        let string = b.cast(second, Type::BYTES);
        b.print(&[string]);
    });
}

#[test]
fn misuse_names_its_cause() {
    type Misuse = fn(&mut Body<'_>);
    let cases: [(&str, Misuse); 14] = [
        ("4294967296 does not fit in an `i32`", |b| _ = b.binary(BinOp::Add32, 1, 1 << 32)),
        ("expected `i32`, found `int`", |b| {
            let (narrow, wide) = (b.temporary(Type::I32), b.param(0));
            b.binary(BinOp::Add, narrow, wide);
        }),
        ("`g` starts with the wrong type: expected `f32`, found `int`", |b| {
            _ = b.typed_global("g", Type::F32, 1)
        }),
        ("cell 1 starts with the wrong type", |b| {
            _ = b.initial_block(Type::Int, [1.into(), Operand::float(1.0)])
        }),
        ("already has a place", |b| {
            let block = b.initial_block(Type::Int, [1]);
            b.initial_block(Type::Any, [block, block]);
        }),
        ("too many results", |b| _ = b.procedure_type_multi(&[], &[Type::Int; 1001])),
        ("expected 1, found 2", |b| b.ret_multi(&[1.into(), 2.into()])),
        ("what is thrown must be", |b| b.throw(1)),
        ("no `begin_try`", |b| b.end_try()),
        ("adds no jump to the handler", |b| {
            let handler = b.label();
            b.begin_try(handler);
            b.inst(Op::Throw, None, &[Operand::Null(Type::Any)]);
        }),
        ("`is int`: an operand has the wrong type: expected a struct or a block", |b| {
            _ = b.is_type(Operand::Null(Type::Any), Type::Int)
        }),
        ("`resize` is not a block", |b| _ = b.resize(1, 1)),
        ("not `Add`", |b| _ = b.checked_binary(BinOp::Add, 1, 1)),
        ("not `Neg`", |b| _ = b.checked_unary(UnOp::Neg, 1)),
    ];
    for (cause, misuse) in cases {
        let message = build(misuse).unwrap_err().to_string();
        assert!(message.starts_with("test.lang:2:8: ") && message.contains(cause), "{message}");
    }
}
