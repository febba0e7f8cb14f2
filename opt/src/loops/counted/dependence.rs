//! Whether two accesses may meet in iterations that a pass would reorder.
//!
//! With equal strides, the difference of the bases gives the distance between iterations that meet. Otherwise
//! the guard has to find different objects, or ranges that do not overlap. Every index is inside its block,
//! and the guard bounds strides and iterations, so nothing here wraps.

use tierce_ir::{BinOp, Cmp, Inst, Op, Operand, Reg, Space, Type, UnOp};

use super::{Counted, Obstacle, Region};
use crate::loops::polynomial::Polynomial;

pub(crate) const DEPENDS: Obstacle = "an iteration may use a cell that another writes";

/// How many rows or columns apart two accesses of a stencil may be.
const REACH: i64 = 3;
/// The most pairs of accesses that one region may have to tell apart.
const MAX_PAIRS: usize = 96;

/// A load or a store.
pub(crate) struct Access {
    space: Space,
    object: Option<Operand>,
    /// The index's stride in each loop, and its base. A global or a field has index 0.
    pub(crate) affine: Option<(Vec<Polynomial>, Polynomial)>,
    pub(crate) writes: bool,
    lasts: Vec<Operand>,
}

impl Access {
    /// The accesses among `insts`, whose indices are to be affine in those of `loops`.
    pub(crate) fn all(region: &Region<'_>, insts: &[&Inst], loops: &[&Counted]) -> Vec<Self> {
        let (indices, lasts): (Vec<Reg>, Vec<Operand>) =
            loops.iter().map(|counted| (counted.index, counted.last)).unzip();
        let access = |inst: &&Inst| {
            let (Op::Load(space) | Op::Store(space)) = inst.op else { return None };
            let (object, index) = match space {
                Space::Global(_) => (None, 0.into()),
                Space::Memory => (None, inst.args[0]),
                Space::Cell(_) => (Some(inst.args[0]), inst.args[1]),
                Space::Field(..) | Space::Length(_) => (Some(inst.args[0]), 0.into()),
            };
            let affine = region
                .affine(index, &indices)
                .filter(|_| !object.is_some_and(|object| region.varies(object)));
            Some(Self { space, object, affine, writes: inst.dst.is_none(), lasts: lasts.clone() })
        };
        insts.iter().filter_map(access).collect()
    }

    pub(crate) fn shares_object_with(&self, other: &Self) -> bool {
        self.space == other.space && self.object == other.object
    }

    fn may_conflict(&self, other: &Self) -> bool {
        self.space == other.space && (self.writes || other.writes)
    }

    /// Its constant stride in the loop with this number.
    pub(crate) fn stride(&self, level: usize) -> Option<i64> {
        self.affine.as_ref()?.0[level].int()
    }

    /// The strides that both have, and how far the other's base lies past this one's.
    fn offset(&self, other: &Self) -> Option<(&[Polynomial], Polynomial)> {
        let ((strides, base), (others, other_base)) = self.affine.as_ref().zip(other.affine.as_ref())?;
        (strides == others).then(|| (&strides[..], other_base.minus(base)))
    }
}

/// The pairs of an access of each that may conflict.
pub(crate) fn pairs<'a>(
    first: &'a [Access],
    second: &'a [Access],
    is_wanted: impl Fn(usize, usize) -> bool,
) -> Result<Vec<(&'a Access, &'a Access)>, Obstacle> {
    let all = (0..first.len()).flat_map(|a| (0..second.len()).map(move |b| (a, b)));
    let all = all.filter(|&(a, b)| is_wanted(a, b)).map(|(a, b)| (&first[a], &second[b]));
    let pairs: Vec<_> = all.filter(|(a, b)| a.may_conflict(b)).collect();
    if pairs.len() > MAX_PAIRS { Err("it has too many accesses to tell apart") } else { Ok(pairs) }
}

