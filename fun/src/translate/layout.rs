//! How values lie in registers and in the heap.
//!
//! The IR is typed and has no casts, so each class of values gets a struct type of its own, which overlays
//! the *variants* that the class can take. A list of integers comes out as `{ int, next }`, with `null` for `[]`.

use std::rc::Rc;

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use tierce_ir::{Builder, FieldId, StructId, Type};

use super::Translator;
use super::closures::Code;
use crate::analysis::{FnId, Slot, Sorts};
use crate::names::Tag;

/// The most fields that variants share. Those that do not fit go to structs of their own, behind a reference.
const WIDTH: usize = 8;
/// How many such references one struct has.
const FAN_OUT: usize = 4;

/// The tag of a boxed integer, and of a thunk that has its value.
pub(super) const READY: i64 = -1;
/// The tag of a thunk that is running.
pub(super) const BLACKHOLE: i64 = -2;

/// How the values of a slot are held. A `Slot` here is the leader of its class.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Repr {
    /// No value ever arrives.
    Never,
    Int,
    /// A constructor without fields, as its tag.
    Atom,
    Boxed(Slot),
    Thunk(Slot),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Variant {
    /// A boxed integer, or a thunk's value.
    Ready,
    Con(Tag),
    /// What the function captures, then this many arguments.
    Closure(FnId, usize),
    /// What the `Delay` with this slot captures.
    Pending(Slot),
}

#[derive(Clone, Default)]
pub(super) struct Placement {
    pub(super) tag: i64,
    pub(super) reprs: Vec<Repr>,
    /// The references that lead from the object to the struct with the fields, and the structs that they reach.
    pub(super) path: Vec<(FieldId, StructId)>,
    pub(super) fields: Vec<FieldId>,
}

pub(super) struct Layout {
    pub(super) id: StructId,
    /// Left out if every object has the same variant.
    pub(super) tag: Option<FieldId>,
    /// The variant that `null` stands for.
    pub(super) null: Option<Variant>,
    /// The other variants.
    pub(super) objects: Vec<Variant>,
    pub(super) placements: FxHashMap<Variant, Placement>,
    /// The field types of each of its structs.
    pub(super) types: FxHashMap<StructId, Vec<Type>>,
    /// The fewest arguments that any of its closures waits for.
    pub(super) arity: usize,
}

