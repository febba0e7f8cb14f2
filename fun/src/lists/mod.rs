//! The built-in list functions, as loops.
//!
//! A *producer* is a function whose every result is `[]`, a call of itself, or an element `#` such a result.
//! It is `build g` for the `g` that abstracts over those `#` and `[]`, so a consumer `foldr f a` runs by
//! putting `f` and `a` in their places. `map` and `filter` only wrap the `f`; `foldl` threads one more
//! parameter through. A list that is already built is the result of the producer that copies it, so one
//! generator serves a single built-in and a whole fused pipeline alike.

mod generator;

use tierce_ir::{BinOp, Loc};

use crate::Order;
use crate::fault::Fault;
use crate::names::{Names, Tag, Var};
use crate::syntax::{Head, ListOp};
use crate::term::{Arm, Binding, Case, Kind, Term, nest};
use generator::Generator;

/// One built-in, with the function that it applies.
#[derive(Clone, Copy)]
pub(crate) struct Stage {
    pub(crate) op: ListOp,
    pub(crate) f: Var,
    pub(crate) loc: Loc,
}

/// Built-ins of which each consumes the result of the next. Only the first can be a fold.
pub(crate) struct Pipeline {
    pub(crate) stages: Vec<Stage>,
    /// A fold's first value.
    pub(crate) start: Option<Var>,
    /// `+` or `*`, if a `foldr` only combines integers with it, and so can run from the left.
    pub(crate) associative_op: Option<BinOp>,
}

pub(crate) struct Producer {
    pub(crate) name: Var,
    pub(crate) function: Term,
}

/// What becomes of each element that gets through.
#[derive(Clone, Copy, PartialEq)]
enum Sink {
    List,
    /// `f element rest`, which needs no stack unless `f` forces the rest.
    LazyFoldr(Var),
    /// The others have an accumulator.
    Foldl,
    Reverse,
    /// `f element accumulator`, evaluated at once.
    Flipped,
}

/// Replaces every built-in that is left by its loop, and tells whether there was any.
pub(crate) fn expand(term: &mut Term, names: &mut Names, order: Order) -> bool {
    let mut changed = false;
    term.rewrite_upwards(&mut |term| {
        if let Kind::List(op, args) = &mut *term.kind {
            let mut bindings = Vec::new();
            let (pipeline, list) = Pipeline::new(*op, args, term.loc, &mut bindings, names);
            *term = nest(bindings, pipeline.over_list(list, names, order));
            changed = true;
        }
    });
    changed
}

/// Binds a value to a new variable.
pub(crate) fn bind(name: &str, value: Term, bindings: &mut Vec<Binding>, names: &mut Names) -> Var {
    value.variable().unwrap_or_else(|| {
        let var = names.fresh(name);
        bindings.push(Binding::Let(var, value));
        var
    })
}

impl Pipeline {
    /// Starts with one built-in, whose arguments go to `bindings`, except for the list.
    pub(crate) fn new(
        op: ListOp,
        args: &mut [Term],
        loc: Loc,
        bindings: &mut Vec<Binding>,
        names: &mut Names,
    ) -> (Self, Term) {
        let f = bind("f", args[0].take(), bindings, names);
        let start = op.is_fold().then(|| bind("start", args[1].take(), bindings, names));
        (
            Self { stages: vec![Stage { op, f, loc }], start, associative_op: None },
            args[op.arity() - 1].take(),
        )
    }

    pub(crate) fn over_list(&self, list: Term, names: &mut Names, order: Order) -> Term {
        let producer = Producer::copying(self.stages[self.stages.len() - 1].loc, names);
        self.over(&producer, vec![list], names, order)
    }

