//! Whether a term needs one variable, by following its paths in the order of evaluation.

use super::Analysis;
use crate::analysis::{Effect, FnId};
use crate::deep;
use crate::names::Var;
use crate::term::{Kind, Term};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Demand {
    Needed,
    /// Perhaps not forced, but nothing so far prevents it from being evaluated early.
    NotYet,
    Blocked,
}

/// Whether one variable is needed.
pub(super) struct DemandQuery<'q, 'a> {
    pub(super) analysis: &'q Analysis<'a>,
    pub(super) var: Var,
    /// The effect of forcing it.
    pub(super) effect: Effect,
    /// If it is a parameter: its function, and its index there.
    pub(super) own: Option<(FnId, usize)>,
    /// The functions whose bodies are being looked at.
    pub(super) entered: Vec<FnId>,
    pub(super) steps: usize,
    /// Whether something forces it. A loop that only passes it on needs it vacuously.
    pub(super) is_used: bool,
}

impl DemandQuery<'_, '_> {
    pub(super) fn term(&mut self, term: &Term) -> Demand {
        let Some(steps) = self.steps.checked_sub(1) else { return Demand::Blocked };
        self.steps = steps;
        deep(|| match &*term.kind {
            Kind::Int(_) | Kind::Var(_) | Kind::Fn(..) | Kind::Delay(_) | Kind::Con(..) => Demand::NotYet,
            Kind::Force(var) => self.force(*var),
            Kind::Let(var, _, body) if self.analysis.evaluated.contains(var) => {
                self.term(self.analysis.delayed[var]).then(|| self.term(body))
            }
            Kind::Let(.., body) | Kind::LetRec(_, body) => self.term(body),
            Kind::Prim(_, a, b) => self.term(a).then(|| self.term(b)).then(|| self.step(term)),
            Kind::Case(case) => self.term(&case.subject).then(|| self.step(term)).then(|| {
                let mut answer = Demand::Needed;
                for body in case.bodies() {
                    match self.term(body) {
                        Demand::Needed => {}
                        Demand::NotYet => answer = Demand::NotYet,
                        Demand::Blocked => return Demand::Blocked,
                    }
                }
                answer
            }),
            Kind::App(..) | Kind::List(..) => self.call(term).then(|| self.step(term)),
        })
    }

    fn past(&self, effect: Effect) -> Demand {
        if effect.commutes_with(self.effect) { Demand::NotYet } else { Demand::Blocked }
    }

    fn step(&self, term: &Term) -> Demand {
        self.past(self.analysis.effects.of_step(term))
    }

    fn force(&mut self, var: Var) -> Demand {
        let Analysis { flow, effects, delayed, binder_order, needs, evaluated, .. } = self.analysis;
        let is_passed =
            |&function: &FnId| needs[function].iter().any(|&at| flow.functions[function].params[at] == var);
        if var == self.var {
            self.is_used = true;
            return Demand::Needed;
        }
        match delayed.get(&var) {
            _ if evaluated.contains(&var) || self.entered.iter().any(is_passed) => Demand::NotYet,
            Some(body) if binder_order[var] >= binder_order[self.var] => self.term(body),
            _ => self.past(effects.of_force(flow.vars[var]).traps_alone()),
        }
    }

    pub(super) fn call(&mut self, term: &Term) -> Demand {
        let Analysis { flow, bodies, binder_order, needs, .. } = self.analysis;
        let (head, args) = term.spine();
        let Some((function, args, _)) = flow.known_call(head, &args) else { return self.term(head) };
        let before = needs[function].iter().fold(Demand::NotYet, |answer, &at| {
            answer.then(|| match &*args[at].value.kind {
                Kind::Var(var) if *var == self.var && self.own == Some((function, at)) => Demand::Needed,
                Kind::Var(var) => self.force(*var),
                Kind::Delay(body) => self.term(body),
                _ => Demand::NotYet,
            })
        });
        // A function in the variable's scope may force it by name.
        let is_inside = head.variable().is_some_and(|name| binder_order[name] > binder_order[self.var]);
        before.then(|| match (is_inside, self.entered.contains(&function)) {
            (false, _) => Demand::NotYet,
            (true, true) => Demand::Needed,
            (true, false) => {
                self.entered.push(function);
                let answer = self.term(bodies[&function]);
                self.entered.pop();
                answer
            }
        })
    }
}

impl Demand {
    fn then(self, next: impl FnOnce() -> Self) -> Self {
        if self == Self::NotYet { next() } else { self }
    }
}
