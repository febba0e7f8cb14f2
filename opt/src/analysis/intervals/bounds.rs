//! A range for each register, and for some pairs a *gap*: an upper bound on their difference.
//!
//! A register that refers to a block stands for the block's length, which is 0 if it is null or freed. So
//! `i < len(p)` is a difference like any other. Differences are those of true integers, which never wrap.

use std::sync::Arc;

use cranelift_entity::EntityRef;
use cranelift_entity::packed_option::ReservedValue;
use fixedbitset::FixedBitSet;
use smallvec::SmallVec;
use tierce_ir::{Cmp, Operand, Reg};

use super::interval::{HUGE_32, Interval};
use crate::analysis::sorted_map::SortedMap;
use crate::dataflow::Lattice;

/// The most gaps that are kept, and the largest.
const MAX_GAPS: usize = 40;
const MAX_GAP: i128 = 1 << 20;
/// A conclusion can follow a chain of at least this many gaps.
const CHAIN: usize = 3;

/// A register without an entry may hold any value of its type.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Bounds {
    pub(crate) ranges: SortedMap<Reg, Interval>,
    /// For `(a, b)`, a bound on `a - b`.
    pub(crate) gaps: SortedMap<(Reg, Reg), i32>,
    /// The function's `i32` registers, if it has any.
    pub(crate) narrow: Option<Arc<FixedBitSet>>,
}

impl Lattice for Bounds {
    const IS_TALL: bool = true;

    fn join(&mut self, other: &Self) -> bool {
        let joined = self.merged(other, false, |_| false);
        std::mem::replace(self, joined) != *self
    }

    fn widen(&mut self, other: &Self) -> bool {
        let mut widened = self.merged(other, true, |_| false);
        // To ensure termination, a gap that grows is dropped, and a new one is admitted only while the ranges still change.
        let admits_new = widened.ranges != self.ranges;
        widened.gaps.retain(|pair, gap| self.gaps.get(pair).map_or(admits_new, |old| old == gap));
        std::mem::replace(self, widened) != *self
    }
}

impl Bounds {
    /// An upper bound of both, except that the registers that `is_ours` accepts keep what holds here.
    pub(super) fn merged(&self, other: &Self, widens: bool, is_ours: impl Fn(Reg) -> bool) -> Self {
        let ranges = self.ranges.merged(&other.ranges, |reg, ours, theirs| {
            let mut range = *ours?;
            if !is_ours(reg) {
                match (widens, self.whole(reg)) {
                    (false, _) => range.join(theirs?),
                    (true, Interval::I32) => range.widen_within(theirs?, HUGE_32, Interval::I32),
                    (true, _) => range.widen(theirs?),
                };
            }
            Some(range).filter(|&range| range != self.whole(reg))
        });
        let mut gaps = self.gaps.merged(&other.gaps, |(a, b), ours, theirs| {
            if ours == theirs || (is_ours(a) && is_ours(b)) {
                return ours.copied();
            }
            let ours = ours.map_or_else(|| self.gap(a.into(), b.into()), |&gap| gap.into());
            let gap = ours.max(other.gap(a.into(), b.into()));
            // A gap that only the other side has may not come out tighter than it is there, or it would keep changing.
            let gap =
                gap.max(theirs.filter(|_| self.gaps.get((a, b)).is_none()).map_or(gap, |&gap| gap.into()));
            (gap.abs() <= MAX_GAP).then_some(gap as i32)
        });
        gaps.keep_last(MAX_GAPS);
        Self { ranges, gaps, narrow: self.narrow.clone() }
    }

    /// All that the register's type can hold.
    fn whole(&self, reg: Reg) -> Interval {
        let is_narrow = self.narrow.as_ref().is_some_and(|narrow| narrow.contains(reg.index()));
        if is_narrow { Interval::I32 } else { Interval::ALL }
    }

