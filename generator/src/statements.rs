//! The control flow of a procedure: branches, loops and calls.

use crate::templates::LOOPS;
use crate::{Generator, counted, narrow};

impl Generator {
    pub(crate) fn statements(&mut self) {
        for _ in 0..=self.random.below(4) {
            let depth = self.counters.len();
            match self.random.below(24) {
                0..4 if depth < 3 && self.names < 6 * (self.procedure + 1) => self.repeat(),
                4 => self.arms(&["if ($c) {", "} else {"]),
                5 if self.random.below(3) == 0 => {
                    self.arms(&["switch ($e & 7) { case 0, 3:", "case 1:", "case 2, 4, 5:", "default:"]);
                }
                6 if depth > 0 => self.line("if ($c) continue;"),
                7 if depth > 0 => self.line("if ($c && $c) break;"),
                8 if depth == 0 && self.procedure > 0 => {
                    let callee = self.random.below(self.procedure);
                    let usage = self.random.pick(&["$v =", "$v +=", "if ($c) return"]);
                    self.line(&format!("{usage} f{callee}($e & 7, $e, $e, $p, $p, r, u, t);"));
                }
                9 if depth < 2 => self.counted(),
                10 | 11 if self.has_values => {
                    self.line("try {\n$S");
                    if self.random.below(2) == 0 {
                        self.statements();
                    }
                    self.line("$h\n$S\n} catch (thing) {\nprint(a, b, c, d, g, thing is $P);\n}");
                }
                _ => self.line("$S"),
            }
        }
    }

    fn arms(&mut self, heads: &[&str]) {
        for head in heads {
            self.line(head);
            if self.random.below(3) == 0 { self.statements() } else { self.line("$S") }
        }
        self.line("}");
    }

    pub(crate) fn repeat(&mut self) {
        self.names += 1;
        let counter = format!("i{}", self.names);
        let (head, foot) = match self.random.below(12) {
            0 => ("@ = 0; do {", "@++; } while (@ < $n);"),
            1 => ("@ = 0; if ($c) goto into@; for (; @ < $n; @++) {", "into@: $S }"),
            _ if self.is_narrow() => (self.random.pick(narrow::LOOPS), "}"),
            _ => (self.random.pick(LOOPS), "}"),
        };
        let head = self.expand(head, 2).replace('@', &counter);
        self.line(&head);
        self.counters.push(counter.clone());
        // A `continue` would skip the step of a `do` loop.
        if head.ends_with("do {") {
            self.line("$S\n$S")
        } else {
            self.statements()
        }
        self.counters.pop();
        self.line(&foot.replace('@', &counter));
        if self.random.below(3) == 0 {
            self.line(&format!("print({counter}, a, b);"));
        }
    }

    fn is_narrow(&mut self) -> bool {
        self.random.below(4) < self.narrowness
    }

    /// One of the templates for 64 bits or for 32.
    fn either<T: Copy>(&mut self, wide: &[T], narrow: &[T]) -> T {
        let choices = if self.is_narrow() { narrow } else { wide };
        self.random.pick(choices)
    }

    /// A counted loop, two in a row, or a nest.
    pub(crate) fn counted(&mut self) {
        let shape = self.random.below(8);
        if shape < 3 {
            let [before, inside, after] = self.either(counted::SUMS, narrow::SUMS);
            let [outer, inner] = [(); 2].map(|()| self.either(counted::ROWS, narrow::ROWS));
            self.open(outer);
            self.line(before);
            self.open(inner);
            self.line(inside);
            self.close();
            self.line(after);
            return self.close();
        }
        let mut head = self.either(counted::LINES, narrow::LINES);
        for _ in 0..if shape < 5 { 2 } else { 1 } {
            self.open(head);
            let work = match self.random.below(5) {
                0 => self.either(&[counted::BYTE_WORK], &[narrow::WIDE_WORK]),
                _ => self.either(&[counted::WORK], &[narrow::WORK, narrow::WORK, narrow::SINGLE_WORK]),
            };
            for _ in 0..=self.random.below(3) * self.random.below(2) {
                let statement = self.random.pick(work);
                self.line(statement);
            }
            self.close();
            if self.random.below(6) == 0 {
                head = self.either(counted::LINES, narrow::LINES);
            }
        }
    }

    fn open(&mut self, head: &str) {
        self.names += 1;
        let counter = format!("i{}", self.names);
        self.line(&head.replace('@', &counter));
        self.nest.push(counter);
    }

    fn close(&mut self) {
        self.nest.pop();
        self.line("}");
    }
}
