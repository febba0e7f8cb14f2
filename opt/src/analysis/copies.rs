//! Copies `x = y` that were made on every path to a point, with neither register written since.

use cranelift_entity::SecondaryMap;
use fixedbitset::FixedBitSet;
use smallvec::SmallVec;
use tierce_ir::{Function, Inst, Reg};

use super::facts::Facts;
use crate::dataflow::{Analysis, At, Direction, Intersection};

/// The most sources of one register that [`Copies::source`] looks at.
const MAX_SOURCES: usize = 64;

pub(crate) struct Copies {
    /// Each is a target and a source.
    pub(crate) facts: Facts<(Reg, Reg)>,
    by_target: SecondaryMap<Reg, SmallVec<[u32; 2]>>,
}

fn copy(inst: &Inst) -> Option<(Reg, Reg)> {
    let copy = (inst.dst?, inst.copied()?.reg()?);
    (copy.0 != copy.1).then_some(copy)
}

impl Copies {
    pub(crate) fn new(func: &Function) -> Self {
        let mut this = Self { facts: Facts::new(), by_target: SecondaryMap::new() };
        for (target, source) in func.insts().filter_map(copy) {
            let fresh = this.facts.len();
            if this.facts.intern((target, source), [target.into(), source.into()], None) == fresh {
                this.by_target[target].push(fresh as u32);
            }
        }
        this
    }

    /// The register that `target` is a copy of.
    pub(crate) fn source(&self, target: Reg, holding: &FixedBitSet) -> Option<Reg> {
        let id = self.by_target[target].iter().take(MAX_SOURCES).find(|&&id| holding[id as usize])?;
        Some(self.facts.key(*id as usize).1)
    }
}

impl Analysis for Copies {
    type Fact = Intersection;
    const DIRECTION: Direction = Direction::Forward;

    fn boundary(&self) -> Intersection {
        Intersection::empty(self.facts.len())
    }

    fn instruction(&self, _: At, inst: &Inst, fact: &mut Intersection) {
        inst.dst.into_iter().flat_map(|dst| self.facts.about(dst)).for_each(|id| fact.remove(id));
        fact.extend(copy(inst).and_then(|copy| self.facts.id(&copy)));
    }
}
