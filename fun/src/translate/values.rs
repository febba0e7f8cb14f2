//! Making values, taking them apart, and changing how they are held.

use std::rc::Rc;

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use tierce_ir::{BinOp, Cmp, Label, Operand, Reg, Type};

use super::Emitter;
use super::layout::{Layout, READY, Repr, Variant};
use crate::fault::Fault;
use crate::syntax::Head;

#[derive(Clone, Copy)]
pub(super) struct Value {
    pub(super) operand: Operand,
    pub(super) repr: Repr,
}

impl Repr {
    pub(super) fn holding(self, operand: impl Into<Operand>) -> Value {
        Value { operand: operand.into(), repr: self }
    }
}

impl Emitter<'_, '_> {
    pub(super) fn ty(&mut self, repr: Repr) -> Type {
        self.t.ty(repr, &mut self.b)
    }

    pub(super) fn layout(&mut self, repr: Repr) -> Rc<Layout> {
        self.t.layout(repr, &mut self.b)
    }

    pub(super) fn register(&mut self, repr: Repr) -> Reg {
        let ty = self.ty(repr);
        self.b.temporary(ty)
    }

    pub(super) fn zero(&mut self, repr: Repr) -> Value {
        repr.holding(Operand::zero(self.ty(repr)))
    }

    /// An object with these first fields. Any others are left zero.
    pub(super) fn allocate(&mut self, repr: Repr, variant: Variant, values: &[Value]) -> Value {
        let layout = self.layout(repr);
        if layout.null == Some(variant) {
            return self.zero(repr);
        }
        let placement = &layout.placements[&variant];
        let values = values.iter().zip(&placement.reprs).map(|(&value, &repr)| self.convert(value, repr));
        let mut set: Vec<_> = placement.fields.iter().copied().zip(values).collect();
        for &(reference, part) in placement.path.iter().rev() {
            set = vec![(reference, self.new_struct(&layout, part, set))];
        }
        set.extend(layout.tag.map(|field| (field, placement.tag.into())));
        repr.holding(self.new_struct(&layout, layout.id, set))
    }

    fn new_struct(
        &mut self,
        layout: &Layout,
        id: tierce_ir::StructId,
        set: Vec<(tierce_ir::FieldId, Operand)>,
    ) -> Operand {
        let mut fields: Vec<_> = layout.types[&id].iter().map(|&ty| Operand::zero(ty)).collect();
        set.into_iter().for_each(|(field, value)| fields[field.index()] = value);
        self.b.new_struct(id, &fields)
    }

    /// The struct that has the fields of an object of this variant.
    fn holder(&mut self, object: Value, variant: Variant) -> Operand {
        let layout = self.layout(object.repr);
        layout.placements[&variant]
            .path
            .iter()
            .fold(object.operand, |outer, &(reference, _)| self.b.load_field(outer, reference))
    }

    pub(super) fn load(&mut self, object: Value, variant: Variant, index: usize) -> Value {
        let (holder, layout) = (self.holder(object, variant), self.layout(object.repr));
        let placement = &layout.placements[&variant];
        placement.reprs[index].holding(self.b.load_field(holder, placement.fields[index]))
    }

    pub(super) fn load_all(&mut self, object: Value, variant: Variant) -> Vec<Value> {
        (0..self.layout(object.repr).placements[&variant].fields.len())
            .map(|index| self.load(object, variant, index))
            .collect()
    }

    pub(super) fn store(&mut self, object: Value, variant: Variant, index: usize, value: Value) {
        let layout = self.layout(object.repr);
        let placement = &layout.placements[&variant];
        let value = self.convert(value, placement.reprs[index]);
        let holder = self.holder(object, variant);
        self.b.store_field(holder, placement.fields[index], value);
    }

    /// The tag of a box, which may be `null`.
    pub(super) fn tag(&mut self, value: Value) -> Operand {
        let layout = self.layout(value.repr);
        let of = |variant: Option<&Variant>| {
            Operand::Int(variant.map_or(READY, |variant| layout.placements[variant].tag))
        };
        let tag = self.register(Repr::Int);
        let object = self.b.label();
        let done = self.b.label();
        self.b.assign(tag, of(layout.null.as_ref()));
        self.if_null(value, done, object);
        self.b.place(object);
        let loaded =
            layout.tag.map_or(of(layout.objects.first()), |field| self.b.load_field(value.operand, field));
        self.b.assign(tag, loaded);
        self.b.place(done);
        tag.into()
    }

    pub(super) fn if_null(&mut self, value: Value, yes: Label, no: Label) {
        let null = self.zero(value.repr);
        self.b.branch(Cmp::Eq, value.operand, null.operand, yes, no);
    }

    /// The same value, held in another way. The flow analysis has shown that it can be.
    pub(super) fn convert(&mut self, value: Value, to: Repr) -> Operand {
        match (value.repr, to) {
            (from, _) if from == to => value.operand,
            (Repr::Never, _) | (_, Repr::Never) => self.zero(to).operand,
            (_, Repr::Thunk(_)) | (Repr::Int, _) => self.allocate(to, Variant::Ready, &[value]).operand,
            (_, Repr::Int) => self.load(value, Variant::Ready, 0).operand,
            (_, Repr::Atom) => self.tag(value),
            _ => self.box_atom(value.operand, to),
        }
    }

