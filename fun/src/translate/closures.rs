//! Closure conversion: decides what becomes a procedure, and how each one gets at the variables around it.
//!
//! A function that is only ever jumped to, from where its `let` gives its value, is a *join point*: a label
//! in the procedure around it. Every other function, and every thunk, is lifted to a procedure that takes
//! what it captures as extra parameters. A variable that the program binds just once, at its top, goes in a
//! global instead if a function mentions it.

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::{Flow, FnId, Slot};
use crate::deep;
use crate::names::Var;
use crate::term::{Kind, Term};

/// A term that is lifted to a procedure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Code {
    Function(FnId),
    Thunk(Slot),
}

pub(super) struct Lifted<'t> {
    /// The variable that it is bound to.
    pub(super) name: Option<Var>,
    pub(super) body: &'t Term,
    pub(super) captures: Vec<Var>,
    /// The procedures that call it or make a closure of it; `None` is the program itself.
    users: Vec<Option<Code>>,
}

#[derive(Default)]
pub(super) struct Closures<'t> {
    pub(super) joins: FxHashSet<Var>,
    pub(super) globals: FxHashSet<Var>,
    pub(super) is_used: SecondaryMap<Var, bool>,
    pub(super) lifted: FxHashMap<Code, Lifted<'t>>,
}

/// Where a term stands.
#[derive(Clone, Copy, Default)]
struct Place {
    procedure: Option<Code>,
    /// Whether a lifted function is somewhere around it.
    is_in_function: bool,
    /// Whether it can be reached more than once in a run.
    repeats: bool,
}

impl<'t> Closures<'t> {
    pub(super) fn new(term: &'t Term, flow: &Flow) -> Self {
        let mut finder =
            JoinFinder { flow, contexts: vec![0], calls: SecondaryMap::new(), joins: FxHashSet::default() };
        finder.in_new_context(term);
        let closures = Self { joins: finder.joins, ..Self::default() };
        let mut lifter = Lifter { flow, closures, binding_places: SecondaryMap::new(), free: Vec::new() };
        lifter.term(term, Place::default());
        lifter.finish()
    }
}

/// A *context* is a term together with the parts that give its value. Context 0 stands for any use but a call.
struct JoinFinder<'f> {
    flow: &'f Flow,
    /// A union-find forest: a join point's body shares the context of its `let`.
    contexts: Vec<usize>,
    /// The contexts in which each function is used.
    calls: SecondaryMap<Var, Vec<usize>>,
    joins: FxHashSet<Var>,
}

impl JoinFinder<'_> {
    fn context(&mut self) -> usize {
        self.contexts.push(self.contexts.len());
        self.contexts.len() - 1
    }

    fn find(&mut self, mut context: usize) -> usize {
        while self.contexts[context] != context {
            self.contexts[context] = self.contexts[self.contexts[context]];
            context = self.contexts[context];
        }
        context
    }

    fn in_new_context(&mut self, term: &Term) {
        let context = self.context();
        self.term(term, context);
    }

    fn term(&mut self, term: &Term, context: usize) {
        deep(|| match &*term.kind {
            Kind::Var(var) | Kind::Force(var) => self.calls[*var].extend(self.flow.known[*var].map(|_| 0)),
            Kind::Let(var, value, body) => self.group(&[(*var, value)], body, context),
            Kind::LetRec(group, body) => {
                self.group(&group.iter().map(|(var, value)| (*var, value)).collect::<Vec<_>>(), body, context)
            }
            Kind::Case(case) => {
                self.in_new_context(&case.subject);
                case.bodies().for_each(|body| self.term(body, context));
            }
            Kind::App(..) => {
                let (head, args) = term.spine();
                match (head.variable(), self.flow.known_call(head, &args)) {
                    (Some(var), Some((_, _, []))) => self.calls[var].push(context),
                    _ => self.in_new_context(head),
                }
                args.iter().for_each(|arg| self.in_new_context(arg.value));
            }
            _ => term.children().into_iter().for_each(|part| self.in_new_context(part)),
        })
    }

    fn group(&mut self, group: &[(Var, &Term)], body: &Term, context: usize) {
        let inner = self.context();
        group.iter().for_each(|(_, value)| self.term(value.lambda().1, inner));
        self.term(body, context);
        let calls: Vec<_> = group.iter().flat_map(|(var, _)| std::mem::take(&mut self.calls[*var])).collect();
        let are_jumps = calls.into_iter().all(|call| [context, inner].contains(&self.find(call)));
        if are_jumps && group.iter().all(|(_, value)| value.is_function()) {
            self.contexts[inner] = context;
            self.joins.extend(group.iter().map(|(var, _)| var));
        }
    }
}

