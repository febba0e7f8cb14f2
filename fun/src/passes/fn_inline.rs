//! `fn-inline`: replaces the name of a small function, where it is called, by a copy of the function.
//!
//! A `fn` is a value, so the copy behaves as the name does under either order; `let-reduce` then binds the
//! arguments. A copy is not searched for more calls in the same run, and is paid for out of the budget, so a
//! function that is applied to itself cannot unfold for ever. A call that lacks some of a known function's
//! arguments does nothing but wait for them, so it becomes a `fn`, which the other passes can see through.

use rustc_hash::FxHashMap;
use tierce_ir::Loc;

use super::PassContext;
use crate::deep;
use crate::names::Var;
use crate::term::{Binding, Kind, Term, nest};

/// The largest function that is copied to any call.
const SMALL: usize = 40;
/// The largest that is copied to a call which passes it a function or a constructor, or which lists may be fused
/// across.
const PROMISING: usize = 160;

pub(super) fn run(term: &mut Term, cx: &mut PassContext<'_>) {
    Inliner { cx, functions: FxHashMap::default(), params: FxHashMap::default() }.term(term);
}

struct Inliner<'a, 'n> {
    cx: &'a mut PassContext<'n>,
    /// The functions that could be copied, with their sizes.
    functions: FxHashMap<Var, (Term, usize)>,
    /// The parameters of every function that has a name.
    params: FxHashMap<Var, Vec<Var>>,
}

impl Inliner<'_, '_> {
    fn term(&mut self, term: &mut Term) {
        deep(|| match &mut *term.kind {
            Kind::Let(var, value, body) if value.is_function() => {
                self.term(value);
                self.params.insert(*var, value.lambda().0);
                self.functions.extend(value.size_within(PROMISING).map(|size| (*var, (value.clone(), size))));
                self.term(body);
            }
            Kind::LetRec(group, _) => {
                let functions = group.iter().filter(|(_, value)| value.is_function());
                self.params.extend(functions.map(|(var, value)| (*var, value.lambda().0)));
                term.children_mut().into_iter().for_each(|part| self.term(part));
            }
            Kind::App(..) => {
                let (mut head, mut args) = term.take().into_spine();
                args.iter_mut().for_each(|(arg, _)| self.term(arg));
                match head.variable() {
                    Some(var) => head = self.copy(var, &head, &args).unwrap_or(head),
                    None => self.term(&mut head),
                }
                *term = self.saturate(head, args);
            }
            _ => term.children_mut().into_iter().for_each(|part| self.term(part)),
        })
    }

    /// `f a`, where `f` takes two arguments, becomes `let x = a in fn y. f x y`.
    fn saturate(&mut self, head: Term, args: Vec<(Term, Loc)>) -> Term {
        let params = head.variable().and_then(|var| self.params.get(&var));
        let Some(params) =
            params.filter(|params| args.len() < params.len() && self.cx.spend(3 * params.len()))
        else {
            return head.with_spine(args);
        };
        let (params, loc): (Vec<_>, _) =
            (params.iter().map(|&param| self.cx.names.fresh_like(param)).collect(), head.loc);
        self.cx.note_change(loc, "made a function of a partial application".into());
        let call = head.apply(params.iter().map(|&param| Term::var(param, loc)), loc);
        let waiting = Term::function(&params[args.len()..], call, loc);
        nest(
            params.into_iter().zip(args).map(|(param, (arg, _))| Binding::Let(param, arg)).collect(),
            waiting,
        )
    }

    fn copy(&mut self, var: Var, name: &Term, args: &[(Term, Loc)]) -> Option<Term> {
        let (function, size) = self.functions.get(&var)?;
        let is_promising = |arg: &Term| {
            matches!(&*arg.kind, Kind::Fn(..) | Kind::List(..) | Kind::Con(..) if !arg.is_atom())
                || arg.variable().is_some_and(|var| self.params.contains_key(&var))
        };
        let is_worth_it = *size <= SMALL
            || args.iter().any(|(arg, _)| is_promising(arg))
            || matches!(*function.lambda().1.kind, Kind::List(..));
        if !is_worth_it || !self.cx.spend(*size) {
            return None;
        }
        self.cx.note_change(name.loc, format!("inlined `{}`", self.cx.names.vars[var]));
        Some(function.duplicate(self.cx.names))
    }
}
