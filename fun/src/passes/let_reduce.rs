//! `let-reduce`: the rewrites that make a term smaller, in one walk.
//!
//! Binders are unique, so a term can move inwards without capture. Only atoms are ever copied, so no work is
//! repeated: anything else moves to its single use, and into a `fn` only if it is one itself. Under eager
//! evaluation a binding that may trap or loop moves only to the place that is evaluated next anyway, and
//! stays even if unused.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use tierce_ir::Loc;

use super::PassContext;
use super::occurrences::{self, Uses, is_value};
use crate::names::{Tag, Var};
use crate::syntax::{Head, operate};
use crate::term::{Binding, Case, Kind, Term, nest};
use crate::{Order, deep};

/// How many subterms are searched for the place that is evaluated next.
const LOOKAHEAD: usize = 64;

pub(super) fn run(term: &mut Term, cx: &mut PassContext<'_>) {
    let uses = occurrences::count(term, cx);
    *term = Reducer { cx, uses, replacements: Default::default(), constructed: Default::default() }
        .scope(term.take());
}

enum Replacement {
    Atom(Term),
    /// Not reduced yet: that happens at its only use.
    Moved(Term),
}

/// The arguments that the current term is applied to, the next one last. They are not reduced yet.
type Arguments = Vec<(Term, Loc)>;

struct Reducer<'a, 'n> {
    cx: &'a mut PassContext<'n>,
    /// Upper bounds on the uses, which are updated when one variable replaces another.
    uses: SecondaryMap<Var, Uses>,
    replacements: FxHashMap<Var, Replacement>,
    /// The variables that are bound to a constructor of atoms.
    constructed: FxHashMap<Var, (Tag, Vec<Term>)>,
}

impl Reducer<'_, '_> {
    /// Reduces a term whose bindings may not float out of it.
    fn scope(&mut self, term: Term) -> Term {
        let mut bindings = Vec::new();
        let body = self.reduce(term, &mut bindings);
        self.close(bindings, body)
    }

    fn close(&mut self, bindings: Vec<Binding>, body: Term) -> Term {
        bindings.into_iter().rev().fold(body, |mut body, binding| match binding {
            Binding::Let(var, value) if self.cx.order == Order::Eager && self.uses[var].count == 1 => {
                let Err(Reached::Use(place)) = evaluated_next(&mut body, var, &mut { LOOKAHEAD }) else {
                    return Binding::Let(var, value).around(body);
                };
                self.substituted(var, value.loc);
                *place = value;
                body
            }
            _ => binding.around(body),
        })
    }

    fn substituted(&mut self, var: Var, loc: Loc) {
        self.cx.note_change(loc, format!("substituted `{}`", self.cx.names.vars[var]));
    }

    /// Reduces a term that is evaluated next, and whose bindings therefore float out to `bindings`.
    fn reduce(&mut self, mut term: Term, bindings: &mut Vec<Binding>) -> Term {
        let mut args = Arguments::new();
        let head = loop {
            let loc = term.loc;
            term = match term.into_kind() {
                Kind::App(function, arg) => {
                    args.push((arg, loc));
                    function
                }
                Kind::Fn(param, body) => {
                    let Some((arg, call)) = args.pop() else {
                        break Kind::Fn(param, deep(|| self.scope(body))).at(loc);
                    };
                    self.cx.note_change(
                        call,
                        format!("bound the argument `{}` with `let`", self.cx.names.vars[param]),
                    );
                    deep(|| self.bind(param, arg, bindings));
                    body
                }
                Kind::Let(var, value, body) => {
                    deep(|| self.bind(var, value, bindings));
                    body
                }
                Kind::LetRec(group, body) => {
                    let group = group.into_iter().map(|(var, value)| (var, deep(|| self.scope(value))));
                    bindings.push(Binding::Rec(group.collect()));
                    body
                }
                Kind::Var(var) => match self.replacements.get_mut(&var) {
                    None => break Term::var(var, loc),
                    Some(Replacement::Atom(atom)) => break Kind::clone(&atom.kind).at(loc),
                    Some(Replacement::Moved(value)) => value.take(),
                },
                Kind::Case(mut case) => {
                    case.subject = deep(|| self.reduce(case.subject.take(), bindings));
                    match self.choose(&mut case, loc, bindings) {
                        Some(body) => body,
                        None => {
                            case.bodies_mut().for_each(|body| *body = deep(|| self.scope(body.take())));
                            break Kind::Case(case).at(loc);
                        }
                    }
                }
                kind => break deep(|| self.operation(kind.at(loc), bindings)),
            };
        };
        head.with_spine(args.into_iter().rev().map(|(arg, loc)| (deep(|| self.scope(arg)), loc)))
    }

