//! Expressions of each type.

use super::Writer;
use super::palette::Expression;
use super::types::{FIELDS, LONG, SHORT, Ty};
use crate::calls::{EXTREME_FLOATS, FLOATS, extreme};

const COMPARISONS: &[&str] = &["<", "<=", ">", ">=", "==", "!="];

/// Puts the operands in the places of a form's one or two `#`.
fn fill(form: &str, first: &str, second: &str) -> String {
    form.replacen('#', first, 1).replace('#', second)
}

impl Writer {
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

    fn leaf(&mut self, ty: Ty) -> String {
        match self.random.below(8) {
            0 | 1 => self.constant(ty),
            2 if ty == Ty::Int => self.counter(),
            3 if ty == Ty::Int => self.size(),
            _ => self.variable(ty),
        }
    }

    pub(super) fn constant(&mut self, ty: Ty) -> String {
        let is_extreme = self.one_in(4);
        let text = match ty {
            Ty::Float => format!("{:?}", self.random.pick(if is_extreme { EXTREME_FLOATS } else { FLOATS })),
            _ if is_extreme => extreme(&mut self.random).to_string(),
            _ => self
                .random
                .pick(&[0, 0, 1, 1, 2, 3, 4, 5, 7, 8, 10, 63, 64, 100, 255, -1, -1, -2, -8])
                .to_string(),
        };
        let text = text.replace("inf", "INF").replace("NaN", "NAN");
        if text.starts_with('-') { format!("({text})") } else { text }
    }

    fn operation(&mut self, kind: Expression, ty: Ty, depth: usize) -> Option<String> {
        let is_int = ty == Ty::Int;
        let forms: &[&str] = match kind {
            Expression::Ring => &["(# + #)", "(# + #)", "(# - #)", "(# * #)"],
            Expression::Binary if is_int => &[
                "(# & #)",
                "(# | #)",
                "(# ^ #)",
                "(# << #)",
                "(# >> #)",
                "(# >>> #)",
                "min(#, #)",
                "max(#, #)",
            ],
            Expression::Binary => &["min(#, #)", "max(#, #)", "min(#, #)", "max(#, #)", "pow(#, #)"],
            Expression::Unary if is_int => &["(- #)", "(~#)", "(!#)", "abs(#)"],
            Expression::Unary if self.one_in(4) => &["sin(#)", "cos(#)", "exp(#)", "log(#)"],
            Expression::Unary => &["(- #)", "abs(#)", "sqrt(#)", "floor(#)", "ceil(#)"],
            Expression::Divide if is_int => {
                let (dividend, sign) = (self.value(ty, depth), self.random.pick(&["/", "%"]));
                return Some(format!("({dividend} {sign} {})", self.divisor(depth)));
            }
            Expression::Divide => &["(# / #)"],
            Expression::Compare if is_int => return Some(self.condition(depth)),
            Expression::Choose if self.one_in(2) => {
                let ([a, b], cmp) = ([(); 2].map(|()| self.value(ty, 0)), self.random.pick(COMPARISONS));
                return Some(format!("({a} {cmp} {b} ? {a} : {b})"));
            }
            Expression::Compare | Expression::Choose => {
                let condition = self.condition(depth);
                return Some(format!(
                    "({condition} ? {} : {})",
                    self.value(ty, depth),
                    self.value(ty, depth)
                ));
            }
            Expression::Convert => return Some(self.conversion(ty, depth)),
            Expression::Call => return self.call_for(ty, depth),
            Expression::Stream | Expression::Load | Expression::Again => return None,
        };
        let (form, first) = (self.random.pick(forms), self.value(ty, depth));
        // Constants that follow one another are what algebraic identities look for.
        if self.one_in(6) {
            let inner = fill(form, &first, &self.constant(ty));
            let outer = if self.one_in(2) { form } else { self.random.pick(forms) };
            return Some(fill(outer, &inner, &self.constant(ty)));
        }
        Some(fill(form, &first, &self.value(ty, depth)))
    }

    fn conversion(&mut self, ty: Ty, depth: usize) -> String {
        let block = self.reference_type();
        let (function, operand) = match (ty, self.random.below(8)) {
            (Ty::Float, 0) => ("from_bits", self.value(Ty::Int, depth)),
            (Ty::Float, _) => ("float", self.value(Ty::Int, depth)),
            (_, 0) => ("to_bits", self.value(Ty::Float, depth)),
            (_, 1) => ("read_byte", String::new()),
            (_, 2) if block.cells().is_some() => ("raw_len", self.object(block, depth)),
            (_, 3..6) if block.cells().is_some() => ("len", self.object(block, depth)),
            _ => ("int", self.value(Ty::Float, depth)),
        };
        format!("{function}({operand})")
    }

    pub(super) fn divisor(&mut self, depth: usize) -> String {
        match self.random.below(5) {
            _ if self.is_risky() => self.value(Ty::Int, depth),
            0 => self.size(),
            1 => format!("({} | 1)", self.value(Ty::Int, depth)),
            _ => Some(self.constant(Ty::Int)).filter(|divisor| divisor != "0").unwrap_or_else(|| "6".into()),
        }
    }

