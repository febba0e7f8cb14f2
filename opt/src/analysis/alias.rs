//! Alias classes by union-find, in time near linear: two holders that ever exchange a reference are in one
//! class, and so, recursively, are the contents of their cells. Types and fields never mix.

use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::FxHashMap;
use tierce_ir::Space;

use super::points_to::constraints::{AllocSite, Constraint, Constraints, Holder, Node};

pub(crate) struct Aliases {
    pub(crate) constraints: Constraints,
    parents: Vec<usize>,
    /// For a class's representative: a member of the class that each of its spaces holds.
    contents: Vec<FxHashMap<Space, usize>>,
}

impl Aliases {
    pub(crate) fn new(constraints: Constraints) -> Self {
        let (count, list) = (constraints.holders.len(), constraints.list.clone());
        let mut this =
            Self { constraints, parents: (0..count).collect(), contents: vec![FxHashMap::default(); count] };
        let mut first_holders = SecondaryMap::<AllocSite, Option<Node>>::new();
        for constraint in list {
            let (a, b) = match constraint {
                Constraint::Holds(node, site) => {
                    (node.index(), first_holders[site].get_or_insert(node).index())
                }
                Constraint::Copy { to, from } => (to.index(), from.index()),
                Constraint::Load { to: value, base, space }
                | Constraint::Store { base, space, from: value } => {
                    let base = this.find(base.index());
                    (value.index(), *this.contents[base].entry(space).or_insert(value.index()))
                }
            };
            this.unite(a, b);
        }
        for node in 0..count {
            this.parents[node] = this.find(node);
        }
        this
    }

    fn find(&mut self, mut node: usize) -> usize {
        while self.parents[node] != node {
            self.parents[node] = self.parents[self.parents[node]];
            node = self.parents[node];
        }
        node
    }

    fn unite(&mut self, a: usize, b: usize) {
        let mut work = vec![(a, b)];
        while let Some((a, b)) = work.pop() {
            let (a, b) = (self.find(a), self.find(b));
            let (small, large) =
                if self.contents[a].len() <= self.contents[b].len() { (a, b) } else { (b, a) };
            if small != large {
                self.parents[small] = large;
                for (space, held) in std::mem::take(&mut self.contents[small]) {
                    work.push((held, *self.contents[large].entry(space).or_insert(held)));
                }
            }
        }
    }

    /// `None` for a holder that the constraints never mention.
    pub(crate) fn class(&self, holder: Holder) -> Option<usize> {
        Some(self.parents[self.constraints.node(holder)?.index()])
    }

    /// The class that each space of a class's objects holds.
    pub(crate) fn contents(&self, class: usize) -> impl Iterator<Item = (Space, usize)> {
        self.contents[class].iter().map(|(&space, &held)| (space, self.parents[held]))
    }
}
