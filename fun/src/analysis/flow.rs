//! Which values can reach each place in a program. It stands in for the types that the language lacks.
//!
//! Every term, variable, constructor field and function parameter has a *slot*. Slots between which a value
//! can pass form one *class*, found by unification as in Steensgaard's analysis, so in near-linear time. The
//! class lists the constructors and closures that its slots may hold. Within a class, each slot has its own
//! [`Sorts`], which spread only in the direction in which values move: an integer stays an integer in one
//! place though it is mixed with lists further on.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{BitOr, BitOrAssign};

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::names::{Tag, Var};
use crate::syntax::Head;
use crate::term::{Argument, Case, Term};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Slot(u32);
entity_impl!(Slot);

/// A run of `fn`s, taken as one function of several parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct FnId(u32);
entity_impl!(FnId);

/// A set of kinds of value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sorts(u8);

impl Sorts {
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const INT: Self = Self(1);
    /// A constructor without fields.
    pub(crate) const ATOM: Self = Self(2);
    /// A constructor with fields.
    pub(crate) const DATA: Self = Self(4);
    pub(crate) const FUNCTION: Self = Self(8);
    /// The value, which the other sorts describe, may be behind a thunk.
    pub(crate) const THUNK: Self = Self(16);

    pub(crate) fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub(crate) fn forced(self) -> Self {
        Self(self.0 & !Self::THUNK.0)
    }

    /// Whether the value can be of no other sort.
    pub(crate) fn only(self, other: Self) -> bool {
        self.forced().0 & !other.0 == 0
    }

    /// Whether it takes more than a number to hold the value.
    pub(crate) fn needs_box(self) -> bool {
        !self.only(Self::INT) && !self.only(Self::ATOM)
    }
}

impl BitOr for Sorts {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Sorts {
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Class {
    /// The fields of each constructor that is built or matched.
    pub(crate) fields: BTreeMap<Tag, Vec<Slot>>,
    /// The argument and the result of its functions.
    pub(crate) call: Option<(Slot, Slot)>,
    /// The constructors that are built, without fields and with.
    pub(crate) atoms: BTreeSet<Tag>,
    pub(crate) data: BTreeSet<Tag>,
    /// Functions, each with the number of arguments that it already has.
    pub(crate) closures: Vec<(FnId, usize)>,
    /// The slots of its `Delay` terms.
    pub(crate) thunks: Vec<Slot>,
    /// The sorts of its thunks' values.
    pub(crate) delayed: Sorts,
    /// The sorts of its boxed values.
    pub(crate) boxed: Sorts,
}

#[derive(Debug)]
pub(crate) struct Function {
    pub(crate) params: Vec<Var>,
    pub(crate) result: Slot,
}

/// The result of the analysis. The terms' own slots are in [`Term::slot`].
#[derive(Default)]
pub(crate) struct Flow {
    pub(super) sorts: PrimaryMap<Slot, Sorts>,
    /// The slot that stands for the class.
    pub(super) leaders: SecondaryMap<Slot, Slot>,
    pub(super) classes: FxHashMap<Slot, Class>,
    pub(super) empty: Class,
    /// Where each slot's content moves to as it is, thunks included.
    pub(crate) moves: SecondaryMap<Slot, Vec<Slot>>,
    pub(crate) vars: SecondaryMap<Var, Slot>,
    pub(crate) functions: PrimaryMap<FnId, Function>,
    /// The function of each `Fn` term, by its slot.
    pub(super) lambdas: FxHashMap<Slot, FnId>,
    /// The variables that are bound straight to a `fn`.
    pub(crate) known: SecondaryMap<Var, Option<FnId>>,
}

impl Flow {
    pub(crate) fn sorts(&self, slot: Slot) -> Sorts {
        self.sorts[slot]
    }

    pub(crate) fn leader(&self, slot: Slot) -> Slot {
        self.leaders[slot]
    }

    pub(crate) fn class(&self, slot: Slot) -> &Class {
        self.classes.get(&self.leader(slot)).unwrap_or(&self.empty)
    }

    pub(crate) fn lambda(&self, term: &Term) -> FnId {
        self.lambdas[&term.slot]
    }

    /// If `head args` calls a named function with all its arguments: the function, those arguments, and any extra ones.
    pub(crate) fn known_call<'a, 't>(
        &self,
        head: &Term,
        args: &'a [Argument<'t>],
    ) -> Option<(FnId, &'a [Argument<'t>], &'a [Argument<'t>])> {
        let function = self.known[head.variable()?]?;
        let (own, more) = args.split_at_checked(self.functions[function].params.len())?;
        Some((function, own, more))
    }

    /// Whether every value of the slot is a constructor, and one that `accepts`.
    pub(crate) fn is_always(&self, slot: Slot, accepts: impl Fn(Tag) -> bool) -> bool {
        let (sorts, class) = (self.sorts(slot), self.class(slot));
        sorts.only(Sorts::ATOM | Sorts::DATA)
            && (!sorts.has(Sorts::ATOM) || class.atoms.iter().all(|&tag| accepts(tag)))
            && (!sorts.has(Sorts::DATA) || class.data.iter().all(|&tag| accepts(tag)))
    }

    pub(crate) fn is_truth(&self, slot: Slot) -> bool {
        self.is_always(slot, |tag| tag <= Tag::TRUE)
    }

    /// Whether the slot holds a list, all the way to its end.
    pub(crate) fn is_list(&self, slot: Slot) -> bool {
        let is_cell = |slot| self.is_always(slot, |tag| tag == Tag::NIL || tag == Tag::CONS);
        is_cell(slot) && self.class(slot).fields.get(&Tag::CONS).is_none_or(|fields| is_cell(fields[1]))
    }

    /// Whether one of the arms always fits.
    pub(crate) fn is_covered(&self, case: &Case) -> bool {
        let heads: FxHashSet<_> = case.arms.iter().map(|arm| arm.head).collect();
        self.is_always(case.subject.slot, |tag| heads.contains(&Head::Con(tag)))
    }

    /// The slot's value, then its results as it is applied to more and more arguments, while those can be
    /// functions.
    pub(crate) fn curried(&self, slot: Slot) -> impl Iterator<Item = Slot> {
        let mut seen = FxHashSet::default();
        std::iter::successors(Some(slot), |&slot| Some(self.class(slot).call?.1))
            .take_while(move |&slot| self.sorts(slot).has(Sorts::FUNCTION) && seen.insert(slot))
    }
}
