//! `deforest`: runs a producer, `map`s, `filter`s and a fold as one loop, with no list between them.
//!
//! The rule is `foldr f a (build g) = g f a`, which [`lists`](crate::lists) carries out. Lazily it always
//! holds. Eagerly it interleaves stages that ran one after the other, so a stage joins only if its effect
//! commutes with that of the stages that consume it: all but one always succeed, or they can fail in just one
//! way.

use rustc_hash::FxHashMap;
use tierce_ir::BinOp;

use super::PassContext;
use crate::analysis::{Effect, Effects, Flow, Sorts};
use crate::lists::{Pipeline, Producer, Stage, bind};
use crate::names::Var;
use crate::syntax::ListOp;
use crate::term::{Binding, Kind, Term, nest};
use crate::{Order, deep};

/// The largest producer that is copied.
const MAX_SIZE: usize = 400;

pub(super) fn run(term: &mut Term, cx: &mut PassContext<'_>) {
    if !term.subterms().any(|term| matches!(*term.kind, Kind::List(..))) {
        return;
    }
    let flow = Flow::of_open(term);
    let effects = (cx.order == Order::Eager).then(|| Effects::new(term, &flow, cx.order));
    Deforester { cx, flow: &flow, effects, producers: FxHashMap::default() }.term(term);
}

struct Deforester<'a, 'n> {
    cx: &'a mut PassContext<'n>,
    /// The analysis, which is valid only for terms that are not rewritten yet.
    flow: &'a Flow,
    /// `None` under lazy evaluation, where fusion cannot reorder effects.
    effects: Option<Effects<'a>>,
    producers: FxHashMap<Var, Producer>,
}

impl Deforester<'_, '_> {
    fn term(&mut self, term: &mut Term) {
        deep(|| match &mut *term.kind {
            Kind::List(..) => *term = self.pipeline(term.take()),
            Kind::LetRec(group, body) => {
                self.group(group);
                self.term(body);
            }
            _ => term.children_mut().into_iter().for_each(|part| self.term(part)),
        })
    }

    fn group(&mut self, group: &mut [(Var, Term)]) {
        group.iter_mut().for_each(|(_, value)| self.term(value));
        if let [(name, function)] = group
            && function.size_within(MAX_SIZE).is_some()
        {
            self.producers.extend(Producer::new(*name, function).map(|producer| (*name, producer)));
        }
    }

    fn effect(&self, of: impl FnOnce(&Effects<'_>) -> Effect) -> Effect {
        self.effects.as_ref().map_or(Effect::TOTAL, of)
    }

    /// Rewrites a built-in, fusing in as many of the stages that make its list as it can.
    fn pipeline(&mut self, mut term: Term) -> Term {
        let (loc, mut effect) = (term.loc, self.effect(|effects| effects.of_step(&term)));
        let Kind::List(op, args) = &mut *term.kind else { return term };
        let (op, associative_op) = (*op, self.associative_op(*op, &args[0], loc));
        // Such a fold starts only when its whole list is there.
        if op == ListOp::Foldr && self.flow.is_list(args[2].slot) {
            effect = Effect::TOTAL;
        }
        let mut bindings = Vec::new();
        args[..op.arity() - 1].iter_mut().for_each(|arg| self.term(arg));
        let (mut pipeline, mut source) = Pipeline::new(op, args, loc, &mut bindings, self.cx.names);
        pipeline.associative_op = associative_op;
        let mut fused = vec![op.name().to_owned()];
        let producer = loop {
            source = self.peel(source, &mut bindings);
            let Some(name) = self.fusible(&source) else { break None };
            let next = self.effect(|effects| effects.of_step(&source));
            if !next.commutes_with(effect) {
                let consumer = &fused[fused.len() - 1];
                let text = format!(
                    "kept the list between `{name}` and `{consumer}`: fusing could reorder a trap or an endless loop"
                );
                self.cx.remark(source.loc, text);
                break None;
            }
            effect = effect | next;
            let Kind::List(op, args) = &mut *source.kind else {
                let producer = source
                    .spine()
                    .0
                    .variable()
                    .filter(|var| self.cx.spend(pipeline.cost(&self.producers[var])));
                fused.extend(producer.map(|_| name));
                break producer;
            };
            self.term(&mut args[0]);
            let f = bind("f", args[0].take(), &mut bindings, self.cx.names);
            pipeline.stages.push(Stage { op: *op, f, loc: source.loc });
            fused.push(name);
            source = args[1].take();
        };
        self.term(&mut source);
        if fused.len() > 1 {
            let names: Vec<_> = fused.iter().rev().map(|name| format!("`{name}`")).collect();
            self.cx.note_change(loc, format!("fused {} into one loop", names.join(", ")));
        } else if associative_op.is_some() {
            self.cx.note_change(loc, "ran `foldr` from the left".into());
        }
        let result = if let Some(producer) = producer {
            let args = source.into_spine().1.into_iter().map(|(arg, _)| arg).collect();
            pipeline.over(&self.producers[&producer], args, self.cx.names, self.cx.order)
        } else if fused.len() > 1 || associative_op.is_some() {
            pipeline.over_list(source, self.cx.names, self.cx.order)
        } else {
            let vars = [pipeline.stages[0].f].into_iter().chain(pipeline.start);
            Kind::List(op, vars.map(|var| Term::var(var, loc)).chain([source]).collect()).at(loc)
        };
        nest(bindings, result)
    }

    /// The bindings at the top of a list are evaluated before any stage starts, so they can go outside.
    fn peel(&mut self, list: Term, bindings: &mut Vec<Binding>) -> Term {
        let known = bindings.len();
        let list = list.peel(bindings);
        for binding in &mut bindings[known..] {
            match binding {
                Binding::Let(_, value) => self.term(value),
                Binding::Rec(group) => self.group(group),
            }
        }
        list
    }

    /// The name of the `map`, `filter` or producer that makes this list.
    fn fusible(&self, list: &Term) -> Option<String> {
        if let Kind::List(op, _) = *list.kind {
            return (!op.is_fold()).then(|| op.name().into());
        }
        let (head, args) = list.spine();
        let producer = self.producers.get(&head.variable()?)?;
        (producer.function.lambda().0.len() == args.len())
            .then(|| self.cx.names.vars[producer.name].to_string())
    }

    /// The operator of a `foldr (fn x. fn rest. e + rest)`, or of one with `*`: both wrap, so they associate.
    /// Lazily the `e`s run from the left anyway; eagerly they run from the right, so they must be total.
    fn associative_op(&self, op: ListOp, f: &Term, loc: tierce_ir::Loc) -> Option<BinOp> {
        let (params, body) = f.lambda();
        let (ListOp::Foldr, &[_, rest], Kind::Prim(operator @ (BinOp::Add | BinOp::Mul), a, b)) =
            (op, &params[..], &*body.kind)
        else {
            return None;
        };
        let is_swapped =
            a.variable() == Some(rest) && (self.cx.order == Order::Eager || b.as_constant().is_some());
        let (element, folded) = if is_swapped { (b, a) } else { (a, b) };
        let is_sound = folded.variable() == Some(rest)
            && element.size_within(MAX_SIZE).is_some()
            && element.subterms().all(|part| part.variable() != Some(rest))
            && (self.flow.sorts(a.slot) | self.flow.sorts(b.slot)).only(Sorts::INT)
            && self.effect(|effects| effects.of_elements(op, f.slot, loc)) == Effect::TOTAL;
        is_sound.then_some(*operator)
    }
}
