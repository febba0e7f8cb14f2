//! Dependence tests: whether two accesses may touch the same cell in iterations that a pass would reorder.
//!
//! Two accesses *meet* if they touch the same cell; one to a `[byte]` may cover several. If their strides are equal, the difference of their bases
//! gives the dependence distance, which is the number of iterations between them when they meet. Otherwise
//! the guard has to find that their objects differ, or that their ranges of indices do not overlap. Every
//! index is inside its block, and the guard bounds strides and iteration counts, so nothing here wraps.
//!
//! Each `require_` method either proves its condition, or adds tests for it to the guard, or gives an
//! obstacle.

use tierce_ir::{BinOp, Cmp, Inst, Op, Operand, Reg, Space, Type, UnOp};

use super::{Counted, Obstacle, Region};
use crate::analysis::accesses::cell_count;
use crate::loops::polynomial::Polynomial;

pub(crate) const DEPENDS: Obstacle = "an iteration may use a cell that another writes";

/// How many rows or columns apart two accesses of a stencil may be.
const REACH: i64 = 3;
/// The most pairs of accesses that one region may have to tell apart.
const MAX_PAIRS: usize = 96;

/// A load or a store.
pub(crate) struct LoopAccess {
    space: Space,
    object: Option<Operand>,
    /// The index's stride in each loop, and its base. A global or a field has index 0.
    pub(crate) affine: Option<(Vec<Polynomial>, Polynomial)>,
    pub(crate) writes: bool,
    /// How many cells it covers.
    size: i64,
    /// The number of each loop's last iteration.
    lasts: Vec<Operand>,
}

impl LoopAccess {
    /// The accesses among `insts`, with their indices as affine functions of the indices of `loops` where
    /// possible.
    pub(crate) fn all(region: &Region<'_>, insts: &[&Inst], loops: &[&Counted]) -> Vec<Self> {
        let (indices, lasts): (Vec<Reg>, Vec<Operand>) =
            loops.iter().map(|counted| (counted.index, counted.last)).unzip();
        let access = |inst: &&Inst| {
            let address = inst.address()?;
            let (space, object) = (address.space(), address.object());
            let index = address.index().unwrap_or(0.into());
            let affine = region
                .affine(index, &indices)
                .filter(|_| !object.is_some_and(|object| region.varies(object)));
            let writes = inst.written_space().is_some();
            Some(Self { space, object, affine, writes, size: cell_count(inst.op), lasts: lasts.clone() })
        };
        insts.iter().filter_map(access).collect()
    }

    pub(crate) fn shares_object_with(&self, other: &Self) -> bool {
        self.space == other.space && self.object == other.object
    }

    fn may_conflict(&self, other: &Self) -> bool {
        self.space == other.space && (self.writes || other.writes)
    }

    /// Its stride in one of the loops, if that is a constant multiple of its size: the factor. Level 0 is the outermost.
    pub(crate) fn stride(&self, level: usize) -> Option<i64> {
        let stride = self.affine.as_ref()?.0[level].int()?;
        (stride % self.size == 0).then_some(stride / self.size)
    }

    /// If both have the same strides: those strides, and the other's base minus this one's.
    fn offset(&self, other: &Self) -> Option<(&[Polynomial], Polynomial)> {
        let ((strides, base), (others, other_base)) = self.affine.as_ref().zip(other.affine.as_ref())?;
        (strides == others).then(|| (&strides[..], other_base.minus(base)))
    }
}

/// The pairs of an access from `first` and one from `second` that may conflict. `is_wanted` selects pairs by
/// position.
pub(crate) fn pairs<'a>(
    first: &'a [LoopAccess],
    second: &'a [LoopAccess],
    is_wanted: impl Fn(usize, usize) -> bool,
) -> Result<Vec<(&'a LoopAccess, &'a LoopAccess)>, Obstacle> {
    let all = (0..first.len()).flat_map(|a| (0..second.len()).map(move |b| (a, b)));
    let all = all.filter(|&(a, b)| is_wanted(a, b)).map(|(a, b)| (&first[a], &second[b]));
    let pairs: Vec<_> = all.filter(|(a, b)| a.may_conflict(b)).collect();
    if pairs.len() > MAX_PAIRS { Err("it has too many accesses to tell apart") } else { Ok(pairs) }
}

