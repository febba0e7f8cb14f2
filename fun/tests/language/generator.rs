//! Random programs. Most parts fit their place, so that runs get somewhere; a few trap, loop, depend on
//! themselves or are of the wrong kind.

use fastrand::Rng;

#[derive(Clone, PartialEq)]
enum Ty {
    Int,
    Truth,
    /// `A`, `B`, `One n`, `Two data data`, `Wrap list`, or an integer.
    Data,
    List(Box<Ty>),
    Fn(Box<Ty>, Box<Ty>),
}

fn list(element: Ty) -> Ty {
    Ty::List(element.into())
}

fn function(param: Ty, result: Ty) -> Ty {
    Ty::Fn(param.into(), result.into())
}

/// Polymorphic functions, whose uses mix the classes of values.
pub(crate) const PRELUDE: &str = "\
let rec upto = fn a. fn b. if a >= b then [] else a # upto (a + 1) b in
let rec take = fn n. fn l. if n <= 0 then [] else match l with [] => [] | x # xs => x # take (n - 1) xs in
let rec append = fn l. fn m. match l with [] => m | x # xs => x # append xs m in
let rec each = fn f. fn l. match l with [] => [] | x # xs => f x # each f xs in
let rec times = fn n. fn f. fn x. if n <= 0 then x else times (n - 1) f (f x) in
let fix = fn f. (fn x. f (fn v. x x v)) (fn x. f (fn v. x x v)) in
let id = fn x. x in
";

/// A program, and the number of arguments that it takes.
pub(crate) fn program(seed: u64, is_lazy: bool) -> (String, usize) {
    let mut rng = Rng::with_seed(seed);
    // Programs without a fault are the ones that get fused and unboxed most.
    let fault_odds = [u32::MAX, 60, 15, 6][rng.usize(..4)];
    let mut generator = Generator { rng, is_lazy, fault_odds, scope: Vec::new(), names: 0 };
    let (arguments, depth) = (generator.rng.usize(..3), generator.rng.u32(2..7));
    let ty = (0..arguments).fold(generator.ty(2), |result, _| function(Ty::Int, result));
    (format!("{PRELUDE}{}", generator.term(&ty, depth)), arguments)
}

struct Generator {
    rng: Rng,
    is_lazy: bool,
    fault_odds: u32,
    /// Each with its type: variables, and the recursive calls that are sure to end.
    scope: Vec<(String, Ty)>,
    names: usize,
}

