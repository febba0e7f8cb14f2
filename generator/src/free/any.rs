//! Making an `any`, testing its type, and casting it.

use super::Writer;
use super::types::{FIELDS, Ty};

/// The test that makes a cast safe. Blocks of one type differ in length, and a freed one has none.
fn guard(thing: &str, ty: Ty) -> String {
    let name = ty.name();
    match ty.cells() {
        Some((_, length)) => format!("{thing} is {name} && raw_len({thing} as {name}) >= {length}"),
        None => format!("{thing} is {name}"),
    }
}

impl Writer {
    /// One of the program's structs or blocks, or else a `Leaf`, which every program can make.
    pub(super) fn tested_type(&mut self) -> Ty {
        Some(self.reference_type()).filter(|ty| ty.can_be_any()).unwrap_or(Ty::Leaf)
    }

    /// An object for a context that wants an `any`.
    pub(super) fn as_any(&mut self, depth: usize) -> String {
        let ty = self.tested_type();
        self.object_or_new(ty, depth)
    }

    fn object_or_new(&mut self, ty: Ty, depth: usize) -> String {
        let inner = depth.saturating_sub(1);
        match self.references.contains(&ty) && self.one_in(2) {
            true => self.object(ty, inner),
            false => self.allocation(ty, inner),
        }
    }

    pub(super) fn cast(&mut self, ty: Ty) -> String {
        let (thing, name) = (self.variable(Ty::Any), ty.name());
        match self.is_risky() {
            true => format!("({thing} as {name})"),
            false => format!("({} ? {thing} as {name} : {})", guard(&thing, ty), self.variable(ty)),
        }
    }

    /// A branch on a type, often after assignments that decide it on some paths or on all.
    pub(super) fn dispatch(&mut self) {
        let (thing, ty) = (self.variable(Ty::Any), self.tested_type());
        for number in 0..self.random.below(3) {
            let guard = if number == 0 && !self.one_in(4) {
                String::new()
            } else {
                format!("if ({}) ", self.test(0))
            };
            let value = if self.one_in(3) { self.operand(Ty::Any, 1) } else { self.object_or_new(ty, 1) };
            self.line(&format!("{guard}{thing} = {value};"));
        }
        self.arms(&thing, ty);
    }

    pub(super) fn branch_on_type(&mut self, thing: &str) {
        let ty = self.tested_type();
        self.arms(thing, ty);
    }

    fn arms(&mut self, thing: &str, mut ty: Ty) {
        for head in &["if", "} else if", "} else if"][..self.random.pick(&[1, 1, 2, 3])] {
            let test = if self.is_risky() { format!("!({})", guard(thing, ty)) } else { guard(thing, ty) };
            self.line(&format!("{head} ({test}) {{"));
            // What stands between the test and the cast may make the test stale.
            if self.one_in(4) {
                self.statement();
            }
            let (cast, sum) = (format!("({thing} as {})", ty.name()), self.variable(Ty::Int));
            let line = match FIELDS.iter().find(|&&(of, _, field)| of == ty && field == Ty::Int) {
                _ if self.references.contains(&ty) && self.one_in(2) => {
                    format!("{} = {cast};", self.variable(ty))
                }
                Some((_, field, _)) if self.one_in(3) => format!("{cast}.{field} += {sum};"),
                Some((_, field, _)) => format!("{sum} += {cast}.{field};"),
                None => format!("{sum} += len({cast});"),
            };
            self.line(&line);
            ty = self.tested_type();
        }
        self.line("}");
    }
}
