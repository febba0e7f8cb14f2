//! Flow-sensitive points-to sets for registers. For a value that is loaded, passed in or returned, and for the result of
//! any operation that is not listed here, the flow-insensitive solution is used.

use smallvec::{SmallVec, smallvec};
use tierce_ir::internal::{Address, OpView};
use tierce_ir::{BlockId, Function, Inst, Operand, Reg, Terminator};

use super::PointsTo;
use super::constraints::{AllocSite, Holder};
use crate::analysis::sorted_map::SortedMap;
use crate::analysis::tracked::Tracked;
use crate::dataflow::{Analysis, At, Direction, Lattice};

/// Something that a reference may be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Target {
    Null,
    /// The object that this call made last at the site.
    Latest(AllocSite),
    /// Any object of the site.
    Any(AllocSite),
}

impl Target {
    pub(crate) fn site(self) -> Option<AllocSite> {
        if let Self::Latest(site) | Self::Any(site) = self { Some(site) } else { None }
    }
}

/// In ascending order, without repeats.
type Targets = SmallVec<[Target; 2]>;

fn normalised(targets: impl IntoIterator<Item = Target>) -> Targets {
    let mut targets: Targets = targets.into_iter().collect();
    targets.sort_unstable();
    targets.dedup();
    targets
}

/// What each register may point to. One without an entry is null, or no longer needed.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Pointers(pub(crate) SortedMap<Reg, Targets>);

impl Pointers {
    pub(crate) fn of(&self, operand: Operand) -> &[Target] {
        operand.reg().and_then(|reg| self.0.get(reg)).map_or(&[Target::Null], |targets| targets)
    }

    fn set(&mut self, reg: Reg, targets: Targets) {
        self.0.set(reg, Some(targets).filter(|targets| targets[..] != [Target::Null]));
    }
}

impl Lattice for Pointers {
    fn join(&mut self, other: &Self) -> bool {
        let joined = self.0.merged(&other.0, |reg, _, _| {
            Some(normalised(self.of(reg.into()).iter().chain(other.of(reg.into())).copied()))
        });
        std::mem::replace(&mut self.0, joined) != self.0
    }
}

pub(crate) struct FlowSensitive<'a> {
    pub(crate) func: &'a Function,
    pub(crate) tracked: &'a Tracked,
    pub(crate) anywhere: &'a PointsTo,
}

fn any_of(sites: impl Iterator<Item = AllocSite>) -> Targets {
    normalised(sites.map(Target::Any).chain([Target::Null]))
}

impl FlowSensitive<'_> {
    fn anything_for(&self, reg: Reg) -> Targets {
        any_of(self.anywhere.sites(Holder::Reg(self.func.origin, reg)))
    }
}

impl Analysis for FlowSensitive<'_> {
    type Fact = Pointers;
    const DIRECTION: Direction = Direction::Forward;

    fn boundary(&self) -> Pointers {
        let mut fact = Pointers::default();
        self.func.params.iter().for_each(|&param| fact.set(param, self.anything_for(param)));
        fact
    }

    fn instruction(&self, at: At, inst: &Inst, fact: &mut Pointers) {
        let Some(dst) = inst.dst.filter(|&dst| self.func.regs[dst].ty.is_heap_reference()) else { return };
        let targets = match inst.view() {
            OpView::Copy(value) | OpView::ToAny(value) => fact.of(value).into(),
            OpView::As(ty, value) => {
                let fits = |target: &Target| {
                    target.site().is_none_or(|site| self.anywhere.constraints.sites[site].0 == ty)
                };
                fact.of(value).iter().copied().filter(fits).collect()
            }
            OpView::Select { if_true, if_false, .. } => {
                normalised(fact.of(if_true).iter().chain(fact.of(if_false)).copied())
            }
            OpView::Load(Address::Global(id)) if self.anywhere.set(Holder::Global(id)).is_some() => {
                any_of(self.anywhere.sites(Holder::Global(id)))
            }
            OpView::Load(address) if let Some(object) = address.object() => {
                let bases = fact.of(object).iter().filter_map(|base| base.site());
                any_of(bases.flat_map(|base| self.anywhere.contents(base, address.space())))
            }
            _ if let Some(site) = self.anywhere.constraints.site_at(self.func.origin, at) => {
                fact.0.retain(|_, targets| {
                    if targets.contains(&Target::Latest(site)) {
                        *targets =
                            normalised(targets.iter().map(|&old| {
                                if old == Target::Latest(site) { Target::Any(site) } else { old }
                            }));
                    }
                    true
                });
                smallvec![Target::Latest(site)]
            }
            _ => self.anything_for(dst),
        };
        fact.set(dst, targets);
    }

    fn edge(&self, _: BlockId, end: &Terminator, edge: usize, fact: &mut Pointers) -> bool {
        fact.0.retain(|reg, _| self.tracked.keeps(self.func, end.edges[edge].target, reg));
        true
    }
}