    fn stored(&self, operand: Operand) -> Interval {
        match operand {
            Operand::Reg(reg) => self.ranges.get(reg).copied().unwrap_or_else(|| self.whole(reg)),
            Operand::Int(value) => Interval::exactly(value),
            Operand::Null(_) => Interval::exactly(0),
            _ => Interval::ALL,
        }
    }

    /// An operand's range, tightened by its gaps to other registers.
    pub(crate) fn range(&self, operand: Operand) -> Interval {
        let stored = self.stored(operand);
        let [mut low, mut high] = stored.ends();
        for ((a, b), &gap) in self.gaps.iter() {
            if operand == a.into() {
                high = high.min(self.stored(b.into()).ends()[1] + i128::from(gap));
            } else if operand == b.into() {
                low = low.max(self.stored(a.into()).ends()[0] - i128::from(gap));
            }
        }
        // Facts contradict each other only where control never comes.
        if low <= high { Interval::new(low as i64, high as i64) } else { stored }
    }

    /// An upper bound on `a - b`.
    pub(crate) fn gap(&self, a: Operand, b: Operand) -> i128 {
        let by_ranges = self.range(a).ends()[1] - self.range(b).ends()[0];
        let (Operand::Reg(a), Operand::Reg(b)) = (a, b) else { return by_ranges };
        let mut reached: SmallVec<[(Reg, i128); 8]> = [(a, 0)].into_iter().collect();
        for _ in 0..CHAIN {
            let mut is_settled = true;
            for ((from, to), &gap) in self.gaps.iter() {
                let Some(&(_, so_far)) = reached.iter().find(|entry| entry.0 == from) else { continue };
                let total = so_far + i128::from(gap);
                match reached.iter_mut().find(|entry| entry.0 == to) {
                    Some(entry) if entry.1 <= total => continue,
                    Some(entry) => entry.1 = total,
                    None => reached.push((to, total)),
                }
                is_settled = false;
            }
            if is_settled {
                break;
            }
        }
        reached.iter().find(|entry| entry.0 == b).map_or(by_ranges, |entry| entry.1.min(by_ranges))
    }

    /// Learns that an operand lies in a range.
    pub(super) fn restrict(&mut self, operand: Operand, range: Interval) {
        if let (Operand::Reg(reg), Some(both)) = (operand, self.stored(operand).meet(range)) {
            self.ranges.set(reg, Some(both).filter(|&both| both != self.whole(reg)));
        }
    }

    fn relate(&mut self, a: Reg, b: Reg, gap: i128) {
        let is_new = self.gaps.get((a, b)).map_or(self.gaps.len() < MAX_GAPS, |&known| gap < known.into());
        if a != b && is_new && gap.abs() <= MAX_GAP {
            self.gaps.set((a, b), Some(gap as i32));
        }
    }

    /// Learns that `a - b <= gap`.
    fn bound(&mut self, a: Operand, b: Operand, gap: i128) {
        let clamp = |value: i128| value.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        let (low, high) = (self.range(a).ends()[0] - gap, self.range(b).ends()[1] + gap);
        self.restrict(a, Interval::new(i64::MIN, clamp(high)));
        self.restrict(b, Interval::new(clamp(low), i64::MAX));
        if let (Operand::Reg(a), Operand::Reg(b)) = (a, b) {
            self.relate(a, b, gap);
        }
    }

    /// The outcome of a comparison of integers, if it is known.
    pub(crate) fn decide(&self, cmp: Cmp, a: Operand, b: Operand) -> Option<bool> {
        let at_most = |gap: i128| {
            if self.gap(a, b) <= gap { Some(true) } else { (self.gap(b, a) < -gap).then_some(false) }
        };
        let is_negative = |operand| {
            let range = self.range(operand);
            (range.low >= 0 || range.high < 0).then_some(range.high < 0)
        };
        match cmp {
            Cmp::Lt => at_most(-1),
            Cmp::Le => at_most(0),
            Cmp::Eq => match (self.gap(a, b), self.gap(b, a)) {
                (..0, _) | (_, ..0) => Some(false),
                gaps => (gaps == (0, 0)).then_some(true),
            },
            Cmp::Ne => self.decide(Cmp::Eq, a, b).map(|is_equal| !is_equal),
            // Without a sign, the negative numbers come after the others, in their own order.
            Cmp::ULt | Cmp::ULe => match (is_negative(a)?, is_negative(b)?) {
                (first, second) if first == second => at_most(-i128::from(cmp == Cmp::ULt)),
                (_, second) => Some(second),
            },
            Cmp::Gt | Cmp::Ge | Cmp::UGt | Cmp::UGe => self.decide(cmp.swapped(), b, a),
            _ => None,
        }
    }

