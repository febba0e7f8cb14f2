//! How the language spells each operation.

use crate::{BinOp, Cmp, UnOp};

impl UnOp {
    /// The operation on this name or number, as source text.
    #[doc(hidden)]
    pub fn spell(self, a: &str) -> String {
        let name = match self {
            UnOp::Neg | UnOp::FNeg => "-",
            UnOp::Not => "~",
            UnOp::Abs | UnOp::FAbs => "abs",
            UnOp::Sqrt => "sqrt",
            UnOp::Floor => "floor",
            UnOp::Ceil => "ceil",
            UnOp::Sin => "sin",
            UnOp::Cos => "cos",
            UnOp::Exp => "exp",
            UnOp::Log => "log",
            UnOp::ToInt => "int",
            UnOp::ToFloat => "float",
            UnOp::ToBits => "to_bits",
            UnOp::FromBits => "from_bits",
        };
        let is_bare = name.len() == 1 && !a.starts_with('-');
        if is_bare { format!("{name}{a}") } else { format!("{name}({a})") }
    }
}

impl BinOp {
    /// The operation on these names or numbers, as source text.
    #[doc(hidden)]
    pub fn spell(self, a: &str, b: &str) -> String {
        let symbol = match self {
            BinOp::Min | BinOp::FMin => return format!("min({a}, {b})"),
            BinOp::Max | BinOp::FMax => return format!("max({a}, {b})"),
            BinOp::Pow => return format!("pow({a}, {b})"),
            BinOp::Add | BinOp::FAdd => "+",
            BinOp::Sub | BinOp::FSub => "-",
            BinOp::Mul | BinOp::FMul => "*",
            BinOp::Div | BinOp::FDiv => "/",
            BinOp::Rem => "%",
            BinOp::And => "&",
            BinOp::Or => "|",
            BinOp::Xor => "^",
            BinOp::Shl => "<<",
            BinOp::Shr => ">>",
            BinOp::UShr => ">>>",
            BinOp::Cmp(Cmp::Eq | Cmp::FEq) => "==",
            BinOp::Cmp(Cmp::Ne | Cmp::FNe) => "!=",
            BinOp::Cmp(Cmp::Lt | Cmp::FLt | Cmp::ULt) => "<",
            BinOp::Cmp(Cmp::Le | Cmp::FLe | Cmp::ULe) => "<=",
            BinOp::Cmp(Cmp::Gt | Cmp::FGt | Cmp::UGt) => ">",
            BinOp::Cmp(Cmp::Ge | Cmp::FGe | Cmp::UGe) => ">=",
        };
        // Flipping the sign bits turns an unsigned comparison into a signed one.
        let flip = if matches!(self, BinOp::Cmp(cmp) if cmp.is_unsigned()) { " ^ INT_MIN" } else { "" };
        format!("{a}{flip} {symbol} {b}{flip}")
    }
}
