//! Checks, and accesses that are to run earlier or more often than written: the guard makes sure of them.

use std::collections::BTreeMap;

use tierce_ir::{Check, Cmp, Op, Operand, Space, Type};

use super::Reader;
use crate::loops::counted::Obstacle;

const CHECKS: Obstacle = "a check cannot be made before it starts";

impl Reader<'_, '_> {
    pub(super) fn known(&self, operand: Operand) -> Result<Operand, Obstacle> {
        if self.region.varies(operand) { Err(CHECKS) } else { Ok(operand) }
    }

    fn require_not_null(&mut self, reference: Operand) -> Result<(), Obstacle> {
        let ty = self.region.type_of(self.known(reference)?.reg().ok_or(CHECKS)?);
        self.region.guard.require(Cmp::Ne, reference, Operand::Null(ty));
        Ok(())
    }

    /// Makes sure of an address's object, and gives its index with the length that it must lie below.
    fn range(&mut self, space: Space, address: &[Operand]) -> Result<Option<[Operand; 2]>, Obstacle> {
        Ok(match space {
            Space::Global(_) => None,
            Space::Memory => Some([address[0], self.facts.cx.program.memory_length()]),
            Space::Field(..) | Space::Length(_) => self.require_not_null(address[0]).map(|()| None)?,
            Space::Cell(block) => {
                Some([address[1], self.load_in_guard(Space::Length(block), &address[..1], Type::Int)?])
            }
        })
    }

    pub(super) fn load_in_guard(
        &mut self,
        space: Space,
        address: &[Operand],
        ty: Type,
    ) -> Result<Operand, Obstacle> {
        if let Some([index, length]) = self.range(space, address)? {
            self.region.guard.require(Cmp::ULt, index, length);
        }
        Ok(self.region.guard.compute(Op::Load(space), address, ty))
    }

    /// An access under a condition is about to run in every iteration.
    pub(super) fn make_safe(&mut self, space: Space, address: &[Operand]) -> Result<(), Obstacle> {
        let range = self.range(space, address)?;
        self.ranges.extend(range);
        self.region.is_doubtful |= self.is_steered;
        Ok(())
    }

    pub(super) fn check(&mut self, check: Check, args: &[Operand]) -> Result<(), Obstacle> {
        self.region.is_doubtful |=
            self.is_steered || (self.waiting.is_some() && matches!(check, Check::Divisor | Check::Assert));
        let tested = match check {
            Check::Null => return self.require_not_null(args[0]),
            Check::Index | Check::Address => {
                let length = args.get(1).copied().unwrap_or(self.facts.cx.program.memory_length());
                self.ranges.push([args[0], self.known(length)?]);
                return Ok(());
            }
            Check::Divisor | Check::Assert => self.known(args[0])?,
            Check::Live => {
                let Type::Block(block) = self.facts.cx.program.type_of(self.func(), args[0]) else {
                    return Err(CHECKS);
                };
                self.load_in_guard(Space::Length(block), args, Type::Int)?
            }
        };
        self.region.guard.require(Cmp::Ne, tested, 0.into());
        Ok(())
    }

    /// Has the guard test each index at its extremes. Those that differ by a constant share one test.
    pub(super) fn guard_ranges(&mut self) -> Result<(), Obstacle> {
        let (indices, lasts): (Vec<_>, Vec<_>) = self.indices.iter().copied().unzip();
        let mut spans = BTreeMap::new();
        for &[index, length] in &self.ranges {
            let (strides, base) = self.region.affine(index, &indices).ok_or(CHECKS)?;
            let (base, offset) = base.split_constant();
            let span = spans.entry((length, strides, base)).or_insert([offset; 2]);
            *span = [span[0].min(offset), span[1].max(offset)];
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