impl Region<'_> {
    /// `early` comes before `late` in the body. Requires that `early` never touches a cell that `late`
    /// touched in one of the `window - 1` iterations before. That would be a backward dependence.
    pub(crate) fn require_forward(
        &mut self,
        early: &LoopAccess,
        late: &LoopAccess,
        window: i64,
    ) -> Result<(), Obstacle> {
        let Some(([stride], offset)) = early.offset(late) else { return self.require_apart(early, late) };
        let size = early.size.max(late.size);
        // They meet `d` iterations apart if `-before < |stride| * d - ahead < after`, where `ahead` is the offset in the
        // direction of the stride.
        let is_falling = stride.int().is_some_and(|stride| stride < 0);
        let (before, after) = if is_falling { (late.size, early.size) } else { (early.size, late.size) };
        let ahead = offset.times(&if is_falling { -1 } else { 1 }.into());
        match (stride.int(), ahead.int()) {
            (Some(stride), Some(ahead)) if i32::try_from(stride).is_ok() && i32::try_from(ahead).is_ok() => {
                let meets = match stride.abs() {
                    0 => -before < -ahead && -ahead < after,
                    speed => {
                        let nearest = ((ahead - before).div_euclid(speed) + 1).max(1);
                        nearest < window && speed * nearest - ahead < after
                    }
                };
                if meets { self.require_apart(early, late) } else { Ok(()) }
            }
            _ if early.object != late.object => self.require_apart(early, late),
            (None, Some(0)) if size == 1 => {
                let stride = self.guard.small(stride);
                self.guard.require(Cmp::Ne, stride, 0.into());
                Ok(())
            }
            (Some(stride), _) if stride.unsigned_abs() == size as u64 => {
                // The offsets at which they meet start at `least`, and there are `count` of them.
                let least = size - after + 1;
                let distance = self.guard.polynomial(&ahead.minus(&least.into()));
                let within = self.guard.binary(BinOp::Min, (window - 1).into(), early.lasts[0]);
                let reach = self.guard.binary(BinOp::Mul, within, size.into());
                let count = self.guard.binary(BinOp::Add, reach, (before - least).into());
                self.guard.require(Cmp::UGe, distance, count);
                self.guard_may_fail = true;
                Ok(())
            }
            _ => self.require_apart(early, late),
        }
    }

    /// For a nest of two loops. Requires that the accesses never meet with one ahead in the outer loop and
    /// the other ahead in the inner loop, since an interchange would reverse their order. With
    /// `same_outer_iteration`, requires that they meet only within one iteration of the outer loop.
    pub(crate) fn require_permutable(
        &mut self,
        a: &LoopAccess,
        b: &LoopAccess,
        same_outer_iteration: bool,
    ) -> Result<(), Obstacle> {
        let Some((strides @ [outer, inner], offset)) = a.offset(b) else { return self.require_apart(a, b) };
        let is_fixed = [outer, inner].map(|stride| stride.int() == Some(0));
        let reach = |level: usize| if is_fixed[level] { 0..=0 } else { -REACH..=REACH };
        let size = a.size.max(b.size);
        let mut distances = reach(0).flat_map(|rows| reach(1).map(move |columns| [rows, columns]));
        let is_offset = |&[rows, columns]: &[i64; 2]| {
            outer.times(&rows.into()).plus(&inner.times(&columns.into())) == offset
        };
        let nearest =
            distances.by_ref().filter(is_offset).min_by_key(|[rows, columns]| rows.abs() + columns.abs());
        let is_safe = |&[rows, columns]: &[i64; 2]| match is_fixed {
            [true, true] => false,
            [true, false] => columns == 0 && !same_outer_iteration,
            [false, true] => rows == 0,
            [false, false] => rows == 0 || (rows * columns >= 0 && !same_outer_iteration),
        };
        let Some(distance) = nearest.filter(is_safe) else { return self.require_apart(a, b) };
        // No other distance is possible if one step of one loop goes further than all the steps of the other.
        let guard = &mut self.guard;
        let sizes = [0, 1].map(|level| {
            let stride = guard.small(&strides[level]);
            stride.int().map_or_else(
                || guard.compute(Op::Unary(UnOp::Abs), &[stride], Type::Int),
                |stride| stride.wrapping_abs().into(),
            )
        });
        // A stride that is 0 only at run time, or less than their size, would let the accesses meet at other distances.
        for level in (0..2).filter(|&level| !is_fixed[level]) {
            guard.require(Cmp::Ge, sizes[level], size.into());
        }
        let [outer, inner] = [[0, 1], [1, 0]].map(|[major, minor]| {
            let steps = guard.binary(BinOp::Add, a.lasts[minor], distance[minor].abs().into());
            let extent = guard.binary(BinOp::Mul, sizes[minor], steps);
            let extent = guard.binary(BinOp::Add, extent, (size - 1).into());
            guard.binary(BinOp::Cmp(Cmp::Gt), sizes[major], extent)
        });
        let either = guard.binary(BinOp::Or, outer, inner);
        guard.require(Cmp::Ne, either, 0.into());
        Ok(())
    }

    /// Requires that the accesses never meet.
    pub(crate) fn require_apart(&mut self, a: &LoopAccess, b: &LoopAccess) -> Result<(), Obstacle> {
        match a.object.zip(b.object) {
            Some((a, b)) if self.varies(a) || self.varies(b) => return Err(DEPENDS),
            Some((a, b)) if a != b => {
                self.guard.require(Cmp::Ne, a, b);
                return Ok(());
            }
            _ => {}
        }
        let ((_, base), (_, other)) = a.affine.as_ref().zip(b.affine.as_ref()).ok_or(DEPENDS)?;
        if other
            .minus(base)
            .int()
            .is_some_and(|offset| offset.unsigned_abs() <= (2 * REACH * a.size.max(b.size)) as u64)
        {
            return Err(DEPENDS);
        }
        let [a, b] = [a, b].map(|access| self.extremes(access));
        let [below, above] =
            [(a[1], b[0]), (b[1], a[0])].map(|(high, low)| self.guard.binary(BinOp::Cmp(Cmp::Lt), high, low));
        let either = self.guard.binary(BinOp::Or, below, above);
        self.guard.require(Cmp::Ne, either, 0.into());
        self.guard_may_fail = true;
        Ok(())
    }

    /// The least and the greatest index of the cells that an affine access covers.
    fn extremes(&mut self, access: &LoopAccess) -> [Operand; 2] {
        let (strides, base) = access.affine.clone().unwrap_or_default();
        let base = self.guard.polynomial(&base);
        let end = self.guard.binary(BinOp::Add, base, (access.size - 1).into());
        strides.iter().zip(&access.lasts).fold([base, end], |ends, (stride, &last)| {
            let stride = self.guard.small(stride);
            self.guard.spread(ends, stride, last)
        })
    }
}
