//! Numbers and conditions.

use std::fmt::Debug;

use super::Writer;
use super::palette::Expression;
use super::types::{Ty, converted};
use crate::calls::{EXTREME_FLOATS, EXTREME_SINGLES, FLOATS, extreme, extreme_i32};

const COMPARISONS: &[&str] = &["<", "<=", ">", ">=", "==", "!="];
#[rustfmt::skip]
const ON_INTEGERS: &[&str] = &[
    "(# & #)", "(# | #)", "(# ^ #)", "(# << #)", "(# >> #)", "(# >>> #)", "min(#, #)", "max(#, #)", "rotl(#, #)", "rotr(#, #)",
];
const ON_AN_INTEGER: &[&str] = &["(- #)", "(~#)", "abs(#)", "clz(#)", "ctz(#)", "popcount(#)", "bswap(#)"];
const ON_A_FLOAT: &[&str] =
    &["(- #)", "abs(#)", "sqrt(#)", "floor(#)", "ceil(#)", "trunc(#)", "round_even(#)"];

/// Puts the operands in the places of a form's one or two `#`.
fn fill(form: &str, first: &str, second: &str) -> String {
    form.replacen('#', first, 1).replace('#', second)
}

/// A constant that has its type wherever it stands.
pub(super) fn number(ty: Ty, value: impl Debug) -> String {
    let text = format!("{value:?}").replace("inf", "INF").replace("NaN", "NAN");
    match ty {
        Ty::I32 | Ty::F32 | Ty::RawF32 => format!("{}({text})", ty.name()),
        _ if text.starts_with('-') => format!("({text})"),
        _ => text,
    }
}

/// Leaves a narrow constant to get its type from its context. Any other expression stays as it is.
pub(super) fn bare(value: String) -> String {
    let inside = |ty: &str| value.strip_prefix(ty)?.strip_prefix('(')?.strip_suffix(')');
    let is_i32 = |text: &&str| text.parse().is_ok_and(|value: i64| (-1 << 31..1 << 32).contains(&value));
    let is_f32 = |text: &&str| text.contains(['.', 'e']) && text.parse().is_ok_and(f32::is_normal);
    let literal = inside("i32").filter(is_i32).or(inside("f32").filter(is_f32));
    literal.map(|text| format!("({text})")).unwrap_or(value)
}

impl Writer {
    /// An expression that has this type wherever it stands, if it is a number's.
    pub(super) fn value(&mut self, ty: Ty, depth: usize) -> String {
        if !ty.is_number() {
            return self.reference(ty, depth);
        }
        let kind = self.random.pick(&self.palette.expressions);
        let is_leaf = depth == 0 || self.one_in(5);
        let value = match kind {
            Expression::Stream => self.stream_cell(Some(ty)).map(|(cell, _)| cell),
            Expression::Load => Some(self.place(ty, depth)),
            Expression::Again => {
                let seen =
                    self.scope.seen.iter().filter(|(_, other)| *other == ty).map(|(text, _)| text.clone());
                return self.choose(&seen.collect::<Vec<_>>()).unwrap_or_else(|| self.leaf(ty));
            }
            _ if is_leaf => None,
            _ => self.operation(kind, ty, depth - 1),
        };
        let Some(value) = value else { return self.leaf(ty) };
        if value.len() < 60 {
            self.scope.seen.push((value.clone(), ty));
        }
        value
    }

    /// A value for a context whose type is known, so that it may be `null`, or a bare constant.
    pub(super) fn operand(&mut self, ty: Ty, depth: usize) -> String {
        if !ty.is_number() && self.is_risky() { "null".into() } else { bare(self.value(ty, depth)) }
    }

    fn leaf(&mut self, ty: Ty) -> String {
        match self.random.below(8) {
            0 | 1 if ty.is_raw() => self.bit_pattern(ty),
            0 | 1 => self.constant(ty),
            2 if ty.is_integer() => match self.scope.counters.last().cloned() {
                Some(counter) if self.one_in(2) => converted(&counter.name, counter.ty, ty),
                _ => self.counter(ty),
            },
            3 if ty.is_integer() => self.size(ty),
            _ => self.variable(ty),
        }
    }

