//! Evaluates an argument before its call, and a binding at its `let`, if it is surely needed.
//!
//! A variable is *needed* by a term if every way through the term forces it, and nothing comes before that
//! whose failure could be told from the variable's own. So a program never changes one trap for another. The
//! one liberty is the usual one: recursion and the forcing of other values are taken to end, so a trap in a
//! needed argument can overtake an endless loop that would have come first. A value that needs itself is no such
//! loop: it traps.
//!
//! A function's needed parameters are found optimistically, in the order in which it needs them.

mod question;
mod rewrite;

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Order;
use crate::analysis::{Effect, Effects, Flow, FnId};
use crate::names::{Names, Var};
use crate::term::{Kind, Term};
use question::{Answer, Question};
use rewrite::Rewriter;

/// How many subterms one question may look at.
const STEPS: usize = 1500;
/// How often the functions are gone over before the search is given up.
const ROUNDS: usize = 32;
/// How many of a function's parameters are considered.
const MAX_PARAMS: usize = 16;

/// For each function that has a name, the places of the parameters that callers evaluate, in order.
type Needs = SecondaryMap<FnId, Vec<usize>>;

pub(super) fn run(term: &mut Term, names: &mut Names) {
    let flow = Flow::of_closed(term);
    let (needs, evaluated) = Analysis::new(term, &flow).solve(term);
    Rewriter { flow: &flow, needs, evaluated, names }.term(term);
}

struct Analysis<'a> {
    flow: &'a Flow,
    effects: Effects<'a>,
    /// The functions that have a name, in the order of their definitions.
    functions: Vec<FnId>,
    bodies: FxHashMap<FnId, &'a Term>,
    /// The variables that a `let` binds to a thunk.
    delayed: FxHashMap<Var, &'a Term>,
    /// The binders, numbered in text order. A binding can mention an outer variable only if that came first.
    reached: SecondaryMap<Var, usize>,
    needs: Needs,
    /// The variables that hold their value from the start.
    evaluated: FxHashSet<Var>,
}

impl<'a> Analysis<'a> {
    fn new(term: &'a Term, flow: &'a Flow) -> Self {
        let effects = Effects::new(term, flow, Order::Lazy);
        let mut this = Self {
            flow,
            effects,
            functions: Default::default(),
            bodies: Default::default(),
            delayed: Default::default(),
            reached: Default::default(),
            needs: Default::default(),
            evaluated: Default::default(),
        };
        let mut first_use = SecondaryMap::with_default(usize::MAX);
        for (time, part) in term.subterms().enumerate() {
            let bound: Vec<_> = match &*part.kind {
                Kind::Let(var, value, _) => vec![(*var, Some(value))],
                Kind::LetRec(group, _) => group
                    .iter()
                    .map(|(var, value)| (*var, Some(value).filter(|value| value.is_function())))
                    .collect(),
                Kind::Fn(param, _) => vec![(*param, None)],
                Kind::Case(case) => {
                    case.arms.iter().flat_map(|arm| &arm.fields).map(|&field| (field, None)).collect()
                }
                Kind::Force(var) => {
                    first_use[*var] = time.min(first_use[*var]);
                    continue;
                }
                _ => continue,
            };
            for (var, value) in bound {
                this.reached[var] = time;
                match (flow.known[var], value.map(|value| (value, &*value.kind))) {
                    (Some(function), Some((value, _))) => {
                        this.functions.push(function);
                        this.bodies.insert(function, value.lambda().1);
                    }
                    (_, Some((_, Kind::Delay(body)))) => _ = this.delayed.insert(var, body),
                    _ => {}
                }
            }
        }
        for &function in &this.functions {
            let params = &flow.functions[function].params;
            this.needs[function] = (0..params.len().min(MAX_PARAMS)).collect();
            this.needs[function].sort_by_key(|&at| first_use[params[at]]);
        }
        this
    }

    fn solve(mut self, term: &Term) -> (Needs, FxHashSet<Var>) {
        // What is not needed at all goes first, lest it seem to stand in the way of what is.
        if ![false, true].into_iter().all(|heeds_order| (0..ROUNDS).any(|_| !self.prune(heeds_order))) {
            self.needs.clear();
        }
        for &function in &self.functions {
            self.evaluated
                .extend(self.needs[function].iter().map(|&at| self.flow.functions[function].params[at]));
        }
        let lets = term.subterms().filter_map(|part| match &*part.kind {
            Kind::Let(var, _, body) if self.delayed.contains_key(var) => Some((*var, body)),
            _ => None,
        });
        let lets: Vec<_> = lets.collect();
        // Outwards for a binding that the next one needs, and inwards for one that waits behind an earlier one.
        for &(var, body) in lets.iter().rev().chain(&lets) {
            if !self.evaluated.contains(&var) && self.is_needed(var, body, None, true) {
                self.evaluated.insert(var);
            }
        }
        (self.needs, self.evaluated)
    }

    /// Drops the parameters that are not needed even if the others are, and tells whether there were any.
    fn prune(&mut self, heeds_order: bool) -> bool {
        let mut changed = false;
        for function in self.functions.clone() {
            let params = &self.flow.functions[function].params;
            for at in self.needs[function].clone() {
                if self.is_needed(params[at], self.bodies[&function], Some((function, at)), heeds_order) {
                    self.evaluated.insert(params[at]);
                } else {
                    self.needs[function].retain(|&other| other != at);
                    changed = true;
                }
            }
            // An inner function must not count on these, since their order may rest on what it needs.
            self.evaluated.clear();
        }
        changed
    }

    fn is_needed(&self, var: Var, term: &Term, own: Option<(FnId, usize)>, heeds_order: bool) -> bool {
        let effect = if heeds_order { self.effects.of_force(self.flow.vars[var]) } else { Effect::TOTAL };
        let mut question =
            Question { analysis: self, var, effect, own, entered: Vec::new(), steps: STEPS, is_used: false };
        question.term(term) == Answer::Needed && question.is_used
    }
}
