//! Choosing an instruction from its family.

use tierce_ir::{BinOp, Cmp, UnOp};

use super::access::{Format, Index};
use super::instr::{Instr, Slot};
use super::with_families;

/// The second operand of a branch.
pub(super) enum Comparand {
    Slot(Slot),
    Constant(u64),
}

macro_rules! choosers {
    (
        binary: [$($binary:ident $binary_k:ident),*] reversed: [$($reversed:ident $k_reversed:ident),*]
        unary: [$($unary:ident),*] product: [$($inner:ident $outer:ident $product:ident),*]
        branch: [$($cmp:ident $sense:literal $branch:ident $branch_k:ident),*]
        integer: [$(
            $order:ident $test:ident $test_k:ident: $set:ident $set_k:ident, $step:ident $step_k:ident,
            $step32:ident $step32_k:ident;
        )*]
        load: [$($loaded:ident: $load:ident $load_sum:ident $load_at:ident $load_u:ident $load_usum:ident;)*]
        store: [$(
            $stored:ident: $store:ident $store_sum:ident $store_at:ident $store_u:ident $store_usum:ident,
            $store_k:ident $store_uk:ident;
        )*]
    ) => {
        impl Instr {
            pub(super) fn unary(op: UnOp, d: Slot, a: Slot) -> Self {
                match same_unary(op) {
                    $(UnOp::$unary => Self::$unary { d, a },)*
                    _ => Self::OtherUnary { d, a, op },
                }
            }

            pub(super) fn binary(op: BinOp, d: Slot, a: Slot, b: Slot) -> Self {
                match same_binary(op) {
                    $(BinOp::$binary => Self::$binary { d, a, b },)*
                    $(BinOp::Cmp(Cmp::$order) => Self::$set { d, a, b },)*
                    BinOp::Cmp(cmp) => Self::Compare { d, a, b, cmp },
                    _ => Self::OtherBinary { d, a, b, op },
                }
            }

            /// `d = a op k`.
            pub(super) fn with_constant(op: BinOp, d: Slot, a: Slot, k: u64) -> Option<Self> {
                match same_binary(op) {
                    // As an addition, it can fuse.
                    BinOp::Sub if k != 0 => Some(Self::AddK { d, a, k: k.wrapping_neg() }),
                    BinOp::Sub32 if k != 0 => Some(Self::Add32K { d, a, k: (k as i32).wrapping_neg() as u64 }),
                    $(BinOp::$binary => Some(Self::$binary_k { d, a, k }),)*
                    $(BinOp::Cmp(Cmp::$order) => Some(Self::$set_k { d, a, k }),)*
                    _ => None,
                }
            }

            /// `d = k op a`.
            pub(super) fn from_constant(op: BinOp, d: Slot, a: Slot, k: u64) -> Option<Self> {
                match op {
                    $(BinOp::$reversed => Some(Self::$k_reversed { d, a, k }),)*
                    BinOp::Cmp(cmp) => Self::with_constant(BinOp::Cmp(cmp.swapped()), d, a, k),
                    _ => Self::with_constant(op, d, a, k).filter(|_| op.is_commutative()),
                }
            }

            /// Jumps if `a cmp b` is `sense`.
            pub(super) fn branch(cmp: Cmp, sense: bool, a: Slot, b: Comparand, to: i32) -> Self {
                let negated = cmp.negated().filter(|_| !sense);
                match (negated.map_or((cmp, sense), |negated| (negated, true)), b) {
                    $(((Cmp::$cmp, $sense), Comparand::Slot(b)) => Self::$branch { a, to, b },
                    ((Cmp::$cmp, $sense), Comparand::Constant(k)) => Self::$branch_k { a, to, k },)*
                    ((_, false), _) => unreachable!("{cmp:?} has a negation"),
                }
            }

            /// What it compares, if it gives a comparison's value.
            pub(super) fn comparison(self) -> Option<(Cmp, Slot, Comparand)> {
                match self {
                    $(Self::$set { a, b, .. } => Some((Cmp::$order, a, Comparand::Slot(b))),
                    Self::$set_k { a, k, .. } => Some((Cmp::$order, a, Comparand::Constant(k))),)*
                    Self::Compare { a, b, cmp, .. } => Some((cmp, a, Comparand::Slot(b))),
                    _ => None,
                }
            }

            /// `counter += by`, in 32 bits if `is_narrow`, then this branch on `counter`.
            pub(super) fn after_step(self, counter: Slot, by: i32, is_narrow: bool) -> Option<Self> {
                match self {
                    $(Self::$test { a, to, b } if a == counter => {
                        Some(if is_narrow { Self::$step32 { a, to, by, b } } else { Self::$step { a, to, by, b } })
                    }
                    Self::$test_k { a, to, k } if a == counter => {
                        let k = i32::try_from(k as i64).ok()?;
                        Some(if is_narrow { Self::$step32_k { a, to, by, k } } else { Self::$step_k { a, to, by, k } })
                    })*
                    _ => None,
                }
            }

            /// This instruction fused with `first`, which computes its operand `t`.
            pub(super) fn with_product(self, first: Self, t: Slot) -> Option<Self> {
                match (first, self) {
                    $((Self::$inner { a, b, .. }, Self::$outer { d, a: x, b: y })
                        if y == t || (x == t && BinOp::$outer.is_commutative()) =>
                    {
                        Some(Self::$product { d, a, b, c: if y == t { x } else { y } })
                    })*
                    _ => None,
                }
            }

            /// `d = a[index]`.
            pub(super) fn load(format: Format, d: Slot, a: Slot, index: Index) -> Self {
                match format {
                    $(Format::$loaded => match index {
                        Index::Offset { b, k } => Self::$load { d, a, b, k },
                        Index::Sum { b, c } => Self::$load_sum { d, a, b, c },
                        Index::At { k } => Self::$load_at { d, a, k },
                        Index::Unsigned { b, bias, k } => Self::$load_u { d, a, b, bias, k },
                        Index::UnsignedSum { b, c, k } => Self::$load_usum { d, a, b, c, k },
                    },)*
                    Format::Reference => Self::load(Format::Cell64, d, a, index),
                }
            }

            /// `a[index] = v`.
            pub(super) fn store(format: Format, a: Slot, index: Index, v: Slot) -> Self {
                match without_sign(format) {
                    $(Format::$stored => match index {
                        Index::Offset { b, k } => Self::$store { v, a, b, k },
                        Index::Sum { b, c } => Self::$store_sum { v, a, b, c },
                        Index::At { k } => Self::$store_at { v, a, k },
                        Index::Unsigned { b, bias, k } => Self::$store_u { v, a, b, bias, k },
                        Index::UnsignedSum { b, c, k } => Self::$store_usum { v, a, b, c, k },
                    },)*
                    Format::CellI32 | Format::I8 | Format::I16 | Format::I32 => unreachable!("it has no sign now"),
                }
            }

            /// `a[index] = value`.
            pub(super) fn store_constant(format: Format, a: Slot, index: Index, value: u64) -> Option<Self> {
                match (without_sign(format), index) {
                    $((Format::$stored, Index::Offset { b, k: 0 }) => Some(Self::$store_k { a, b, value }),
                    (Format::$stored, Index::Unsigned { b, bias: 0, k }) => {
                        Some(Self::$store_uk { a, b, k, value: i32::try_from(value as i64).ok()? })
                    })*
                    _ => None,
                }
            }
        }
    };
}
with_families!(choosers);

/// An operator that gives the same bits, and has an instruction.
fn same_unary(op: UnOp) -> UnOp {
    match op {
        UnOp::Not32 => UnOp::Not,
        UnOp::FromBits32 => UnOp::ZeroExtend,
        UnOp::RawBits32 => UnOp::Wrap,
        _ => op,
    }
}

/// Likewise. These keep two `i32`s extended by their signs.
fn same_binary(op: BinOp) -> BinOp {
    match op {
        BinOp::And32 | BinOp::Or32 | BinOp::Xor32 | BinOp::Min32 | BinOp::Max32 => op.wide().unwrap_or(op),
        _ => op,
    }
}

/// The format that stores the same bits, and has instructions.
fn without_sign(format: Format) -> Format {
    match format {
        Format::CellI32 => Format::CellU32,
        Format::I8 => Format::Cell8,
        Format::I16 => Format::U16,
        Format::I32 => Format::U32,
        _ => format,
    }
}
