//! Random programs that are well typed, for the tests: [`program`] fills in templates that aim at the passes, and
//! [`free::program`] follows the grammar alone.
//!
//! A program from templates has two entries that end, to be called in this order: `main`, and `again`, which calls a
//! procedure in a way that `main` does not. The globals refer to all the objects that `main` makes. Each
//! statement has a line of its own, so that a failure can be shrunk by lines.

pub mod calls;
mod counted;
pub mod free;
pub mod library;
mod narrow;
pub mod race_free;
mod random;
mod statements;
mod symbols;
mod templates;
pub mod threaded;
mod values;

use std::collections::HashSet;

use calls::Parameter;
pub use random::Random;
use templates::{DECLARATIONS, HELPERS};

/// The entries of every program.
pub const ENTRIES: [&str; 2] = ["main", "again"];
/// Input for `read_byte`.
pub const INPUT: &[u8] = b"some \xff input";

/// Those of each procedure.
const PARAMETERS: [Parameter; 8] = [
    Parameter::Int,
    Parameter::Int,
    Parameter::Int,
    Parameter::Reference(&["shared"], &["kept"]),
    Parameter::Reference(&["shared"], &["kept"]),
    Parameter::Reference(&["reals"], &[]),
    Parameter::Reference(&["bytes_"], &[]),
    Parameter::Reference(&["root"], &[]),
];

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
    /// How many of every four loops and statements are on [`narrow`] numbers.
    narrowness: usize,
    /// Whether it uses the statements of [`values`].
    has_values: bool,
}

/// A procedure that names one of these starts by giving it this value.
#[rustfmt::skip]
const LOCALS: &[(&str, &str)] = &[
    ("t", " = s.next"), ("z", " = new(44)"), ("w", " = [a, b]"), ("v", " = new V { x: a }"), ("o", " = new V {}"),
    ("aa", " = i32(a)"), ("bb", " = i32(b) * 0x9e37_79b9"), ("nn", " = i32(n)"), ("xx", " = f32(a) / 3.0"), ("yy", ": f32 = -1.5"),
    ("pp", " = words"), ("qq", " = a & 1 ? words : other_words"), ("zz", " = new<i32>(44)"), ("rr", " = singles"),
    ("thing", ": any = b & 1 ? s : p"),
];

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c != '_' && !c.is_alphanumeric())
}

/// The program of a seed, as text.
pub fn program(seed: u64) -> String {
    let mut random = Random::new(seed);
    // Small programs find most faults, and many more of them fit in a run.
    let caution = random.pick(&[4, 20, 1000, 1000]);
    let procedures = random.pick(&[1, 1, 1, 1, 2, 3]);
    let mut generator = Generator {
        narrowness: random.pick(&[0, 0, 0, 2, 3]),
        has_values: random.below(3) == 0,
        random,
        text: Default::default(),
        counters: Default::default(),
        favourites: Default::default(),
        nest: Default::default(),
        names: 0,
        procedure: 0,
        caution,
    };
    generator.favourites = [(); 2].map(|()| generator.expand("$F", 1));
    for _ in 0..procedures {
        generator.procedure();
    }
    generator.entries();
    let mut text = generator.text;
    let mut named: HashSet<_> = words(&text).chain(["mix"]).map(str::to_owned).collect();
    for (keyword, table) in
        [("fn", values::HELPERS), ("fn", HELPERS), ("global", values::GLOBALS), ("global", narrow::GLOBALS)]
    {
        for (name, rest) in table {
            if named.contains(*name) {
                text += &format!("{keyword} {name}{rest}\n");
                named.extend(words(rest).map(str::to_owned));
            }
        }
    }
    for number in 0..procedures {
        text += &calls::list(&mut generator.random, &format!("f{number}"), &PARAMETERS, 3);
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
        if words(&self.text[start..]).any(|word| word == "z") {
            self.line("show(z);");
        }
        if self.narrowness > 0 {
            self.line("print(aa, bb, xx, yy);");
        }
        if self.text[start..].contains("zz[") {
            self.line("show_words(zz);");
        }
        self.line("print(a, b, c, d, x, y);\nreturn $e;\n}");
        let words: HashSet<_> = words(&self.text[start..]).collect();
        let mut head =
            format!("fn f{name}(n, a, b, p: [int], q: [int], r: [float], u: [byte], s: S) -> int {{\n");
        head += "if (n == 3) { c = a; d = 1; x = 0.5; y = -1.0; }\n";
        for (local, first) in LOCALS.iter().filter(|(local, _)| words.contains(local)) {
            head += &format!("{local}{first};\n");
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
}