struct Lifter<'t, 'f> {
    flow: &'f Flow,
    closures: Closures<'t>,
    /// Where each variable is bound.
    binding_places: SecondaryMap<Var, Place>,
    /// Mentions of a variable from outside the procedure that binds it.
    free: Vec<(Option<Code>, Var)>,
}

impl<'t> Lifter<'t, '_> {
    fn term(&mut self, term: &'t Term, place: Place) {
        deep(|| match &*term.kind {
            Kind::Var(var) | Kind::Force(var) => self.mention(*var, place),
            Kind::Fn(..) | Kind::Delay(_) => {
                self.declare(None, term, place);
                self.define(None, term, place);
            }
            Kind::Let(var, value, body) => {
                self.declare(Some(*var), value, place);
                self.define(Some(*var), value, place);
                self.term(body, place);
            }
            Kind::LetRec(group, body) => {
                group.iter().for_each(|(var, value)| self.declare(Some(*var), value, place));
                group.iter().for_each(|(var, value)| {
                    self.define(Some(*var), value, Place { repeats: true, ..place })
                });
                self.term(body, place);
            }
            kind => {
                if let Kind::Case(case) = kind {
                    case.arms
                        .iter()
                        .flat_map(|arm| &arm.fields)
                        .for_each(|&field| self.binding_places[field] = place);
                }
                term.children().into_iter().for_each(|part| self.term(part, place));
            }
        })
    }

    fn code(&self, name: Option<Var>, term: &'t Term) -> Option<(Code, &'t Term)> {
        match &*term.kind {
            _ if name.is_some_and(|name| self.closures.joins.contains(&name)) => None,
            Kind::Fn(..) => Some((Code::Function(self.flow.lambda(term)), term.lambda().1)),
            Kind::Delay(body) => Some((Code::Thunk(term.slot), body)),
            _ => None,
        }
    }

    fn declare(&mut self, name: Option<Var>, term: &'t Term, place: Place) {
        name.into_iter().for_each(|name| self.binding_places[name] = place);
        if let Some((code, body)) = self.code(name, term) {
            // A function with a name is only made where that is mentioned.
            let users = if name.is_some() && term.is_function() { Vec::new() } else { vec![place.procedure] };
            self.closures.lifted.insert(code, Lifted { name, body, captures: Vec::new(), users });
        }
    }

    fn define(&mut self, name: Option<Var>, term: &'t Term, mut place: Place) {
        let (params, mut body) = term.lambda();
        if let Some((code, inner)) = self.code(name, term) {
            let is_in_function = place.is_in_function || term.is_function();
            (place, body) = (Place { procedure: Some(code), is_in_function, repeats: true }, inner);
        }
        params.into_iter().for_each(|param| self.binding_places[param] = place);
        self.term(body, place);
    }

    fn mention(&mut self, var: Var, place: Place) {
        self.closures.is_used[var] = true;
        if let Some(function) = self.flow.known[var] {
            let lifted = self.closures.lifted.get_mut(&Code::Function(function));
            lifted.into_iter().for_each(|lifted| lifted.users.push(place.procedure));
        } else if place.is_in_function && !self.binding_places[var].repeats {
            self.closures.globals.insert(var);
        } else {
            self.free.push((place.procedure, var));
        }
    }

    /// Propagates the captures: a procedure that uses another must have all that the other captures.
    fn finish(mut self) -> Closures<'t> {
        let mut seen = FxHashSet::default();
        while let Some((procedure, var)) = self.free.pop() {
            let is_available =
                procedure == self.binding_places[var].procedure || self.closures.globals.contains(&var);
            let lifted = procedure.and_then(|code| self.closures.lifted.get_mut(&code));
            if let Some(lifted) = lifted.filter(|_| !is_available && seen.insert((procedure, var))) {
                lifted.captures.push(var);
                self.free.extend(lifted.users.iter().map(|&user| (user, var)));
            }
        }
        self.closures.lifted.values_mut().for_each(|lifted| lifted.captures.sort_unstable());
        self.closures
    }
}
