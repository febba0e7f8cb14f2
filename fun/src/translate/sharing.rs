//! Finds the classes whose values can be reached twice. A thunk of any other class is forced at most once, so
//! it need not be updated.
//!
//! That saves more than a store. An updated thunk points on to the rest of its stream, so one stale word on a
//! stack, which the collector has to take for a reference, would keep all of that alive.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use crate::analysis::{Flow, Slot, Sorts};
use crate::deep;
use crate::names::Var;
use crate::term::{Kind, Term};

/// The leaders of the classes with a variable that is used twice, and of all that their values contain.
pub(super) fn shared_classes(term: &Term, flow: &Flow, joins: &FxHashSet<Var>) -> FxHashSet<Slot> {
    let mut finder = Finder {
        flow,
        joins,
        depths: Default::default(),
        last_use: Default::default(),
        time: 0,
        regions: vec![(0, false)],
        shared: Default::default(),
    };
    finder.term(term, 0);
    let (mut pending, mut classes) = (finder.shared, FxHashSet::default());
    while let Some(slot) = pending.pop() {
        let is_object = flow.sorts(slot).has(Sorts::THUNK | Sorts::DATA | Sorts::FUNCTION);
        if is_object && classes.insert(flow.leader(slot)) {
            let class = flow.class(slot);
            let given = class
                .closures
                .iter()
                .flat_map(|&(function, given)| &flow.functions[function].params[..given]);
            pending
                .extend(class.fields.values().flatten().copied().chain(given.map(|&param| flow.vars[param])));
        }
    }
    classes
}

struct Finder<'a> {
    flow: &'a Flow,
    joins: &'a FxHashSet<Var>,
    /// How many functions that may run many times are around each binder.
    depths: SecondaryMap<Var, usize>,
    last_use: SecondaryMap<Var, Option<usize>>,
    time: usize,
    /// When each of the regions around this point began, and whether its parts are alternatives.
    regions: Vec<(usize, bool)>,
    shared: Vec<Slot>,
}

impl Finder<'_> {
    fn term(&mut self, term: &Term, depth: usize) {
        self.time += 1;
        deep(|| match &*term.kind {
            Kind::Var(var) | Kind::Force(var) => {
                let follows_another = self.last_use[*var].replace(self.time).is_some_and(|earlier| {
                    !self.regions[self.regions.partition_point(|&(start, _)| start <= earlier) - 1].1
                });
                if follows_another || depth > self.depths[*var] {
                    self.shared.push(self.flow.vars[*var]);
                }
            }
            Kind::Fn(..) => self.function(term, depth + 1),
            Kind::Let(var, value, body) => {
                self.depths[*var] = depth;
                if self.joins.contains(var) {
                    self.function(value, depth)
                } else {
                    self.term(value, depth)
                }
                self.term(body, depth);
            }
            Kind::Case(case) => {
                self.term(&case.subject, depth);
                case.arms.iter().flat_map(|arm| &arm.fields).for_each(|&field| self.depths[field] = depth);
                self.region(true, |this| {
                    case.bodies().for_each(|body| this.region(false, |this| this.term(body, depth)))
                });
            }
            kind => {
                if let Kind::LetRec(group, _) = kind {
                    self.shared.extend(group.iter().map(|&(var, _)| self.flow.vars[var]));
                }
                term.children().into_iter().for_each(|part| self.term(part, depth));
            }
        })
    }

    fn function(&mut self, term: &Term, depth: usize) {
        let (params, body) = term.lambda();
        params.into_iter().for_each(|param| self.depths[param] = depth);
        self.term(body, depth);
    }

    fn region(&mut self, has_alternatives: bool, inside: impl FnOnce(&mut Self)) {
        self.regions.push((self.time + 1, has_alternatives));
        inside(self);
        self.regions.pop();
    }
}
