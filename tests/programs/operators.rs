//! Every operator and byte format, for the tests that pick among them or count them.

use tierce_ir::{BinOp, ByteFormat, Cmp, UnOp};

#[rustfmt::skip]
pub(crate) const FORMATS: [ByteFormat; 8] = {
    use ByteFormat::*;
    [I8, I16, U16, I32, U32, I64, F32, F64]
};

pub(crate) fn unary() -> Vec<UnOp> {
    use UnOp::*;
    #[rustfmt::skip]
    let wide = [
        Neg, Not, Abs, FNeg, FAbs, Sqrt, Floor, Ceil, Sin, Cos, Exp, Log, ToInt, ToFloat, ToBits, FromBits, Clz, Ctz, Popcount,
        Bswap, Trunc, RoundEven, Tan, Wrap, SignExtend, ZeroExtend, ToI32, ToF32, Demote, Promote, Decimal, ToUnsigned,
        ToUnsigned32, UnsignedToFloat, UnsignedToF32, RawBits,
    ];
    wide.into_iter().chain(wide.into_iter().filter_map(UnOp::narrow)).collect()
}

/// Those that are no comparisons.
pub(crate) fn binary() -> Vec<BinOp> {
    use BinOp::*;
    #[rustfmt::skip]
    let wide = [
        Add, Sub, Mul, Div, Rem, And, Or, Xor, Shl, Shr, UShr, Min, Max, FAdd, FSub, FMul, FDiv, FMin, FMax, Pow, UDiv, URem,
        Rotl, Rotr, MulHi, UMulHi, CopySign, Atan2, FMod,
    ];
    wide.into_iter().chain(wide.into_iter().filter_map(BinOp::narrow)).collect()
}

pub(crate) fn comparisons() -> Vec<Cmp> {
    use Cmp::*;
    let wide = [Eq, Ne, Lt, Le, Gt, Ge, ULt, ULe, UGt, UGe, FEq, FNe, FLt, FLe, FGt, FGe];
    wide.into_iter().chain(wide.into_iter().filter_map(Cmp::narrow)).collect()
}
