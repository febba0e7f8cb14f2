//! Branches, loops and jumps. A label may stand anywhere, so any control-flow graph can come out.

use super::Writer;
use super::types::Ty;

impl Writer {
    fn body(&mut self) {
        for _ in 0..self.random.pick(&[1, 1, 1, 2, 2, 3, 5]) {
            self.statement();
            if self.scope.room == 0 {
                break;
            }
        }
    }

    pub(super) fn branch(&mut self) {
        let condition = self.condition(1);
        self.line(&format!("if ({condition}) {{"));
        self.body();
        if self.one_in(2) {
            self.line("} else {");
            self.body();
        }
        self.line("}");
    }

    pub(super) fn switch(&mut self) {
        let (value, mask) = (self.value(Ty::Int, 1), self.random.pick(&["", " & 7", " % 5"]));
        self.line(&format!("switch ({value}{mask}) {{"));
        let far = self.random.pick(&[0, 0, 0, 1000, 1 << 32, i64::MAX - 40, i64::MIN]);
        let mut case = self.random.pick(&[0, 0, 1, -3]);
        for arm in 0..self.random.below(6) {
            let cases = (0..=self.random.below(2)).map(|_| {
                case += self.random.pick(&[1, 1, 1, 2]);
                (case - 1 + if arm > 2 { far } else { 0 }).to_string()
            });
            let cases = cases.collect::<Vec<_>>().join(", ");
            self.line(&format!("case {cases}:"));
            self.statement();
        }
        if self.one_in(2) {
            self.line("default:");
            self.statement();
        }
        self.line("}");
    }

    /// One loop or a few in a row. Each may be a nest with little or nothing between its levels.
    pub(super) fn loops(&mut self) {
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
        let is_hoisted = self.scope.counters.is_empty() && self.one_in(2);
        let counter = match is_hoisted {
            true => format!("j{}", self.scope.prologue.lines().count()),
            false => format!("i{}", self.scope.counters.len()),
        };
        let (first, test, step) = self.induction(&counter, levels > 1 || !self.scope.counters.is_empty());
        let mut start = format!("{counter} = {first};");
        if is_hoisted {
            self.scope.prologue += &format!("{}\n", std::mem::take(&mut start));
        }
        let (head, foot) = match form {
            0..4 => (format!("{start} for (; {test}; {step}) {{"), "}".into()),
            4 => (format!("{start} while (true) {{ {step}; if (!({test})) break;"), "}".into()),
            _ => (format!("{start} do {{"), format!("{step}; }} while ({test});")),
        };
        self.line(head.trim_start());
        self.scope.counters.push(counter.clone());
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
            self.line(&format!("g1 += {counter};"));
        }
    }

    /// A counter's first value, its test and its step.
    fn induction(&mut self, counter: &str, is_nested: bool) -> (String, String, String) {
        let range =
            self.scope.range.take().filter(|_| self.one_in(2)).unwrap_or_else(|| self.range(is_nested));
        let [low, high] = self.scope.range.insert(range).clone();
        let by = match self.random.below(12) {
            0 => self.size(),
            1 => self.random.pick(&["2", "3", "4"]).into(),
            _ => "1".into(),
        };
        let (first, mut test, step) = match self.random.below(12) {
            0 | 1 => {
                (high, format!("{counter} {} {low}", self.random.pick(&[">", ">="])), format!("-= {by}"))
            }
            2 => (format!("{low} + 1"), format!("{counter} < {high}"), "*= 2".into()),
            3 => (low, format!("{high} > {counter} + 1"), format!("+= {by}")),
            4 if by == "1" => (low, format!("{counter} != {high}"), "+= 1".into()),
            _ => {
                (low, format!("{counter} {} {high}", self.random.pick(&["<", "<", "<="])), format!("+= {by}"))
            }
        };
        if self.one_in(16) {
            test += &format!(" && {}", self.condition(0));
        }
        (first, test, format!("{counter} {step}"))
    }

    fn range(&mut self, is_nested: bool) -> [String; 2] {
        let low = match self.random.below(12) {
            _ if self.is_risky() => self.constant(Ty::Int),
            0 => self.counter(),
            _ => self.random.pick(&["0", "0", "0", "1", "2"]).into(),
        };
        let high = match self.random.below(12) {
            _ if self.is_risky() => self.value(Ty::Int, 1),
            0 => self.counter(),
            1 if !is_nested => format!("len({}) / 4", self.variable(Ty::Ints)),
            2..7 => self.size(),
            _ => self.random.pick(if is_nested { &[2, 4, 6, 7, 9] } else { &[2, 4, 9, 20, 37] }).to_string(),
        };
        // Two far ends with few iterations between them.
        if low != "0" && self.one_in(2) { [low.clone(), format!("{low} + {high}")] } else { [low, high] }
    }

    pub(super) fn label(&mut self) {
        let [placed, named] = self.scope.labels;
        self.line(&format!("l{placed}: nop;"));
        self.scope.labels = [placed + 1, named.max(placed + 1)];
    }

    pub(super) fn goto(&mut self) {
        let [placed, named] = self.scope.labels;
        let label = self.random.below(placed + 2);
        self.scope.labels[1] = named.max(label + 1);
        let condition = self.condition(0);
        let line = match self.random.below(4) {
            0 if label >= placed => format!("goto l{label};"),
            _ if label >= placed || self.is_risky() => format!("if ({condition}) goto l{label};"),
            1 => format!("if ({condition} && back{label} < 5) {{ back{label}++; goto l{label}; }}"),
            _ => format!("back{label}++; if (back{label} < {}) goto l{label};", self.size()),
        };
        self.line(&line);
    }

    pub(super) fn leave_early(&mut self) {
        let condition = self.condition(1);
        self.text += &format!("if ({condition}) ");
        match self.random.below(5) {
            way @ 0..4 if !self.scope.counters.is_empty() => self.line(["break;", "continue;"][way % 2]),
            _ => self.leave(),
        }
    }

    pub(super) fn leave(&mut self) {
        let result = self.procedures.last().and_then(|own| own.result);
        let value = result.map_or(String::new(), |ty| format!(" {}", self.nullable(ty, 2)));
        self.line(&format!("return{value};"));
    }
}
