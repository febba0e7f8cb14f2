//! What each reference may point to, by allocation site. This is the flow-insensitive solution, by subset
//! constraints; [`flow`] refines it for registers.

pub(crate) mod constraints;
pub(crate) mod flow;

use std::collections::VecDeque;

use cranelift_entity::EntityRef;
use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::Space;

use constraints::{AllocSite, Constraint, Constraints, Holder};

pub(crate) struct PointsTo {
    pub(crate) constraints: Constraints,
    /// One set for each node of the constraints, and then one for each entry of `contents`.
    sets: Vec<FixedBitSet>,
    contents: FxHashMap<(AllocSite, Space), usize>,
    pub(crate) evaluations: usize,
}

/// One node of the graph along which sites flow.
#[derive(Clone, Default)]
struct FlowNode {
    into: Vec<usize>,
    /// The loads and stores through it: the space, the other node, and whether it is a store.
    accesses: Vec<(Space, usize, bool)>,
    /// The sites that it has passed on.
    done: FixedBitSet,
    is_queued: bool,
}

impl PointsTo {
    /// Gives the constraints back if solving them takes more than `budget` steps.
    pub(crate) fn new(constraints: Constraints, budget: usize) -> Result<Self, Box<Constraints>> {
        let count = constraints.holders.len();
        let mut sets = vec![FixedBitSet::new(); count];
        let mut flows = vec![FlowNode::default(); count];
        let words = constraints.sites.len() / 64 + 1;
        if count * words > budget {
            return Err(constraints.into());
        }
        for &constraint in &constraints.list {
            match constraint {
                Constraint::Holds(node, site) => sets[node.index()].grow_and_insert(site.index()),
                Constraint::Copy { to, from } => flows[from.index()].into.push(to.index()),
                Constraint::Load { to, base, space } => {
                    flows[base.index()].accesses.push((space, to.index(), false))
                }
                Constraint::Store { base, space, from } => {
                    flows[base.index()].accesses.push((space, from.index(), true))
                }
            }
        }
        let narrowed: FxHashMap<_, _> =
            constraints.narrowed.iter().map(|&(node, ty)| (node.index(), ty)).collect();
        let (mut contents, mut edges) = (FxHashMap::default(), FxHashSet::default());
        let mut queue: VecDeque<_> = (0..count).filter(|&node| !sets[node].is_clear()).collect();
        let (mut evaluations, mut spent) = (0, 0);
        while let Some(node) = queue.pop_front() {
            (evaluations, flows[node].is_queued) = (evaluations + 1, false);
            let fresh: Vec<_> = sets[node].difference(&flows[node].done).map(AllocSite::new).collect();
            flows[node].done = sets[node].clone();
            let mut steps: Vec<_> = flows[node].into.iter().map(|&to| (node, to)).collect();
            spent += (1 + steps.len() + fresh.len() * flows[node].accesses.len()) * words;
            if spent > budget {
                return Err(constraints.into());
            }
            for (space, other, is_store) in flows[node].accesses.clone() {
                for &site in &fresh {
                    let cells = *contents.entry((site, space)).or_insert(sets.len());
                    sets.resize(sets.len().max(cells + 1), FixedBitSet::new());
                    flows.resize(sets.len(), FlowNode::default());
                    let (from, to) = if is_store { (other, cells) } else { (cells, other) };
                    if edges.insert((from, to)) {
                        flows[from].into.push(to);
                        steps.push((from, to));
                    }
                }
            }
            for (from, to) in steps {
                let Ok([from, set]) = sets.get_disjoint_mut([from, to]) else { continue };
                if from.is_subset(set) {
                    continue;
                }
                if let Some(&ty) = narrowed.get(&to) {
                    let admitted =
                        from.difference(set).filter(|&site| constraints.sites[AllocSite::new(site)].0 == ty);
                    let admitted: Vec<_> = admitted.collect();
                    spent += from.count_ones(..);
                    if admitted.is_empty() {
                        continue;
                    }
                    set.extend(admitted);
                } else {
                    set.union_with(from);
                }
                if !std::mem::replace(&mut flows[to].is_queued, true) {
                    queue.push_back(to);
                }
            }
        }
        Ok(Self { constraints, sets, contents, evaluations })
    }

    /// `None` for a holder that the constraints never mention.
    pub(crate) fn set(&self, holder: Holder) -> Option<&FixedBitSet> {
        Some(&self.sets[self.constraints.node(holder)?.index()])
    }

    pub(crate) fn sites(&self, holder: Holder) -> impl Iterator<Item = AllocSite> {
        self.set(holder).into_iter().flat_map(FixedBitSet::ones).map(AllocSite::new)
    }

    /// What the cells of a site's objects may point to.
    pub(crate) fn contents(&self, site: AllocSite, space: Space) -> impl Iterator<Item = AllocSite> {
        self.contents
            .get(&(site, space))
            .into_iter()
            .flat_map(|&cells| self.sets[cells].ones())
            .map(AllocSite::new)
    }

    /// The cells that may hold references.
    pub(crate) fn cells(&self) -> impl Iterator<Item = (AllocSite, Space)> {
        self.contents.keys().copied()
    }
}
