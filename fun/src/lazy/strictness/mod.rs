//! Evaluates an argument before its call, and a binding at its `let`, if it is surely needed.
//!
//! This is strictness analysis. A variable is *needed* by a term if every path through the term forces it, and
//! nothing before that can fail in a way that differs from the variable's own failure. So a program never changes one
//! trap for another. There is the usual exception: recursion and the forcing of other values are assumed to end, so a
//! trap in a needed argument can overtake an endless loop that would have come first. A value that needs itself is no
//! such loop: it traps.
//!
//! A function's needed parameters are found optimistically, in the order in which it needs them.

mod demand;
mod rewrite;

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Order;
use crate::analysis::{Effect, Effects, Flow, FnId};
use crate::names::{Names, Var};
use crate::term::{Kind, Term};
use demand::{Demand, DemandQuery};
use rewrite::Rewriter;

/// How many subterms one query may look at.
const STEPS: usize = 1500;
/// The most rounds over the functions before the analysis gives up.
const ROUNDS: usize = 32;
/// How many of a function's parameters are considered.
const MAX_PARAMS: usize = 16;

/// For each function that has a name, the indices of the parameters that callers evaluate, in order.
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
    binder_order: SecondaryMap<Var, usize>,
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
            binder_order: Default::default(),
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
                this.binder_order[var] = time;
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
        // First drop the parameters that are not needed in any order. Otherwise they would seem to block the others.
        if ![false, true].into_iter().all(|respects_order| (0..ROUNDS).any(|_| !self.prune(respects_order))) {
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
        // Go outwards to find a binding that an inner one needs, then inwards to find one that an outer one had
        // blocked.
        for &(var, body) in lets.iter().rev().chain(&lets) {
            if !self.evaluated.contains(&var) && self.is_needed(var, body, None, true) {
                self.evaluated.insert(var);
            }
        }
        (self.needs, self.evaluated)
    }

    /// Drops the parameters that are not needed even if the others are, and tells whether there were any.
    fn prune(&mut self, respects_order: bool) -> bool {
        let mut changed = false;
        for function in self.functions.clone() {
            let params = &self.flow.functions[function].params;
            for at in self.needs[function].clone() {
                if self.is_needed(params[at], self.bodies[&function], Some((function, at)), respects_order) {
                    self.evaluated.insert(params[at]);
                } else {
                    self.needs[function].retain(|&other| other != at);
                    changed = true;
                }
            }
            // An inner function must not assume that these are evaluated, since their order may depend on what it
            // needs.
            self.evaluated.clear();
        }
        changed
    }

    fn is_needed(&self, var: Var, term: &Term, own: Option<(FnId, usize)>, respects_order: bool) -> bool {
        let effect = if respects_order { self.effects.of_force(self.flow.vars[var]) } else { Effect::TOTAL };
        let mut demand = DemandQuery {
            analysis: self,
            var,
            effect,
            own,
            entered: Vec::new(),
            steps: STEPS,
            is_used: false,
        };
        demand.term(term) == Demand::Needed && demand.is_used
    }
}
