//! `monomorphize`: gives each use of a polymorphic function a copy of its own.
//!
//! The flow analysis has one set of facts for each function. So one `length` that is used on integers and on
//! lists mixes the two: the integers get boxed, and every operator on them might trap, which stops fusion.
//! Copying a `fn` changes no behaviour. The copies are kept only if fewer variables are mixed afterwards.

use rustc_hash::FxHashMap;
use tierce_ir::Loc;

use super::PassContext;
use crate::analysis::{Flow, Slot, Sorts};
use crate::deep;
use crate::names::{Tag, Var};
use crate::term::{Binding, Kind, Term};

/// The largest group of functions that is copied.
const MAX_SIZE: usize = 300;
/// How many slots are searched for a mixed one, in and under a function's parameters.
const SEARCHED: usize = 64;

pub(super) fn run(term: &mut Term, cx: &mut PassContext<'_>) {
    let flow = Flow::of_open(term);
    let mixed: Vec<_> =
        term.subterms().filter_map(Term::variable).filter(|&var| is_mixed(&flow, flow.vars[var])).collect();
    if mixed.is_empty() {
        return;
    }
    let (mut trial, budget) = (term.clone(), cx.budget);
    let mut copier =
        Copier { cx, flow: &flow, candidates: FxHashMap::default(), groups: Vec::new(), copied: Vec::new() };
    copier.term(&mut trial);
    let copied = copier.copied;
    let is_no_better = |flow: Flow| mixed.iter().all(|&var| is_mixed(&flow, flow.vars[var]));
    if copied.is_empty() || is_no_better(Flow::of_open(&mut trial)) {
        cx.budget = budget;
        return;
    }
    *term = trial;
    for (var, loc) in copied {
        cx.note_change(
            loc,
            format!("copied `{}` for the kinds of value that it meets here", cx.names.vars[var]),
        );
    }
}

/// Whether the slot holds values that a typed language would keep apart.
fn is_mixed(flow: &Flow, slot: Slot) -> bool {
    let (sorts, class) = (flow.sorts(slot), flow.class(slot));
    let kinds =
        [Sorts::INT, Sorts::FUNCTION, Sorts::ATOM | Sorts::DATA].into_iter().filter(|&kind| sorts.has(kind));
    let is_list = sorts.has(Sorts::DATA) && class.data.contains(&Tag::CONS);
    kinds.count() > 1 || (is_list && (class.data.len() > 1 || class.atoms.len() > 1))
}

struct Group {
    size: usize,
    is_used: bool,
    /// For each use after the first: the function that it names, and the name of its copy.
    instances: Vec<(Var, Var)>,
}

struct Copier<'a, 'n> {
    cx: &'a mut PassContext<'n>,
    /// The analysis, which is valid for the copies too, since they keep their slots.
    flow: &'a Flow,
    /// The polymorphic functions whose scope is being rewritten, each with its place in `groups`.
    candidates: FxHashMap<Var, usize>,
    groups: Vec<Group>,
    copied: Vec<(Var, Loc)>,
}

impl Copier<'_, '_> {
    fn term(&mut self, term: &mut Term) {
        deep(|| match &mut *term.kind {
            Kind::Var(var) => {
                let Some(group) = self.candidates.get(var).map(|&group| &mut self.groups[group]) else {
                    return;
                };
                if std::mem::replace(&mut group.is_used, true) && self.cx.spend(group.size) {
                    let copy = self.cx.names.fresh_like(*var);
                    self.copied.push((*var, term.loc));
                    group.instances.push((std::mem::replace(var, copy), copy));
                }
            }
            Kind::Let(var, value, body) => {
                for mut copy in self.instances(&[(*var, value)], body) {
                    let (var, value) = copy.remove(0);
                    *body = Binding::Let(var, value).around(body.take());
                }
                self.term(value);
            }
            Kind::LetRec(group, body) => {
                for copy in
                    self.instances(&group.iter().map(|(var, value)| (*var, value)).collect::<Vec<_>>(), body)
                {
                    *body = Binding::Rec(copy).around(body.take());
                }
                group.iter_mut().for_each(|(_, value)| self.term(value));
            }
            _ => term.children_mut().into_iter().for_each(|part| self.term(part)),
        })
    }

    /// Rewrites the scope of these bindings, and gives the copies of them that it now uses.
    fn instances(&mut self, group: &[(Var, &Term)], body: &mut Term) -> Vec<Vec<(Var, Term)>> {
        let add = |size, (_, value): &(Var, &Term)| {
            Some(size + value.is_function().then(|| value.size_within(MAX_SIZE - size))??)
        };
        let size = group
            .iter()
            .try_fold(0, add)
            .filter(|_| group.iter().any(|(_, value)| self.is_polymorphic(value)));
        let Some(size) = size else {
            self.term(body);
            return Vec::new();
        };
        self.candidates.extend(group.iter().map(|&(var, _)| (var, self.groups.len())));
        self.groups.push(Group { size, is_used: false, instances: Vec::new() });
        self.term(body);
        group.iter().for_each(|(var, _)| _ = self.candidates.remove(var));
        let instances = self.groups.pop().into_iter().flat_map(|group| group.instances);
        let copies = instances.map(|(named, name)| {
            let mut renaming: FxHashMap<_, _> =
                group.iter().map(|&(var, _)| (var, self.cx.names.fresh_like(var))).collect();
            renaming.insert(named, name);
            let copies = group.iter().map(|(var, value)| {
                let mut copy = value.renamed(renaming.clone(), self.cx.names);
                self.term(&mut copy);
                (renaming[var], copy)
            });
            copies.collect()
        });
        copies.collect()
    }

    fn is_polymorphic(&self, function: &Term) -> bool {
        let (flow, function) = (self.flow, &self.flow.functions[self.flow.lambda(function)]);
        let mut slots: Vec<_> = function.params.iter().map(|&param| flow.vars[param]).collect();
        for index in 0..SEARCHED {
            match slots.get(index) {
                Some(&slot) if is_mixed(flow, slot) => return true,
                Some(&slot) if flow.sorts(slot).has(Sorts::DATA) => {
                    slots.extend(flow.class(slot).fields.values().flatten().take(SEARCHED));
                }
                _ => {}
            }
        }
        false
    }
}