impl Translator<'_> {
    pub(super) fn repr(&self, slot: Slot) -> Repr {
        self.repr_of(self.flow.sorts(slot), self.flow.leader(slot))
    }

    fn repr_of(&self, sorts: Sorts, class: Slot) -> Repr {
        match sorts {
            _ if sorts.has(Sorts::THUNK) => Repr::Thunk(class),
            Sorts::NONE => Repr::Never,
            Sorts::INT => Repr::Int,
            Sorts::ATOM => Repr::Atom,
            _ => Repr::Boxed(class),
        }
    }

    /// How the thunks of a class hold their value.
    pub(super) fn content(&self, class: Slot) -> Repr {
        self.repr_of(self.flow.class(class).delayed, class)
    }

    /// How a slot's value is held once it is forced.
    pub(super) fn forced(&self, slot: Slot) -> Repr {
        self.repr_of(self.flow.sorts(slot).forced(), self.flow.leader(slot))
    }

    /// Constructors keep their own numbers as tags, and code is numbered from here.
    pub(super) fn first_code_tag(&self) -> i64 {
        self.names.tags.len() as i64
    }

    pub(super) fn ty(&mut self, repr: Repr, builder: &mut Builder) -> Type {
        let name = match repr {
            Repr::Never | Repr::Int | Repr::Atom => return Type::Int,
            Repr::Thunk(_) => "Thunk",
            Repr::Boxed(class) => match self.flow.class(class).data.first() {
                Some(&Tag::CONS) => "List",
                Some(&tag) => &self.names.tags[tag].0,
                None => "Value",
            },
        };
        Type::Struct(*self.structs.entry(repr).or_insert_with(|| builder.structure(name)))
    }

    /// The layout of a `Boxed` or a `Thunk`.
    pub(super) fn layout(&mut self, repr: Repr, builder: &mut Builder) -> Rc<Layout> {
        if let Some(layout) = self.layouts.get(&repr) {
            return layout.clone();
        }
        self.ty(repr, builder);
        let (id, variants) = (self.structs[&repr], self.variants(repr));
        let null = variants
            .iter()
            .find(|(_, reprs)| reprs.is_empty() && matches!(repr, Repr::Boxed(_)))
            .map(|(variant, _)| *variant);
        let objects: Vec<_> =
            variants.iter().map(|(variant, _)| *variant).filter(|&variant| Some(variant) != null).collect();
        let tag = (objects.len() > 1 || matches!(repr, Repr::Thunk(_)))
            .then(|| builder.field(id, "tag", Type::Int));
        let types = FxHashMap::from_iter([(id, tag.iter().map(|_| Type::Int).collect())]);
        let mut layout =
            Layout { id, tag, null, objects, placements: FxHashMap::default(), types, arity: usize::MAX };
        let mut typed = Vec::new();
        for ((variant, reprs), code_tag) in variants.into_iter().zip(self.first_code_tag()..) {
            let tag = match variant {
                Variant::Ready => READY,
                Variant::Con(tag) => tag.index() as i64,
                Variant::Pending(_) => code_tag,
                Variant::Closure(function, given) => {
                    layout.arity = layout.arity.min(self.flow.functions[function].params.len() - given);
                    code_tag
                }
            };
            typed.push((variant, reprs.iter().map(|&repr| self.ty(repr, builder)).collect::<Vec<_>>()));
            layout.placements.insert(variant, Placement { tag, reprs, ..Placement::default() });
        }
        // A thunk's value has to be in the thunk itself.
        typed.sort_by_key(|(variant, types)| (*variant != Variant::Ready, types.len()));
        layout.overlay(id, &[], &typed, builder);
        self.layouts.entry(repr).or_insert(Rc::new(layout)).clone()
    }

    /// Each variant, with how its fields are held.
    fn variants(&self, repr: Repr) -> Vec<(Variant, Vec<Repr>)> {
        let (Repr::Boxed(leader) | Repr::Thunk(leader)) = repr else { return Vec::new() };
        let class = self.flow.class(leader);
        let held = |code, params: &[_]| {
            let vars = self.closures.lifted[&code].captures.iter().chain(params);
            vars.map(|&var| self.repr(self.flow.vars[var])).collect()
        };
        if repr == Repr::Thunk(leader) {
            let pending =
                class.thunks.iter().map(|&slot| (Variant::Pending(slot), held(Code::Thunk(slot), &[])));
            return pending.chain([(Variant::Ready, vec![self.content(leader)])]).collect();
        }
        let atoms = class
            .atoms
            .iter()
            .filter(|_| class.boxed.has(Sorts::ATOM))
            .map(|&tag| (Variant::Con(tag), Vec::new()));
        let data = class.data.iter().map(|&tag| {
            (Variant::Con(tag), class.fields[&tag].iter().map(|&field| self.repr(field)).collect())
        });
        let closures = class.closures.iter().map(|&(function, given)| {
            let params = &self.flow.functions[function].params[..given];
            (Variant::Closure(function, given), held(Code::Function(function), params))
        });
        let integer = class.boxed.has(Sorts::INT).then(|| (Variant::Ready, vec![Repr::Int]));
        atoms.chain(data).chain(closures).chain(integer).collect()
    }
}

impl Layout {
    /// Lets the variants share the fields of the struct `id`, which `path` leads to, as far as their types agree.
    fn overlay(
        &mut self,
        id: StructId,
        path: &[(FieldId, StructId)],
        variants: &[(Variant, Vec<Type>)],
        builder: &mut Builder,
    ) {
        let mut fields = FxHashMap::<Type, Vec<FieldId>>::default();
        let mut width = 0;
        let mut left_over = Vec::new();
        for (variant, types) in variants {
            let mut counts = FxHashMap::<Type, usize>::default();
            let ranks: Vec<_> = types
                .iter()
                .map(|&ty| (ty, *counts.entry(ty).and_modify(|count| *count += 1).or_default()))
                .collect();
            let missing = ranks
                .iter()
                .filter(|(ty, rank)| fields.get(ty).is_none_or(|known| known.len() <= *rank))
                .count();
            if width > 0 && missing > 0 && width + missing > WIDTH {
                left_over.push((*variant, types.clone()));
                continue;
            }
            width += missing;
            let placed = ranks.into_iter().map(|(ty, rank)| {
                let known = fields.entry(ty).or_default();
                known.extend((known.len() == rank).then(|| self.add_field(id, ty, builder)));
                known[rank]
            });
            let placed = placed.collect();
            self.placements
                .entry(*variant)
                .and_modify(|placement| (placement.path, placement.fields) = (path.to_vec(), placed));
        }
        for chunk in left_over.chunks(left_over.len().div_ceil(FAN_OUT).max(1)) {
            let part = builder.structure("Part");
            let path = [path, &[(self.add_field(id, Type::Struct(part), builder), part)]].concat();
            self.overlay(part, &path, chunk, builder);
        }
    }

    fn add_field(&mut self, id: StructId, ty: Type, builder: &mut Builder) -> FieldId {
        let types = self.types.entry(id).or_default();
        types.push(ty);
        builder.field(id, &format!("f{}", types.len()), ty)
    }
}
