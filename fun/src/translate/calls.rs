//! Calls.
//!
//! A known function gets all its arguments at once, directly. A closure is a tag and some values: applying it
//! switches over the few functions of its class, so there too every call is direct. A function's tail call of
//! itself and any call of a join point are jumps, and other tail calls reuse the frame.

use tierce_ir::{Cmp, FuncId, Label, Operand, Reg};

use super::closures::Code;
use super::layout::{Repr, Variant};
use super::terms::Destination;
use super::values::Value;
use super::{Emitter, Procedure};
use crate::analysis::{FnId, Slot, Sorts};
use crate::fault::Fault;
use crate::names::Var;
use crate::term::{Argument, Term};

/// A class with more closures than this is applied by a procedure that all its calls share.
const INLINE_CLOSURES: usize = 2;

/// A function that is reached by assigning its parameters and jumping.
#[derive(Clone)]
pub(super) struct Target {
    label: Label,
    params: Vec<(Reg, Repr)>,
}

pub(super) struct JoinPoint {
    target: Target,
    /// The first variable of its `let`, and its own place there.
    group: (Var, usize),
    is_reached: bool,
}

impl Emitter<'_, '_> {
    /// Defines the procedure of a lifted function.
    pub(super) fn function(&mut self, function: FnId) {
        let (flow, lifted) = (self.t.flow, &self.t.closures.lifted[&Code::Function(function)]);
        let own = &flow.functions[function].params;
        let result = self.t.repr(flow.functions[function].result);
        let registers: Vec<_> =
            (0..own.len() + lifted.captures.len()).map(|index| self.b.param(index)).collect();
        self.vars.extend(
            own.iter()
                .chain(&lifted.captures)
                .zip(&registers)
                .map(|(&var, &register)| (var, register.into())),
        );
        self.start_chain(function, lifted.body);
        let params =
            registers.into_iter().zip(own.iter().map(|&param| self.t.repr(flow.vars[param]))).collect();
        let label = self.b.label();
        self.b.place(label);
        self.itself = Some((function, Target { label, params }));
        self.emit(lifted.body, Destination::Return(result));
    }

    pub(super) fn join_points(&mut self, group: &[(Var, &Term)], body: &Term, to: Destination) {
        for (index, &(var, function)) in group.iter().enumerate() {
            let params = function.lambda().0.into_iter().map(|param| {
                let repr = self.t.repr(self.t.flow.vars[param]);
                let ty = self.ty(repr);
                (self.b.local(&self.t.names.vars[param], ty), repr)
            });
            let target = Target { params: params.collect(), label: self.b.label() };
            self.joins.insert(var, JoinPoint { target, group: (group[0].0, index), is_reached: false });
        }
        self.emit(body, to);
        // Only the join points that are reached get code: the value of another need not fit the destination.
        while let Some(index) = self.reached.get_mut(&group[0].0).and_then(Vec::pop) {
            let (var, function) = group[index];
            let ((params, body), target) = (function.lambda(), self.joins[&var].target.clone());
            self.b.place(target.label);
            params
                .into_iter()
                .zip(target.params)
                .for_each(|(param, (register, _))| self.bind(param, register.into()));
            self.emit(body, to);
        }
    }

    fn jump(&mut self, Target { label, params }: Target, args: &[Value]) {
        let mut values: Vec<_> =
            args.iter().zip(&params).map(|(&arg, &(_, repr))| self.convert(arg, repr)).collect();
        let places: rustc_hash::FxHashMap<_, _> =
            params.iter().enumerate().map(|(at, &(register, _))| (Operand::from(register), at)).collect();
        for (at, value) in values.iter_mut().enumerate() {
            // Save a parameter that would be overwritten before it is read.
            if places.get(value).is_some_and(|&place| place < at) {
                let saved = self.register(params[at].1);
                self.b.assign(saved, std::mem::replace(value, saved.into()));
            }
        }
        for ((register, _), value) in
            params.into_iter().zip(values).filter(|&((register, _), value)| value != register.into())
        {
            self.b.assign(register, value);
        }
        self.b.jump(label);
    }

    pub(super) fn captures(&mut self, code: Code) -> Vec<Value> {
        self.t.closures.lifted[&code].captures.iter().map(|&var| self.variable(var)).collect()
    }

    pub(super) fn closure(&mut self, function: FnId, args: &[Value], repr: Repr) -> Value {
        let fields = [&self.captures(Code::Function(function)), args].concat();
        self.allocate(repr, Variant::Closure(function, args.len()), &fields)
    }

