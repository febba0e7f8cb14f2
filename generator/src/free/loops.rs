//! Loops with a counter of either width, which may start close to where it wraps.

use super::Writer;
use super::expressions::{bare, number};
use super::types::{Ty, converted};

#[derive(Clone)]
pub(super) struct Counter {
    pub(super) name: String,
    pub(super) ty: Ty,
    /// Where it counts from.
    origin: i64,
    /// How an `i32` becomes an `int`.
    extension: &'static str,
}

impl Counter {
    /// Its distance from its origin, which is small, as this type.
    pub(super) fn distance(&self, ty: Ty) -> String {
        let Self { name, origin, extension, .. } = self;
        let distance = if *origin == 0 { name.clone() } else { format!("({name} - ({origin}))") };
        match (self.ty, ty) {
            (Ty::I32, Ty::Int) => format!("{extension}({distance})"),
            _ => converted(&distance, self.ty, ty),
        }
    }
}

/// The values of a counter.
#[derive(Clone)]
pub(super) struct Range {
    ty: Ty,
    origin: i64,
    low: String,
    high: String,
    is_unsigned: bool,
}

impl Writer {
    /// One loop or a few in a row. Each may be a nest with little or nothing between its levels.
    pub(super) fn loops(&mut self) {
        self.scope.room = self.scope.room.saturating_sub(usize::from(self.scope.tries > 0));
        let outside = self.palette.clone();
        if !self.one_in(3) {
            self.palette = outside.narrowed(&mut self.random);
        }
        let form = self.random.below(8);
        for _ in 0..self.random.pick(&[1, 1, 1, 2, 2, 3]) {
            let levels = self.random.pick(&[1, 1, 1, 2, 2]).min(3 - self.scope.counters.len());
            let form = if self.one_in(4) { self.random.below(8) } else { form };
            self.nest(levels, form);
        }
        self.palette = outside;
    }

    fn nest(&mut self, levels: usize, form: usize) {
        let is_nested = levels > 1 || !self.scope.counters.is_empty();
        let range =
            self.scope.range.take().filter(|_| self.one_in(2)).unwrap_or_else(|| self.range(is_nested));
        let range = self.scope.range.insert(range).clone();
        let is_hoisted = self.scope.counters.is_empty() && self.one_in(2);
        let name = match is_hoisted {
            true => format!("j{}", self.scope.prologue.lines().count()),
            false => format!("{}{}", if range.ty == Ty::Int { 'i' } else { 'k' }, self.scope.counters.len()),
        };
        let (first, test, step) = self.induction(&name, &range);
        let mut start = format!("{name} = {first};");
        if is_hoisted {
            self.scope.prologue += &format!("{}\n", std::mem::take(&mut start));
        }
        let (head, foot) = match form {
            0..4 => (format!("{start} for (; {test}; {step}) {{"), "}".into()),
            4 => (format!("{start} while (true) {{ {step}; if (!({test})) break;"), "}".into()),
            _ => (format!("{start} do {{"), format!("{step}; }} while ({test});")),
        };
        self.line(head.trim_start());
        let extension = self.random.pick(&["int", "unsigned"]);
        self.scope.counters.push(Counter {
            name: name.clone(),
            ty: range.ty,
            origin: range.origin,
            extension,
        });
        if levels > 1 {
            let has_own_work = self.one_in(3);
            if has_own_work {
                self.statement();
            }
            self.nest(levels - 1, form);
            if has_own_work {
                self.statement();
            }
        } else {
            self.body();
        }
        self.scope.counters.pop();
        self.line(&foot);
        if self.one_in(8) {
            self.line(&format!("g1 += {};", converted(&name, range.ty, Ty::Int)));
        }
    }

    /// A counter's first value, its test and its step.
    fn induction(&mut self, counter: &str, range: &Range) -> (String, String, String) {
        let Range { ty, low, high, is_unsigned, .. } = range.clone();
        let by = match self.random.below(12) {
            0 => self.size(ty),
            1 => self.random.pick(&["2", "3", "4"]).into(),
            _ => "1".into(),
        };
        let (next, end, start) = (format!("{counter} + 1"), bare(high.clone()), bare(low.clone()));
        let (first, [left, cmp, right], step) = match self.random.below(12) {
            0 | 1 => (high, [counter, self.random.pick(&[">", ">="]), &start], format!("-= {by}")),
            2 => (format!("{low} + 1"), [counter, "<", &end], "*= 2".into()),
            3 => (low, [&*end, ">", &next], format!("+= {by}")),
            4 | 5 if by == "1" => (low, [counter, "!=", &end], "+= 1".into()),
            _ => (low, [counter, self.random.pick(&["<", "<", "<="]), &end], format!("+= {by}")),
        };
        let mut test = self.comparison(left, cmp, right, is_unsigned);
        if self.one_in(16) {
            test += &format!(" && {}", self.condition(0));
        }
        (first, test, format!("{counter} {step}"))
    }

    fn range(&mut self, is_nested: bool) -> Range {
        let ty = self.integer_type();
        let low = match self.random.below(12) {
            _ if self.is_risky() => self.constant(ty),
            0 => self.counter(ty),
            _ => number(ty, self.random.pick(&[0, 0, 0, 1, 2])),
        };
        let high = match self.random.below(12) {
            _ if self.is_risky() => self.value(ty, 1),
            0 => self.counter(ty),
            1 if !is_nested => converted(&format!("len({}) / 4", self.variable(Ty::Ints)), Ty::Int, ty),
            2..7 => self.size(ty),
            _ => number(ty, self.random.pick(if is_nested { &[2, 4, 6, 7, 9] } else { &[2, 4, 9, 20, 37] })),
        };
        // Two far ends with few iterations between them.
        let is_relative = low != number(ty, 0) && self.one_in(2);
        let high = if is_relative { format!("({low} + {high})") } else { high };
        let is_unsigned = self.one_in(5);
        if !self.one_in(if ty == Ty::Int { 12 } else { 4 }) {
            return Range { ty, origin: 0, low, high, is_unsigned };
        }
        let most = if ty == Ty::Int { i64::MAX } else { i32::MAX.into() };
        let before = self.random.pick(&[2, 4, 6, 9, 20, 37]);
        let origin = self.random.pick(&[most - before, most - before, -most - 1, -before]);
        let [low, high] = [low, high].map(|end| format!("({end} + ({origin}))"));
        Range { ty, origin, low, high, is_unsigned: is_unsigned || self.one_in(4) }
    }
}
