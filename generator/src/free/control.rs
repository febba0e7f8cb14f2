//! Branches, jumps and exceptions. A label may stand anywhere, so any control-flow graph can come out.

use super::Writer;
use super::palette::Statement;
use super::types::Ty;

impl Writer {
    pub(super) fn body(&mut self) {
        for _ in 0..self.random.pick(&[1, 1, 1, 2, 2, 3, 5]) {
            self.statement();
            if self.scope.room == 0 {
                break;
            }
        }
    }

    pub(super) fn branch(&mut self) {
        let condition = self.test(1);
        self.line(&format!("if ({condition}) {{"));
        self.body();
        if self.one_in(2) {
            self.line("} else {");
            self.body();
        }
        self.line("}");
    }

    pub(super) fn switch(&mut self) {
        let ty = self.integer_type();
        let (value, mask) = (self.value(ty, 1), self.random.pick(&["", " & 7", " % 5"]));
        self.line(&format!("switch ({value}{mask}) {{"));
        let far = self.random.pick(match ty {
            Ty::Int => &[0, 0, 0, 1000, 1 << 32, i64::MAX - 40, i64::MIN],
            _ => &[0, 0, 0, 1000, 1 << 31, (1 << 31) - 8, -(1 << 31)],
        });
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

    /// A `try` whose body mostly holds something that throws.
    pub(super) fn attempt(&mut self) {
        self.line("try {");
        self.scope.tries += 1;
        let outside = self.palette.statements.clone();
        self.palette.statements.extend([Statement::Call, Statement::Throw].repeat(outside.len() / 8));
        for _ in 0..=self.random.below(3) {
            match self.random.below(6) {
                0 => self.throw(),
                1 | 2 => self.invocation(2),
                3 if self.scope.room > 0 && self.scope.counters.len() < 3 => self.loops(),
                _ => self.statement(),
            }
        }
        self.palette.statements = outside;
        self.scope.tries -= 1;
        let caught = self.local(Ty::Any).expect("a program with exceptions has such a local");
        self.line(&format!("}} catch ({caught}) {{"));
        match self.random.below(6) {
            0 => {}
            1 | 2 => self.branch_on_type(&caught),
            3 => {
                let condition = self.condition(0);
                self.line(&format!("if ({condition}) throw {caught};"));
            }
            _ => self.body(),
        }
        self.line("}");
    }

    /// What nothing catches ends the host's call, so few throws are of that kind.
    pub(super) fn throw(&mut self) {
        if self.scope.tries == 0 && !self.scope.has_callers && !self.one_in(3) {
            return self.invocation(2);
        }
        let condition = match self.random.below(8) {
            0 if self.scope.tries > 0 => "true".into(),
            0..3 => self.test(1),
            _ => format!("({} & 3) == {}", self.counter(Ty::Int), self.random.below(4)),
        };
        let exception = self.operand(Ty::Any, 2);
        self.line(&format!("if ({condition}) throw {exception};"));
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
            _ => format!("back{label}++; if (back{label} < {}) goto l{label};", self.size(Ty::Int)),
        };
        self.line(&line);
    }

    pub(super) fn leave_early(&mut self) {
        let condition = self.test(1);
        self.text += &format!("if ({condition}) ");
        match self.random.below(5) {
            way @ 0..4 if !self.scope.counters.is_empty() => self.line(["break;", "continue;"][way % 2]),
            _ => self.leave(),
        }
    }

    pub(super) fn leave(&mut self) {
        let results = self.procedures.last().map_or(Vec::new(), |own| own.results.clone());
        let depth = if results.len() > 3 { 0 } else { 2 };
        let values: Vec<_> = results.into_iter().map(|ty| self.operand(ty, depth)).collect();
        self.line(&format!("return {};", values.join(", ")));
    }
}