    /// Sends the result `to` its destination, or gives it if there is none. The methods below treat `to` in the same
    /// way.
    pub(super) fn application(&mut self, term: &Term, to: Option<Destination>) -> Option<Value> {
        let (flow, (head, args)) = (self.t.flow, term.spine());
        let (mut function, mut slot, mut rest);
        if let Some((var, known)) = head.variable().and_then(|var| Some((var, flow.known[var]?))) {
            let arity = flow.functions[known].params.len();
            let own = &args[..args.len().min(flow.functions[known].params.len())];
            let values = self.arguments(own);
            if let Some(JoinPoint { target, group, is_reached }) = self.joins.get_mut(&var) {
                if !std::mem::replace(is_reached, true) {
                    self.reached.entry(group.0).or_default().push(group.1);
                }
                let target = target.clone();
                self.jump(target, &values);
                return None;
            }
            (slot, rest) = (own[own.len() - 1].call.slot, &args[own.len()..]);
            if own.len() < arity {
                let closure = self.closure(known, &values, self.t.repr(slot));
                return self.deliver(closure, to);
            }
            let captures = self.captures(Code::Function(known));
            let is_own = self.itself.as_ref().filter(|(own, _)| *own == known && rest.is_empty());
            if let (Some((_, target)), Some(Destination::Return(_))) = (is_own, to) {
                self.jump(target.clone(), &values);
                return None;
            }
            function = self.call_function(known, &values, &captures, to.filter(|_| rest.is_empty()))?;
        } else {
            (function, slot, rest) = (self.value(head), head.slot, &args[..]);
        }
        while !rest.is_empty() {
            // Until a closure has all its arguments nothing happens, so those can be evaluated together.
            let (sorts, is_boxed) = (flow.sorts(slot), matches!(function.repr, Repr::Boxed(_)));
            let count =
                if sorts == Sorts::FUNCTION { self.layout(function.repr).arity.min(rest.len()) } else { 1 };
            let (now, later) = rest.split_at(count);
            let (values, result) = (self.arguments(now), now[count - 1].call.slot);
            if !sorts.has(Sorts::FUNCTION) {
                self.b.trap(Fault::NotFunction.message());
                return None;
            } else if is_boxed && sorts != Sorts::FUNCTION {
                self.require(function, Cmp::Ge, self.t.first_code_tag(), Fault::NotFunction);
            }
            function = self.apply(function, slot, &values, to.filter(|_| later.is_empty()))?;
            (slot, rest) = (result, later);
        }
        Some(function)
    }

    fn arguments(&mut self, args: &[Argument<'_>]) -> Vec<Value> {
        self.values(args.iter().map(|arg| arg.value), args[args.len() - 1].call)
    }

    fn deliver(&mut self, value: Value, to: Option<Destination>) -> Option<Value> {
        let Some(to) = to else { return Some(value) };
        self.send(value, to);
        None
    }

    fn call_function(
        &mut self,
        function: FnId,
        args: &[Value],
        captures: &[Value],
        to: Option<Destination>,
    ) -> Option<Value> {
        self.call(Procedure::Lifted(Code::Function(function)), &[args, captures].concat(), to)
    }

    pub(super) fn call(
        &mut self,
        procedure: Procedure,
        args: &[Value],
        to: Option<Destination>,
    ) -> Option<Value> {
        let (id, operands, repr) = self.prepare(procedure, args);
        // A result with a narrower representation must be converted, so that call is no tail call. Such a callee
        // cannot tail-call back here, so the stack grows by only one frame.
        if matches!(to, Some(Destination::Return(ours)) if ours == repr) && self.tail_call(id, &operands) {
            return None;
        }
        let result = repr.holding(self.b.call(id, &operands));
        self.deliver(result, to)
    }

    /// The procedure, its operands, and how its result is held.
    pub(super) fn prepare(&mut self, procedure: Procedure, args: &[Value]) -> (FuncId, Vec<Operand>, Repr) {
        let declared = self.t.procedure(procedure, &mut self.b);
        let operands =
            args.iter().zip(&declared.params).map(|(&arg, &repr)| self.convert(arg, repr)).collect();
        (declared.id, operands, declared.result)
    }

    /// Applies a closure of this slot's class to no more arguments than it waits for.
    fn apply(
        &mut self,
        closure: Value,
        slot: Slot,
        args: &[Value],
        to: Option<Destination>,
    ) -> Option<Value> {
        let (class, count) = (self.t.flow.leader(slot), args.len());
        if self.t.flow.class(class).closures.len() > INLINE_CLOSURES {
            return self.call(Procedure::Apply(class, count), &[&[closure], args].concat(), to);
        }
        let (_, result) = self.t.application(class, count);
        match to {
            Some(to) => self.dispatch(class, closure, args, to),
            None => {
                return Some(self.merge_results(result, |this, to| this.dispatch(class, closure, args, to)));
            }
        }
        None
    }

    pub(super) fn dispatch(&mut self, class: Slot, closure: Value, args: &[Value], to: Destination) {
        let (flow, (_, result)) = (self.t.flow, self.t.application(class, args.len()));
        let closures = &flow.class(class).closures;
        let variants: Vec<_> = closures
            .iter()
            .map(|&(function, given)| (Variant::Closure(function, given), self.b.label()))
            .collect();
        let (&(_, last), others) = variants.split_last().expect("a class with a function has a closure");
        if !others.is_empty() {
            self.select_variant(closure, others, last);
        }
        for (&(function, given), &(variant, label)) in closures.iter().zip(&variants) {
            self.b.place(label);
            let fields = [&self.load_all(closure, variant), args].concat();
            let (captures, all) = fields.split_at(fields.len() - given - args.len());
            if all.len() == flow.functions[function].params.len() {
                self.call_function(function, all, captures, Some(to));
            } else {
                let longer = self.allocate(result, Variant::Closure(function, all.len()), &fields);
                self.send(longer, to);
            }
        }
    }
}
