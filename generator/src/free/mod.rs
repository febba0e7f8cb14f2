//! Programs made from the grammar and the types alone, with no pass in mind: any control flow, and any operation on
//! any operands of the right type.
//!
//! `setup` gives the globals their objects, and always ends. The [calls](crate::calls) of the other procedures
//! may not. Each statement has a line of its own, so that a failure can be shrunk by lines.

mod control;
mod expressions;
mod palette;
mod places;
mod statements;
mod types;

use crate::{Random, calls};
use palette::Palette;
use places::Stream;
use types::{LONG, STRUCTS, Ty};

/// What must be called first.
pub const ENTRIES: [&str; 1] = ["setup"];

/// A procedure that a test may replace by [`EXTERN_HOST`], and by a host function that does the same.
pub const HOST: &str = "fn host(a, x: float, p: [int]) -> int { g1 = g1 * 3 + a; M[a & 7]++; \
    if (p != null && raw_len(p) > 3) p[3] = a; return g1 + int(x); }";
/// The declaration that stands for [`HOST`].
pub const EXTERN_HOST: &str = "extern fn host(a, x: float, p: [int]) -> int;";

/// How often the host calls the last procedure, which is the largest, and each of the others.
const CALLS: [usize; 2] = [12, 4];

#[derive(Clone)]
struct Signature {
    params: Vec<Ty>,
    result: Option<Ty>,
}

/// What is known of the procedure being written.
#[derive(Default)]
struct Scope {
    variables: Vec<(String, Ty)>,
    /// The integer parameters. They serve as bounds and strides, and are seldom assigned.
    sizes: Vec<String>,
    /// Those of the enclosing loops, outermost first.
    counters: Vec<String>,
    streams: Vec<Stream>,
    /// Expressions so far, to be used again.
    seen: Vec<(String, Ty)>,
    /// Statements that go to the procedure's start, so that nothing need stand between two loops.
    prologue: String,
    /// The range of the last loop, which the next may share.
    range: Option<[String; 2]>,
    /// The labels that are placed, and those that are placed or named.
    labels: [usize; 2],
    /// How many more statements it may have.
    room: usize,
}

struct Writer {
    random: Random,
    text: String,
    palette: Palette,
    /// The reference types that this program uses.
    references: Vec<Ty>,
    /// The procedures so far, the one being written last.
    procedures: Vec<Signature>,
    scope: Scope,
    /// One in this many choices risks a trap or an endless loop.
    caution: usize,
    has_threads: bool,
    has_host: bool,
}

/// The program of a seed, as text.
pub fn program(seed: u64) -> String {
    // The templates use the seed as it is, and their choices must not repeat here.
    let mut random = Random::new(seed ^ 0x6672_6565 << 32);
    let mut references = vec![Ty::Ints];
    for &ty in Ty::FAMILIES.iter().filter(|_| random.below(4) == 0).copied().flatten() {
        if !references.contains(&ty) {
            references.push(ty);
        }
    }
    let mut writer = Writer {
        palette: Palette::new(&mut random),
        caution: random.pick(&[8, 30, 100, 1000]),
        has_threads: random.below(12) == 0,
        has_host: random.below(4) == 0,
        random,
        text: String::new(),
        references,
        procedures: Vec::new(),
        scope: Scope::default(),
    };
    writer.declarations();
    if writer.references.contains(&Ty::Hook) {
        for _ in 0..2 {
            writer.procedure(Signature { params: vec![Ty::Int], result: Some(Ty::Int) }, 2);
        }
    }
    for later in (0..writer.random.pick(&[1, 1, 1, 2, 2, 3])).rev() {
        let room = writer.random.pick(if later == 0 { &[4, 8, 12, 18, 28] } else { &[1, 2, 3, 5, 8] });
        let signature = writer.signature();
        writer.procedure(signature, room);
    }
    writer.calls();
    writer.text
}

/// The same program with its last procedure so long, and so full of locals, that the code generator keeps most of them
/// in the frame. The padding never runs.
pub fn padded_program(seed: u64) -> String {
    let mut text = program(seed);
    let head = text.rfind("\nfn f").and_then(|at| Some(at + text[at..].find('{')? + 1));
    let padding: String =
        (0..10_000).map(|at| format!("w{} += w{}; ", at % 1100, (at + 500) % 1100)).collect();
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

    fn any_type(&mut self) -> Ty {
        if self.one_in(2) { self.reference_type() } else { self.random.pick(&[Ty::Int, Ty::Int, Ty::Float]) }
    }

    fn declarations(&mut self) {
        self.text += STRUCTS;
        self.line("lock mutex; global short: [int]; global freed: [int];");
        let (mut values, mut cells) = (String::new(), String::new());
        if self.has_host {
            self.line(HOST);
            // A host sees `M` only in a program that uses it.
            values += "M[7] = 1;\n";
        }
        for ty in [Ty::Int, Ty::Float].into_iter().chain(self.references.clone()) {
            let (names, firsts) = ty.globals();
            for ((name, first), step) in names.iter().zip(firsts).zip([37, -11]) {
                if ty.is_number() {
                    self.line(&format!("global {name} = {first};"));
                    continue;
                }
                self.line(&format!("global {name}: {};", ty.name()));
                values += &format!("{name} = {first};\n");
                cells += &match ty.cells() {
                    Some((Ty::Int, LONG)) => format!("{name}[i] = (i * {step} & 63) - 9;\n"),
                    Some((Ty::Float, LONG)) => format!("{name}[i] = float(i * {step} & 15) - 2.5;\n"),
                    _ => String::new(),
                };
            }
        }

        self.line(&format!("fn setup() {{\n{values}short = new(9); freed = new({LONG}); free(freed);"));
        self.line(&format!("for (i = 0; i < {LONG}; i++) {{\n{cells}}}\n}}"));
    }

    fn signature(&mut self) -> Signature {
        let mut params = vec![Ty::Int; 2 + self.random.below(2)];
        for _ in 0..self.random.pick(&[0, 1, 2, 2, 3, 7]) {
            params.push(self.any_type());
        }
        Signature { params, result: (!self.one_in(4)).then(|| self.any_type()) }
    }

    fn procedure(&mut self, signature: Signature, room: usize) {
        self.scope = Scope { room, ..Scope::default() };
        let mut params = Vec::new();
        for (number, &ty) in signature.params.iter().enumerate() {
            let name = format!("p{number}");
            params.push(format!("{name}: {}", ty.name()));
            match ty {
                Ty::Int => self.scope.sizes.push(name),
                _ => self.scope.variables.push((name, ty)),
            }
        }
        let result = signature.result.map_or(String::new(), |ty| format!(" -> {}", ty.name()));
        self.line(&format!("fn f{}({}){result} {{", self.procedures.len(), params.join(", ")));
        self.procedures.push(signature);
        self.locals(room);
        let start = self.text.len();
        while self.scope.room > 0 {
            self.statement();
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
        let floats = [0, 0, 1, 2, 3, 17][self.random.below(most)];
        let mut types = [vec![Ty::Int; ints], vec![Ty::Float; floats]].concat();
        for _ in 0..self.random.below(most) {
            types.extend(vec![self.reference_type(); self.random.pick(&[1, 1, 2])]);
        }
        for (number, ty) in types.into_iter().enumerate() {
            let stays_zero = if ty.is_number() { self.one_in(5) } else { self.one_in(12) || self.is_risky() };
            let value = if stays_zero { String::new() } else { format!(" = {}", self.value(ty, 1)) };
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
                numbers.push(name);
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
