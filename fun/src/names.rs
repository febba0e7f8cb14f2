//! Variables and constructors.

use std::sync::Arc;

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::{FxHashMap, FxHashSet};

/// A variable's name is cut to this length, because its copies, their remarks and their registers all repeat it.
const LONGEST_NAME: usize = 100;

/// A variable. Each is bound in exactly one place, so no rewriting can capture one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Var(u32);
entity_impl!(Var);

/// A constructor with a number of fields: `A` and `A x` have different tags.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Tag(u32);
entity_impl!(Tag);

impl Tag {
    /// The truth values are numbered as the IR's comparisons give them.
    pub(crate) const FALSE: Self = Self(0);
    pub(crate) const TRUE: Self = Self(1);
    pub(crate) const NIL: Self = Self(2);
    pub(crate) const CONS: Self = Self(3);

    pub(crate) fn truth(holds: bool) -> Self {
        if holds { Self::TRUE } else { Self::FALSE }
    }
}

/// How the source spells each variable and constructor.
#[derive(Clone, Debug)]
pub(crate) struct Names {
    pub(crate) vars: PrimaryMap<Var, Arc<str>>,
    /// The name and the number of fields.
    pub(crate) tags: PrimaryMap<Tag, (Arc<str>, usize)>,
    tag_ids: FxHashMap<(Arc<str>, usize), Tag>,
    /// The loops that were made of a lazy `foldr`.
    pub(crate) right_folds: FxHashSet<Var>,
}

impl Names {
    pub(crate) fn new() -> Self {
        let mut names = Self {
            vars: Default::default(),
            tags: Default::default(),
            tag_ids: Default::default(),
            right_folds: Default::default(),
        };
        for (name, fields) in [("False", 0), ("True", 0), ("[]", 0), ("#", 2)] {
            names.tag(name, fields);
        }
        names
    }

    /// A copy for use once the scopes are resolved, when a variable's name is only for people.
    pub(crate) fn shortened(&self) -> Self {
        let mut names = self.clone();
        for name in names.vars.values_mut().filter(|name| name.len() > LONGEST_NAME) {
            *name = name.chars().take(LONGEST_NAME).collect::<String>().into();
        }
        names
    }

    pub(crate) fn fresh(&mut self, name: &str) -> Var {
        self.vars.push(name.into())
    }

    /// A new variable that is spelt like `var`.
    pub(crate) fn fresh_like(&mut self, var: Var) -> Var {
        let name = &self.vars[var];
        // The copy may be mentioned, which `_` cannot.
        let copy = self.vars.push(if &**name == "_" { "unused".into() } else { name.clone() });
        self.right_folds.extend(self.right_folds.contains(&var).then_some(copy));
        copy
    }

    pub(crate) fn tag(&mut self, name: &str, fields: usize) -> Tag {
        *self.tag_ids.entry((name.into(), fields)).or_insert_with_key(|key| self.tags.push(key.clone()))
    }

    pub(crate) fn arity(&self, tag: Tag) -> usize {
        self.tags[tag].1
    }
}

/// Names that are in use, each with the last number that was tried after it.
#[derive(Default)]
pub(crate) struct Spellings(FxHashMap<String, u32>);

impl Spellings {
    /// `hint`, with a number after it if it is taken.
    pub(crate) fn claim(&mut self, hint: &str) -> String {
        let mut name = hint.to_owned();
        while self.0.contains_key(&name) {
            let number = self.0.entry(hint.into()).or_insert(1);
            *number += 1;
            name = format!("{hint}_{number}");
        }
        self.0.insert(name.clone(), 1);
        name
    }
}
