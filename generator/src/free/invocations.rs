//! Calls in a program: direct and indirect, of the host, in tail position, and with any number of results.

use super::Writer;
use super::types::{Ty, names};

/// Those of the second of [`HOSTS`](super::HOSTS).
const HOST_RESULTS: [Ty; 8] = [Ty::F32, Ty::I32, Ty::Any, Ty::Float, Ty::Int, Ty::I32, Ty::F32, Ty::Any];

impl Writer {
    /// Declares the global through which the newest procedure may be called. It may first hold a procedure that passes
    /// the call on, so that the optimiser cannot know the target.
    pub(super) fn link(&mut self, head: &str) {
        let number = self.procedures.len() - 1;
        let signature = self.procedures[number].clone();
        if !signature.has_link {
            return;
        }
        let mut target = format!("f{number}");
        if self.scope.has_callers {
            let args: Vec<_> = (0..signature.params.len()).map(|at| format!("p{at}")).collect();
            let (word, args) = (if signature.results.is_empty() { "" } else { "return " }, args.join(", "));
            self.appendix += &format!(
                "fn via{number}{head} {{ if (p0 == 6) link{number} = {target}; {word}{target}({args}); }}\n"
            );
            target = format!("via{number}");
        }
        self.appendix += &format!(
            "global link{number}: fn({}){} = {target};\n",
            names(&signature.params),
            signature.arrow()
        );
    }

    /// A call of an earlier procedure with this one result.
    pub(super) fn call_for(&mut self, ty: Ty, depth: usize) -> Option<String> {
        if ty == Ty::Int && self.features.host && self.one_in(2) {
            return Some(self.host_call(depth));
        }
        // The hooks are the first two procedures, and must not call themselves.
        if ty == Ty::Int && self.references.contains(&Ty::Hook) && self.procedures.len() > 2 && self.one_in(2)
        {
            let hook = match self.one_in(4) {
                true => format!("[f0, f1][{} & 1]", self.counter(Ty::Int)),
                false => self.variable(Ty::Hook),
            };
            return Some(format!("{hook}({})", self.value(Ty::Int, depth)));
        }
        let callees =
            (0..self.procedures.len() - 1).filter(|&callee| self.procedures[callee].results == [ty]);
        let callee = self.choose(&callees.collect::<Vec<_>>())?;
        Some(self.call(callee, depth))
    }

    fn host_call(&mut self, depth: usize) -> String {
        format!("host({})", [Ty::Int, Ty::Float, Ty::Ints].map(|ty| self.operand(ty, depth)).join(", "))
    }

    pub(super) fn call(&mut self, callee: usize, depth: usize) -> String {
        format!("{}({})", self.callee(callee), self.arguments(callee, depth).join(", "))
    }

    fn callee(&mut self, number: usize) -> String {
        format!("{}{number}", if self.procedures[number].has_link && !self.one_in(3) { "link" } else { "f" })
    }

    fn arguments(&mut self, callee: usize, depth: usize) -> Vec<String> {
        let params = self.procedures[callee].params.clone();
        let argument = |ty: Ty| match self.random.below(4) {
            // An integer may be a loop's bound there.
            0 if ty.is_integer() => self.random.below(10).to_string(),
            1 if ty.is_integer() => self.counter(ty),
            _ if ty.is_integer() && !self.is_risky() => format!("{} & 7", self.value(ty, depth)),
            _ => self.operand(ty, depth),
        };
        params.into_iter().map(argument).collect()
    }

    /// A statement that calls something, if a condition holds.
    pub(super) fn invocation(&mut self, depth: usize) {
        let own = self.procedures.len() - 1;
        let (mut guard, mut can_fork) =
            (if self.one_in(2) { "true".into() } else { self.condition(0) }, false);
        let (call, results) = match self.random.below(4) {
            0 if self.features.host => (self.host_call(depth - 1), vec![Ty::Int]),
            1 if self.features.host => {
                let args = [Ty::I32, Ty::F32, Ty::Any].map(|ty| self.value(ty, depth - 1));
                // Doubling the first argument keeps it from throwing.
                let factor = if self.scope.tries > 0 || self.one_in(4) { 1 } else { 2 };
                (
                    format!("host_many({} * {factor}, {}, {})", args[0], args[1], args[2]),
                    HOST_RESULTS.to_vec(),
                )
            }
            _ => {
                let callee = if own > 0 && !self.one_in(5) { self.random.below(own) } else { own };
                let mut args = self.arguments(callee, depth - 1);
                if callee == own {
                    args[0] = format!("p0 {}", self.random.pick(&["- 1", "- 2", ">> 1"]));
                    guard = "p0 > 0 && p0 < 9".into();
                }
                can_fork = self.features.threads && callee != own;
                (
                    format!("{}({})", self.callee(callee), args.join(", ")),
                    self.procedures[callee].results.clone(),
                )
            }
        };
        let own_results = self.procedures[own].results.clone();
        let statement = match self.random.below(6) {
            0 | 1 if results == own_results || own_results.is_empty() => {
                if guard == "true" {
                    guard = self.condition(0);
                }
                if own_results.is_empty() { format!("{call}; return;") } else { format!("return {call};") }
            }
            // The thread runs while its parent waits, so nothing races.
            2 | 3 if can_fork => format!("fork {call}; join;"),
            _ => self.receive(&call, &results),
        };
        self.line(&if guard == "true" { statement } else { format!("if ({guard}) {{ {statement} }}") });
    }

    /// Assigns the results of a call, or drops them.
    fn receive(&mut self, call: &str, results: &[Ty]) -> String {
        if results.is_empty() || self.one_in(8) {
            return format!("{call};");
        }
        let place = |&ty: &Ty| match self.place(ty, 0) {
            place if self.one_in(6) && !place.starts_with("load_") => place,
            _ => self.target(ty),
        };
        let assignment = format!("{} = {call};", results.iter().map(place).collect::<Vec<_>>().join(", "));
        if !(self.features.builder && self.features.exceptions && self.one_in(2)) {
            return assignment;
        }
        let caught =
            if self.one_in(2) { format!(" {} = caught();", self.variable(Ty::Any)) } else { String::new() };
        format!("{assignment} {} += threw();{caught}", self.variable(Ty::Int))
    }
}
