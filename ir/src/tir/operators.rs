//! Which operation an operator or a conversion stands for, given the types of its operands.

use super::ast::Operator;
use super::scope::Scope;
use super::{Result, habits};
use crate::Type::{F32, Float, I32, Int};
use crate::{BinOp, Cmp, Diagnostic, Loc, Type, UnOp};

/// What an operator does to floats, given what it does to integers.
fn on_floats(op: BinOp) -> Option<BinOp> {
    Some(match op {
        BinOp::Add => BinOp::FAdd,
        BinOp::Sub => BinOp::FSub,
        BinOp::Mul => BinOp::FMul,
        BinOp::Div => BinOp::FDiv,
        BinOp::Cmp(Cmp::Eq) => BinOp::Cmp(Cmp::FEq),
        BinOp::Cmp(Cmp::Ne) => BinOp::Cmp(Cmp::FNe),
        BinOp::Cmp(Cmp::Lt) => BinOp::Cmp(Cmp::FLt),
        BinOp::Cmp(Cmp::Le) => BinOp::Cmp(Cmp::FLe),
        BinOp::Cmp(Cmp::Gt) => BinOp::Cmp(Cmp::FGt),
        BinOp::Cmp(Cmp::Ge) => BinOp::Cmp(Cmp::FGe),
        _ => return None,
    })
}

/// The operation that does the same to 32-bit numbers.
pub(super) fn narrowed(op: BinOp) -> Option<BinOp> {
    match op {
        BinOp::Cmp(cmp) if cmp.is_float() => cmp.narrow().map(BinOp::Cmp),
        BinOp::Cmp(_) => Some(op),
        _ => op.narrow(),
    }
}

impl Scope<'_> {
    /// What `-` or `~` does to this type.
    pub(super) fn unary_op(&self, symbol: &str, ty: Type, loc: Loc) -> Result<UnOp> {
        match (symbol, ty) {
            ("-", Int) => Ok(UnOp::Neg),
            ("-", I32) => Ok(UnOp::Neg32),
            ("-", Float) => Ok(UnOp::FNeg),
            ("-", F32) => Ok(UnOp::FNeg32),
            ("-", _) => self.mismatch("`int` or `float`", ty, loc),
            (_, I32) => Ok(UnOp::Not32),
            _ => self.require(Int, ty, loc).map(|()| UnOp::Not),
        }
    }

    /// What an operator does to these types.
    pub(super) fn binary_op(&self, Operator { op, token }: Operator<'_>, a: Type, b: Type) -> Result<BinOp> {
        let typed = match a {
            _ if a != b => None,
            Int => Some(op),
            I32 => narrowed(op),
            Float => on_floats(op),
            F32 => on_floats(op).and_then(narrowed),
            Type::Block(_) | Type::Struct(_) | Type::Func(_) | Type::Any => {
                matches!(op, BinOp::Cmp(Cmp::Eq | Cmp::Ne)).then_some(op)
            }
            Type::Byte | Type::Vector(_) => None,
        };
        typed.ok_or_else(|| {
            let help = habits::operands(op, a, b);
            let (a, b) = (self.program.types.brief_name(a), self.program.types.brief_name(b));
            Diagnostic::new(
                token.loc,
                format!("type mismatch: `{}` cannot be applied to `{a}` and `{b}`", token.text),
            )
            .with_help(help)
        })
    }

    /// The steps from one number type to another. None but the last rounds.
    pub(super) fn conversion(&self, from: Type, to: Type, loc: Loc) -> Result<&'static [UnOp]> {
        use UnOp::{Demote, Promote, SignExtend, ToF32, ToFloat, ToI32, ToInt, Wrap};
        Ok(match (from, to) {
            _ if from == to => &[],
            (Int, I32) => &[Wrap],
            (Int, Float) => &[ToFloat],
            (Int, F32) => &[ToF32],
            (I32, Int) => &[SignExtend],
            (I32, Float) => &[SignExtend, ToFloat],
            (I32, F32) => &[SignExtend, ToF32],
            (Float, Int) => &[ToInt],
            (Float, I32) => &[ToI32],
            (Float, F32) => &[Demote],
            (F32, Int) => &[Promote, ToInt],
            (F32, I32) => &[Promote, ToI32],
            (F32, Float) => &[Promote],
            _ => {
                let help = habits::conversion(Float, from);
                return self.mismatch("a number", from, loc).map_err(|error| error.with_help(help));
            }
        })
    }
}
