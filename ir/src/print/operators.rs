//! How the language spells each operation.

use crate::{BinOp, ByteFormat, UnOp};

/// Marks an operation that reads back as one that makes a NaN canonical.
const RAW: &str = " /* keeps a NaN's bits */";

impl UnOp {
    /// The operation on this name or number, as source text.
    #[doc(hidden)]
    pub fn spell(self, a: &str) -> String {
        use UnOp::*;
        // Halving keeps the lowest bit, so that the number is rounded only once.
        let from_unsigned = |ty| format!("{a} < 0 ? {ty}({a} >>> 1 | {a} & 1) * 2.0 : {ty}({a})");
        let name = match self {
            Neg | Neg32 | FNeg | FNeg32 => "-",
            Not | Not32 => "~",
            Abs | Abs32 | FAbs | FAbs32 => "abs",
            Clz | Clz32 => "clz",
            Ctz | Ctz32 => "ctz",
            Popcount | Popcount32 => "popcount",
            Bswap | Bswap32 => "bswap",
            Sqrt | Sqrt32 => "sqrt",
            Floor | Floor32 => "floor",
            Ceil | Ceil32 => "ceil",
            Trunc | Trunc32 => "trunc",
            RoundEven | RoundEven32 => "round_even",
            Sin => "sin",
            Cos => "cos",
            Tan => "tan",
            Exp => "exp",
            Log => "log",
            ToInt | SignExtend => "int",
            ZeroExtend => "unsigned",
            ToFloat | Promote => "float",
            Wrap | ToI32 => "i32",
            ToF32 | Demote => "f32",
            Decimal => "decimal",
            ToBits | ToBits32 => "to_bits",
            FromBits | FromBits32 => "from_bits",
            RawBits | RawBits32 => return format!("to_bits({a}){RAW}"),
            ToUnsigned => {
                let half = "9223372036854775808.0";
                return format!("{a} >= {half} ? int({a} - {half}) ^ INT_MIN : max(int({a}), 0)");
            }
            ToUnsigned32 => return format!("i32(min(max(int({a}), 0), 0xffff_ffff))"),
            UnsignedToFloat => return from_unsigned("float"),
            UnsignedToF32 => return from_unsigned("f32"),
            Reserved(never) => never.unreachable(),
        };
        let is_bare = name.len() == 1 && !a.starts_with('-');
        if is_bare { format!("{name}{a}") } else { format!("{name}({a})") }
    }
}

impl BinOp {
    /// The operation on these names or numbers, as source text.
    #[doc(hidden)]
    pub fn spell(self, a: &str, b: &str) -> String {
        use crate::Cmp::*;
        use BinOp::*;
        let name = match self {
            Add | Add32 | FAdd | FAdd32 => "+",
            Sub | Sub32 | FSub | FSub32 => "-",
            Mul | Mul32 | FMul | FMul32 => "*",
            Div | Div32 | FDiv | FDiv32 => "/",
            Rem | Rem32 => "%",
            And | And32 => "&",
            Or | Or32 => "|",
            Xor | Xor32 => "^",
            Shl | Shl32 => "<<",
            Shr | Shr32 => ">>",
            UShr | UShr32 => ">>>",
            Min | Min32 | FMin | FMin32 => "min",
            Max | Max32 | FMax | FMax32 => "max",
            UDiv | UDiv32 => "udiv",
            URem | URem32 => "urem",
            Rotl | Rotl32 => "rotl",
            Rotr | Rotr32 => "rotr",
            MulHi => "mulhi",
            UMulHi => "umulhi",
            Pow => "pow",
            CopySign => "copysign",
            Atan2 => "atan2",
            FMod => "fmod",
            Cmp(Eq | FEq | FEq32) => "==",
            Cmp(Ne | FNe | FNe32) => "!=",
            Cmp(Lt | FLt | FLt32) => "<",
            Cmp(Le | FLe | FLe32) => "<=",
            Cmp(Gt | FGt | FGt32) => ">",
            Cmp(Ge | FGe | FGe32) => ">=",
            Cmp(ULt) => "ult",
            Cmp(ULe) => "ule",
            Cmp(cmp @ (UGt | UGe)) => return Cmp(cmp.swapped()).spell(b, a),
            Reserved(never) => never.unreachable(),
        };
        let is_call = name.starts_with(char::is_alphabetic);
        if is_call { format!("{name}({a}, {b})") } else { format!("{a} {name} {b}") }
    }
}

impl crate::LinearAccess {
    /// The index of its first byte. The language has no linear memory, so this does not read back.
    pub(super) fn spell_index(self, address: &str) -> String {
        if self.offset == 0 { address.into() } else { format!("{address} + {}", self.offset) }
    }
}

impl ByteFormat {
    pub(super) fn spell_load(self, block: &str, index: &str) -> String {
        let name = match self {
            Self::I8 => return format!("{block}[{index}] << 56 >> 56"),
            Self::U8 => return format!("{block}[{index}]"),
            Self::U32 => return format!("unsigned({})", Self::I32.spell_load(block, index)),
            Self::I16 => "i16",
            Self::U16 => "u16",
            Self::I32 => "i32",
            Self::I64 => "i64",
            Self::F32 => "f32",
            Self::F64 => "f64",
            Self::Reserved(never) => never.unreachable(),
        };
        format!("load_{name}({block}, {index})")
    }

    pub(super) fn spell_store(self, block: &str, index: &str, value: &str) -> String {
        let (name, note) = match self {
            Self::I8 | Self::U8 => return format!("{block}[{index}] = {value}"),
            Self::U32 => return Self::I32.spell_store(block, index, &UnOp::Wrap.spell(value)),
            Self::I16 | Self::U16 => ("i16", ""),
            Self::I32 => ("i32", ""),
            Self::I64 => ("i64", ""),
            Self::F32 => ("f32", RAW),
            Self::F64 => ("f64", RAW),
            Self::Reserved(never) => never.unreachable(),
        };
        format!("store_{name}({block}, {index}, {value}){note}")
    }
}
