//! Random programs that are well typed, for the tests: [`program`] fills in templates that aim at the passes, and
//! [`free::program`] follows the grammar alone.
//!
//! A program from templates has two entries that end, to be called in this order: `main`, and `again`, which calls a
//! procedure in a way that `main` does not. The globals refer to all the objects that `main` makes. Each
//! statement has a line of its own, so that a failure can be shrunk by lines.

pub mod calls;
mod counted;
pub mod free;
pub mod race_free;
mod random;
mod statements;
mod symbols;
mod templates;
pub mod threaded;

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
}

/// The program of a seed, as text.
pub fn program(seed: u64) -> String {
    let mut random = Random::new(seed);
    // Small programs find most faults, and many more of them fit in a run.
    let caution = random.pick(&[4, 20, 1000, 1000]);
    let procedures = random.pick(&[1, 1, 1, 1, 2, 3]);
    let mut generator = Generator {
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
    for (name, rest) in HELPERS {
        let is_named = *name == "mix"
            || text.split(|c: char| c != '_' && !c.is_alphanumeric()).any(|word| word == *name);
        text += &if is_named { format!("fn {name}{rest}\n") } else { String::new() };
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
}
