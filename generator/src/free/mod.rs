//! Programs made from the grammar and the types alone, with no pass in mind: any control flow, and any operation on
//! any operands of the right type.
//!
//! `setup` gives the globals their objects, and always ends. The [calls](crate::calls) of the other procedures
//! may not. Each statement has a line of its own, so that a failure can be shrunk by lines.

mod any;
mod bytes;
mod control;
mod conversions;
mod expressions;
mod globals;
mod invocations;
mod literals;
mod loops;
mod palette;
mod places;
mod references;
mod statements;
pub(crate) mod types;

use crate::{Random, calls};
use loops::Counter;
use palette::{Features, Palette};
use places::Stream;
use types::Ty;

/// What must be called first.
pub const ENTRIES: [&str; 1] = ["setup"];

/// A procedure that a test may replace by an `extern`, and by a host function that does the same.
pub struct Host {
    /// What the program calls it.
    pub name: &'static str,
    signature: &'static str,
    body: &'static str,
}

/// A program has both or neither. The second has more results than there are registers for, and may throw.
pub const HOSTS: [Host; 2] = [
    Host {
        name: "host",
        signature: "(a, x: float, p: [int]) -> int",
        body: "g1 = g1 * 3 + a; M[a & 7]++; if (p != null && raw_len(p) > 3) p[3] = a; return g1 + int(x);",
    },
    Host {
        name: "host_many",
        signature: "(w: i32, s: f32, thing: any) -> (f32, i32, any, float, int, i32, f32, any)",
        body: "word0 += w; if (w % 4 == 3) throw thing; return -s, word0, thing, float(s), int(w), ~w, s, null;",
    },
];

impl Host {
    /// The line that a program has for it.
    pub fn definition(&self) -> String {
        format!("fn {}{} {{ {} }}", self.name, self.signature, self.body)
    }

    /// The line that can stand for that.
    pub fn declaration(&self) -> String {
        format!("extern fn {}{};", self.name, self.signature)
    }
}

/// How often the host calls the last procedure, which is the largest, and each of the others.
const CALLS: [usize; 2] = [12, 4];

#[derive(Clone)]
struct Signature {
    params: Vec<Ty>,
    results: Vec<Ty>,
    /// Whether a global, `link` and the procedure's number, holds something that calls it.
    has_link: bool,
}

impl Signature {
    /// What follows the parameters.
    fn arrow(&self) -> String {
        match self.results[..] {
            [] => String::new(),
            [ty] => format!(" -> {}", ty.name()),
            _ => format!(" -> ({})", types::names(&self.results)),
        }
    }
}

/// What is known of the procedure being written.
#[derive(Default)]
struct Scope {
    variables: Vec<(String, Ty)>,
    /// Integer parameters. They serve as bounds and strides, and are seldom assigned.
    sizes: Vec<(String, Ty)>,
    /// Those of the enclosing loops, outermost first.
    counters: Vec<Counter>,
    streams: Vec<Stream>,
    /// The blocks of constants that the prologue makes, with the type of their cells.
    literals: Vec<(String, Ty)>,
    /// Expressions so far, to be used again.
    seen: Vec<(String, Ty)>,
    /// Statements that go to the procedure's start, so that nothing need stand between two loops.
    prologue: String,
    /// The range of the last loop, which the next may share.
    range: Option<loops::Range>,
    /// The labels that are placed, and those that are placed or named.
    labels: [usize; 2],
    /// How many `try`s are open.
    tries: usize,
    /// Whether other procedures are yet to come, which may catch what this one throws.
    has_callers: bool,
    /// How many more statements it may have.
    room: usize,
}

struct Writer {
    random: Random,
    text: String,
    /// Declarations that the procedures have come to need.
    appendix: String,
    palette: Palette,
    features: Features,
    /// The reference types that this program uses.
    references: Vec<Ty>,
    /// The procedures so far, the one being written last.
    procedures: Vec<Signature>,
    scope: Scope,
    /// How many blocks of constants have a name.
    literals: usize,
    /// One in this many choices risks a trap or an endless loop.
    caution: usize,
}