    /// Learns that a comparison of integers holds.
    pub(super) fn assume(&mut self, cmp: Cmp, a: Operand, b: Operand) {
        match cmp {
            Cmp::Lt => self.bound(a, b, -1),
            Cmp::Le => self.bound(a, b, 0),
            Cmp::Eq => [(a, b), (b, a)].into_iter().for_each(|(a, b)| self.bound(a, b, 0)),
            Cmp::Ne => {
                if let Some((a, b)) = [(a, b), (b, a)].into_iter().find(|&(a, b)| self.gap(a, b) <= 0) {
                    self.bound(a, b, -1);
                }
            }
            Cmp::ULt | Cmp::ULe if self.range(b).low >= 0 => {
                self.restrict(a, Interval::new(0, i64::MAX));
                self.bound(a, b, -i128::from(cmp == Cmp::ULt));
            }
            Cmp::Gt | Cmp::Ge | Cmp::UGt | Cmp::UGe => self.assume(cmp.swapped(), b, a),
            _ => {}
        }
    }

    /// Gives a register a new value in `range`, whose difference from each operand of `links` is in its range.
    pub(super) fn assign(&mut self, dst: Reg, range: Interval, links: &[(Operand, Interval)]) {
        // If the new value is linked to the old one, it takes a reserved name until the old one has been forgotten.
        let fresh = if links.iter().any(|link| link.0 == dst.into()) { Reg::reserved_value() } else { dst };
        if fresh == dst {
            self.forget(dst);
        }
        for (other, offset) in links.iter().filter_map(|(other, offset)| Some((other.reg()?, offset.ends())))
        {
            self.relate(fresh, other, offset[1]);
            self.relate(other, fresh, -offset[0]);
        }
        if fresh != dst {
            self.forget(dst);
            self.ranges.set(fresh, None);
            let rename = |reg| if reg == fresh { dst } else { reg };
            self.gaps = self.gaps.iter().map(|((a, b), &gap)| ((rename(a), rename(b)), gap)).collect();
        }
        self.restrict(dst.into(), range);
    }

    /// Drops a register, and keeps what its gaps implied about the others.
    pub(super) fn forget(&mut self, reg: Reg) {
        let (mut below, mut above) = (SmallVec::<[_; 4]>::new(), SmallVec::<[_; 4]>::new());
        self.gaps.retain(|(a, b), &mut gap| {
            below.extend((b == reg).then_some((a, i128::from(gap))));
            above.extend((a == reg).then_some((b, i128::from(gap))));
            a != reg && b != reg
        });
        let range = self.stored(reg.into());
        self.ranges.set(reg, None);
        above.iter().for_each(|&(high, gap)| self.bound(range.low.into(), high.into(), gap));
        for &(low, up) in &below {
            self.bound(low.into(), range.high.into(), up);
            above.iter().for_each(|&(high, further)| self.relate(low, high, up + further));
        }
    }

    /// Forgets the registers that `keeps` refuses.
    pub(crate) fn retain(&mut self, keeps: impl Fn(Reg) -> bool) {
        loop {
            let Some(reg) = self.gaps.iter().flat_map(|((a, b), _)| [a, b]).find(|&reg| !keeps(reg)) else {
                break;
            };
            self.forget(reg);
        }
        self.ranges.retain(|reg, _| keeps(reg));
    }
}
