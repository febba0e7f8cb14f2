//! Random programs that are well typed and end. Each statement has a line of its own, for the shrinker.

/// SplitMix64.
pub(super) struct Random(pub(super) u64);

impl Random {
    pub(super) fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        (z ^ (z >> 31)) as usize % bound
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.below(choices.len())]
    }
}

const PRELUDE: &str = "struct S { v: int, w: int, f: float, next: S, cells: [int] }
global g = 3; global h = -7; global shared: [int]; global hook: fn(int, int) -> int = mix;
fn mix(a, b) -> int { return a * 31 + b; }
fn bump(a, b) -> int { g += a; shared[b & 7] = a; M[b & 7]++; return g; }
fn get(p: [int], i) -> int { return p[i]; }
fn pass(p: [int], i) -> int { return get(p, i); }
fn lazy(a, b) -> int { if (a & 1) c = b; c++; return c; }
fn tree(n, a) -> int { if (n < 2) return a + n; return tree(n - 1, a) + tree(n - 2, a ^ g); }
fn spin(n, a, b) -> int { c += a; if (n <= 0) return c - b; return spin(n - 1, b, a + n); }
fn sum(p: [int], n) -> int { if (n <= 0) return 0; return p[n - 1] + sum(p, n - 1); }
fn even(n, a) -> int { return n <= 0 ? a : odd(n - 1, a + 1); }
fn odd(n, a) -> int { return n <= 0 ? 99 / (a | 1) : even(n - 1, a * 3); }
fn show(p: [int]) { for (i = 0; i < len(p); i++) a = a * 31 + p[i] + M[i]; print(a, g, h); }
";

// In a template, `$` and a letter stand for a random expansion: see `Generator::symbol`.
const NUMBERS: &str =
    "0 1 -1 2 3 7 8 -8 10 63 64 255 1000003 2147483647 -2147483648 4294967296 INT_MAX INT_MIN";
const FLOATS: &str = "x y x y s.f r[$x] 0.0 -0.0 1.0 2.0 0.1 -3.0 1e308 5e-324 9.3e18 INF NAN";
const OPERATORS: &str = "+ + + - - * * & | ^ << >> >>>";
#[rustfmt::skip]
const INTS: &[&str] = &[
    "($e $o $e)", "($e $o $e)", "($v $o $k)", "(a + b)", "$l", "$l", "$l", "(- $e)", "(~$e)", "$c", "abs($e)",
    "min($e, $e)", "max($e, $e)", "($e / $d)", "($e % $d)", "($i % $d)", "($i / $d)", "($c ? $e : $e)", "int($f)",
    "to_bits($f)", "len($p)", "get($p, $x)", "pass($p, $x)", "lazy($e, $e)", "mix($e, $e)", "$r",
];
#[rustfmt::skip]
const CALLS: &[&str] = &[
    "bump($e, $e)", "hook($e, $e)", "tree($e & 3, $e)", "spin($e & 7, $e, $e)", "sum($p, $x)", "even($e & 7, $e)",
];
#[rustfmt::skip]
const REALS: &[&str] = &[
    "($f + $f)", "($f - $f)", "($f * $f)", "($f / $f)", "(- $f)", "float($e)", "sqrt($f)", "abs($f)", "floor($f)",
    "min($f, $f)", "max($f, $f)", "($c ? $f : $f)", "from_bits($e)",
];
#[rustfmt::skip]
const CONDITIONS: &[&str] = &[
    "($e $< $e)", "($i $< $n)", "($i $< $k)", "($v $< $v)", "($f $< $f)", "($e & 1)", "($c && $c)", "($c || $c)",
    "(!$c)", "(p == q)", "(s != t)",
];
#[rustfmt::skip]
const STATEMENTS: &[&str] = &[
    "$v = $e;", "$v = $e;", "$v = $v;", "$v = $k;", "$v $o= $l;", "$v += $l;", "$l = $e;", "$l = $e;", "$l $o= $e;",
    "$p[$x] = $p[$x] + $v;", "$v, $v = $v, $e;", "x = $f;", "y += $f;", "r[$x] = $f;", "s.f = $f;", "print($e);",
    "print(a, b, c, d, $i, x, y);", "if ($c) $v = $e;", "if ($c) $l = $e;", "$R",
];
#[rustfmt::skip]
const RARE: &[&str] = &[
    "p, q = q, p;", "p = $p;", "q = new(24 + ($e & 7));", "shared = $p;", "s = s.next;", "t = s;", "t.cells = $p;",
    "t = new S { v: $e, next: s, cells: $p };", "hook = $c ? bump : lazy;", "fill($p, $i & 3, 4 + ($e & 7), $e);",
    "copy($p, $i & 7, $p, 1, 1 + ($e & 7));", "fill(u, 1, 9, $e);", "show($p);", "$r;", "if ($c && $c) return $e;",
    "q = new(24); free(q); q = p;", "acquire(l); g++; release(l);", "$T",
];
#[rustfmt::skip]
const TRAPS: &[&str] = &[
    "if ($i == 5) free($p);", "if ($i == 6) q = null;", "if ($c) t = null;", "assert($i != 9);", "$v = $e / ($i - 7);",
    "$v = $p[$e];", "if ($i == 3) p = new($e & 7);", "$v = M[16777208 + $i];", "if ($c) hook = null;",
];
/// `@` is the counter.
#[rustfmt::skip]
const LOOPS: &[&str] = &[
    "for (@ = 0; @ < $n; @++) {", "for (@ = 0; @ < $n; @++) {", "for (@ = $i & 3; @ <= $n; @ += $s) {",
    "for (@ = $n; @ > 0; @ -= $s) {", "for (@ = $n - 1; @ >= 0; @--) {", "for (@ = 0; @ != n; @++) {",
    "for (@ = 1; $n > @; @ *= 2) {", "for (@ = 0; @ + 1 < $n; @ += $s) {", "@ = 0; while (@ < $n) { @ += $s;",
    "for (@ = 0, m@ = $n; @ < m@; @++, m@--) {", "for (@ = 0; @ < $n && $c; @++) {", "for (@ = 0; @ * @ < $n; @++) {",
    "for (@ = $i & 1; @ < $n; @ += (n & 3) + 1) {", "$L",
];
#[rustfmt::skip]
const EDGE_LOOPS: &[&str] = &[
    "for (@ = INT_MAX - n; @ < INT_MAX; @++) {", "for (@ = INT_MIN + n; @ > INT_MIN; @--) {",
    "for (@ = INT_MAX - n; @ > 0; @ += $s) {", "for (@ = -3; @ < $n; @++) {",
    "for (@ = INT_MAX - n, m@ = 0; @ <= INT_MAX - ($v & 1); @ += $s) { m@++; if (m@ > 20) break;",
    "for (@ = $v, m@ = 0; @ < $v; @ += $k) { m@++; if (m@ > 9) break;",
];
const INDICES: &[&str] =
    &["$i", "$i", "$i + 1", "$i + $s", "n - $i + 12", "2 * $i", "$i + $i", "n", "$s", "$e & 15"];