    fn box_atom(&mut self, tag: Operand, to: Repr) -> Operand {
        if let Some(tag) = tag.int() {
            let variant = Variant::Con(crate::names::Tag::new(tag as usize));
            // The zero that stands for a value that never arrives need not be a tag of this class.
            let can_arrive = self.layout(to).placements.contains_key(&variant);
            return if can_arrive { self.allocate(to, variant, &[]) } else { self.zero(to) }.operand;
        }
        let (layout, null) = (self.layout(to), self.zero(to));
        let boxed = self.register(to);
        let other = self.b.label();
        let done = self.b.label();
        self.b.assign(boxed, null.operand);
        self.b.branch(
            Cmp::Eq,
            tag,
            layout.null.map_or(READY, |variant| layout.placements[&variant].tag),
            done,
            other,
        );
        self.b.place(other);
        let object =
            self.new_struct(&layout, layout.id, layout.tag.map(|field| (field, tag)).into_iter().collect());
        self.b.assign(boxed, object);
        self.b.place(done);
        boxed.into()
    }

    /// The value as an integer, or a trap.
    pub(super) fn integer(&mut self, value: Value) -> Operand {
        match value.repr {
            Repr::Int | Repr::Never => value.operand,
            Repr::Boxed(_) if self.layout(value.repr).placements.contains_key(&Variant::Ready) => {
                self.require(value, Cmp::Eq, READY, Fault::NotInteger);
                self.convert(value, Repr::Int)
            }
            _ => {
                self.b.trap(Fault::NotInteger.message());
                0.into()
            }
        }
    }

    /// Traps unless `tag cmp other` holds for the tag of a box.
    pub(super) fn require(&mut self, value: Value, cmp: Cmp, other: i64, fault: Fault) {
        let tag = self.tag(value);
        let holds = self.b.binary(BinOp::Cmp(cmp), tag, other);
        self.b.assert(holds, fault.message());
    }

    /// Whether a value that is held in this way can have this head.
    pub(super) fn can_be(&mut self, repr: Repr, head: Head) -> bool {
        match (repr, head) {
            (Repr::Int, Head::Int(_)) => true,
            (Repr::Atom, Head::Con(tag)) => self.t.names.arity(tag) == 0,
            (Repr::Boxed(_), Head::Int(_)) => self.layout(repr).placements.contains_key(&Variant::Ready),
            (Repr::Boxed(_), Head::Con(tag)) => self.layout(repr).placements.contains_key(&Variant::Con(tag)),
            _ => false,
        }
    }

    /// Goes to the label of the value's head. Each head is one that it [can be](Self::can_be).
    pub(super) fn select(&mut self, value: Value, heads: &[(Head, Label)], default: Label) {
        let (mut integers, mut variants) = (Vec::new(), Vec::new());
        for &(head, label) in heads {
            match (head, value.repr) {
                (Head::Int(integer), _) => integers.push((integer, label)),
                (Head::Con(tag), Repr::Atom) => integers.push((tag.index() as i64, label)),
                (Head::Con(tag), _) => variants.push((Variant::Con(tag), label)),
            }
        }
        if !matches!(value.repr, Repr::Boxed(_)) {
            return self.switch(value.operand, &integers, default);
        }
        let unbox = (!integers.is_empty()).then(|| self.b.label());
        variants.extend(unbox.map(|label| (Variant::Ready, label)));
        self.select_variant(value, &variants, default);
        if let Some(unbox) = unbox {
            self.b.place(unbox);
            let integer = self.convert(value, Repr::Int);
            self.switch(integer, &integers, default);
        }
    }

    pub(super) fn select_variant(&mut self, value: Value, variants: &[(Variant, Label)], default: Label) {
        let layout = self.layout(value.repr);
        let labels = variants.iter().copied().collect::<FxHashMap<_, _>>();
        let label_of = |variant: Option<&Variant>| {
            variant.and_then(|variant| labels.get(variant).copied()).unwrap_or(default)
        };
        let Some(field) = layout.tag else {
            let (null, object) = (label_of(layout.null.as_ref()), label_of(layout.objects.first()));
            return match (layout.null, layout.objects.is_empty()) {
                (None, _) => self.b.jump(object),
                (_, true) => self.b.jump(null),
                _ => self.if_null(value, null, object),
            };
        };
        if layout.null.is_some() {
            let object = self.b.label();
            self.if_null(value, label_of(layout.null.as_ref()), object);
            self.b.place(object);
        }
        let objects = variants.iter().filter(|(variant, _)| Some(*variant) != layout.null);
        let cases: Vec<_> =
            objects.map(|(variant, label)| (layout.placements[variant].tag, *label)).collect();
        let tag = self.b.load_field(value.operand, field);
        self.switch(tag, &cases, default);
    }

    fn switch(&mut self, value: Operand, cases: &[(i64, Label)], default: Label) {
        match *cases {
            [] => self.b.jump(default),
            [(case, label)] => self.b.branch(Cmp::Eq, value, case, label, default),
            _ => self.b.switch(value, cases, default),
        }
    }
}
