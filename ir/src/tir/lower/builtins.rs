//! The built-in procedures, and the operation that each stands for.

use crate::Type::{Float, Int};
use crate::{BinOp, Check, FloatStyle, LockId, Op, Type, UnOp};

#[derive(Clone, Copy)]
pub(in crate::tir) enum Builtin {
    /// One instruction, with its parameters and result.
    Fixed(Op, &'static [Type], Option<Type>),
    /// The instructions for integers and for floats, and the number of arguments.
    Numeric(Op, Op, usize),
    Write {
        line: bool,
    },
    Lock(fn(LockId) -> Op),
    Assert,
    CheckNull,
    OnBlock(BlockOp, usize),
}

/// The built-ins whose first argument is a block.
#[derive(Clone, Copy)]
pub(in crate::tir) enum BlockOp {
    Len,
    RawLen,
    Free,
    Fill,
    Copy,
    CheckIndex,
}

const fn math(op: UnOp) -> Builtin {
    Builtin::Fixed(Op::Unary(op), &[Float], Some(Float))
}

pub(in crate::tir) const BUILTINS: &[(&str, Builtin)] = &[
    ("len", Builtin::OnBlock(BlockOp::Len, 1)),
    ("raw_len", Builtin::OnBlock(BlockOp::RawLen, 1)),
    ("free", Builtin::OnBlock(BlockOp::Free, 1)),
    ("fill", Builtin::OnBlock(BlockOp::Fill, 4)),
    ("copy", Builtin::OnBlock(BlockOp::Copy, 5)),
    ("check_index", Builtin::OnBlock(BlockOp::CheckIndex, 2)),
    ("check_null", Builtin::CheckNull),
    ("check_address", Builtin::Fixed(Op::Check(Check::Address), &[Int], None)),
    ("check_divisor", Builtin::Fixed(Op::Check(Check::Divisor), &[Int], None)),
    ("assert", Builtin::Assert),
    ("int", Builtin::Fixed(Op::Unary(UnOp::ToInt), &[Float], Some(Int))),
    ("float", Builtin::Fixed(Op::Unary(UnOp::ToFloat), &[Int], Some(Float))),
    ("to_bits", Builtin::Fixed(Op::Unary(UnOp::ToBits), &[Float], Some(Int))),
    ("from_bits", Builtin::Fixed(Op::Unary(UnOp::FromBits), &[Int], Some(Float))),
    ("abs", Builtin::Numeric(Op::Unary(UnOp::Abs), Op::Unary(UnOp::FAbs), 1)),
    ("min", Builtin::Numeric(Op::Binary(BinOp::Min), Op::Binary(BinOp::FMin), 2)),
    ("max", Builtin::Numeric(Op::Binary(BinOp::Max), Op::Binary(BinOp::FMax), 2)),
    ("sqrt", math(UnOp::Sqrt)),
    ("floor", math(UnOp::Floor)),
    ("ceil", math(UnOp::Ceil)),
    ("sin", math(UnOp::Sin)),
    ("cos", math(UnOp::Cos)),
    ("exp", math(UnOp::Exp)),
    ("log", math(UnOp::Log)),
    ("pow", Builtin::Fixed(Op::Binary(BinOp::Pow), &[Float, Float], Some(Float))),
    ("print", Builtin::Write { line: true }),
    ("write", Builtin::Write { line: false }),
    ("write_char", Builtin::Fixed(Op::WriteChar, &[Int], None)),
    ("write_fixed", Builtin::Fixed(Op::WriteFloat(FloatStyle::Fixed), &[Float, Int], None)),
    ("write_exponent", Builtin::Fixed(Op::WriteFloat(FloatStyle::Exponent), &[Float, Int], None)),
    ("read_byte", Builtin::Fixed(Op::ReadByte, &[], Some(Int))),
    ("acquire", Builtin::Lock(Op::Acquire)),
    ("release", Builtin::Lock(Op::Release)),
];

pub(in crate::tir) fn builtin(name: &str) -> Option<Builtin> {
    BUILTINS.iter().find(|row| row.0 == name).map(|row| row.1)
}
