//! Random programs that are well typed and end, for the tests.
//!
//! A program has two entries, to be called in this order: `main`, and `again`, which calls a procedure in a
//! way that `main` does not, as a host might. The globals refer to all the objects that `main` makes. Each
//! statement has a line of its own, so that a failure can be shrunk by lines.

mod counted;
pub mod race_free;
mod random;
mod templates;
pub mod threaded;

pub use random::Random;
use templates::*;

/// The entries of every program.
pub const ENTRIES: [&str; 2] = ["main", "again"];
/// Input for `read_byte`.
pub const INPUT: &[u8] = b"some \xff input";

struct Generator {
    random: Random,
    text: String,
    /// Those of the enclosing loops.
    counters: Vec<String>,
    /// Expressions that recur, so that some are redundant.
    favourites: [String; 2],
    /// The counters that the templates of counted loops are about, outermost first.
    nest: Vec<String>,
    names: usize,
    /// The procedure being written, which may call those before it.
    procedure: usize,
    /// One in this many choices risks a trap.
    caution: usize,
}

/// The program of a seed, as text.
pub fn program(seed: u64) -> String {
    let mut random = Random::new(seed);
    // Small programs find most faults, and many more of them fit in a run.
    let (caution, procedures) = (random.pick(&[4, 20, 1000, 1000]), random.pick(&[1, 1, 1, 1, 2, 3]));
    let (text, counters, favourites, nest) = Default::default();
    let mut generator =
        Generator { random, text, counters, favourites, nest, names: 0, procedure: 0, caution };
    generator.favourites = [(); 2].map(|()| generator.expand("$F", 1));
    for _ in 0..procedures {
        generator.procedure();
    }
    generator.entries();
    let mut text = generator.text;
    for (name, rest) in HELPERS {
        let is_named = *name == "mix"
            || text.split(|c: char| c != '_' && !c.is_alphanumeric()).any(|word| word == *name);
        text += &if is_named { format!("fn {name}{rest}\n") } else { String::new() };
    }
    format!("{DECLARATIONS}{text}")
}

impl Generator {
    fn procedure(&mut self) {
        let (name, start) = (self.procedure, self.text.len());
        self.statements();
        if self.random.below(3) == 0 {
            self.repeat()
        } else {
            self.counted()
        }
        if self.text[start..].contains("z[") {
            self.line("show(z);");
        }
        self.line("print(a, b, c, d, x, y);\nreturn $e;\n}");
        let words: Vec<_> = self.text[start..].split(|c: char| !c.is_alphanumeric()).collect();
        let mut head =
            format!("fn f{name}(n, a, b, p: [int], q: [int], r: [float], u: [byte], s: S) -> int {{\n");
        head += "if (n == 3) { c = a; d = 1; x = 0.5; y = -1.0; }\n";
        for (local, first) in
            [("t", "s.next"), ("z", "new(44)"), ("w", "[a, b]"), ("v", "new V { x: a }"), ("o", "new V {}")]
        {
            head += &if words.contains(&local) { format!("{local} = {first};\n") } else { String::new() };
        }
        self.text.insert_str(start, &head);
        self.procedure += 1;
    }

    fn entries(&mut self) {
        self.line("fn main() -> int {\np = new(40); q = new(25 + 15 * ($k & 1)); r = new<float>(40); u = new<byte>(40);");
        self.line("s = new S { cells: p }; s.next = new S { v: 5, next: s, cells: q }; shared, root, reals, bytes_ = p, s, r, u;");
        self.line(
            "for (i = 0; i < 25; i++) q[i] = 7 - i;\nfor (i = 0; i < 40; i++) { p[i] = i * i % 47 - 9; u[i] = i * 37; r[i] = float(i) / 7.0; }",
        );
        for _ in 0..=self.random.below(3) {
            let (callee, n) = (self.random.below(self.procedure), self.random.below(13));
            let [p, q] = [(); 2].map(|()| self.word("p p q"));
            self.line(&format!("print(f{callee}({n}, $k, $k, {p}, {q}, r, u, s));"));
        }
        self.line("return s.v + u[1];\n}\nfn again() {\nm = $s;");
        let (callee, n) = (self.procedure - 1, self.random.below(13));
        self.line(&format!(
            "print(f{callee}({n}, $k, $k, shared, root.next.cells, reals, bytes_, root));\n}}"
        ));
    }

