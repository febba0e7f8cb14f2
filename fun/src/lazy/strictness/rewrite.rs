//! Evaluates early what the analysis has found to be needed.

use rustc_hash::FxHashSet;

use super::Needs;
use crate::analysis::Flow;
use crate::deep;
use crate::names::{Names, Var};
use crate::term::{Binding, Kind, Term, nest};

pub(super) struct Rewriter<'a> {
    pub(super) flow: &'a Flow,
    pub(super) needs: Needs,
    pub(super) evaluated: FxHashSet<Var>,
    pub(super) names: &'a mut Names,
}

impl Rewriter<'_> {
    pub(super) fn term(&mut self, term: &mut Term) {
        deep(|| match &mut *term.kind {
            Kind::App(..) | Kind::Var(_) | Kind::Force(_) => *term = self.call(term.take()),
            kind => {
                if let Kind::Let(var, value, _) = kind
                    && self.evaluated.contains(var)
                {
                    *value = evaluate(value.take());
                }
                term.children_mut().into_iter().for_each(|part| self.term(part));
            }
        })
    }

    pub(super) fn call(&mut self, term: Term) -> Term {
        let (mut head, mut args) = term.into_spine();
        args.iter_mut().for_each(|(arg, _)| self.term(arg));
        if head.variable().is_none() {
            self.term(&mut head);
        }
        let known = head.variable().and_then(|var| self.flow.known[var]);
        let Some(function) = known.filter(|&function| !self.needs[function].is_empty()) else {
            return head.with_spine(args);
        };
        let (params, loc) = (&self.flow.functions[function].params, head.loc);
        if args.len() < params.len() {
            // Callers that do not know the function go through one that evaluates for them.
            let params: Vec<_> = params.iter().map(|&param| self.names.fresh_like(param)).collect();
            let call = self.call(head.apply(params.iter().map(|&param| Term::var(param, loc)), loc));
            return Term::function(&params, call, loc).with_spine(args);
        }
        let early = self.needs[function].iter().map(|&at| {
            let var = self.names.fresh_like(params[at]);
            Binding::Let(var, evaluate(std::mem::replace(&mut args[at].0, Term::var(var, loc))))
        });
        let early = early.collect();
        nest(early, head.with_spine(args))
    }
}

/// Undoes [`non_strict`](crate::lazy::non_strict).
fn evaluate(mut term: Term) -> Term {
    match &mut *term.kind {
        Kind::Delay(body) => body.take(),
        Kind::Var(var) => Kind::Force(*var).at(term.loc),
        _ => term,
    }
}