    /// The pipeline's result on what the producer makes of `args`.
    pub(crate) fn over(&self, producer: &Producer, args: Vec<Term>, names: &mut Names, order: Order) -> Term {
        let Stage { op, loc, .. } = self.stages[0];
        let run = |sink, start, names: &mut Names| self.run(sink, producer, args, start, names, order);
        let Some(start) = self.start else { return run(Sink::List, None, names) };
        match (op, self.associative_op, order) {
            (ListOp::Foldl, ..) => run(Sink::Foldl, Some(Term::var(start, loc)), names),
            (_, Some(op), _) => {
                let unit = Kind::Int(i64::from(op == BinOp::Mul)).at(loc);
                Kind::Prim(op, run(Sink::Flipped, Some(unit), names), Term::var(start, loc)).at(loc)
            }
            (_, None, Order::Lazy) => run(Sink::LazyFoldr(start), None, names),
            // Reverse the list and fold that from the left, which takes heap where recursion would take stack.
            (_, None, Order::Eager) => {
                let reversed = run(Sink::Reverse, Some(Term::constant(Head::Con(Tag::NIL), loc)), names);
                let fold = Self { stages: vec![self.stages[0]], ..*self };
                let copying = Producer::copying(loc, names);
                fold.run(Sink::Flipped, &copying, vec![reversed], Some(Term::var(start, loc)), names, order)
            }
        }
    }

    fn run(
        &self,
        sink: Sink,
        producer: &Producer,
        args: Vec<Term>,
        start: Option<Term>,
        names: &mut Names,
        order: Order,
    ) -> Term {
        let Stage { op, loc, .. } = self.stages[0];
        let (mut params, body) = producer.function.duplicate(names).into_lambda();
        let name = names.fresh(&format!("{}_loop", op.name()));
        let accumulator = start.as_ref().map(|_| names.fresh("acc"));
        let body = Generator { stages: &self.stages, sink, name, names, order }.result(body, accumulator);
        params.extend(accumulator);
        names.right_folds.extend(matches!(sink, Sink::LazyFoldr(_)).then_some(name));
        let call = Term::var(name, loc).apply(args.into_iter().chain(start), loc);
        Binding::Rec(vec![(name, Term::function(&params, body, loc))]).around(call)
    }

    /// About how large the loop over this producer is: each `filter` repeats what follows an element.
    pub(crate) fn cost(&self, producer: &Producer) -> usize {
        let copies = 1 + self.stages.iter().filter(|stage| stage.op == ListOp::Filter).count();
        let (mut cost, mut pending) = (0usize, vec![(producer.function.lambda().1, 1usize)]);
        while let Some((term, times)) = pending.pop() {
            cost = cost.saturating_add(times.saturating_mul(term.subterms().count() + 8 * self.stages.len()));
            for result in term.results() {
                if let Kind::Con(Tag::CONS, fields) = &*result.kind {
                    pending.push((&fields[1], times.saturating_mul(copies)));
                }
            }
        }
        cost
    }
}

impl Producer {
    /// The function as a producer, if it is one that can end its list.
    pub(crate) fn new(name: Var, function: &Term) -> Option<Self> {
        let (params, body) = function.lambda();
        let (mut pending, mut can_end) = (body.results(), false);
        while let Some(result) = pending.pop() {
            match (&*result.kind, result.spine()) {
                (Kind::Con(Tag::NIL, _), _) => can_end = true,
                (Kind::Con(Tag::CONS, fields), _) => pending.extend(fields[1].results()),
                (_, (head, args)) if head.variable() == Some(name) && args.len() == params.len() => {}
                _ => return None,
            }
        }
        (can_end && !params.is_empty()).then(|| Self { name, function: function.clone() })
    }

    /// `fn list. match list with [] => [] | x # rest => x # itself rest`.
    fn copying(loc: Loc, names: &mut Names) -> Self {
        let [name, list, first, rest] = ["copy", "list", "x", "rest"].map(|name| names.fresh(name));
        let var = |var| Term::var(var, loc);
        let cell = Kind::Con(Tag::CONS, vec![var(first), var(name).apply([var(rest)], loc)]).at(loc);
        let arms = vec![
            Arm {
                head: Head::Con(Tag::NIL),
                fields: Vec::new(),
                body: Term::constant(Head::Con(Tag::NIL), loc),
            },
            Arm { head: Head::Con(Tag::CONS), fields: vec![first, rest], body: cell },
        ];
        let body = Kind::Case(Case { subject: var(list), arms, default: Err(Fault::NotList) }).at(loc);
        Self { name, function: Kind::Fn(list, body).at(loc) }
    }
}
