//! The operators on numbers. `meaning` defines what each computes.
//!
//! An operator on `i32`s or `f32`s has `32` in its name. Only the comparisons of integers serve both widths.

use crate::Type;

/// The payload of a hidden variant that cannot be constructed. Such a variant forces users' matches to end in `_`, so
/// that its enum can grow. Unlike with `#[non_exhaustive]`, Tierce's own crates can name it, and their matches stay
/// exhaustive.
///
/// ```compile_fail,E0004
/// use tierce_ir::UnOp::{self, *};
/// fn without_a_wildcard(op: UnOp) {
///     match op {
///         Neg | Not | Abs | FNeg | FAbs | Sqrt | Floor | Ceil | Sin | Cos | Exp | Log => {}
///         ToInt | ToFloat | ToBits | FromBits => {}
///     }
/// }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Never(pub(crate) std::convert::Infallible);

impl Never {
    /// The body of the match arm for such a variant.
    pub fn unreachable(self) -> ! {
        match self.0 {}
    }
}

/// An operation on one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "`meaning::unary` defines each")]
pub enum UnOp {
    Neg,
    /// `~a`. The language's `!a` is `a == 0`.
    Not,
    Abs,
    FNeg,
    FAbs,
    Sqrt,
    Floor,
    Ceil,
    Sin,
    Cos,
    Exp,
    Log,
    ToInt,
    ToFloat,
    ToBits,
    FromBits,
    Clz,
    Ctz,
    Popcount,
    Bswap,
    Trunc,
    RoundEven,
    Tan,
    Neg32,
    Not32,
    Abs32,
    Clz32,
    Ctz32,
    Popcount32,
    Bswap32,
    FNeg32,
    FAbs32,
    Sqrt32,
    Floor32,
    Ceil32,
    Trunc32,
    RoundEven32,
    ToBits32,
    FromBits32,
    /// An `int`'s low 32 bits.
    Wrap,
    /// An `i32` as an `int`.
    SignExtend,
    /// An `i32` as an `int` that is not negative.
    ZeroExtend,
    /// A `float` as an `i32`. Like `ToInt`, it truncates, saturates, and maps NaN to 0.
    ToI32,
    /// The `f32` nearest to an `int`.
    ToF32,
    /// The `f32` nearest to a `float`.
    Demote,
    /// An `f32` as a `float`.
    Promote,
    /// The `float` that is written with the same digits as an `f32`: the fewest that read back as that `f32`.
    Decimal,
    /// As `ToInt`, to an integer without a sign.
    ToUnsigned,
    /// As `ToI32`, to an integer without a sign.
    ToUnsigned32,
    /// The `float` nearest to an `int` without a sign.
    UnsignedToFloat,
    /// The `f32` nearest to an `int` without a sign.
    UnsignedToF32,
    /// As `ToBits`, but it keeps a NaN's bits. Which NaN arithmetic gives depends on the processor and the tier.
    RawBits,
    /// The same, from an `f32` to an `i32`.
    RawBits32,
    #[doc(hidden)]
    Reserved(Never),
}

/// Gives an operator's enum its `narrow` and `wide` methods, from the pairs that differ only in width.
macro_rules! widths {
    ($operator:ident: $($wide:ident $narrow:ident),*) => {
        #[allow(clippy::wildcard_enum_match_arm, reason = "`None` claims nothing")]
        impl $operator {
            /// The operator that does the same to 32-bit numbers, if there is one.
            #[doc(hidden)]
            #[inline]
            pub fn narrow(self) -> Option<Self> {
                match self {
                    $(Self::$wide => Some(Self::$narrow),)*
                    _ => None,
                }
            }

            /// The operator that does the same to 64-bit numbers, if this one is for 32 bits.
            #[doc(hidden)]
            #[inline]
            pub fn wide(self) -> Option<Self> {
                match self {
                    $(Self::$narrow => Some(Self::$wide),)*
                    _ => None,
                }
            }
        }
    };
}

