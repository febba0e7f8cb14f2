//! Expressions that give a reference or a procedure.

use super::Writer;
use super::types::{FIELDS, LONG, SHORT, Ty};

impl Writer {
    /// A reference for a context that wants this type.
    pub(super) fn reference(&mut self, ty: Ty, depth: usize) -> String {
        let inner = depth.saturating_sub(1);
        match self.random.below(10) {
            _ if depth == 0 => self.variable(ty),
            0..5 if ty == Ty::Any => self.as_any(depth),
            0..5 => self.allocation(ty, inner),
            5 if ty == Ty::Any => {
                format!("({} ? {} : {})", self.test(inner), self.as_any(depth), self.as_any(depth))
            }
            5 => format!("({} ? {} : {})", self.test(inner), self.object(ty, inner), self.operand(ty, depth)),
            7 | 8 => self.variable(ty),
            6 => self.call_for(ty, inner).unwrap_or_else(|| self.variable(ty)),
            _ => self.object(ty, depth + 1),
        }
    }

    pub(super) fn allocation(&mut self, ty: Ty, depth: usize) -> String {
        let Some((cell, usual)) = ty.cells() else {
            if ty == Ty::Hook {
                return format!("f{}", self.random.below(2));
            }
            let mut fields = Vec::new();
            for &(_, name, field) in FIELDS.iter().filter(|&&(of, ..)| of == ty) {
                if !self.one_in(8) {
                    fields.push(format!("{name}: {}", self.operand(field, depth)));
                }
            }
            return format!("new {} {{ {} }}", ty.name(), fields.join(", "));
        };
        if ty == Ty::Text && self.one_in(2) {
            return self.random.pick(&["\"abcd\"", "\"\\xff\\0 z!\""]).into();
        } else if usual == SHORT && ty != Ty::Text && !self.one_in(3) {
            // The first cell decides the type, if the context does not.
            let first = if cell.is_number() { self.value(cell, depth) } else { self.object(cell, depth) };
            return format!("[{first}, {}]", [(); SHORT - 1].map(|()| self.value(cell, depth)).join(", "));
        }
        // The cells start as zero, so a block of references may hold nothing but null.
        let length = match self.random.below(4) {
            _ if self.is_risky() => format!("min({}, {LONG})", self.value(Ty::Int, depth)),
            0 => format!("{usual} + ({} & 3)", self.size(Ty::Int)),
            _ => usual.to_string(),
        };
        let name = ty.name();
        match self.random.below(8) {
            0 | 1 => format!("resize({}, {length})", self.object(ty, depth)),
            2 => format!("resize(resize({}, {} & 7), {length})", self.object(ty, depth), self.size(Ty::Int)),
            _ => format!("new<{}>({length})", &name[1..name.len() - 1]),
        }
    }
}