/// The program of a seed, as text for [`read`](crate::library::read).
pub fn program(seed: u64) -> String {
    // The templates use the seed as it is, and their choices must not repeat here.
    let mut random = Random::new(seed ^ 0x6672_6565 << 32);
    let features = Features::new(&mut random);
    let references = reference_types(&mut random, features);
    let mut writer = Writer {
        palette: Palette::new(&mut random, features, &references),
        caution: random.pick(&[8, 30, 100, 1000]),
        features,
        random,
        text: String::new(),
        appendix: String::new(),
        references,
        procedures: Vec::new(),
        scope: Scope::default(),
        literals: 0,
    };
    writer.declarations();
    if writer.references.contains(&Ty::Hook) {
        for _ in 0..2 {
            let signature = Signature { params: vec![Ty::Int], results: vec![Ty::Int], has_link: false };
            writer.procedure(signature, 2, true);
        }
    }
    let needs_calls = features.exceptions || features.several_results;
    let count = writer.random.pick(if needs_calls { &[1, 2, 2, 2, 2, 3] } else { &[1, 1, 1, 1, 2, 3] });
    for later in (0..count).rev() {
        let room = writer.random.pick(if later == 0 { &[4, 8, 12, 16, 24] } else { &[1, 2, 2, 4, 7] });
        let signature = writer.signature();
        writer.procedure(signature, room, later > 0);
    }
    writer.calls();
    writer.appendix + &writer.text
}

fn reference_types(random: &mut Random, features: Features) -> Vec<Ty> {
    let mut wanted = vec![Ty::Ints];
    wanted.extend((features.exceptions || features.host).then_some(Ty::Any));
    wanted.extend((features.builder && random.below(3) > 0).then_some(Ty::Bytes));
    for (is_used, families, odds) in [
        (true, Ty::FAMILIES, 5),
        (features.narrowness > 0, Ty::NARROW_FAMILIES, 3),
        (features.raw, Ty::RAW_FAMILIES, 3),
    ] {
        wanted.extend(families.iter().filter(|_| is_used && random.below(odds) == 0).copied().flatten());
    }
    let mut types = Vec::new();
    for ty in wanted {
        if !types.contains(&ty) {
            types.push(ty);
        }
    }
    types
}

/// The same program with its last procedure so long, and so full of locals, that the code generator keeps most of them
/// in the frame. The padding never runs.
pub fn padded_program(seed: u64) -> String {
    let mut text = program(seed);
    let head = text.rfind("\nfn f").and_then(|at| Some(at + text[at..].find('{')? + 1));
    let padding: String =
        (0..10_000).map(|at| format!("pad{} += pad{}; ", at % 1100, (at + 500) % 1100)).collect();
    let head = head.expect("a program has a procedure");
    text.insert_str(head, &format!("\nif (p0 == 1_234_567) {{ {padding}}}"));
    text
}

impl Writer {
    fn one_in(&mut self, count: usize) -> bool {
        self.random.below(count) == 0
    }

    fn is_risky(&mut self) -> bool {
        self.one_in(self.caution)
    }

    fn choose<T: Clone>(&mut self, choices: &[T]) -> Option<T> {
        (!choices.is_empty()).then(|| choices[self.random.below(choices.len())].clone())
    }

    fn line(&mut self, line: &str) {
        self.text += line;
        self.text.push('\n');
    }

    fn number_type(&mut self) -> Ty {
        let numbers = self.scope.variables.iter().map(|&(_, ty)| ty).filter(|ty| ty.is_number());
        self.choose(&numbers.collect::<Vec<_>>()).unwrap_or(Ty::Int)
    }

    fn reference_type(&mut self) -> Ty {
        self.random.pick(&self.references)
    }

    /// `int` or `i32`.
    fn integer_type(&mut self) -> Ty {
        if self.random.below(8) < self.features.narrowness { Ty::I32 } else { Ty::Int }
    }

    /// `float` or `f32`.
    fn float_type(&mut self) -> Ty {
        if self.random.below(8) < self.features.narrowness { Ty::F32 } else { Ty::Float }
    }

    /// The same, or a raw one if the program can see the difference.
    fn float_or_raw_type(&mut self) -> Ty {
        match self.features.raw && self.one_in(2) {
            true => self.random.pick(&[Ty::RawFloat, Ty::RawF32]),
            false => self.float_type(),
        }
    }

    fn any_type(&mut self) -> Ty {
        match self.random.below(6) {
            0..3 => self.reference_type(),
            3 => self.float_or_raw_type(),
            _ => self.integer_type(),
        }
    }

