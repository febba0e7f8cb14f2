//! Keeps a `foldr` whose function needs the folded rest from running out of stack on a long list.
//!
//! Such a loop has more to do after it calls itself. Here it is put in continuation-passing style, so that what is
//! left to do waits in a closure on the heap. Nothing is evaluated in another order.

use crate::deep;
use crate::names::{Names, Var};
use crate::term::{Binding, Kind, Term, nest};

/// The largest loop that is looked at.
const MAX_SIZE: usize = 1000;

pub(super) fn run(term: &mut Term, names: &mut Names) {
    term.rewrite_upwards(&mut |term| {
        let Kind::LetRec(group, _) = &mut *term.kind else { return };
        let [(name, function)] = &mut group[..] else { return };
        if !names.right_folds.contains(name) || function.size_within(MAX_SIZE).is_none() {
            return;
        }
        let (params, body) = function.lambda();
        let worker = names.fresh_like(*name);
        let then = names.fresh("then");
        let loc = function.loc;
        let mut converter = Converter { name: *name, arity: params.len(), worker, names, waits: false };
        let body = converter.term(body.clone(), then);
        // Give up if a recursive call is left unconverted, as in a thunk: each would start a new chain of closures.
        if !converter.waits || converter.calls(&body) {
            return;
        }
        let (outer, result): (Vec<_>, _) =
            (params.iter().map(|&param| names.fresh_like(param)).collect(), names.fresh("result"));
        let done = Kind::Fn(result, Term::var(result, loc)).at(loc);
        let start =
            Term::var(worker, loc).apply(outer.iter().map(|&param| Term::var(param, loc)).chain([done]), loc);
        *function = Term::function(&outer, start, loc);
        group.push((worker, Term::function(&[params, vec![then]].concat(), body, loc)));
    });
}

struct Converter<'n> {
    name: Var,
    arity: usize,
    /// The function that takes a continuation as well.
    worker: Var,
    names: &'n mut Names,
    /// Whether some call has more to do afterwards.
    waits: bool,
}

impl Converter<'_> {
    fn calls(&self, term: &Term) -> bool {
        term.subterms().any(|part| part.variable() == Some(self.name))
    }

    /// A term that passes the value of this one to `then`.
    fn term(&mut self, mut term: Term, then: Var) -> Term {
        let (loc, calls) = (term.loc, self.calls(&term));
        let (head, args) = term.spine();
        if head.variable() == Some(self.name) && args.len() == self.arity {
            return Term::var(self.worker, loc)
                .with_spine(term.into_spine().1)
                .apply([Term::var(then, loc)], loc);
        }
        deep(|| match &mut *term.kind {
            Kind::Let(var, value, body)
                if self.calls(value) && !matches!(*value.kind, Kind::Fn(..) | Kind::Delay(_)) =>
            {
                let rest = Kind::Fn(*var, self.term(body.take(), then)).at(loc);
                let next = self.names.fresh("then");
                self.waits = true;
                Binding::Let(next, rest).around(self.term(value.take(), next))
            }
            Kind::Let(.., body) | Kind::LetRec(_, body) if calls => {
                *body = self.term(body.take(), then);
                term
            }
            Kind::Case(case) if self.calls(&case.subject) => {
                let bindings = vec![self.name_operand(&mut case.subject)];
                self.term(nest(bindings, term), then)
            }
            Kind::Case(case) if calls => {
                case.bodies_mut().for_each(|body| *body = self.term(body.take(), then));
                term
            }
            Kind::Prim(_, a, b) if calls => {
                let bindings = vec![self.name_operand(a), self.name_operand(b)];
                self.term(nest(bindings, term), then)
            }
            _ => Term::var(then, loc).apply([term], loc),
        })
    }

    fn name_operand(&mut self, operand: &mut Term) -> Binding {
        let var = self.names.fresh("operand");
        Binding::Let(var, std::mem::replace(operand, Term::var(var, operand.loc)))
    }
}
