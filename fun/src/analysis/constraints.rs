//! Computes the [`Flow`] of a term: one walk unifies the classes, and then the sorts are propagated.

use std::collections::btree_map::Entry;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;
use tierce_ir::BinOp;

use super::flow::{Class, Flow, FnId, Function, Slot, Sorts};
use crate::deep;
use crate::names::{Tag, Var};
use crate::syntax::{Head, ListOp};
use crate::term::{Kind, Term};

impl Flow {
    /// Analyses a program whose value is printed.
    pub(crate) fn of_closed(term: &mut Term) -> Self {
        let mut solver = Solver::default();
        solver.term(term);
        solver.finish()
    }

    /// Analyses a program that is yet to be applied to any number of integers.
    pub(crate) fn of_open(term: &mut Term) -> Self {
        let mut solver = Solver::default();
        let (mut slot, mut seen) = (solver.term(term), FxHashSet::default());
        while let Some((argument, result)) = solver.class(slot).call.filter(|&call| seen.insert(call)) {
            solver.flow.sorts[argument] |= Sorts::INT;
            slot = result;
        }
        solver.finish()
    }
}

#[derive(Default)]
struct Solver {
    flow: Flow,
    /// From a variable to its forced value.
    forces: Vec<(Slot, Slot)>,
    built: Vec<(Slot, Tag)>,
    closures: Vec<(Slot, FnId, usize)>,
    thunks: Vec<Slot>,
}

/// Classes.
impl Solver {
    fn slot(&mut self, sorts: Sorts) -> Slot {
        let slot = self.flow.sorts.push(sorts);
        self.flow.leaders[slot] = slot;
        slot
    }

    fn find(&mut self, mut slot: Slot) -> Slot {
        let leaders = &mut self.flow.leaders;
        while leaders[slot] != slot {
            leaders[slot] = leaders[leaders[slot]];
            slot = leaders[slot];
        }
        slot
    }

    fn class(&mut self, slot: Slot) -> &mut Class {
        let leader = self.find(slot);
        self.flow.classes.entry(leader).or_default()
    }

    /// Notes that values flow from one slot to the other.
    fn connect(&mut self, from: Slot, to: Slot) {
        self.flow.moves[from].push(to);
        self.unify(from, to);
    }

    /// Merges two classes. Their matching fields, arguments and results are merged too, and values flow both ways
    /// between each such pair.
    fn unify(&mut self, a: Slot, b: Slot) {
        let mut pending = vec![(a, b)];
        while let Some((a, b)) = pending.pop() {
            let mut pair = [self.find(a), self.find(b)];
            if pair[0] == pair[1] {
                continue;
            }
            pair.sort_by_key(|leader| self.flow.classes.get(leader).map(|class| class.fields.len()));
            let [small, large] = pair;
            self.flow.leaders[small] = large;
            let Some(Class { fields, call, .. }) = self.flow.classes.remove(&small) else { continue };
            let (class, known) = (self.class(large), pending.len());
            for (tag, slots) in fields {
                match class.fields.entry(tag) {
                    Entry::Vacant(entry) => _ = entry.insert(slots),
                    Entry::Occupied(entry) => pending.extend(entry.get().iter().copied().zip(slots)),
                }
            }
            match (class.call, call) {
                (Some(ours), Some(theirs)) => pending.extend([(ours.0, theirs.0), (ours.1, theirs.1)]),
                (ours, theirs) => class.call = ours.or(theirs),
            }
            for &(a, b) in &pending[known..] {
                self.flow.moves[a].push(b);
                self.flow.moves[b].push(a);
            }
        }
    }

    fn fields(&mut self, slot: Slot, tag: Tag, count: usize) -> Vec<Slot> {
        if !self.class(slot).fields.contains_key(&tag) {
            let fields: Vec<_> = (0..count).map(|_| self.slot(Sorts::NONE)).collect();
            let tail = (tag == Tag::CONS).then(|| fields[1]);
            self.class(slot).fields.insert(tag, fields);
            // All the cells of a list are of one class.
            if let Some(tail) = tail {
                self.unify(slot, tail);
            }
        }
        self.class(slot).fields[&tag].clone()
    }

    fn signature(&mut self, function: Slot) -> (Slot, Slot) {
        self.class(function).call.unwrap_or_else(|| {
            let call = (self.slot(Sorts::NONE), self.slot(Sorts::NONE));
            *self.class(function).call.insert(call)
        })
    }