    fn signature(&mut self) -> Signature {
        let mut params = vec![Ty::Int];
        params.extend((0..=self.random.below(2)).map(|_| self.integer_type()));
        for _ in 0..self.random.pick(&[0, 1, 2, 2, 3, 7]) {
            params.push(self.any_type());
        }
        let count = match self.features.several_results {
            true => self.random.pick(&[1, 2, 2, 2, 3, 4, 5, 9, 18]),
            false => self.random.pick(&[0, 1, 1, 1]),
        };
        // A tail call needs a callee with the same results.
        let results = match self.procedures.last().map(|callee| callee.results.clone()) {
            Some(results) if self.one_in(3) => results,
            _ => (0..count).map(|_| self.any_type()).collect(),
        };
        Signature { params, results, has_link: self.one_in(3) }
    }

    fn procedure(&mut self, signature: Signature, room: usize, has_callers: bool) {
        self.scope = Scope { room, has_callers, ..Scope::default() };
        let mut params = Vec::new();
        for (number, &ty) in signature.params.iter().enumerate() {
            let name = format!("p{number}");
            params.push(format!("{name}: {}", ty.name()));
            match ty {
                Ty::Int | Ty::I32 if ty == Ty::Int || number < 3 => self.scope.sizes.push((name, ty)),
                _ => self.scope.variables.push((name, ty)),
            }
        }
        let head = format!("({}){}", params.join(", "), signature.arrow());
        self.line(&format!("fn f{}{head} {{", self.procedures.len()));
        self.procedures.push(signature);
        self.link(&head);
        self.locals(room);
        let start = self.text.len();
        let mut has_to_throw = self.features.exceptions && has_callers && !self.one_in(4);
        while self.scope.room > 0 {
            self.statement();
            if has_to_throw && (self.scope.room == 0 || self.one_in(2)) {
                self.throw();
                has_to_throw = false;
            }
        }
        while self.scope.labels[0] < self.scope.labels[1] {
            self.label();
        }
        self.reveal();
        self.leave();
        self.line("}");
        self.text.insert_str(start, &self.scope.prologue);
    }

    /// Now and then there are more numbers than the machine has registers.
    fn locals(&mut self, room: usize) {
        let most = if room < 8 { 4 } else { 6 };
        let ints = [1, 2, 2, 3, 6, 14][self.random.below(most)];
        let floats = [0, 0, 1, 2, 3, 17][self.random.below(most)] + usize::from(self.features.raw);
        let mut types: Vec<_> = (0..ints).map(|_| self.integer_type()).collect();
        types.extend((0..floats).map(|_| self.float_or_raw_type()));
        for _ in 0..self.random.below(most) {
            types.extend(vec![self.reference_type(); self.random.pick(&[1, 1, 2])]);
        }
        types.extend(self.references.contains(&Ty::Any).then_some(Ty::Any));
        for (number, ty) in types.into_iter().enumerate() {
            let stays_zero = if ty.is_number() { self.one_in(5) } else { self.one_in(12) || self.is_risky() };
            let value = if stays_zero { String::new() } else { format!(" = {}", self.operand(ty, 1)) };
            self.line(&format!("v{number}: {}{value};", ty.name()));
            self.scope.variables.push((format!("v{number}"), ty));
        }
        self.scope.streams = (0..=self.random.below(3)).map(|_| self.stream()).collect();
    }

    /// Shows most of what the variables hold. The rest is dead.
    fn reveal(&mut self) {
        let mut numbers = Vec::new();
        for (name, ty) in self.scope.variables.clone() {
            if ty.is_number() && !self.one_in(6) {
                numbers.push(conversions::printable(name, ty));
            } else if !ty.is_number() && self.one_in(2) {
                let global = self.random.pick(ty.globals().0);
                self.line(&format!("if ({name} != null) {global} = {name};"));
            }
        }
        if self.one_in(4) {
            // A procedure without output may be pure.
            return;
        }
        for chunk in numbers.chunks(self.random.pick(&[2, 8, 40])) {
            self.line(&format!("print({});", chunk.join(", ")));
        }
    }

    fn calls(&mut self) {
        // The constants that `main` passes are what the optimiser specialises for.
        if self.one_in(3) {
            self.scope = Scope::default();
            let call = self.call(self.procedures.len() - 1, 0);
            self.line(&format!("fn main() {{\nsetup();\n{call};\n}}"));
            self.text += &calls::list(&mut self.random, "main", &[], 1);
        }
        for (back, (number, signature)) in self.procedures.iter().enumerate().rev().enumerate() {
            let params: Vec<_> = signature.params.iter().map(|ty| ty.parameter()).collect();
            self.text += &calls::list(&mut self.random, &format!("f{number}"), &params, CALLS[back.min(1)]);
        }
    }
}
