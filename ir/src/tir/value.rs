//! Operands with their types, and the literals that get a type from their context.

use super::Result;
use crate::{BinOp, Diagnostic, Loc, Operand, Type, UnOp, meaning};

/// An operand and its type, which a constant of 32 bits does not show by itself.
#[derive(Clone, Copy)]
pub(super) struct Value {
    pub operand: Operand,
    pub ty: Type,
}

impl Value {
    pub(super) fn new(operand: impl Into<Operand>, ty: Type) -> Self {
        Self { operand: operand.into(), ty }
    }

    pub(super) fn int(value: impl Into<i64>) -> Self {
        Self::new(value.into(), Type::Int)
    }

    fn number(ty: Type, bits: u64) -> Self {
        Self::new(Operand::number(ty, bits), ty)
    }
}

/// A unary operation on a constant.
pub(super) fn fold_unary(op: UnOp, a: Operand) -> Option<Value> {
    Some(Value::number(op.types().1, meaning::unary(op, a.bits()?)))
}

/// A binary operation on constants, unless it traps.
pub(super) fn fold_binary(op: BinOp, a: Operand, b: Operand) -> Option<Value> {
    Some(Value::number(op.types().1, meaning::binary(op, a.bits()?, b.bits()?)?))
}

/// A literal, or what a `const` stands for.
#[derive(Clone, Copy)]
pub(super) enum Number {
    Integer {
        magnitude: u64,
        is_negative: bool,
    },
    /// Each is rounded from the digits: to round twice could give another `f32`.
    Float(f64, f32),
    /// A constant whose type no context changes, such as `i32(1)`.
    Typed(Value),
}

impl From<i64> for Number {
    fn from(value: i64) -> Self {
        Self::Integer { magnitude: value.unsigned_abs(), is_negative: value < 0 }
    }
}

impl From<f64> for Number {
    fn from(value: f64) -> Self {
        Self::Float(value, value as f32)
    }
}

impl Number {
    /// The literal with the other sign.
    pub(super) fn negated(self) -> Option<Self> {
        match self {
            Self::Integer { magnitude, is_negative } => {
                Some(Self::Integer { magnitude, is_negative: !is_negative })
            }
            Self::Float(double, single) => Some(Self::Float(-double, -single)),
            Self::Typed(_) => None,
        }
    }

    /// Its value where the context wants `hint`. An integer never becomes a float, nor the reverse.
    pub(super) fn value(self, hint: Option<Type>, loc: Loc) -> Result<Value> {
        Ok(match self {
            Self::Integer { magnitude, is_negative } => {
                let exact = if is_negative { -i128::from(magnitude) } else { magnitude.into() };
                match hint {
                    Some(Type::I32) if (-1 << 31..1 << 32).contains(&exact) => {
                        Value::new(i64::from(exact as i32), Type::I32)
                    }
                    Some(Type::I32) => {
                        let help = "an `i32` literal lies between -2147483648 and 4294967295; \
                            `i32(n)` takes the low 32 bits of an `int`";
                        let cause = format!("the integer `{exact}` is out of range for an `i32`");
                        return Err(Diagnostic::new(loc, cause).with_help(help.to_owned()));
                    }
                    _ => Value::int(exact as i64),
                }
            }
            Self::Float(_, single) if hint == Some(Type::F32) => {
                Value::number(Type::F32, single.to_bits().into())
            }
            Self::Float(double, _) => Value::number(Type::Float, double.to_bits()),
            Self::Typed(value) => value,
        })
    }
}
