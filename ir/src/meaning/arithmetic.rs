//! Arithmetic and comparison.

use crate::{BinOp, Cmp, UnOp};

/// What `to_bits` gives for every NaN, which keeps the processor's choice of NaN out of sight.
pub const CANONICAL_NAN: u64 = 0x7ff8_0000_0000_0000;

/// The result of `op a`.
#[inline(always)]
pub fn unary(op: UnOp, a: u64) -> u64 {
    let (int, float) = (a as i64, f64::from_bits(a));
    match op {
        UnOp::Neg => a.wrapping_neg(),
        UnOp::Not => !a,
        UnOp::Abs => int.wrapping_abs() as u64,
        UnOp::FNeg => (-float).to_bits(),
        UnOp::FAbs => float.abs().to_bits(),
        UnOp::Sqrt => float.sqrt().to_bits(),
        UnOp::Floor => float.floor().to_bits(),
        UnOp::Ceil => float.ceil().to_bits(),
        UnOp::Sin => float.sin().to_bits(),
        UnOp::Cos => float.cos().to_bits(),
        UnOp::Exp => float.exp().to_bits(),
        UnOp::Log => float.ln().to_bits(),
        UnOp::ToInt => float as i64 as u64,
        UnOp::ToFloat => (int as f64).to_bits(),
        UnOp::ToBits if float.is_nan() => CANONICAL_NAN,
        UnOp::ToBits | UnOp::FromBits => a,
    }
}

/// The result of `a op b`, or `None` for a division by zero.
#[inline(always)]
pub fn binary(op: BinOp, a: u64, b: u64) -> Option<u64> {
    let (i, j) = (a as i64, b as i64);
    let (x, y) = (f64::from_bits(a), f64::from_bits(b));
    Some(match op {
        _ if op.divides() && b == 0 => return None,
        BinOp::Add => a.wrapping_add(b),
        BinOp::Sub => a.wrapping_sub(b),
        BinOp::Mul => a.wrapping_mul(b),
        BinOp::Div => i.wrapping_div(j) as u64,
        BinOp::Rem => i.wrapping_rem(j) as u64,
        BinOp::And => a & b,
        BinOp::Or => a | b,
        BinOp::Xor => a ^ b,
        BinOp::Shl => a.wrapping_shl(b as u32),
        BinOp::Shr => i.wrapping_shr(b as u32) as u64,
        BinOp::UShr => a.wrapping_shr(b as u32),
        BinOp::Min => i.min(j) as u64,
        BinOp::Max => i.max(j) as u64,
        BinOp::FAdd => (x + y).to_bits(),
        BinOp::FSub => (x - y).to_bits(),
        BinOp::FMul => (x * y).to_bits(),
        BinOp::FDiv => (x / y).to_bits(),
        BinOp::FMin | BinOp::FMax if x.is_nan() || y.is_nan() => CANONICAL_NAN,
        BinOp::FMin => std::cmp::min_by(x, y, f64::total_cmp).to_bits(),
        BinOp::FMax => std::cmp::max_by(x, y, f64::total_cmp).to_bits(),
        BinOp::Pow => quiet(x).powf(quiet(y)).to_bits(),
        BinOp::Cmp(cmp) => u64::from(compare(cmp, a, b)),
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
    }
}
