//! The code of each kind of term.

use cranelift_entity::EntityRef;
use tierce_ir::{BinOp, Cmp, Label, Operand, Reg};

use super::Emitter;
use super::closures::Code;
use super::layout::{Repr, Variant};
use super::values::Value;
use crate::deep;
use crate::names::{Tag, Var};
use crate::syntax::Head;
use crate::term::{Case, Kind, Term};

/// Where a term's value goes.
#[derive(Clone, Copy)]
pub(super) enum Destination {
    /// Out of the procedure.
    Return(Repr),
    /// Into a register, and on to a label.
    Assign(Reg, Repr, Label),
    /// It is a truth value, and chooses the label for `True` or that for `False`.
    Branch(Label, Label),
}

impl Emitter<'_, '_> {
    /// Evaluates a term. The result is held as the term's slot says.
    pub(super) fn value(&mut self, term: &Term) -> Value {
        let repr = self.t.repr(term.slot);
        self.b.at_loc(term.loc);
        deep(|| match &*term.kind {
            Kind::Int(value) => repr.holding(*value),
            Kind::Var(var) => self.variable(*var),
            Kind::Force(var) => {
                let held = self.variable(*var);
                self.force(held, repr)
            }
            Kind::Con(tag, fields) if fields.is_empty() => repr.holding(tag.index() as i64),
            Kind::Con(tag, fields) => {
                let fields = self.values(fields, term);
                self.allocate(repr, Variant::Con(*tag), &fields)
            }
            Kind::Fn(..) => self.closure(self.t.flow.lambda(term), &[], repr),
            Kind::Delay(_) => {
                let captures = self.captures(Code::Thunk(term.slot));
                self.allocate(repr, Variant::Pending(term.slot), &captures)
            }
            Kind::Prim(op, a, b) => {
                let (a, b) = self.operands(a, b, term);
                repr.holding(self.b.binary(*op, a, b))
            }
            Kind::App(..) => self.application(term, None).unwrap_or_else(|| self.zero(repr)),
            Kind::Let(var, value, body) if !self.t.closures.joins.contains(var) => {
                self.binding(*var, value);
                self.value(body)
            }
            Kind::Let(..) | Kind::LetRec(..) | Kind::Case(_) => {
                self.merge_results(repr, |this, to| this.emit(term, to))
            }
            Kind::List(..) => unreachable!("the built-ins are expanded before translation"),
        })
    }

    /// Runs `code` with a new register as its destination, and gives that register once all its paths have merged.
    pub(super) fn merge_results(&mut self, repr: Repr, code: impl FnOnce(&mut Self, Destination)) -> Value {
        let (result, done) = (self.register(repr), self.b.label());
        code(self, Destination::Assign(result, repr, done));
        self.b.place(done);
        repr.holding(result)
    }

