//! Assignments and built-ins.

use super::Writer;
use super::conversions::printable;
use super::palette::Statement;
use super::types::{LONG, Ty};

impl Writer {
    pub(super) fn statement(&mut self) {
        self.scope.room = self.scope.room.saturating_sub(1);
        let has_room = self.scope.room > 0;
        if self.features.lines && self.one_in(4) {
            let (line, file) = (self.random.pick(&[1, 12, 70_000]), self.random.pick(&["a.lox", "b.lox"]));
            self.line(&format!("#line {line} \"{file}\""));
        }
        match self.random.pick(&self.palette.statements) {
            Statement::If if has_room => self.branch(),
            Statement::Switch if has_room => self.switch(),
            Statement::Loop if has_room && self.scope.counters.len() < 3 => self.loops(),
            Statement::Label => self.label(),
            Statement::Goto => self.goto(),
            Statement::Leave => self.leave_early(),
            Statement::Try if has_room => self.attempt(),
            Statement::Throw => self.throw(),
            Statement::Dispatch if has_room => self.dispatch(),
            Statement::Literal => self.literal(),
            Statement::Call => self.invocation(2),
            kind => {
                let line = self.simple(kind);
                self.line(&line);
            }
        }
    }

    fn simple(&mut self, kind: Statement) -> String {
        let depth = self.random.pick(&[1, 1, 2, 2, 3]);
        match kind {
            Statement::Simultaneous => {
                let types: Vec<_> = (0..2 + self.random.below(2)).map(|_| self.number_type()).collect();
                let places: Vec<_> = types.iter().map(|&ty| self.target(ty)).collect();
                let values: Vec<_> = types.iter().map(|&ty| self.variable(ty)).collect();
                format!("{} = {};", places.join(", "), values.join(", "))
            }
            Statement::Overlap => self.overlapping_accesses(),
            Statement::Stream if self.one_in(12) => self.adjacent_stores(),
            Statement::Print => {
                let types: Vec<_> = (0..=self.random.below(3)).map(|_| self.number_type()).collect();
                let values: Vec<_> = types.into_iter().map(|ty| printable(self.value(ty, 0), ty)).collect();
                format!("print({});", values.join(", "))
            }
            Statement::Builtin => self.builtin(),
            Statement::Stream if let Some((cell, ty)) = self.stream_cell(None) => {
                self.assign(&cell, ty, depth)
            }
            Statement::Store => {
                let ty = self.any_type();
                let place = self.place(ty, depth);
                self.assign(&place, ty, depth)
            }
            Statement::Point => {
                let ty = self.reference_type();
                let variable = self.variable(ty);
                self.assign(&variable, ty, depth)
            }
            _ => {
                let ty = self.number_type();
                let variable = self.target(ty);
                self.assign(&variable, ty, depth)
            }
        }
    }

    /// Stores to cells in a row: constants, or the bytes of one value, now and then out of order.
    fn adjacent_stores(&mut self) -> String {
        let ty = if self.references.contains(&Ty::Bytes) { Ty::Bytes } else { Ty::Ints };
        let (block, first, value) = (self.variable(ty), self.index(LONG, 0), self.variable(Ty::Int));
        let (are_constants, mask) = (self.one_in(3), self.random.pick(&["", " & 255", " & 127"]));
        let stores = (0..self.random.pick(&[2, 3, 4, 8, 9])).map(|at| {
            let byte = if self.one_in(16) { self.random.below(8) } else { at };
            let value =
                if are_constants { self.constant(Ty::Int) } else { format!("{value} >> {}{mask}", 8 * byte) };
            format!("{block}[({first}) + {at}] = {value};")
        });
        stores.collect::<Vec<_>>().join(" ")
    }

    /// A variable to assign, which is seldom a counter or a bound.
    pub(super) fn target(&mut self, ty: Ty) -> String {
        let counters = self.scope.counters.iter().map(|counter| (counter.name.clone(), counter.ty));
        let steady: Vec<_> =
            counters.chain(self.scope.sizes.clone()).filter(|&(_, other)| other == ty).collect();
        match self.choose(&steady) {
            Some((name, _)) if self.is_risky() => name,
            _ => self.variable(ty),
        }
    }

    pub(super) fn assign(&mut self, place: &str, ty: Ty, depth: usize) -> String {
        let (has_arithmetic, value) = (ty.is_number() && !ty.is_raw(), self.operand(ty, depth));
        let (operator, value) = match self.random.below(8) {
            0..=2 if has_arithmetic => (self.random.pick(&["+", "+", "+", "-", "*"]), value),
            3 if ty.is_integer() => (self.random.pick(&["^", "|", "&", "<<", ">>", ">>>"]), value),
            4 if has_arithmetic && self.one_in(3) => {
                ("", format!("{}({place}, {value})", self.random.pick(&["min", "max"])))
            }
            _ => ("", value),
        };
        let combined =
            if operator.is_empty() { value.clone() } else { format!("{place} {operator} {value}") };
        super::bytes::store(place, ty, &combined).unwrap_or_else(|| format!("{place} {operator}= {value};"))
    }

    fn builtin(&mut self) -> String {
        let ty = self.reference_type();
        let (ty, (cell, length)) = ty.cells().map_or((Ty::Ints, (Ty::Int, LONG)), |cells| (ty, cells));
        let (block, from) = (self.object(ty, 1), self.index(length / 2, 0));
        let to = format!("({from}) + ({})", self.index(length / 2, 0));
        match self.random.below(14) {
            _ if self.features.builder && self.one_in(3) => {
                let kind = self.random.pick(&["overflow", "conversion", "bounds"]);
                format!("require_{kind}({} || {});", self.condition(1), self.condition(0))
            }
            0..3 => format!("fill({block}, {from}, {to}, {});", self.operand(cell, 1)),
            3..6 => {
                format!("copy({block}, {}, {}, {from}, {to});", self.index(length / 2, 0), self.object(ty, 1))
            }
            6 => format!("if ({}) {{ free({block}); {} }}", self.condition(0), self.simple(Statement::Point)),
            7 => format!("assert({} || {});", self.condition(1), self.condition(0)),
            8 => match self.random.below(4) {
                0 => format!("check_null({block});"),
                1 => format!("check_index({block}, {from});"),
                2 => format!("check_address({from});"),
                _ => format!("check_divisor({});", self.divisor(Ty::Int, 1)),
            },
            9 => format!("write_char({});", self.value(Ty::Int, 1)),
            10 => {
                let style = self.random.pick(&["fixed", "exponent"]);
                format!("write_{style}({}, {} & 7);", self.value(Ty::Float, 1), self.size(Ty::Int))
            }
            11 if ty.name() == "[byte]" => format!("write({from}, \"=\", {block});"),
            _ => format!("acquire(mutex); {} release(mutex);", self.simple(Statement::Store)),
        }
    }
}
