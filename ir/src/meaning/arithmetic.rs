//! Arithmetic and comparison.

use crate::{BinOp, Cmp, UnOp};

/// What `to_bits` gives for every NaN, which keeps the processor's choice of NaN out of sight.
pub const CANONICAL_NAN: u64 = 0x7ff8_0000_0000_0000;
/// The same for an `f32`.
pub const CANONICAL_NAN_32: u64 = 0x7fc0_0000;

/// The 64 bits of an `i32`.
#[inline(always)]
fn from_i32(value: i32) -> u64 {
    value as u64
}

/// The 64 bits of an `f32`.
#[inline(always)]
fn from_f32(value: f32) -> u64 {
    value.to_bits().into()
}

/// The result of `op a`.
#[inline(always)]
pub fn unary(op: UnOp, a: u64) -> u64 {
    let (int, float) = (a as i64, f64::from_bits(a));
    let (word, single) = (a as i32, f32::from_bits(a as u32));
    match op {
        UnOp::Neg => a.wrapping_neg(),
        UnOp::Not => !a,
        UnOp::Abs => int.wrapping_abs() as u64,
        UnOp::FNeg => (-float).to_bits(),
        UnOp::FAbs => float.abs().to_bits(),
        UnOp::Sqrt => float.sqrt().to_bits(),
        // A library may round a signalling NaN to itself, but the processors and WebAssembly make it quiet.
        UnOp::Floor | UnOp::Ceil | UnOp::Trunc | UnOp::RoundEven if float.is_nan() => a | CANONICAL_NAN,
        UnOp::Floor32 | UnOp::Ceil32 | UnOp::Trunc32 | UnOp::RoundEven32 if single.is_nan() => {
            a | CANONICAL_NAN_32
        }
        UnOp::Floor => float.floor().to_bits(),
        UnOp::Ceil => float.ceil().to_bits(),
        UnOp::Sin => float.sin().to_bits(),
        UnOp::Cos => float.cos().to_bits(),
        UnOp::Exp => float.exp().to_bits(),
        UnOp::Log => float.ln().to_bits(),
        UnOp::ToInt => float as i64 as u64,
        UnOp::ToFloat => (int as f64).to_bits(),
        UnOp::ToBits if float.is_nan() => CANONICAL_NAN,
        UnOp::ToBits | UnOp::FromBits | UnOp::RawBits | UnOp::SignExtend => a,
        UnOp::Clz => a.leading_zeros().into(),
        UnOp::Ctz => a.trailing_zeros().into(),
        UnOp::Popcount => a.count_ones().into(),
        UnOp::Bswap => a.swap_bytes(),
        UnOp::Trunc => float.trunc().to_bits(),
        UnOp::RoundEven => float.round_ties_even().to_bits(),
        UnOp::Tan => float.tan().to_bits(),
        UnOp::Neg32 => from_i32(word.wrapping_neg()),
        UnOp::Not32 => !a,
        UnOp::Abs32 => from_i32(word.wrapping_abs()),
        UnOp::Clz32 => word.leading_zeros().into(),
        UnOp::Ctz32 => word.trailing_zeros().into(),
        UnOp::Popcount32 => word.count_ones().into(),
        UnOp::Bswap32 => from_i32(word.swap_bytes()),
        UnOp::FNeg32 => from_f32(-single),
        UnOp::FAbs32 => from_f32(single.abs()),
        UnOp::Sqrt32 => from_f32(single.sqrt()),
        UnOp::Floor32 => from_f32(single.floor()),
        UnOp::Ceil32 => from_f32(single.ceil()),
        UnOp::Trunc32 => from_f32(single.trunc()),
        UnOp::RoundEven32 => from_f32(single.round_ties_even()),
        UnOp::ToBits32 if single.is_nan() => CANONICAL_NAN_32,
        UnOp::ToBits32 | UnOp::RawBits32 | UnOp::Wrap => from_i32(word),
        UnOp::FromBits32 | UnOp::ZeroExtend => u64::from(a as u32),
        UnOp::ToI32 => from_i32(float as i32),
        UnOp::ToF32 => from_f32(int as f32),
        UnOp::Demote => from_f32(float as f32),
        UnOp::Promote => f64::from(single).to_bits(),
        UnOp::Decimal => decimal(single).to_bits(),
        UnOp::ToUnsigned => float as u64,
        UnOp::ToUnsigned32 => from_i32(float as u32 as i32),
        UnOp::UnsignedToFloat => (a as f64).to_bits(),
        UnOp::UnsignedToF32 => from_f32(a as f32),
    }
}

/// An `f32` needs at most 9 digits, and a `float` tells all decimals of up to 15 apart, so the result is written with
/// the same digits.
fn decimal(value: f32) -> f64 {
    use std::io::Write;
    let mut buffer = [0; 32];
    let mut rest = &mut buffer[..];
    write!(rest, "{value:e}").expect("an `f32` has at most 15 characters");
    let unused = rest.len();
    let digits = str::from_utf8(&buffer[..buffer.len() - unused]).ok();
    digits.and_then(|digits| digits.parse().ok()).expect("a float reads back")
}

