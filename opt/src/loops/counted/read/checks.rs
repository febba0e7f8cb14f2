//! Turns checks into tests in the guard. The guard also proves the accesses that will run earlier, or more
//! often, than they did in the original.

use std::collections::BTreeMap;

use tierce_ir::internal::{Address, CheckView};
use tierce_ir::{BinOp, BlockType, Cmp, Op, Operand, Space, Type};

use super::{CHECKS, Reader};
use crate::analysis::accesses::cell_count;
use crate::loops::counted::Obstacle;

impl Reader<'_, '_> {
    /// The operand, if the guard can read it.
    pub(super) fn invariant(&self, operand: Operand) -> Result<Operand, Obstacle> {
        if self.region.varies(operand) { Err(CHECKS) } else { Ok(operand) }
    }

    fn require_not_null(&mut self, reference: Operand) -> Result<(), Obstacle> {
        let ty = self.region.type_of(self.invariant(reference)?.reg().ok_or(CHECKS)?);
        self.region.guard.require(Cmp::Ne, reference, Operand::Null(ty));
        Ok(())
    }

    /// Requires the address's object not to be null. If it has an index, gives that and the length that it
    /// must lie below.
    fn range(&mut self, address: Address) -> Result<Option<[Operand; 2]>, Obstacle> {
        Ok(match address {
            Address::Global(_) => None,
            Address::Memory { index } => Some([index, self.analyses.cx.program.memory_length()]),
            Address::Field { object, .. } | Address::Length { block: object, .. } => {
                self.require_not_null(object)?;
                None
            }
            Address::Cell { ty, block, index } => Some([index, self.length(ty, block)?]),
        })
    }

    fn length(&mut self, ty: BlockType, block: Operand) -> Result<Operand, Obstacle> {
        let space = Space::Length(ty);
        self.load_in_guard(Op::Load(space), space, &[block], Type::Int)
    }

    /// Loads from an invariant address in the guard, after tests that make the load safe.
    pub(super) fn load_in_guard(
        &mut self,
        load: Op,
        space: Space,
        address: &[Operand],
        ty: Type,
    ) -> Result<Operand, Obstacle> {
        if let Some([index, length]) = self.range(space.address(address))? {
            let last = self.region.guard.binary(BinOp::Add, index, (cell_count(load) - 1).into());
            [index, last].into_iter().for_each(|cell| self.region.guard.require(Cmp::ULt, cell, length));
        }
        Ok(self.region.guard.compute(load, address, ty))
    }

    /// Requires an address to be valid in every iteration, as a conditional access to it is becoming
    /// unconditional.
    pub(super) fn require_valid(&mut self, access: Op, address: Address) -> Result<(), Obstacle> {
        let range = self.range(address)?;
        self.ranges.extend(range.map(|range| (range, cell_count(access))));
        self.region.guard_may_fail |= self.is_counter_dependent;
        Ok(())
    }

    /// Requires the check to pass in every iteration.
    pub(super) fn check(&mut self, check: CheckView) -> Result<(), Obstacle> {
        self.region.guard_may_fail |= self.is_counter_dependent;
        let program = self.analyses.cx.program;
        match check {
            CheckView::Null(reference) => self.require_not_null(reference)?,
            CheckView::Index { index, length, .. } => self.ranges.push(([index, self.invariant(length)?], 1)),
            CheckView::Address(index) => self.ranges.push(([index, program.memory_length()], 1)),
            CheckView::Type(..) => return Err(CHECKS),
            CheckView::Divisor(tested)
            | CheckView::Require(_, tested)
            | CheckView::Assert { condition: tested, .. } => {
                self.region.guard_may_fail |= self.pending_stores.is_some();
                let tested = self.invariant(tested)?;
                self.region.guard.require(Cmp::Ne, tested, 0.into());
            }
            CheckView::Live(block) => {
                let ty = program.type_of(self.func(), block).block().ok_or(CHECKS)?;
                let length = self.length(ty, block)?;
                self.region.guard.require(Cmp::Ne, length, 0.into());
            }
        }
        Ok(())
    }

    /// Has the guard test each index at its extremes. Those that differ by a constant share one test.
    pub(super) fn guard_ranges(&mut self) -> Result<(), Obstacle> {
        let (indices, lasts): (Vec<_>, Vec<_>) = self.indices.iter().copied().unzip();
        let mut spans = BTreeMap::new();
        for &([index, length], count) in &self.ranges {
            let (strides, base) = self.region.affine(index, &indices).ok_or(CHECKS)?;
            let (base, offset) = base.split_constant();
            let last = offset.checked_add(count - 1).ok_or(CHECKS)?;
            let span = spans.entry((length, strides, base)).or_insert([offset; 2]);
            *span = [span[0].min(offset), span[1].max(last)];
        }
        for ((length, strides, base), [low, high]) in spans {
            let guard = &mut self.region.guard;
            let moves: Vec<_> =
                strides.iter().map(|stride| guard.polynomial(stride)).zip(lasts.iter().copied()).collect();
            let low_end = guard.polynomial(&base.plus(&low.into()));
            let width = i32::try_from(high.abs_diff(low)).map_err(|_| CHECKS)?;
            guard.require_range(low_end, width.into(), &moves, length);
        }
        Ok(())
    }
}
