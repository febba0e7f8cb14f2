//! `fn-inline`: replaces the name of a small function, where it is called, by a copy of the function.
//!
//! A `fn` is a value, so the copy behaves as the name does under either order; `let-reduce` then binds the
//! arguments. A copy is not searched for more calls in the same run, and is paid for out of the budget, so a
//! function that is applied to itself cannot unfold for ever.

use rustc_hash::FxHashMap;

use super::Context;
use crate::deep;
use crate::names::Var;
use crate::term::{Kind, Term};

/// The largest function that is copied to any call.
const SMALL: usize = 40;
/// The largest that is copied to a call which passes it a function, or which lists may be fused across.
const PROMISING: usize = 160;

pub(super) fn run(term: &mut Term, cx: &mut Context<'_>) {
    Inliner { cx, functions: FxHashMap::default() }.term(term);
}

struct Inliner<'a, 'n> {
    cx: &'a mut Context<'n>,
    /// Each function that is bound by a plain `let`, with its size if it could be copied.
    functions: FxHashMap<Var, Option<(Term, usize)>>,
}

impl Inliner<'_, '_> {
    fn term(&mut self, term: &mut Term) {
        deep(|| match &mut *term.kind {
            Kind::Let(var, value, body) if value.is_function() => {
                self.term(value);
                self.functions.insert(*var, value.size_within(PROMISING).map(|size| (value.clone(), size)));
                self.term(body);
            }
            Kind::App(..) => {
                let (mut head, mut args) = term.take().into_spine();
                args.iter_mut().for_each(|(arg, _)| self.term(arg));
                match head.variable() {
                    Some(var) => head = self.copy(var, &head, &args).unwrap_or(head),
                    None => self.term(&mut head),
                }
                *term = head.with_spine(args);
            }
            _ => term.children_mut().into_iter().for_each(|part| self.term(part)),
        })
    }

    fn copy<T>(&mut self, var: Var, name: &Term, args: &[(Term, T)]) -> Option<Term> {
        let (function, size) = self.functions.get(&var)?.as_ref()?;
        let is_promising = |arg: &Term| {
            matches!(*arg.kind, Kind::Fn(..) | Kind::List(..))
                || arg.variable().is_some_and(|var| self.functions.contains_key(&var))
        };
        let is_worth_it = *size <= SMALL
            || args.iter().any(|(arg, _)| is_promising(arg))
            || matches!(*function.lambda().1.kind, Kind::List(..));
        if !is_worth_it || !self.cx.spend(*size) {
            return None;
        }
        self.cx.did(name.loc, format!("inlined `{}`", self.cx.names.vars[var]));
        Some(function.duplicate(self.cx.names))
    }
}