    fn statements(&mut self) {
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

    fn repeat(&mut self) {
        self.names += 1;
        let counter = format!("i{}", self.names);
        let (head, foot) = match self.random.below(12) {
            0 => ("@ = 0; do {", "@++; } while (@ < $n);"),
            1 => ("@ = 0; if ($c) goto into@; for (; @ < $n; @++) {", "into@: $S }"),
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

    /// A counted loop, two in a row, or a nest.
    fn counted(&mut self) {
        let shape = self.random.below(8);
        if shape < 3 {
            let [before, inside, after] = self.random.pick(counted::SUMS);
            let [outer, inner] = [(); 2].map(|()| self.random.pick(counted::ROWS));
            self.open(outer);
            self.line(before);
            self.open(inner);
            self.line(inside);
            self.close();
            self.line(after);
            return self.close();
        }
        let mut head = self.random.pick(counted::LINES);
        for _ in 0..if shape < 5 { 2 } else { 1 } {
            self.open(head);
            let work = if self.random.below(5) == 0 { counted::BYTE_WORK } else { counted::WORK };
            for _ in 0..=self.random.below(3) * self.random.below(2) {
                let statement = self.random.pick(work);
                self.line(statement);
            }
            self.close();
            if self.random.below(6) == 0 {
                head = self.random.pick(counted::LINES);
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

    fn line(&mut self, template: &str) {
        let line = self.expand(template, 3);
        self.text.push_str(&line);
        self.text.push('\n');
    }

    fn expand(&mut self, template: &str, depth: usize) -> String {
        let mut parts = template.split('$');
        let mut text = parts.next().unwrap().to_owned();
        for part in parts {
            text += &self.symbol(part.as_bytes()[0], depth);
            text += &part[1..];
        }
        text
    }

    fn word(&mut self, words: &'static str) -> &'static str {
        self.random.pick(&words.split_whitespace().collect::<Vec<_>>())
    }

    fn symbol(&mut self, symbol: u8, depth: usize) -> String {
        let is_leaf = depth == 0 || self.random.below(3) == 0;
        let is_risky = self.random.below(self.caution) == 0;
        let template = match symbol {
            b'i' if !self.counters.is_empty() => {
                let outward = self.random.below(self.counters.len()) * self.random.below(2);
                return self.counters[self.counters.len() - 1 - outward].clone();
            }
            b'i' => "n",
            b'I' => return self.nest[self.nest.len() - 1].clone(),
            b'J' if self.nest.len() > 1 => return self.nest[0].clone(),
            b'J' => "1",
            b'X' if self.nest.len() > 1 => self.word(counted::NEST_INDICES),
            b'X' => self.word(counted::LINE_INDICES),
            b'W' => self.word(counted::CELLS),
            b'V' => self.random.pick(counted::VALUES),
            b'w' => self.random.pick(counted::WORK),
            b'E' => return self.favourites[self.random.below(2)].clone(),
            b'F' => {
                self.word("($v*$v) ($v+$v) (a*b+n) ($v/(n+1)) p[n] s.v M[n] (g*n) ($v/$v) t.cells[1] (a^$k)")
            }
            b'C' => self.word("g g h s.v t.v p[n] q[2] z[n] M[3] M[n] u[n] M[n+16777204]"),
            b'z' => self.word("0.0 -0.0 1.0 -1.0 2.0 0.5 3.0"),
            b'O' => self.random.pick(OBJECTS),
            b'v' => self.word("a b c d"),
            b'k' => self.word(NUMBERS),
            b's' => self.word("1 1 2 3 4"),
            b'o' => self.word(OPERATORS),
            b'<' => self.word("< <= > >= == !="),
            b'p' => self.word("p p p q q shared z"),
            b'n' if is_risky => self.word("len($p) len($p)-1 25 26"),
            b'n' => self.word("n n n n 4 9 ($i&7)"),
            b'l' => self.word("$p[$x] $p[$x] $p[$x] M[$x] M[$x] u[$x] s.v t.v t.w s.next.v t.cells[$x] g h"),
            b'd' if is_risky => "$e",
            b'd' => self.word("1 -1 2 3 7 8 -4 1000003 INT_MIN ($v|1) (n+1)"),
            b'x' if depth == 0 => "$i",
            b'x' => self.random.pick(if is_risky { RISKY_INDICES } else { INDICES }),
            b'e' if is_leaf => self.word("$v $v $v $i $i $k $s n g"),
            b'e' => self.random.pick(INTS),
            b'f' if is_leaf => self.word(FLOATS),
            b'f' => self.random.pick(REALS),
            b'c' if depth == 0 => "($v $< $i)",
            b'c' => self.random.pick(CONDITIONS),
            b'r' => self.random.pick(CALLS),
            b'S' => self.random.pick(STATEMENTS),
            b'R' => self.random.pick(if is_risky { TRAPS } else { RARE }),
            b'T' => self.random.pick(TRAPS),
            b'L' => self.random.pick(EDGE_LOOPS),
            _ => unreachable!("no template has the symbol {}", symbol as char),
        };
        self.expand(template, depth - usize::from(depth > 0 && b"efc".contains(&symbol)))
    }
}
