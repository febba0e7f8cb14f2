//! The built-in procedures, and the operation that each stands for.

use crate::Type::{F32, Float, I32, Int};
use crate::{BinOp, ByteFormat, Check, Cmp, FloatStyle, LockId, Op, Type, UnOp};

#[derive(Clone, Copy)]
pub(in crate::tir) enum Builtin {
    /// One instruction, with its parameters and result.
    Fixed(Op, &'static [Type], Option<Type>),
    /// The instruction for `int`s. It takes `i32`s too.
    OnIntegers(Op),
    /// The instruction for `float`s. It takes `f32`s too.
    OnFloats(Op),
    /// The instructions for integers and for floats.
    OnNumbers(Op, Op),
    /// Between a float and the integer of the same width that has its bits.
    Bits(UnOp),
    /// From any number to this type.
    Convert(Type),
    Unsigned,
    Load(ByteFormat),
    Store(ByteFormat),
    Write {
        line: bool,
    },
    WriteFloat(FloatStyle),
    Lock(fn(LockId) -> Op),
    Assert,
    CheckDivisor,
    CheckNull,
    OnBlock(BlockOp, usize),
}

/// The built-ins whose first argument is a block of any type.
#[derive(Clone, Copy)]
pub(in crate::tir) enum BlockOp {
    Len,
    RawLen,
    Free,
    Fill,
    Copy,
    Resize,
    CheckIndex,
}

impl Builtin {
    /// How many arguments it takes, or the nearest to `given` if it has a choice.
    pub(super) fn arity(self, given: usize) -> usize {
        match self {
            Self::Fixed(_, params, _) => params.len(),
            Self::OnIntegers(op) | Self::OnFloats(op) | Self::OnNumbers(op, _) => {
                1 + usize::from(matches!(op, Op::Binary(_)))
            }
            Self::OnBlock(_, count) => count,
            Self::Write { .. } => given,
            Self::Assert => given.clamp(1, 2),
            Self::Bits(_) | Self::Convert(_) | Self::Unsigned => 1,
            Self::Lock(_) | Self::CheckDivisor | Self::CheckNull => 1,
            Self::Load(_) | Self::WriteFloat(_) => 2,
            Self::Store(_) => 3,
        }
    }
}

const fn math(op: UnOp) -> Builtin {
    Builtin::OnFloats(Op::Unary(op))
}

pub(in crate::tir) const BUILTINS: &[(&str, Builtin)] = &[
    ("len", Builtin::OnBlock(BlockOp::Len, 1)),
    ("print", Builtin::Write { line: true }),
    ("write", Builtin::Write { line: false }),
    ("raw_len", Builtin::OnBlock(BlockOp::RawLen, 1)),
    ("free", Builtin::OnBlock(BlockOp::Free, 1)),
    ("fill", Builtin::OnBlock(BlockOp::Fill, 4)),
    ("copy", Builtin::OnBlock(BlockOp::Copy, 5)),
    ("resize", Builtin::OnBlock(BlockOp::Resize, 2)),
    ("compare", Builtin::Fixed(Op::CompareBytes, &[Type::BYTES; 2], Some(Int))),
    ("check_index", Builtin::OnBlock(BlockOp::CheckIndex, 2)),
    ("check_null", Builtin::CheckNull),
    ("check_address", Builtin::Fixed(Op::Check(Check::Address), &[Int], None)),
    ("check_divisor", Builtin::CheckDivisor),
    ("assert", Builtin::Assert),
    ("int", Builtin::Convert(Int)),
    ("float", Builtin::Convert(Float)),
    ("i32", Builtin::Convert(I32)),
    ("f32", Builtin::Convert(F32)),
    ("unsigned", Builtin::Unsigned),
    ("decimal", Builtin::Fixed(Op::Unary(UnOp::Decimal), &[F32], Some(Float))),
    ("to_bits", Builtin::Bits(UnOp::ToBits)),
    ("from_bits", Builtin::Bits(UnOp::FromBits)),
    ("abs", Builtin::OnNumbers(Op::Unary(UnOp::Abs), Op::Unary(UnOp::FAbs))),
    ("min", Builtin::OnNumbers(Op::Binary(BinOp::Min), Op::Binary(BinOp::FMin))),
    ("max", Builtin::OnNumbers(Op::Binary(BinOp::Max), Op::Binary(BinOp::FMax))),
    ("sqrt", math(UnOp::Sqrt)),
    ("floor", math(UnOp::Floor)),
    ("ceil", math(UnOp::Ceil)),
    ("trunc", math(UnOp::Trunc)),
    ("round_even", math(UnOp::RoundEven)),
    ("sin", math(UnOp::Sin)),
    ("cos", math(UnOp::Cos)),
    ("tan", math(UnOp::Tan)),
    ("exp", math(UnOp::Exp)),
    ("log", math(UnOp::Log)),
    ("pow", Builtin::OnFloats(Op::Binary(BinOp::Pow))),
    ("copysign", Builtin::OnFloats(Op::Binary(BinOp::CopySign))),
    ("atan2", Builtin::OnFloats(Op::Binary(BinOp::Atan2))),
    ("fmod", Builtin::OnFloats(Op::Binary(BinOp::FMod))),
    ("udiv", Builtin::OnIntegers(Op::Binary(BinOp::UDiv))),
    ("urem", Builtin::OnIntegers(Op::Binary(BinOp::URem))),
    ("ult", Builtin::OnIntegers(Op::Binary(BinOp::Cmp(Cmp::ULt)))),
    ("ule", Builtin::OnIntegers(Op::Binary(BinOp::Cmp(Cmp::ULe)))),
    ("rotl", Builtin::OnIntegers(Op::Binary(BinOp::Rotl))),
    ("rotr", Builtin::OnIntegers(Op::Binary(BinOp::Rotr))),
    ("clz", Builtin::OnIntegers(Op::Unary(UnOp::Clz))),
    ("ctz", Builtin::OnIntegers(Op::Unary(UnOp::Ctz))),
    ("popcount", Builtin::OnIntegers(Op::Unary(UnOp::Popcount))),
    ("bswap", Builtin::OnIntegers(Op::Unary(UnOp::Bswap))),
    ("mulhi", Builtin::Fixed(Op::Binary(BinOp::MulHi), &[Int, Int], Some(Int))),
    ("umulhi", Builtin::Fixed(Op::Binary(BinOp::UMulHi), &[Int, Int], Some(Int))),
    ("load_i16", Builtin::Load(ByteFormat::I16)),
    ("load_u16", Builtin::Load(ByteFormat::U16)),
    ("load_i32", Builtin::Load(ByteFormat::I32)),
    ("load_i64", Builtin::Load(ByteFormat::I64)),
    ("load_f32", Builtin::Load(ByteFormat::F32)),
    ("load_f64", Builtin::Load(ByteFormat::F64)),
    ("store_i16", Builtin::Store(ByteFormat::I16)),
    ("store_i32", Builtin::Store(ByteFormat::I32)),
    ("store_i64", Builtin::Store(ByteFormat::I64)),
    ("store_f32", Builtin::Store(ByteFormat::F32)),
    ("store_f64", Builtin::Store(ByteFormat::F64)),
    ("write_char", Builtin::Fixed(Op::WriteChar, &[Int], None)),
    ("write_fixed", Builtin::WriteFloat(FloatStyle::Fixed)),
    ("write_exponent", Builtin::WriteFloat(FloatStyle::Exponent)),
    ("read_byte", Builtin::Fixed(Op::ReadByte, &[], Some(Int))),
    ("acquire", Builtin::Lock(Op::Acquire)),
    ("release", Builtin::Lock(Op::Release)),
];

pub(in crate::tir) fn builtin(name: &str) -> Option<Builtin> {
    BUILTINS.iter().find(|row| row.0 == name).map(|row| row.1)
}
