//! Random programs in which several values fail, each in its own way, so that the order of their uses decides the
//! outcome. They travel through the places where a pass may change that order: bindings, arguments of recursive
//! functions, fields, closures and lists.

use fastrand::Rng;

use crate::generator::PRELUDE;

/// A program without arguments, whose value is an integer.
pub(crate) fn program(seed: u64, is_lazy: bool) -> String {
    let mut contest =
        Contest { rng: Rng::with_seed(seed), is_lazy, vars: Vec::new(), calls: Vec::new(), names: 0 };
    let count = contest.rng.u32(2..6);
    format!("{PRELUDE}{}", contest.bindings(count))
}

struct Contest {
    rng: Rng,
    is_lazy: bool,
    /// The terms in scope that stand for integers.
    vars: Vec<String>,
    /// The functions in scope, each with a count if it needs one. They take two integers more.
    calls: Vec<String>,
    names: usize,
}

impl Contest {
    fn name(&mut self) -> String {
        self.names += 1;
        format!("v{}", self.names)
    }

    fn under(&mut self, vars: &[&str], make: impl FnOnce(&mut Self) -> String) -> String {
        let outer = (self.vars.len(), self.calls.len());
        self.vars.extend(vars.iter().map(|&var| var.into()));
        let text = make(self);
        self.vars.truncate(outer.0);
        self.calls.truncate(outer.1);
        text
    }

    /// A term that traps or never ends, perhaps only for some values of the variables.
    fn failure(&mut self) -> String {
        let x = self.name();
        match self.rng.u32(if self.is_lazy { 0..10 } else { 4..10 }) {
            0 | 1 => format!("(let rec {x} = {x} + 1 in {x})"),
            2 => format!("(let rec {x} = One (match {x} with One y => y * 2) in match {x} with One z => z)"),
            3 => format!("(let rec {x} = times 2 id {x} in {x})"),
            4 => "(1 / 0)".into(),
            5 => format!("(match {} with 1 => 1)", self.operand()),
            6 | 7 => format!("(6 / {})", self.operand()),
            8 => format!("(if {} > 1 then 1 + [] else 2)", self.operand()),
            _ => format!("(let rec {x} = fn n. if n == 1 then 1 else {x} n in {x} {})", self.operand()),
        }
    }

    fn operand(&mut self) -> String {
        match self.vars.len() {
            count if count > 0 && self.rng.u32(..6) > 0 => {
                self.vars[self.rng.usize(..count).max(self.rng.usize(..count))].clone()
            }
            _ => self.rng.u32(..3).to_string(),
        }
    }

    fn bindings(&mut self, count: u32) -> String {
        let Some(count) = count.checked_sub(1) else {
            let [a, b] = [(); 2].map(|()| if self.rng.bool() { self.failure() } else { self.value(1) });
            return self.calls.last().cloned().map_or(format!("{a} - {b}"), |call| format!("{call} {a} {b}"));
        };
        let [x, y, f, g, n] = [(); 5].map(|()| self.name());
        let rest = |this: &mut Self| this.bindings(count);
        match self.rng.u32(if self.is_lazy { 0..8 } else { 2..8 }) {
            0 => format!("let rec {x} = {} + {x} in\n{}", self.value(0), self.under(&[&x], rest)),
            1 => {
                let [first, second] = [(); 2].map(|()| self.under(&[&x, &y], |this| this.value(1)));
                format!("let rec {x} = {first} and {y} = {second} in\n{}", self.under(&[&x, &y], rest))
            }
            2 => format!("let {x} = {} in\n{}", self.value(1), self.under(&[&x], rest)),
            3 if self.is_lazy => format!("let {x} = {} in\n{}", self.failure(), self.under(&[&x], rest)),
            choice => {
                let function = |this: &mut Self, next: &str| {
                    let outer = this.operand();
                    this.under(&[&n, &x, &y], |this| {
                        // A parameter is evaluated early only if every way out needs it.
                        let last = match this.rng.u32(..6) {
                            0 => this.value(2),
                            1 => format!("{} + {x} + {y}", this.value(1)),
                            2 => format!("{y} + {outer} + {x}"),
                            _ => format!("{outer} + {x} + {y}"),
                        };
                        let [a, b] = [&x, &y]
                            .map(|same| if this.rng.u32(..5) > 0 { same.clone() } else { this.value(1) });
                        let call = format!("{next} ({n} - 1) {a} {b}");
                        let step = match this.rng.u32(..5) {
                            0 => format!("{} + {call}", this.value(0)),
                            1 => format!("{call} + {}", this.value(0)),
                            _ => call,
                        };
                        format!("fn {n}. fn {x}. fn {y}. if {n} > 0 then {step} else {last}")
                    })
                };
                let group = match choice {
                    4 => format!("{} and {g} = {}", function(self, &g), function(self, &f)),
                    _ => function(self, &f),
                };
                self.calls.push(format!("{f} {}", self.rng.u32(..3)));
                format!("let rec {f} = {group} in\n{}", self.under(&[], rest))
            }
        }
    }

    fn value(&mut self, depth: u32) -> String {
        let Some(d) = depth.checked_sub(1) else {
            return if self.rng.u32(..if self.is_lazy { 4 } else { 8 }) == 0 {
                self.failure()
            } else {
                self.operand()
            };
        };
        let [x, y] = [(); 2].map(|()| self.name());
        let inner = |this: &mut Self| this.under(&[&x, &y], |this| this.value(d));
        let text = match self.rng.u32(..12) {
            0..3 => return self.value(0),
            3 => format!("if {} > 0 then {} else {}", self.value(d), self.value(d), self.value(d)),
            4 => format!("let {x} = {} in let {y} = {} in {}", self.value(d), self.value(d), inner(self)),
            5 => format!("(fn {x}. fn {y}. {}) {} {}", inner(self), self.value(d), self.value(d)),
            6 => format!("match Two {} {} with Two {x} {y} => {}", self.value(d), self.value(d), inner(self)),
            7 | 8 => {
                let fold = if self.rng.bool() { "foldl" } else { "foldr" };
                let step = if self.rng.bool() { format!("{} + {y}", inner(self)) } else { inner(self) };
                let element = self.under(&[&x], |this| this.value(d));
                let stage = match self.rng.bool() {
                    true => format!("map (fn {x}. {element})"),
                    false => format!("filter (fn {x}. {element} > 0)"),
                };
                format!("{fold} (fn {x}. fn {y}. {step}) {} ({stage} (upto 0 3))", self.value(d))
            }
            9 if !self.calls.is_empty() => {
                let call = self.calls[self.rng.usize(..self.calls.len())].clone();
                format!("{call} {} {}", self.value(d), self.value(d))
            }
            _ => format!("{} + {}", self.value(d), self.value(d)),
        };
        format!("({text})")
    }
}