/// The result of `a op b`, or `None` for a division by zero.
#[inline(always)]
pub fn binary(op: BinOp, a: u64, b: u64) -> Option<u64> {
    let (i, j) = (a as i64, b as i64);
    let (x, y) = (f64::from_bits(a), f64::from_bits(b));
    let (m, n) = (a as i32, b as i32);
    let (s, t) = (f32::from_bits(a as u32), f32::from_bits(b as u32));
    Some(match op {
        _ if op.divides() && b == 0 => return None,
        BinOp::Add => a.wrapping_add(b),
        BinOp::Sub => a.wrapping_sub(b),
        BinOp::Mul => a.wrapping_mul(b),
        BinOp::Div => i.wrapping_div(j) as u64,
        BinOp::Rem => i.wrapping_rem(j) as u64,
        BinOp::And | BinOp::And32 => a & b,
        BinOp::Or | BinOp::Or32 => a | b,
        BinOp::Xor | BinOp::Xor32 => a ^ b,
        BinOp::Shl => a.wrapping_shl(b as u32),
        BinOp::Shr => i.wrapping_shr(b as u32) as u64,
        BinOp::UShr => a.wrapping_shr(b as u32),
        BinOp::Min | BinOp::Min32 => i.min(j) as u64,
        BinOp::Max | BinOp::Max32 => i.max(j) as u64,
        BinOp::FAdd => (x + y).to_bits(),
        BinOp::FSub => (x - y).to_bits(),
        BinOp::FMul => (x * y).to_bits(),
        BinOp::FDiv => (x / y).to_bits(),
        BinOp::FMin | BinOp::FMax if x.is_nan() || y.is_nan() => CANONICAL_NAN,
        BinOp::FMin => std::cmp::min_by(x, y, f64::total_cmp).to_bits(),
        BinOp::FMax => std::cmp::max_by(x, y, f64::total_cmp).to_bits(),
        BinOp::Pow => quiet(x).powf(quiet(y)).to_bits(),
        BinOp::Cmp(cmp) => u64::from(compare(cmp, a, b)),
        BinOp::UDiv => a / b,
        BinOp::URem => a % b,
        BinOp::Rotl => a.rotate_left(b as u32),
        BinOp::Rotr => a.rotate_right(b as u32),
        BinOp::MulHi => ((i128::from(i) * i128::from(j)) >> 64) as u64,
        BinOp::UMulHi => ((u128::from(a) * u128::from(b)) >> 64) as u64,
        BinOp::CopySign => x.copysign(quiet(y)).to_bits(),
        BinOp::Atan2 => x.atan2(y).to_bits(),
        BinOp::FMod => (x % y).to_bits(),
        BinOp::Add32 => from_i32(m.wrapping_add(n)),
        BinOp::Sub32 => from_i32(m.wrapping_sub(n)),
        BinOp::Mul32 => from_i32(m.wrapping_mul(n)),
        BinOp::Div32 | BinOp::Rem32 if n == 0 => return None,
        BinOp::Div32 => from_i32(m.wrapping_div(n)),
        BinOp::Rem32 => from_i32(m.wrapping_rem(n)),
        BinOp::UDiv32 => from_i32((m as u32).checked_div(n as u32)? as i32),
        BinOp::URem32 => from_i32((m as u32).checked_rem(n as u32)? as i32),
        BinOp::Shl32 => from_i32(m.wrapping_shl(n as u32)),
        BinOp::Shr32 => from_i32(m.wrapping_shr(n as u32)),
        BinOp::UShr32 => from_i32((m as u32).wrapping_shr(n as u32) as i32),
        BinOp::Rotl32 => from_i32(m.rotate_left(n as u32)),
        BinOp::Rotr32 => from_i32(m.rotate_right(n as u32)),
        BinOp::FAdd32 => from_f32(s + t),
        BinOp::FSub32 => from_f32(s - t),
        BinOp::FMul32 => from_f32(s * t),
        BinOp::FDiv32 => from_f32(s / t),
        BinOp::FMin32 | BinOp::FMax32 if s.is_nan() || t.is_nan() => CANONICAL_NAN_32,
        BinOp::FMin32 => from_f32(std::cmp::min_by(s, t, f32::total_cmp)),
        BinOp::FMax32 => from_f32(std::cmp::max_by(s, t, f32::total_cmp)),
    })
}

/// Makes a NaN canonical. C's `pow(1, y)` and `pow(x, 0)` would let a program tell a signalling NaN from a quiet one.
#[inline]
fn quiet(value: f64) -> f64 {
    f64::from_bits(unary(UnOp::ToBits, value.to_bits()))
}

/// Whether `a cmp b` holds.
#[inline(always)]
pub fn compare(cmp: Cmp, a: u64, b: u64) -> bool {
    let (i, j) = (a as i64, b as i64);
    let (x, y) = (f64::from_bits(a), f64::from_bits(b));
    let (s, t) = (f32::from_bits(a as u32), f32::from_bits(b as u32));
    match cmp {
        Cmp::Eq => a == b,
        Cmp::Ne => a != b,
        Cmp::Lt => i < j,
        Cmp::Le => i <= j,
        Cmp::Gt => i > j,
        Cmp::Ge => i >= j,
        Cmp::ULt => a < b,
        Cmp::ULe => a <= b,
        Cmp::UGt => a > b,
        Cmp::UGe => a >= b,
        Cmp::FEq => x == y,
        Cmp::FNe => x != y,
        Cmp::FLt => x < y,
        Cmp::FLe => x <= y,
        Cmp::FGt => x > y,
        Cmp::FGe => x >= y,
        Cmp::FEq32 => s == t,
        Cmp::FNe32 => s != t,
        Cmp::FLt32 => s < t,
        Cmp::FLe32 => s <= t,
        Cmp::FGt32 => s > t,
        Cmp::FGe32 => s >= t,
    }
}
