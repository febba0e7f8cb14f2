//! The literal of a `const`, and the value that it stands for.

use super::syntax::Ty;
use crate::Operand;

pub(super) enum Literal {
    /// A number, `true`, `false` or `nullptr`, as written.
    Word(String),
    Char(char),
}

impl Literal {
    /// Whether the declared type decides how it is read.
    pub(super) fn is_number(&self) -> bool {
        matches!(self, Self::Word(word) if word.parse::<bool>().is_err())
    }

    /// Its type and its value. The value of a null pointer is 0.
    pub(super) fn constant(&self, declared: Option<Ty>) -> Option<(Ty, Operand)> {
        let word = match self {
            Self::Char(value) => return Some((Ty::Char, Operand::Int(u32::from(*value).into()))),
            Self::Word(word) if word == "nullptr" => "0",
            Self::Word(word) => word,
        };
        if let Ok(value) = word.parse::<bool>() {
            return Some((Ty::Bool, Operand::Int(value.into())));
        }
        let float = || word.parse().ok().map(|value| (Ty::Float, Operand::float(value)));
        let int = |value| (Ty::Int, Operand::Int(value));
        match declared {
            Some(Ty::Float) => float(),
            None | Some(Ty::Any) => integer(word).map(int).or_else(float),
            Some(ty) => match integer(word).or_else(|| rounded_down(word))? {
                0 if ty.is_pointer() => Some((ty, Operand::Int(0))),
                value => Some(int(value)),
            },
        }
    }
}

fn integer(word: &str) -> Option<i64> {
    word.parse().or_else(|_| word.parse().map(u64::cast_signed)).ok()
}

/// An integer written as `2.0` or `1e3`. The reference interpreter rounds a fraction down.
fn rounded_down(word: &str) -> Option<i64> {
    // Going through a float would lose the low bits.
    let exact = word.trim_end_matches('0').strip_suffix('.').and_then(integer);
    let range = i64::MIN as f64..-(i64::MIN as f64);
    exact.or_else(|| {
        word.parse().ok().map(f64::floor).filter(|value| range.contains(value)).map(|value| value as i64)
    })
}
