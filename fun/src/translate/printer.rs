//! The code that prints the program's value: one procedure for each class that it can contain.
//!
//! It loops along a list, and along the last field of a constructor, so only other nesting takes stack.

use cranelift_entity::EntityRef;
use tierce_ir::{BinOp, Cmp, Label, Operand, Reg};

use super::layout::{Repr, Variant};
use super::values::Value;
use super::{Emitter, Procedure};
use crate::analysis::Slot;
use crate::names::Tag;
use crate::syntax::Head;

/// The state of one printing procedure.
#[derive(Clone, Copy)]
struct Printer {
    class: Slot,
    value: Value,
    register: Reg,
    /// Whether a value of several words needs parentheses.
    is_field: Reg,
    /// How many parentheses are open.
    open: Reg,
    again: Label,
}

impl Emitter<'_, '_> {
    /// Prints a value of the slot, and a newline.
    pub(super) fn print_line(&mut self, value: Value, slot: Slot) {
        if value.repr == Repr::Int {
            return self.b.print(&[value.operand]);
        }
        self.print(value, slot, false);
        self.b.print(&[]);
    }

    fn print(&mut self, held: Value, slot: Slot, is_field: bool) {
        let value = self.force(held, self.t.forced(slot));
        if value.repr == Repr::Int && !is_field {
            return self.b.write(&[value.operand]);
        }
        let procedure = Procedure::Print(self.t.flow.leader(slot), value.repr);
        let (id, operands, _) = self.prepare(procedure, &[value, Repr::Int.holding(i64::from(is_field))]);
        self.b.perform(id, &operands);
    }

    fn say(&mut self, text: &str) {
        let text = self.b.text(text);
        self.b.write(&[text]);
    }

    fn when(&mut self, cmp: Cmp, value: Operand, code: impl FnOnce(&mut Self)) {
        let (yes, no) = (self.b.label(), self.b.label());
        self.b.branch(cmp, value, 0, yes, no);
        self.b.place(yes);
        code(self);
        self.b.place(no);
    }

    fn count(&mut self, register: Reg, step: i64) {
        let sum = self.b.binary(BinOp::Add, register, step);
        self.b.assign(register, sum);
    }

    fn open_parenthesis(&mut self, p: Printer) {
        self.when(Cmp::Ne, p.is_field.into(), |this| {
            this.say("(");
            this.count(p.open, 1);
        });
    }

    /// Defines the procedure that prints the values of a class that are held as `repr`.
    pub(super) fn printer(&mut self, class: Slot, repr: Repr) {
        let register = self.b.param(0);
        let is_field = self.b.param(1);
        let open = self.register(Repr::Int);
        let (again, done) = (self.b.label(), self.b.label());
        let p = Printer { class, value: repr.holding(register), register, is_field, open, again };
        self.b.place(again);
        let variants = match repr {
            Repr::Int => vec![Variant::Ready],
            Repr::Atom => self.t.flow.class(class).atoms.iter().map(|&tag| Variant::Con(tag)).collect(),
            Repr::Boxed(_) => {
                let layout = self.layout(repr);
                layout
                    .null
                    .iter()
                    .chain(&layout.objects)
                    .copied()
                    .filter(|variant| !matches!(variant, Variant::Closure(..)))
                    .collect()
            }
            Repr::Never | Repr::Thunk(_) => Vec::new(),
        };
        let variants = variants.into_iter().map(|variant| (variant, self.b.label())).collect::<Vec<_>>();
        let function = self.b.label();
        match repr {
            Repr::Boxed(_) => self.select_variant(p.value, &variants, function),
            Repr::Atom => {
                let tags = self.t.flow.class(class).atoms.iter().map(|tag| tag.index() as i64);
                self.b.switch(
                    register,
                    &tags.zip(variants.iter().map(|&(_, label)| label)).collect::<Vec<_>>(),
                    done,
                );
            }
            _ => {}
        }
        for (variant, label) in variants {
            self.b.place(label);
            match variant {
                Variant::Con(Tag::CONS) => self.print_list(p),
                Variant::Con(tag) => self.print_constructor(p, tag),
                _ => {
                    let integer = self.convert(p.value, Repr::Int);
                    self.when(Cmp::Lt, integer, |this| this.open_parenthesis(p));
                    self.b.write(&[integer]);
                }
            }
            self.b.jump(done);
        }
        self.b.place(function);
        self.say("<fn>");
        self.b.place(done);
        self.when(Cmp::Gt, open.into(), |this| {
            this.say(")");
            this.count(open, -1);
            this.b.jump(done);
        });
    }

    fn print_constructor(&mut self, p: Printer, tag: Tag) {
        let fields = self.t.flow.class(p.class).fields.get(&tag).map_or(&[][..], |fields| fields);
        if !fields.is_empty() {
            self.open_parenthesis(p);
        }
        let name = &*self.t.names.tags[tag].0;
        let name = *self.t.constructor_names.entry(tag).or_insert_with(|| self.b.text(name));
        self.b.write(&[name]);
        for (index, &slot) in fields.iter().enumerate() {
            self.say(" ");
            let field = self.load(p.value, Variant::Con(tag), index);
            if index + 1 < fields.len() || self.t.forced(slot) != p.value.repr {
                self.print(field, slot, true);
            } else {
                let last = self.force(field, p.value.repr);
                self.b.assign(p.register, last.operand);
                self.b.assign(p.is_field, 1);
                self.b.jump(p.again);
            }
        }
    }

    fn print_list(&mut self, p: Printer) {
        let slots = &self.t.flow.class(p.class).fields[&Tag::CONS];
        let cell = Variant::Con(Tag::CONS);
        let [element, more, improper, end] = [(); 4].map(|()| self.b.label());
        self.say("[");
        self.b.place(element);
        let first = self.load(p.value, cell, 0);
        self.print(first, slots[0], false);
        let rest = self.load(p.value, cell, 1);
        let rest = self.force(rest, self.t.forced(slots[1]));
        let heads = [(Head::Con(Tag::NIL), end), (Head::Con(Tag::CONS), more)];
        let heads: Vec<_> = heads.into_iter().filter(|&(head, _)| self.can_be(rest.repr, head)).collect();
        self.select(rest, &heads, improper);
        if rest.repr == p.value.repr {
            self.b.place(more);
            self.say(", ");
            self.b.assign(p.register, rest.operand);
            self.b.jump(element);
        }
        self.b.place(improper);
        self.say(" | ");
        self.print(rest, slots[1], false);
        self.b.place(end);
        self.say("]");
    }
}