    fn finish(mut self) -> Flow {
        let mut forces = SecondaryMap::<Slot, Vec<Slot>>::new();
        self.forces.iter().for_each(|&(from, to)| forces[from].push(to));
        let Flow { sorts, moves, .. } = &mut self.flow;
        let mut pending: Vec<_> = sorts.keys().collect();
        while let Some(from) = pending.pop() {
            let moved = moves[from].iter().map(|&to| (to, false));
            for (to, is_forced) in moved.chain(forces[from].iter().map(|&to| (to, true))) {
                let joined = sorts[to] | if is_forced { sorts[from].forced() } else { sorts[from] };
                if std::mem::replace(&mut sorts[to], joined) != joined {
                    pending.push(to);
                }
            }
        }
        for slot in self.flow.sorts.keys() {
            self.flow.leaders[slot] = self.find(slot);
            let sorts = self.flow.sorts[slot];
            if sorts.has(Sorts::THUNK) {
                self.class(slot).delayed |= sorts.forced();
            } else if sorts.needs_box() {
                self.class(slot).boxed |= sorts;
            }
        }
        for class in self.flow.classes.values_mut().filter(|class| class.delayed.needs_box()) {
            class.boxed |= class.delayed;
        }
        for (slot, tag) in std::mem::take(&mut self.built) {
            let class = self.class(slot);
            if class.fields.get(&tag).is_none_or(Vec::is_empty) { &mut class.atoms } else { &mut class.data }
                .insert(tag);
        }
        for (slot, function, given) in std::mem::take(&mut self.closures) {
            self.class(slot).closures.push((function, given));
        }
        for slot in std::mem::take(&mut self.thunks) {
            self.class(slot).thunks.push(slot);
        }
        self.flow
    }
}

/// Terms.
impl Solver {
    fn term(&mut self, term: &mut Term) -> Slot {
        term.slot = deep(|| match &mut *term.kind {
            Kind::Int(_) => self.slot(Sorts::INT),
            Kind::Var(var) => self.flow.vars[*var],
            Kind::Con(tag, fields) => {
                let values: Vec<_> = fields.iter_mut().map(|field| self.term(field)).collect();
                let slot = self.slot(Sorts::NONE);
                self.build(slot, *tag, &values);
                // A long chain that is written out should not get a class for each link.
                if let Some(last) =
                    fields.last().filter(|last| matches!(*last.kind, Kind::Con(inner, _) if inner == *tag))
                {
                    self.unify(slot, last.slot);
                }
                slot
            }
            Kind::Fn(..) => {
                let (slot, function) = self.declare(term);
                self.define(function, term);
                slot
            }
            Kind::App(..) => self.call(term),
            Kind::Prim(op, a, b) => {
                self.term(a);
                self.term(b);
                let BinOp::Cmp(_) = op else { return self.slot(Sorts::INT) };
                let slot = self.slot(Sorts::NONE);
                [Tag::FALSE, Tag::TRUE].into_iter().for_each(|tag| self.build(slot, tag, &[]));
                slot
            }
            Kind::Let(var, value, body) => {
                self.flow.vars[*var] = self.term(value);
                self.flow.known[*var] = value.is_function().then(|| self.flow.lambda(value));
                self.term(body)
            }
            Kind::LetRec(group, body) => {
                self.group(group);
                self.term(body)
            }
            Kind::Case(case) => {
                let (subject, result) = (self.term(&mut case.subject), self.slot(Sorts::NONE));
                for arm in case.arms.iter().filter(|arm| !arm.fields.is_empty()) {
                    let Head::Con(tag) = arm.head else { continue };
                    for (&var, field) in arm.fields.iter().zip(self.fields(subject, tag, arm.fields.len())) {
                        self.flow.vars[var] = field;
                    }
                }
                for body in case.bodies_mut() {
                    let slot = self.term(body);
                    self.connect(slot, result);
                }
                result
            }
            Kind::List(op, args) => {
                let args: Vec<_> = args.iter_mut().map(|arg| self.term(arg)).collect();
                self.list(*op, &args)
            }
            Kind::Delay(body) => {
                let (value, thunk) = (self.term(body), self.slot(Sorts::THUNK));
                self.connect(value, thunk);
                self.thunks.push(thunk);
                thunk
            }
            Kind::Force(var) => {
                let (held, value) = (self.flow.vars[*var], self.slot(Sorts::NONE));
                self.forces.push((held, value));
                self.unify(held, value);
                value
            }
        });
        term.slot
    }