    pub(super) fn constant(&mut self, ty: Ty) -> String {
        const SMALL: &[i64] = &[0, 0, 1, 1, 2, 3, 4, 5, 7, 8, 10, 31, 32, 63, 64, 100, 255, -1, -1, -2, -8];
        let is_extreme = self.one_in(4);
        match ty {
            Ty::Int if is_extreme => number(ty, extreme(&mut self.random)),
            Ty::I32 if is_extreme && self.one_in(3) => number(ty, extreme_i32(&mut self.random) as u32),
            Ty::I32 if is_extreme => number(ty, extreme_i32(&mut self.random)),
            Ty::Int | Ty::I32 => number(ty, self.random.pick(SMALL)),
            Ty::F32 | Ty::RawF32 if is_extreme => number(ty, self.random.pick(EXTREME_SINGLES)),
            _ => number(ty, self.random.pick(if is_extreme { EXTREME_FLOATS } else { FLOATS })),
        }
    }

    fn operation(&mut self, kind: Expression, ty: Ty, depth: usize) -> Option<String> {
        let forms: &[&str] = match kind {
            Expression::Compare if ty.is_integer() => {
                return Some(converted(&self.condition(depth), Ty::Int, ty));
            }
            Expression::Compare | Expression::Choose => return Some(self.choice(ty, depth)),
            Expression::Convert => return Some(self.conversion(ty, depth)),
            Expression::Call => return self.call_for(ty, depth),
            Expression::Stream | Expression::Load | Expression::Again => return None,
            _ if ty == Ty::RawFloat => &["(- #)", "abs(#)", "copysign(#, #)"],
            _ if ty == Ty::RawF32 => &["(- #)", "abs(#)"],
            Expression::Literal => return Some(self.literal_cell(ty, depth)),
            Expression::Ring => &["(# + #)", "(# + #)", "(# - #)", "(# * #)"],
            Expression::Binary if ty == Ty::Int && self.one_in(6) => &["mulhi(#, #)", "umulhi(#, #)"],
            Expression::Binary if ty.is_integer() => ON_INTEGERS,
            Expression::Binary if self.one_in(2) => {
                &["pow(#, #)", "copysign(#, #)", "atan2(#, #)", "fmod(#, #)"]
            }
            Expression::Binary => &["min(#, #)", "max(#, #)"],
            Expression::Unary if ty == Ty::Int && self.one_in(8) => &["(!#)"],
            Expression::Unary if ty.is_integer() => ON_AN_INTEGER,
            Expression::Unary if self.one_in(4) => &["sin(#)", "cos(#)", "tan(#)", "exp(#)", "log(#)"],
            Expression::Unary => ON_A_FLOAT,
            Expression::Divide if ty.is_integer() => {
                let form = self.random.pick(&[
                    "(# / #)",
                    "(# % #)",
                    "(# / #)",
                    "(# % #)",
                    "udiv(#, #)",
                    "urem(#, #)",
                ]);
                return Some(fill(form, &self.value(ty, depth), &bare(self.divisor(ty, depth))));
            }
            Expression::Divide => &["(# / #)"],
        };
        let (form, first) = (self.random.pick(forms), self.value(ty, depth));
        // Constants that follow one another are what algebraic identities look for.
        if self.one_in(6) {
            let inner = fill(form, &first, &bare(self.constant(ty)));
            let outer = if self.one_in(2) { form } else { self.random.pick(forms) };
            return Some(fill(outer, &inner, &bare(self.constant(ty))));
        }
        let (second, is_binary) = (self.value(ty, depth), form.matches('#').count() == 2);
        Some(match is_binary && self.one_in(3) {
            true => fill(form, &bare(first), &second),
            false => fill(form, &first, &bare(second)),
        })
    }

    fn choice(&mut self, ty: Ty, depth: usize) -> String {
        if self.one_in(3) {
            let ([a, b], cmp) = ([(); 2].map(|()| self.value(ty, 0)), self.random.pick(COMPARISONS));
            let is_unsigned = ty.is_integer() && self.one_in(4);
            return format!("({} ? {a} : {b})", self.comparison(&a, cmp, &b, is_unsigned));
        }
        let [yes, no] = [(); 2].map(|()| self.value(ty, depth));
        match self.features.builder && self.one_in(2) {
            true => {
                format!("select_{}({}, {}, {})", ty.name(), self.value(Ty::I32, depth), bare(yes), bare(no))
            }
            false => format!("({} ? {yes} : {})", self.test(depth), bare(no)),
        }
    }