impl Generator {
    fn pick<'a>(&mut self, options: &[&'a str]) -> &'a str {
        options[self.rng.usize(..options.len())]
    }

    fn is_faulty(&mut self) -> bool {
        self.rng.u32(..self.fault_odds) == 0
    }

    fn name(&mut self) -> String {
        self.names += 1;
        format!("v{}", self.names)
    }

    fn ty(&mut self, depth: u32) -> Ty {
        match self.rng.u32(..if depth == 0 { 6 } else { 10 }) {
            0..4 => Ty::Int,
            4 => Ty::Truth,
            5 => Ty::Data,
            6..9 => list(self.ty(depth - 1)),
            _ => function(self.ty(depth - 1), self.ty(depth - 1)),
        }
    }

    fn under(&mut self, bound: &[(&str, &Ty)], ty: &Ty, depth: u32) -> String {
        let outer = self.scope.len();
        self.scope.extend(bound.iter().map(|&(name, ty)| (name.into(), ty.clone())));
        let term = self.term(ty, depth);
        self.scope.truncate(outer);
        term
    }

    fn term(&mut self, ty: &Ty, depth: u32) -> String {
        if self.is_faulty() && self.rng.bool() {
            if self.is_lazy && self.rng.u32(..3) == 0 {
                // The value may need itself, or only mention itself.
                let x = self.name();
                let value =
                    if self.rng.bool() { format!("id {x}") } else { self.under(&[(&x, ty)], ty, depth / 2) };
                return format!("(let rec {x} = {value} in {x})");
            }
            let other = self.ty(1);
            return match self.rng.u32(..8) {
                0 => "(let rec spin = fn n. spin n in spin 0)".into(),
                1..4 => "(1 / 0)".into(),
                _ => self.term(&other, depth / 2),
            };
        }
        let fitting: Vec<_> = self.scope.iter().filter(|(_, known)| known == ty).collect();
        if !fitting.is_empty() && self.rng.u32(..depth * 2 + 5) < 4 {
            return fitting[self.rng.usize(..fitting.len()).max(self.rng.usize(..fitting.len()))].0.clone();
        }
        let text = match depth.checked_sub(1) {
            None => self.leaf(ty),
            Some(depth) if self.rng.bool() => self.introduction(ty, depth),
            Some(depth) => self.elimination(ty, depth),
        };
        format!("({text})")
    }

    fn leaf(&mut self, ty: &Ty) -> String {
        match ty {
            Ty::Int if self.rng.u32(..30) == 0 => {
                self.pick(&["9223372036854775807", "-9223372036854775808"]).into()
            }
            Ty::Int => self.rng.i32(-2..8).to_string(),
            Ty::Truth => self.pick(&["True", "False"]).into(),
            Ty::Data => self.pick(&["A", "B", "One 1", "3", "Two A (One 0)"]).into(),
            Ty::List(element) if **element == Ty::Int => {
                format!("upto {} {}", self.rng.u32(..3), self.rng.u32(..7))
            }
            Ty::List(element) => format!(
                "[{}]",
                (0..self.rng.u32(..3)).map(|_| self.term(element, 0) + ",").collect::<String>()
            ),
            Ty::Fn(param, result) => self.lambda(param, result, 0),
        }
    }

    fn lambda(&mut self, param: &Ty, result: &Ty, depth: u32) -> String {
        let x = self.name();
        format!("fn {x}. {}", self.under(&[(&x, param)], result, depth))
    }

    /// A form that makes a value of just this type.
    fn introduction(&mut self, ty: &Ty, d: u32) -> String {
        let (other, choice, int) = (self.ty(1), self.rng.u32(..10), &Ty::Int);
        match (ty, choice) {
            (Ty::Int, 0..2) if self.is_faulty() || self.is_faulty() => {
                format!("{} {} {}", self.term(int, d), self.pick(&["/", "%"]), self.term(int, d))
            }
            (Ty::Int, 0) => format!("{} {} 3", self.term(int, d), self.pick(&["/", "%"])),
            (Ty::Int, 1) => format!("-{}", self.term(int, d)),
            (Ty::Int, 2..4) => format!(
                "{} ({}) {} {}",
                self.pick(&["foldl", "foldr"]),
                self.pick(&["+", "-", "*"]),
                self.term(int, d),
                self.term(&list(Ty::Int), d)
            ),
            (Ty::Int, _) => {
                format!("{} {} {}", self.term(int, d), self.pick(&["+", "-", "*"]), self.term(int, d))
            }
            (Ty::Truth, 0..3) => {
                format!("{} {} {}", self.term(ty, d), self.pick(&["&&", "||"]), self.term(ty, d))
            }
            (Ty::Truth, _) => format!(
                "{} {} {}",
                self.term(int, d),
                self.pick(&["<", "<=", "==", "!=", ">", ">="]),
                self.term(int, d)
            ),
            (Ty::Data, 0..2) => format!("One {}", self.term(int, d)),
            (Ty::Data, 2) => format!("Wrap {}", self.term(&list(Ty::Int), d)),
            (Ty::Data, 3) => self.term(int, d),
            (Ty::Data, _) => format!("Two {} {}", self.term(ty, d), self.term(ty, d)),
            (Ty::List(element), 0..3) => {
                let f = function(other.clone(), Ty::clone(element));
                format!(
                    "{} {} {}",
                    self.pick(&["map", "map", "each"]),
                    self.term(&f, d),
                    self.term(&list(other), d)
                )
            }
            (Ty::List(element), 3..5) => format!(
                "filter {} {}",
                self.term(&function(Ty::clone(element), Ty::Truth), d),
                self.term(ty, d)
            ),
            (Ty::List(element), 5) => format!("{} # {}", self.term(element, d), self.term(ty, d)),
            (Ty::List(_), 6) => format!("append {} {}", self.term(ty, d), self.term(ty, d)),
            (Ty::List(element), 7) if self.is_lazy => {
                let xs = self.name();
                format!(
                    "take 5 (let rec {xs} = {} # {} in {xs})",
                    self.term(element, d),
                    self.under(&[(&xs, ty)], ty, d)
                )
            }
            (Ty::List(element), _) => {
                let (f, n, d) = (self.name(), self.name(), d.min(2));
                let mut rest = format!("{f} ({n} - 1)");
                for _ in 0..self.rng.u32(1..3) {
                    let cell = format!("({} # {rest})", self.under(&[(&n, int)], element, d));
                    let condition = self.under(&[(&n, int)], &Ty::Truth, d);
                    rest = if self.rng.bool() {
                        cell
                    } else {
                        format!("(if {condition} then {cell} else {rest})")
                    };
                }
                format!(
                    "let rec {f} = fn {n}. if {n} <= 0 then [] else {rest} in {f} ({} % 6)",
                    self.term(int, d)
                )
            }
            (Ty::Fn(param, result), 0..2) => {
                let (outer, inner) =
                    (function(other.clone(), Ty::clone(result)), function(Ty::clone(param), other));
                format!("{} o {}", self.term(&outer, d), self.term(&inner, d))
            }
            (Ty::Fn(param, result), _) => self.lambda(param, result, d + 1),
        }
    }

    /// A form that can give any type.
    fn elimination(&mut self, ty: &Ty, d: u32) -> String {
        let (other, int, [f, g, x, y, n]) = (self.ty(2), &Ty::Int, [(); 5].map(|()| self.name()));
        let callable = self.scope.iter().filter_map(|(name, known)| match known {
            Ty::Fn(param, result) if **result == *ty => Some((name.clone(), Ty::clone(param))),
            _ => None,
        });
        if let Some((name, param)) = self.rng.choice(callable.collect::<Vec<_>>()).filter(|_| self.rng.bool())
        {
            return format!("{name} {}", self.term(&param, d));
        }
        match self.rng.u32(..16) {
            0..3 => {
                format!("let {x} = {} in\n{}", self.term(&other, d), self.under(&[(&x, &other)], ty, d + 1))
            }
            3 => {
                let callee = function(other, ty.clone());
                format!("let {f} = {} in\n{}", self.term(&callee, d), self.under(&[(&f, &callee)], ty, d + 1))
            }
            4 => format!("{} {}", self.term(&function(other.clone(), ty.clone()), d), self.term(&other, d)),
            5..7 => {
                format!("if {} then {} else {}", self.term(&Ty::Truth, d), self.term(ty, d), self.term(ty, d))
            }
            7..10 => self.matching(ty, d),
            10 => {
                let (op, first, second) =
                    if self.rng.bool() { ("foldl", ty, &other) } else { ("foldr", &other, ty) };
                let step = function(first.clone(), function(second.clone(), ty.clone()));
                format!(
                    "{op} {} {} {}",
                    self.term(&step, d.min(2)),
                    self.term(ty, d),
                    self.term(&list(other), d)
                )
            }
            11 => format!(
                "times 3 {} (id {})",
                self.term(&function(ty.clone(), ty.clone()), d),
                self.term(ty, d)
            ),
            12 => {
                let (call, base) = (format!("({f} ({n} - 1))"), self.term(ty, d));
                let step = self.under(&[(&n, int), (&call, ty)], ty, d);
                format!("fix (fn {f}. fn {n}. if {n} <= 0 then {base} else {step}) 3")
            }
            // A loop with two accumulators, or two functions that call each other.
            choice => {
                let params = [(&*n, int), (&*x, ty), (&*y, &other)];
                let body = |this: &mut Self, next: &str| {
                    let call = format!(
                        "({next} ({n} - 1) {} {})",
                        this.under(&params, ty, d.min(2)),
                        this.under(&params, &other, d.min(2))
                    );
                    let step = if this.rng.bool() {
                        call
                    } else {
                        this.under(&[params[0], params[2], (&call, ty)], ty, d.min(2))
                    };
                    format!(
                        "fn {n}. fn {x}. fn {y}. if {n} <= 0 then {} else {step}",
                        this.under(&params, ty, d.min(2))
                    )
                };
                let group = if choice == 13 {
                    format!("{} and {g} = {}", body(self, &g), body(self, &f))
                } else {
                    body(self, &f)
                };
                format!(
                    "let rec {f} = {group} in\n{f} {} {} {}",
                    self.rng.u32(..4),
                    self.term(ty, d),
                    self.term(&other, d)
                )
            }
        }
    }

    fn matching(&mut self, ty: &Ty, d: u32) -> String {
        let parts: Vec<_> = (0..self.rng.u32(1..3)).map(|_| self.ty(1)).collect();
        let wrap = |words: Vec<String>| {
            if words.len() == 1 { words.concat() } else { format!("Pair {}", words.join(" ")) }
        };
        let mut text = format!("match {} with", wrap(parts.iter().map(|part| self.term(part, d)).collect()));
        for _ in 0..self.rng.u32(1..5) {
            let outer = self.scope.len();
            let pattern = wrap(parts.iter().map(|part| self.pattern(part, 2)).collect());
            text += &format!("\n| {pattern} => {}", self.term(ty, d.min(2)));
            self.scope.truncate(outer);
        }
        if self.is_faulty() { text } else { format!("{text}\n| _ => {}", self.term(ty, d)) }
    }

    fn pattern(&mut self, ty: &Ty, depth: u32) -> String {
        let d = depth.saturating_sub(1);
        match (ty, self.rng.u32(..6).min(depth * 5)) {
            (Ty::Fn(..), _) | (_, 0..2) => {
                let name = self.name();
                self.scope.push((name.clone(), ty.clone()));
                name
            }
            (Ty::Int, _) => format!("({})", self.rng.i32(-1..4)),
            (Ty::Truth, _) => self.pick(&["True", "False", "_"]).into(),
            (Ty::Data, 2) => self.pick(&["A", "B", "3", "(Wrap [])"]).into(),
            (Ty::Data, 3) => format!("(One {})", self.pattern(&Ty::Int, d)),
            (Ty::Data, _) => format!("(Two {} {})", self.pattern(ty, d), self.pattern(ty, d)),
            (Ty::List(_), 2) => "[]".into(),
            (Ty::List(element), 3) => format!("[{}]", self.pattern(element, d)),
            (Ty::List(element), _) => format!("({} # {})", self.pattern(element, d), self.pattern(ty, d)),
        }
    }
}