    fn build(&mut self, slot: Slot, tag: Tag, values: &[Slot]) {
        self.flow.sorts[slot] |= if values.is_empty() { Sorts::ATOM } else { Sorts::DATA };
        self.built.push((slot, tag));
        if !values.is_empty() {
            let fields = self.fields(slot, tag, values.len());
            values.iter().zip(fields).for_each(|(&value, field)| self.connect(value, field));
        }
    }

    /// Gives a function a slot for each of its partial applications.
    fn declare(&mut self, term: &Term) -> (Slot, FnId) {
        let (params, result) = (term.lambda().0, self.slot(Sorts::NONE));
        let (function, mut next) = (self.flow.functions.next_key(), result);
        for (given, &param) in params.iter().enumerate().rev() {
            let (closure, received) = (self.slot(Sorts::FUNCTION), self.slot(Sorts::NONE));
            let (argument, returned) = self.signature(closure);
            self.flow.vars[param] = received;
            self.connect(argument, received);
            self.connect(next, returned);
            self.closures.push((closure, function, given));
            next = closure;
        }
        self.flow.lambdas.insert(next, function);
        (next, self.flow.functions.push(Function { params, result }))
    }

    fn define(&mut self, function: FnId, mut term: &mut Term) {
        while term.is_function() {
            term = term.children_mut().remove(0);
        }
        let body = self.term(term);
        self.connect(body, self.flow.functions[function].result);
    }

    fn group(&mut self, group: &mut [(Var, Term)]) {
        for (var, value) in group.iter_mut() {
            let declared = value.is_function().then(|| self.declare(value));
            value.slot = declared.map_or_else(|| self.slot(Sorts::NONE), |(slot, _)| slot);
            (self.flow.vars[*var], self.flow.known[*var]) =
                (value.slot, declared.map(|(_, function)| function));
        }
        for (var, value) in group {
            if let Some(function) = self.flow.known[*var] {
                self.define(function, value);
            } else {
                let slot = self.term(value);
                self.connect(slot, self.flow.vars[*var]);
            }
        }
    }

    fn call(&mut self, term: &mut Term) -> Slot {
        let (mut head, mut args) = (term, Vec::new());
        while matches!(*head.kind, Kind::App(..)) {
            let Term { kind, slot, .. } = head;
            let Kind::App(function, arg) = &mut **kind else { unreachable!("it was just seen to be one") };
            args.push((arg, slot));
            head = function;
        }
        let mut value = self.term(head);
        let known = head.variable().and_then(|var| self.flow.known[var]);
        let known = known.filter(|&function| self.flow.functions[function].params.len() <= args.len());
        for (index, (arg, result)) in args.into_iter().rev().enumerate() {
            let arg = self.term(arg);
            let function = known.map(|function| &self.flow.functions[function]);
            match function.and_then(|function| Some((*function.params.get(index)?, function.result))) {
                Some((param, returned)) => {
                    self.connect(arg, self.flow.vars[param]);
                    value = returned;
                }
                None => value = self.apply(value, arg),
            }
            *result = value;
        }
        value
    }

    fn apply(&mut self, function: Slot, arg: Slot) -> Slot {
        let (argument, result) = self.signature(function);
        self.connect(arg, argument);
        result
    }

    fn list(&mut self, op: ListOp, args: &[Slot]) -> Slot {
        let f = args[0];
        let rest = self.slot(Sorts::NONE);
        let result = self.slot(Sorts::NONE);
        self.connect(args[args.len() - 1], rest);
        let cell = self.fields(rest, Tag::CONS, 2);
        self.connect(cell[1], rest);
        if op.is_fold() {
            let [first, second] = if op == ListOp::Foldl { [result, cell[0]] } else { [cell[0], result] };
            let partial = self.apply(f, first);
            let folded = self.apply(partial, second);
            self.connect(folded, result);
            self.connect(args[1], result);
        } else {
            let mapped = self.apply(f, cell[0]);
            self.build(result, Tag::NIL, &[]);
            self.build(result, Tag::CONS, &[if op == ListOp::Map { mapped } else { cell[0] }, result]);
        }
        result
    }
}