    pub(super) fn divisor(&mut self, ty: Ty, depth: usize) -> String {
        match self.random.below(5) {
            _ if self.is_risky() => self.value(ty, depth),
            0 => self.size(ty),
            1 => format!("({} | 1)", self.value(ty, depth)),
            _ => Some(self.constant(ty)).filter(|it| *it != number(ty, 0)).unwrap_or_else(|| number(ty, 6)),
        }
    }

    pub(super) fn comparison(&self, left: &str, cmp: &str, right: &str, is_unsigned: bool) -> String {
        match (is_unsigned, cmp) {
            (true, "<") => format!("ult({left}, {right})"),
            (true, "<=") => format!("ule({left}, {right})"),
            (true, ">") => format!("ult({right}, {left})"),
            (true, ">=") => format!("ule({right}, {left})"),
            _ => format!("({left} {cmp} {right})"),
        }
    }

    /// What a branch can test: a condition, or an `i32`.
    pub(super) fn test(&mut self, depth: usize) -> String {
        match self.integer_type() {
            Ty::I32 if self.one_in(5) => {
                format!("{}{}", self.value(Ty::I32, depth), self.random.pick(&["", " & 1"]))
            }
            _ => self.condition(depth),
        }
    }

    /// An `int` that is 0 or 1.
    pub(super) fn condition(&mut self, depth: usize) -> String {
        let (cmp, inner) = (self.random.pick(COMPARISONS), depth.saturating_sub(1));
        let (integer, is_unsigned) = (self.integer_type(), self.one_in(5));
        match self.random.below(13) {
            0 | 1 if depth > 0 => {
                let (left, joint) = (self.condition(inner), self.random.pick(&["&&", "||", "&", "|"]));
                format!("({left} {joint} {})", self.condition(inner))
            }
            2 => {
                let (ty, cmp) = (self.reference_type(), self.random.pick(&["==", "!="]));
                let other = if self.one_in(2) { "null".into() } else { self.object(ty, depth) };
                format!("({} {cmp} {other})", self.object(ty, depth))
            }
            3 => {
                let (value, ends) = (self.leaf(integer), [(); 2].map(|()| bare(self.constant(integer))));
                let [below, joint, above] =
                    self.random.pick(&[[">=", "&&", "<="], [">", "&&", "<"], ["<", "||", ">"]]);
                let first = self.comparison(&value, below, &ends[0], is_unsigned);
                let is_unsigned = is_unsigned != self.one_in(8);
                format!("({first} {joint} {})", self.comparison(&value, above, &ends[1], is_unsigned))
            }
            4 => format!("({} & 1)", self.value(Ty::Int, depth)),
            7 if let ty = self.reference_type()
                && let Some((_, usual)) = ty.cells() =>
            {
                format!("(len({}) {cmp} {})", self.object(ty, depth), self.random.pick(&[usual, usual, 0, 9]))
            }
            8 => {
                let ty = self.number_type();
                format!("(!({} {cmp} {}))", self.value(ty, depth), bare(self.constant(ty)))
            }
            9 if self.references.contains(&Ty::Any) => {
                format!("({} is {})", self.object(Ty::Any, depth), self.tested_type().name())
            }
            10 if self.features.builder => {
                let ([a, b], name) =
                    ([(); 2].map(|()| self.operand(integer, inner)), self.random.pick(&["ugt", "uge"]));
                format!("{name}_{}({a}, {b})", integer.name())
            }
            5 | 6 => {
                let (counter, other) = (self.counter(integer), bare(self.leaf(integer)));
                self.comparison(&counter, cmp, &other, is_unsigned)
            }
            _ => {
                let ty = self.number_type();
                let (left, right) = (self.value(ty, depth), self.operand(ty, inner));
                self.comparison(&left, cmp, &right, is_unsigned && ty.is_integer())
            }
        }
    }
}