widths!(UnOp:
    Neg Neg32, Not Not32, Abs Abs32, Clz Clz32, Ctz Ctz32, Popcount Popcount32, Bswap Bswap32, FNeg FNeg32, FAbs FAbs32,
    Sqrt Sqrt32, Floor Floor32, Ceil Ceil32, Trunc Trunc32, RoundEven RoundEven32, ToBits ToBits32, FromBits FromBits32,
    RawBits RawBits32
);
widths!(BinOp:
    Add Add32, Sub Sub32, Mul Mul32, Div Div32, Rem Rem32, UDiv UDiv32, URem URem32, And And32, Or Or32, Xor Xor32,
    Shl Shl32, Shr Shr32, UShr UShr32, Rotl Rotl32, Rotr Rotr32, Min Min32, Max Max32, FAdd FAdd32, FSub FSub32,
    FMul FMul32, FDiv FDiv32, FMin FMin32, FMax FMax32
);
widths!(Cmp: FEq FEq32, FNe FNe32, FLt FLt32, FLe FLe32, FGt FGt32, FGe FGe32);

impl UnOp {
    /// The operand's type and the result's.
    pub fn types(self) -> (Type, Type) {
        use Type::{F32, Float, I32, Int};
        use UnOp::*;
        match self {
            Neg | Not | Abs | Clz | Ctz | Popcount | Bswap => (Int, Int),
            Neg32 | Not32 | Abs32 | Clz32 | Ctz32 | Popcount32 | Bswap32 => (I32, I32),
            FNeg | FAbs | Sqrt | Floor | Ceil | Trunc | RoundEven => (Float, Float),
            Sin | Cos | Tan | Exp | Log => (Float, Float),
            FNeg32 | FAbs32 | Sqrt32 | Floor32 | Ceil32 | Trunc32 | RoundEven32 => (F32, F32),
            ToInt | ToUnsigned | ToBits | RawBits => (Float, Int),
            ToFloat | UnsignedToFloat | FromBits => (Int, Float),
            ToBits32 | RawBits32 => (F32, I32),
            FromBits32 => (I32, F32),
            Wrap => (Int, I32),
            SignExtend | ZeroExtend => (I32, Int),
            ToI32 | ToUnsigned32 => (Float, I32),
            ToF32 | UnsignedToF32 => (Int, F32),
            Demote => (Float, F32),
            Promote | Decimal => (F32, Float),
            Reserved(never) => never.unreachable(),
        }
    }
}

/// An operation on two values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "`meaning::binary` defines each")]
pub enum BinOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    And,
    Or,
    Xor,
    Shl,
    /// `>>`.
    Shr,
    /// `>>>`.
    UShr,
    Min,
    Max,
    FAdd,
    FSub,
    FMul,
    FDiv,
    FMin,
    FMax,
    Pow,
    /// Gives 0 or 1.
    Cmp(Cmp),
    UDiv,
    URem,
    Rotl,
    Rotr,
    /// The high 64 bits of the product.
    MulHi,
    /// The same without a sign.
    UMulHi,
    /// The first operand with the sign of the second. A NaN counts as positive, so that its sign stays out of sight.
    CopySign,
    Atan2,
    FMod,
    Add32,
    Sub32,
    Mul32,
    Div32,
    Rem32,
    UDiv32,
    URem32,
    And32,
    Or32,
    Xor32,
    Shl32,
    Shr32,
    UShr32,
    Rotl32,
    Rotr32,
    Min32,
    Max32,
    FAdd32,
    FSub32,
    FMul32,
    FDiv32,
    FMin32,
    FMax32,
    #[doc(hidden)]
    Reserved(Never),
}

impl BinOp {
    /// Both operands' type and the result's. A comparison of `int`s also takes two `i32`s, and `Eq` and `Ne` two
    /// references of one type.
    pub fn types(self) -> (Type, Type) {
        use BinOp::*;
        use Type::{F32, Float, I32, Int};
        match self {
            Add | Sub | Mul | Div | Rem | UDiv | URem | MulHi | UMulHi | Min | Max => (Int, Int),
            And | Or | Xor | Shl | Shr | UShr | Rotl | Rotr => (Int, Int),
            Add32 | Sub32 | Mul32 | Div32 | Rem32 | UDiv32 | URem32 | Min32 | Max32 => (I32, I32),
            And32 | Or32 | Xor32 | Shl32 | Shr32 | UShr32 | Rotl32 | Rotr32 => (I32, I32),
            FAdd | FSub | FMul | FDiv | FMin | FMax | Pow | CopySign | Atan2 | FMod => (Float, Float),
            FAdd32 | FSub32 | FMul32 | FDiv32 | FMin32 | FMax32 => (F32, F32),
            Cmp(cmp) => (cmp.operand_type(), Int),
            Reserved(never) => never.unreachable(),
        }
    }