impl Region<'_> {
    /// Makes sure that `early` never meets `late` of an earlier iteration, fewer than `window` before.
    pub(crate) fn require_forward(
        &mut self,
        early: &Access,
        late: &Access,
        window: i64,
    ) -> Result<(), Obstacle> {
        let Some(([stride], offset)) = early.offset(late) else { return self.require_apart(early, late) };
        match (stride.int(), offset.int()) {
            (Some(stride), Some(offset))
                if i32::try_from(stride).is_ok() && i32::try_from(offset).is_ok() =>
            {
                let meets = match stride {
                    0 => offset == 0,
                    _ => offset % stride == 0 && (1..window).contains(&(offset / stride)),
                };
                if meets { self.require_apart(early, late) } else { Ok(()) }
            }
            _ if early.object != late.object => self.require_apart(early, late),
            (None, Some(0)) => {
                let stride = self.guard.small(stride);
                self.guard.require(Cmp::Ne, stride, 0.into());
                Ok(())
            }
            (Some(stride @ (1 | -1)), _) => {
                let distance = self.guard.polynomial(&offset.times(&stride.into()).minus(&1.into()));
                let within = self.guard.binary(BinOp::Min, (window - 1).into(), early.lasts[0]);
                self.guard.require(Cmp::UGe, distance, within);
                self.is_doubtful = true;
                Ok(())
            }
            _ => self.require_apart(early, late),
        }
    }

    /// For a nest of two loops: makes sure that the accesses never meet with one ahead in the outer loop and
    /// the other ahead in the inner loop. With `in_step`, that they meet only in one outer iteration.
    pub(crate) fn require_permutable(
        &mut self,
        a: &Access,
        b: &Access,
        in_step: bool,
    ) -> Result<(), Obstacle> {
        let Some((strides @ [outer, inner], offset)) = a.offset(b) else { return self.require_apart(a, b) };
        let is_fixed = [outer, inner].map(|stride| stride.int() == Some(0));
        let reach = |level: usize| if is_fixed[level] { 0..=0 } else { -REACH..=REACH };
        let mut distances = reach(0).flat_map(|rows| reach(1).map(move |columns| [rows, columns]));
        let is_offset = |&[rows, columns]: &[i64; 2]| {
            outer.times(&rows.into()).plus(&inner.times(&columns.into())) == offset
        };
        let nearest =
            distances.by_ref().filter(is_offset).min_by_key(|[rows, columns]| rows.abs() + columns.abs());
        let is_safe = |&[rows, columns]: &[i64; 2]| match is_fixed {
            [true, true] => false,
            [true, false] => columns == 0 && !in_step,
            [false, true] => rows == 0,
            [false, false] => rows == 0 || (rows * columns >= 0 && !in_step),
        };
        let Some(distance) = nearest.filter(is_safe) else { return self.require_apart(a, b) };
        // That distance is the only one if a step of one loop goes further than all of the other's.
        let guard = &mut self.guard;
        let sizes = [0, 1].map(|level| {
            let stride = guard.small(&strides[level]);
            stride.int().map_or_else(
                || guard.compute(Op::Unary(UnOp::Abs), &[stride], Type::Int),
                |stride| stride.wrapping_abs().into(),
            )
        });
        // A stride that is 0 only at run time would let the accesses meet at every distance in its loop.
        for level in (0..2).filter(|&level| !is_fixed[level]) {
            guard.require(Cmp::Ne, sizes[level], 0.into());
        }
        let [outer, inner] = [[0, 1], [1, 0]].map(|[major, minor]| {
            let steps = guard.binary(BinOp::Add, a.lasts[minor], distance[minor].abs().into());
            let extent = guard.binary(BinOp::Mul, sizes[minor], steps);
            guard.binary(BinOp::Cmp(Cmp::Gt), sizes[major], extent)
        });
        let either = guard.binary(BinOp::Or, outer, inner);
        guard.require(Cmp::Ne, either, 0.into());
        Ok(())
    }

    /// Makes sure that the accesses never meet.
    pub(crate) fn require_apart(&mut self, a: &Access, b: &Access) -> Result<(), Obstacle> {
        match a.object.zip(b.object) {
            Some((a, b)) if self.varies(a) || self.varies(b) => return Err(DEPENDS),
            Some((a, b)) if a != b => {
                self.guard.require(Cmp::Ne, a, b);
                return Ok(());
            }
            _ => {}
        }
        let ((_, base), (_, other)) = a.affine.as_ref().zip(b.affine.as_ref()).ok_or(DEPENDS)?;
        if other.minus(base).int().is_some_and(|offset| offset.unsigned_abs() <= 2 * REACH as u64) {
            return Err(DEPENDS);
        }
        let [a, b] = [a, b].map(|access| self.extremes(access));
        let [below, above] =
            [(a[1], b[0]), (b[1], a[0])].map(|(high, low)| self.guard.binary(BinOp::Cmp(Cmp::Lt), high, low));
        let either = self.guard.binary(BinOp::Or, below, above);
        self.guard.require(Cmp::Ne, either, 0.into());
        self.is_doubtful = true;
        Ok(())
    }

    /// The least and the greatest index of an affine access.
    fn extremes(&mut self, access: &Access) -> [Operand; 2] {
        let (strides, base) = access.affine.clone().unwrap_or_default();
        let base = self.guard.polynomial(&base);
        strides.iter().zip(&access.lasts).fold([base; 2], |ends, (stride, &last)| {
            let stride = self.guard.small(stride);
            self.guard.spread(ends, stride, last)
        })
    }
}