    /// Evaluates parts of `whole`, and returns to its position.
    pub(super) fn values<'t>(
        &mut self,
        parts: impl IntoIterator<Item = &'t Term>,
        whole: &Term,
    ) -> Vec<Value> {
        let values = parts.into_iter().map(|part| self.value(part)).collect();
        self.b.at_loc(whole.loc);
        values
    }

    fn operands(&mut self, a: &Term, b: &Term, whole: &Term) -> (Operand, Operand) {
        let values = self.values([a, b], whole);
        (self.integer(values[0]), self.integer(values[1]))
    }

    /// Evaluates a term and sends its value on.
    pub(super) fn emit(&mut self, term: &Term, to: Destination) {
        deep(|| match (&*term.kind, to) {
            (Kind::Let(var, value, body), _) if self.t.closures.joins.contains(var) => {
                self.join_points(&[(*var, value)], body, to)
            }
            (Kind::Let(var, value, body), _) => {
                self.binding(*var, value);
                self.emit(body, to);
            }
            (Kind::LetRec(group, body), _) if self.t.closures.joins.contains(&group[0].0) => self
                .join_points(&group.iter().map(|(var, value)| (*var, value)).collect::<Vec<_>>(), body, to),
            (Kind::LetRec(group, body), _) => {
                self.recursive_thunks(group);
                self.emit(body, to);
            }
            (Kind::Case(case), _) => self.case(case, term, to),
            (Kind::App(..), _) => _ = self.application(term, Some(to)),
            (Kind::Prim(BinOp::Cmp(cmp), a, b), Destination::Branch(yes, no)) => {
                let (a, b) = self.operands(a, b, term);
                self.b.branch(*cmp, a, b, yes, no);
            }
            (Kind::Con(_, fields), Destination::Return(_)) if self.is_link(term) => {
                let (last, others) = fields.split_last().expect("a link has fields");
                let others = self.values(others, term);
                self.link(&others);
                self.emit(last, to);
            }
            _ => {
                let value = self.value(term);
                self.send(value, to);
            }
        })
    }

    pub(super) fn send(&mut self, value: Value, to: Destination) {
        match to {
            Destination::Return(repr) => {
                let value = repr.holding(self.convert(value, repr));
                let result = self.close_chain(value);
                self.b.ret(result);
            }
            Destination::Assign(register, repr, next) => {
                let value = self.convert(value, repr);
                self.b.assign(register, value);
                self.b.jump(next);
            }
            Destination::Branch(yes, no) => match value.operand.int() {
                Some(known) => self.b.jump(if known != 0 { yes } else { no }),
                None => self.b.branch(Cmp::Ne, value.operand, 0, yes, no),
            },
        }
    }

    fn binding(&mut self, var: Var, value: &Term) {
        // A function with a name is made where it is used as a value, and `main` has bound its parameters.
        if !value.is_function() && !self.vars.contains_key(&var) {
            let value = self.value(value);
            self.bind(var, value.operand);
        }
    }

    pub(super) fn bind(&mut self, var: Var, value: Operand) {
        self.vars.insert(var, value);
        if self.t.closures.globals.contains(&var) {
            let global = self.t.global(var, &mut self.b);
            self.b.store_global(global, value);
        }
    }

    pub(super) fn variable(&mut self, var: Var) -> Value {
        let repr = self.t.repr(self.t.flow.vars[var]);
        match (self.t.flow.known[var], self.vars.get(&var)) {
            (Some(function), _) => self.closure(function, &[], repr),
            (_, Some(&operand)) => repr.holding(operand),
            _ => {
                let global = self.t.global(var, &mut self.b);
                repr.holding(self.b.load_global(global))
            }
        }
    }

    fn case(&mut self, case: &Case, whole: &Term, to: Destination) {
        let (flow, repr) = (self.t.flow, self.t.repr(case.subject.slot));
        let arms: Vec<_> = case.arms.iter().filter(|arm| self.can_be(repr, arm.head)).collect();
        let heads: Vec<_> = arms.iter().map(|arm| (arm.head, self.b.label())).collect();
        // If some arm always fits, the last needs no test.
        let last = heads.split_last().filter(|_| flow.is_covered(case));
        let (default, tested) =
            last.map_or_else(|| (self.b.label(), &heads[..]), |(last, others)| (last.1, others));
        let subject = if repr == Repr::Atom && flow.is_truth(case.subject.slot) {
            let label = |tag| {
                heads.iter().find(|(head, _)| *head == Head::Con(tag)).map_or(default, |&(_, label)| label)
            };
            self.emit(&case.subject, Destination::Branch(label(Tag::TRUE), label(Tag::FALSE)));
            self.zero(repr)
        } else {
            let subject = self.values([&case.subject], whole)[0];
            self.select(subject, tested, default);
            subject
        };
        for (arm, &(head, label)) in arms.iter().zip(&heads) {
            self.b.place(label);
            self.b.at_loc(whole.loc);
            for (index, &var) in arm.fields.iter().enumerate() {
                if let (Head::Con(tag), true) = (head, self.t.closures.is_used[var]) {
                    let field = self.load(subject, Variant::Con(tag), index);
                    self.bind(var, field.operand);
                }
            }
            self.emit(&arm.body, to);
        }
        if last.is_none() {
            self.b.place(default);
            self.b.at_loc(whole.loc);
            match &case.default {
                Ok(body) => self.emit(body, to),
                Err(fault) => self.b.trap(fault.message()),
            }
        }
    }
}