    /// Whether the operands may change places. Which NaN arithmetic gives is not defined.
    #[doc(hidden)]
    pub fn is_commutative(self) -> bool {
        use BinOp::*;
        match self {
            Add | Mul | MulHi | UMulHi | And | Or | Xor | Min | Max | FAdd | FMul | FMin | FMax => true,
            Add32 | Mul32 | And32 | Or32 | Xor32 | Min32 | Max32 | FAdd32 | FMul32 | FMin32 | FMax32 => true,
            Cmp(cmp) => cmp.swapped() == cmp,
            Sub | Div | Rem | UDiv | URem | Shl | Shr | UShr | Rotl | Rotr => false,
            Sub32 | Div32 | Rem32 | UDiv32 | URem32 | Shl32 | Shr32 | UShr32 | Rotl32 | Rotr32 => false,
            FSub | FDiv | Pow | CopySign | Atan2 | FMod | FSub32 | FDiv32 => false,
            Reserved(never) => never.unreachable(),
        }
    }
}

/// A comparison: of integers of either width, with a sign or without (`U`), or of floats (`F`).
// Extending two `i32`s by their signs keeps their order, also the order without a sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "`meaning::compare` defines each")]
pub enum Cmp {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    ULt,
    ULe,
    // These two make users' matches end in `_`. Source form may have them too.
    #[doc(hidden)]
    UGt,
    #[doc(hidden)]
    UGe,
    FEq,
    FNe,
    FLt,
    FLe,
    FGt,
    FGe,
    FEq32,
    FNe32,
    FLt32,
    FLe32,
    FGt32,
    FGe32,
}

impl Cmp {
    /// The type of both operands, but for what [`BinOp::types`] adds.
    #[inline]
    fn operand_type(self) -> Type {
        use Cmp::*;
        match self {
            Eq | Ne | Lt | Le | Gt | Ge | ULt | ULe | UGt | UGe => Type::Int,
            FEq | FNe | FLt | FLe | FGt | FGe => Type::Float,
            FEq32 | FNe32 | FLt32 | FLe32 | FGt32 | FGe32 => Type::F32,
        }
    }

    /// Whether it orders integers without a sign.
    #[doc(hidden)]
    #[inline]
    pub fn is_unsigned(self) -> bool {
        matches!(self, Self::ULt | Self::ULe | Self::UGt | Self::UGe)
    }

    /// Whether it compares floats, of either width.
    #[doc(hidden)]
    #[inline]
    pub fn is_float(self) -> bool {
        self.operand_type() != Type::Int
    }

    /// The same test with the operands exchanged.
    pub fn swapped(self) -> Self {
        use Cmp::*;
        match self {
            Eq | Ne | FEq | FNe | FEq32 | FNe32 => self,
            Lt => Gt,
            Le => Ge,
            Gt => Lt,
            Ge => Le,
            ULt => UGt,
            ULe => UGe,
            UGt => ULt,
            UGe => ULe,
            FLt => FGt,
            FLe => FGe,
            FGt => FLt,
            FGe => FLe,
            FLt32 => FGt32,
            FLe32 => FGe32,
            FGt32 => FLt32,
            FGe32 => FLe32,
        }
    }

    /// The test that holds exactly when this one fails. NaN leaves the float orderings without one.
    pub fn negated(self) -> Option<Self> {
        use Cmp::*;
        Some(match self {
            Eq => Ne,
            Ne => Eq,
            Lt => Ge,
            Le => Gt,
            Gt => Le,
            Ge => Lt,
            ULt => UGe,
            ULe => UGt,
            UGt => ULe,
            UGe => ULt,
            FEq => FNe,
            FNe => FEq,
            FEq32 => FNe32,
            FNe32 => FEq32,
            FLt | FLe | FGt | FGe | FLt32 | FLe32 | FGt32 | FGe32 => return None,
        })
    }
}