const RISKY_INDICES: &[&str] =
    &["$i - 1", "$i * 4 + $i", "n - $i", "$i + 16", "$i + $v", "$i * $k", "$i % 5", "$i >> 1"];

struct Generator {
    random: Random,
    text: String,
    /// Those of the enclosing loops.
    counters: Vec<String>,
    names: usize,
    /// The procedure being written, which may call those before it.
    procedure: usize,
    /// One in this many choices risks a trap.
    caution: usize,
}

pub(super) fn program(seed: u64) -> String {
    let mut random = Random(seed);
    let (caution, procedures) = ([4, 20, 1000][random.below(3)], 1 + random.below(3));
    let text = format!("{PRELUDE}lock l;\n");
    let mut generator = Generator { random, text, counters: Vec::new(), names: 0, procedure: 0, caution };
    for _ in 0..procedures {
        generator.procedure();
    }
    generator.line(
        "fn main() -> int {\np = new(40); q = new(25); shared = p; r = new<float>(40); u = new<byte>(40);",
    );
    generator.line("s = new S { cells: p }; s.next = new S { v: 5, next: s, cells: q };");
    generator
        .line("for (i = 0; i < 25; i++) { p[i] = i * i - 9; q[i] = 7 - i; u[i] = i * 37; r[i] = float(i); }");
    for _ in 0..5 {
        let (callee, n) = (generator.random.below(procedures), generator.random.below(13));
        generator.line(&format!("print(f{callee}({n}, $k, $k, $p, $p, r, u, s)); show(p); show(q);"));
    }
    generator.line("return s.v + s.w + s.next.v + u[1];\n}");
    generator.text
}

impl Generator {
    fn procedure(&mut self) {
        let name = self.procedure;
        self.line(&format!("fn f{name}(n, a, b, p: [int], q: [int], r: [float], u: [byte], s: S) -> int {{"));
        self.line("t = s.next; if (n == 3) { c = a; d = 1; x = 0.5; y = -1.0; }");
        self.statements();
        self.repeat();
        self.line("print(a, b, c, d, x, y);\nreturn $e;\n}");
        self.procedure += 1;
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
        self.random.pick(&words.split(' ').collect::<Vec<_>>())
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
            b'v' => self.word("a b c d"),
            b'k' => self.word(NUMBERS),
            b's' => self.word("1 1 2 3 4"),
            b'o' => self.word(OPERATORS),
            b'<' => self.word("< <= > >= == !="),
            b'p' => self.word("p p p q q shared"),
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