    pub(super) fn condition(&mut self, depth: usize) -> String {
        let (cmp, inner) = (self.random.pick(COMPARISONS), depth.saturating_sub(1));
        match self.random.below(12) {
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
                let (value, [low, high]) = (self.leaf(Ty::Int), [(); 2].map(|()| self.constant(Ty::Int)));
                let form = self.random.pick(&[[">=", "&&", "<="], [">", "&&", "<"], ["<", "||", ">"]]);
                format!("({value} {} {low} {} {value} {} {high})", form[0], form[1], form[2])
            }
            4 => format!("({} & 1)", self.value(Ty::Int, depth)),
            7 if let ty = self.reference_type()
                && let Some((_, usual)) = ty.cells() =>
            {
                format!("(len({}) {cmp} {})", self.object(ty, depth), self.random.pick(&[usual, usual, 0, 9]))
            }
            8 => {
                let ty = self.number_type();
                format!("(!({} {cmp} {}))", self.value(ty, depth), self.constant(ty))
            }
            5 | 6 => format!("({} {cmp} {})", self.counter(), self.leaf(Ty::Int)),
            _ => {
                let ty = self.number_type();
                format!("({} {cmp} {})", self.value(ty, depth), self.value(ty, inner))
            }
        }
    }

    fn reference(&mut self, ty: Ty, depth: usize) -> String {
        let inner = depth.saturating_sub(1);
        match self.random.below(10) {
            _ if depth == 0 => self.variable(ty),
            0..5 => self.allocation(ty, inner),
            5 => format!(
                "({} ? {} : {})",
                self.condition(inner),
                self.object(ty, inner),
                self.nullable(ty, depth)
            ),
            7 | 8 => self.variable(ty),
            6 => self.call_for(ty, inner).unwrap_or_else(|| self.variable(ty)),
            _ => self.object(ty, depth + 1),
        }
    }

    /// A value for a place whose type is known, so that it may be `null`.
    pub(super) fn nullable(&mut self, ty: Ty, depth: usize) -> String {
        if !ty.is_number() && self.is_risky() { "null".into() } else { self.value(ty, depth) }
    }

    fn allocation(&mut self, ty: Ty, depth: usize) -> String {
        let Some((cell, usual)) = ty.cells() else {
            if ty == Ty::Hook {
                return format!("f{}", self.random.below(2));
            }
            let mut fields = Vec::new();
            for &(_, name, field) in FIELDS.iter().filter(|&&(of, ..)| of == ty) {
                if !self.one_in(8) {
                    fields.push(format!("{name}: {}", self.nullable(field, depth)));
                }
            }
            return format!("new {} {{ {} }}", ty.name(), fields.join(", "));
        };
        if ty == Ty::Text && self.one_in(2) {
            return self.random.pick(&["\"abcd\"", "\"\\xff\\0 z!\""]).into();
        } else if usual == SHORT && ty != Ty::Text && !self.one_in(3) {
            return format!("[{}]", [(); SHORT].map(|()| self.value(cell, depth)).join(", "));
        }
        // The cells start as zero, so a block of references may hold nothing but null.
        let length = match self.random.below(4) {
            _ if self.is_risky() => format!("min({}, {LONG})", self.value(Ty::Int, depth)),
            0 => format!("{usual} + ({} & 3)", self.size()),
            _ => usual.to_string(),
        };
        let name = ty.name();
        format!("new<{}>({length})", &name[1..name.len() - 1])
    }

    /// A call of an earlier procedure with this result.
    pub(super) fn call_for(&mut self, ty: Ty, depth: usize) -> Option<String> {
        if ty == Ty::Int && self.has_host && self.one_in(2) {
            return Some(self.host_call(depth));
        }
        // The hooks are the first two procedures, and must not call themselves.
        if ty == Ty::Int && self.references.contains(&Ty::Hook) && self.procedures.len() > 2 && self.one_in(2)
        {
            return Some(format!("{}({})", self.variable(Ty::Hook), self.value(Ty::Int, depth)));
        }
        let callees =
            (0..self.procedures.len() - 1).filter(|&callee| self.procedures[callee].result == Some(ty));
        let callee = self.choose(&callees.collect::<Vec<_>>())?;
        Some(self.call(callee, depth))
    }

    pub(super) fn host_call(&mut self, depth: usize) -> String {
        format!("host({})", [Ty::Int, Ty::Float, Ty::Ints].map(|ty| self.nullable(ty, depth)).join(", "))
    }

    pub(super) fn call(&mut self, callee: usize, depth: usize) -> String {
        format!("f{callee}({})", self.arguments(callee, depth).join(", "))
    }

    pub(super) fn arguments(&mut self, callee: usize, depth: usize) -> Vec<String> {
        let params = self.procedures[callee].params.clone();
        let argument = |ty| match (ty, self.random.below(4)) {
            // An integer may be a loop's bound there.
            (Ty::Int, 0) => self.random.below(10).to_string(),
            (Ty::Int, 1) => self.counter(),
            (Ty::Int, _) if !self.is_risky() => format!("{} & 7", self.value(ty, depth)),
            _ => self.nullable(ty, depth),
        };
        params.into_iter().map(argument).collect()
    }
}
