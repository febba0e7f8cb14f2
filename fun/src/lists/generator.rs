//! Rewrites a producer's results into the body of a pipeline's loop.

use tierce_ir::{BinOp, Cmp};

use super::{Sink, Stage};
use crate::names::{Names, Tag, Var};
use crate::syntax::ListOp;
use crate::term::{Binding, Kind, Term};
use crate::{Order, deep};

pub(super) struct Generator<'a> {
    pub(super) stages: &'a [Stage],
    pub(super) sink: Sink,
    /// The name of the loop that takes the producer's place.
    pub(super) name: Var,
    pub(super) names: &'a mut Names,
    pub(super) order: Order,
}

impl Generator<'_> {
    /// Rewrites a result of the producer.
    pub(super) fn result(&mut self, mut term: Term, accumulator: Option<Var>) -> Term {
        let loc = term.loc;
        deep(|| match &mut *term.kind {
            Kind::Let(.., body) | Kind::LetRec(_, body) => {
                *body = self.result(body.take(), accumulator);
                term
            }
            Kind::Case(case) => {
                case.bodies_mut().for_each(|body| *body = self.result(body.take(), accumulator));
                term
            }
            Kind::Con(Tag::NIL, _) => match (self.sink, accumulator) {
                (Sink::LazyFoldr(last), _) | (_, Some(last)) => Term::var(last, loc),
                _ => term,
            },
            Kind::Con(_, cell) => {
                let x = self.names.fresh("x");
                let first = cell[0].take();
                let rest = cell[1].take();
                Binding::Let(x, first).around(self.element(self.stages.len() - 1, x, rest, accumulator))
            }
            _ => {
                let (_, args) = term.into_spine();
                Term::var(self.name, loc)
                    .with_spine(args)
                    .apply(accumulator.map(|var| Term::var(var, loc)), loc)
            }
        })
    }

    /// Sends `x` through this stage and those before it, then goes on with the `rest`.
    fn element(&mut self, stage: usize, x: Var, rest: Term, accumulator: Option<Var>) -> Term {
        let Stage { op, f, loc } = self.stages[stage];
        let var = |var| Term::var(var, loc);
        let onward = |this: &mut Self, x, rest| match stage.checked_sub(1) {
            Some(next) => deep(|| this.element(next, x, rest, accumulator)),
            None => Kind::Con(Tag::CONS, vec![var(x), this.result(rest, None)]).at(loc),
        };
        match (op, accumulator) {
            (ListOp::Map, _) => {
                let y = self.names.fresh("y");
                Binding::Let(y, var(f).apply([var(x)], loc)).around(onward(self, y, rest))
            }
            (ListOp::Filter, _) => {
                let skipped = rest.duplicate(self.names);
                Term::branch(
                    var(f).apply([var(x)], loc),
                    onward(self, x, rest),
                    self.result(skipped, accumulator),
                    loc,
                )
            }
            (_, None) => var(f).apply([var(x), self.result(rest, None)], loc),
            (_, Some(old)) => {
                let new = self.names.fresh("acc");
                let value = match self.sink {
                    Sink::Foldl => var(f).apply([var(old), var(x)], loc),
                    Sink::Flipped => var(f).apply([var(x), var(old)], loc),
                    _ => Kind::Con(Tag::CONS, vec![var(x), var(old)]).at(loc),
                };
                let mut next = self.result(rest, Some(new));
                // The language has no `seq`, so the accumulator is forced by comparing it with itself.
                if (self.sink, self.order) == (Sink::Flipped, Order::Lazy) {
                    next = Term::branch(
                        Kind::Prim(BinOp::Cmp(Cmp::Eq), var(new), var(new)).at(loc),
                        next,
                        var(new),
                        loc,
                    );
                }
                Binding::Let(new, value).around(next)
            }
        }
    }
}