    /// A constructor, an operator or a built-in function.
    fn operation(&mut self, mut term: Term, bindings: &mut Vec<Binding>) -> Term {
        let mut is_next = self.cx.order == Order::Eager;
        for part in term.children_mut() {
            *part = if is_next { self.reduce(part.take(), bindings) } else { self.scope(part.take()) };
            is_next &= part.is_atom() || part.is_function();
        }
        if let Kind::Prim(op, a, b) = &*term.kind
            && let (&Kind::Int(a), &Kind::Int(b)) = (&*a.kind, &*b.kind)
            && let Some(result) = operate(*op, a, b)
        {
            self.cx.note_change(term.loc, "computed an operation on constants".into());
            return Term::constant(result, term.loc);
        }
        term
    }

    fn bind(&mut self, var: Var, value: Term, bindings: &mut Vec<Binding>) {
        let Uses { count, is_repeated, .. } = self.uses[var];
        let is_lazy = self.cx.order == Order::Lazy;
        let is_free = value.is_function() || (!is_repeated && (is_lazy || is_value(&value)));
        if count == 1 && is_free && !value.is_atom() {
            self.substituted(var, value.loc);
            self.replacements.insert(var, Replacement::Moved(value));
            return;
        }
        let mut inner = Vec::new();
        let mut value = self.reduce(value, if is_lazy { &mut inner } else { bindings });
        // Lazy bindings cost a thunk each, so they float only to uncover a value.
        if matches!(*value.kind, Kind::Fn(..) | Kind::Con(..) | Kind::Int(_) | Kind::Var(_)) {
            bindings.append(&mut inner);
        } else {
            value = nest(inner, value);
        }
        self.bind_reduced(var, value, bindings);
    }

    fn bind_reduced(&mut self, var: Var, mut value: Term, bindings: &mut Vec<Binding>) {
        if value.is_atom() {
            if let Some(other) = value.variable() {
                self.uses[other].count += self.uses[var].count;
            }
            self.substituted(var, value.loc);
            self.replacements.insert(var, Replacement::Atom(value));
            return;
        }
        if let Kind::Con(tag, fields) = &mut *value.kind
            && fields.iter().all(Term::is_atom)
        {
            self.constructed.insert(var, (*tag, fields.clone()));
        }
        // A value that has only now become a function is moved to its use in the next round.
        self.cx.changed |= value.is_function() && self.uses[var].count == 1;
        bindings.push(Binding::Let(var, value));
    }

    /// The body that a case on a known value takes, with that value's fields bound.
    fn choose(&mut self, case: &mut Case, loc: Loc, bindings: &mut Vec<Binding>) -> Option<Term> {
        let (head, fields) = match &mut *case.subject.kind {
            Kind::Int(value) => (Head::Int(*value), &mut Vec::new()),
            Kind::Con(tag, fields) => (Head::Con(*tag), fields),
            Kind::Var(var) => {
                let (tag, fields) = self.constructed.get(var)?;
                (Head::Con(*tag), &mut fields.clone())
            }
            _ => return None,
        };
        let (vars, body) = match case.arms.iter_mut().find(|arm| arm.head == head) {
            Some(arm) => (std::mem::take(&mut arm.fields), arm.body.take()),
            None => {
                let body = case.default.as_mut().ok()?.take();
                (fields.iter().map(|_| self.cx.names.fresh("_")).collect(), body)
            }
        };
        self.cx.note_change(loc, "chose the arm for a known value".into());
        vars.into_iter()
            .zip(fields.drain(..))
            .for_each(|(var, field)| self.bind_reduced(var, field, bindings));
        Some(body)
    }
}

/// Why a search along eager evaluation ended.
enum Reached<'t> {
    /// The use of the variable, with nothing before it that may trap or loop.
    Use(&'t mut Term),
    /// Something that may trap or loop, or the end of the budget.
    Barrier,
}

/// Follows eager evaluation through `term`, looking for `var`. Gives `Ok` if all of it is a value without `var`.
fn evaluated_next<'t>(term: &'t mut Term, var: Var, steps: &mut usize) -> Result<(), Reached<'t>> {
    *steps = steps.checked_sub(1).ok_or(Reached::Barrier)?;
    if term.variable() == Some(var) {
        return Err(Reached::Use(term));
    }
    match &mut *term.kind {
        Kind::Int(_) | Kind::Var(_) | Kind::Fn(..) => Ok(()),
        Kind::Con(_, fields) => fields.iter_mut().try_for_each(|field| evaluated_next(field, var, steps)),
        Kind::Let(_, value, body) => {
            evaluated_next(value, var, steps).and_then(|()| evaluated_next(body, var, steps))
        }
        Kind::LetRec(_, body) => evaluated_next(body, var, steps),
        Kind::Case(case) => evaluated_next(&mut case.subject, var, steps).and(Err(Reached::Barrier)),
        Kind::App(a, b) | Kind::Prim(_, a, b) => [a, b]
            .into_iter()
            .try_for_each(|part| evaluated_next(part, var, steps))
            .and(Err(Reached::Barrier)),
        Kind::List(_, args) => {
            args.iter_mut().try_for_each(|arg| evaluated_next(arg, var, steps)).and(Err(Reached::Barrier))
        }
        Kind::Delay(_) | Kind::Force(_) => Err(Reached::Barrier),
    }
}
