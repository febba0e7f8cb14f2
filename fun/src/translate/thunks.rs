//! Thunks. One holds what its code captures until it runs, and from then on its value in the same place.

use tierce_ir::{BinOp, Cmp, FieldId};

use super::closures::Code;
use super::layout::{BLACKHOLE, READY, Repr, Variant};
use super::terms::Destination;
use super::values::Value;
use super::{Emitter, Procedure};
use crate::analysis::Slot;
use crate::fault::Fault;
use crate::names::Var;
use crate::term::Term;

impl Emitter<'_, '_> {
    fn state(&mut self, thunk: Value) -> FieldId {
        self.layout(thunk.repr).tag.expect("every thunk has a tag")
    }

    /// The value that may be behind a thunk, held as `repr`.
    pub(super) fn force(&mut self, held: Value, repr: Repr) -> Value {
        let Repr::Thunk(class) = held.repr else { return held };
        let state = self.state(held);
        self.merge_results(repr, |this, to| {
            let state = this.b.load_field(held.operand, state);
            let ready = this.b.label();
            let pending = this.b.label();
            this.b.branch(Cmp::Eq, state, READY, ready, pending);
            this.b.place(pending);
            if this.t.shared.contains(&class) {
                let is_idle = this.b.binary(BinOp::Cmp(Cmp::Ne), state, BLACKHOLE);
                this.b.assert(is_idle, Fault::Circular.message());
            }
            let procedure = match this.t.flow.class(class).thunks[..] {
                [only] => Procedure::Lifted(Code::Thunk(only)),
                _ => Procedure::Force(class),
            };
            this.call(procedure, &[held], Some(to));
            this.b.place(ready);
            let value = this.load(held, Variant::Ready, 0);
            this.send(value, to);
        })
    }

    /// Defines the procedure that starts whichever code a thunk of the class has.
    pub(super) fn start_thunk(&mut self, class: Slot) {
        let thunk = Repr::Thunk(class).holding(self.b.param(0));
        let slots = &self.t.flow.class(class).thunks;
        let variants: Vec<_> = slots.iter().map(|&slot| (Variant::Pending(slot), self.b.label())).collect();
        let (&(_, last), others) = variants.split_last().expect("a class that is forced has a thunk");
        self.select_variant(thunk, others, last);
        for (&slot, &(_, label)) in slots.iter().zip(&variants) {
            self.b.place(label);
            self.call(
                Procedure::Lifted(Code::Thunk(slot)),
                &[thunk],
                Some(Destination::Return(self.t.content(class))),
            );
        }
    }

    /// Defines the procedure that runs one `Delay`, updates its thunk if need be, and returns the value.
    pub(super) fn run_thunk(&mut self, slot: Slot) {
        let thunk = self.t.repr(slot).holding(self.b.param(0));
        let lifted = &self.t.closures.lifted[&Code::Thunk(slot)];
        let state = self.state(thunk);
        let variant = Variant::Pending(slot);
        let class = self.t.flow.leader(slot);
        for (index, &var) in lifted.captures.iter().enumerate() {
            let captured = self.load(thunk, variant, index);
            self.vars.insert(var, captured.operand);
            // Otherwise the thunk would keep alive all that its code walks through.
            if self.ty(captured.repr).is_heap_reference() {
                let null = self.zero(captured.repr);
                self.store(thunk, variant, index, null);
            }
        }
        if !self.t.shared.contains(&class) {
            return self.emit(lifted.body, Destination::Return(self.t.content(class)));
        }
        self.b.store_field(thunk.operand, state, BLACKHOLE);
        let value = self.merge_results(self.t.content(class), |this, to| this.emit(lifted.body, to));
        self.store(thunk, Variant::Ready, 0, value);
        self.b.store_field(thunk.operand, state, READY);
        self.b.ret(value.operand);
    }

    /// The thunks of a `let rec` capture each other, so all are made before any is filled in.
    pub(super) fn recursive_thunks(&mut self, group: &[(Var, Term)]) {
        let thunks = || group.iter().filter(|(_, value)| !value.is_function());
        for (var, value) in thunks() {
            let thunk = self.allocate(self.t.repr(value.slot), Variant::Pending(value.slot), &[]);
            self.bind(*var, thunk.operand);
        }
        for (var, value) in thunks() {
            let thunk = self.variable(*var);
            for (index, captured) in self.captures(Code::Thunk(value.slot)).into_iter().enumerate() {
                self.store(thunk, Variant::Pending(value.slot), index, captured);
            }
        }
    }
}
