//! Alias queries: which instructions may touch which cells. The answers rest on types, the summaries of callees,
//! constant indices and points-to sets.
//!
//! An address here is the operands of a load. It may lack its index, and then stands for all the cells of its block, or
//! of `M`. After its index it may have a constant, and then stands for that many cells: see [`extent`].

use tierce_ir::internal::{OpView, Reads};
use tierce_ir::{FuncId, Function, Inst, Op, Operand, Program, Space, Type};

use super::accesses::{IndirectAccess, extent};
use super::alias::Aliases;
use super::call_graph::CallGraph;
use super::points_to::PointsTo;
use super::points_to::constraints::{Constraints, Holder};
use crate::dataflow::budget::points_to_steps;

enum Pointers {
    /// The function makes no object, and the host's may alias anything of their type.
    Unknown,
    Sets(Box<PointsTo>),
    Classes(Box<Aliases>),
}

/// What is known of one function's memory. It stays true until a pass gives a register a value that it could not have before.
pub(crate) struct Memory<'a> {
    pub(crate) graph: &'a CallGraph,
    func: FuncId,
    pointers: Pointers,
}

impl<'a> Memory<'a> {
    pub(crate) fn new(program: &Program, graph: &'a CallGraph, func: &Function) -> Self {
        let is_own_object = |inst: &Inst| inst.allocates() || matches!(inst.op, Op::SharedLiteral(_));
        let pointers = match func.insts().any(is_own_object) {
            false => Pointers::Unknown,
            true => match PointsTo::new(Constraints::of_function(program, graph, func), points_to_steps()) {
                Ok(sets) => Pointers::Sets(sets.into()),
                Err(constraints) => Pointers::Classes(Aliases::new(*constraints).into()),
            },
        };
        Self { graph, func: func.origin, pointers }
    }

    /// Whether two holders may hold the same object. `None` if the analysis knows nothing of one of them.
    fn overlap(&self, a: Holder, b: Holder) -> Option<bool> {
        match &self.pointers {
            Pointers::Unknown => None,
            Pointers::Sets(sets) => Some(!sets.set(a)?.is_disjoint(sets.set(b)?)),
            Pointers::Classes(classes) => Some(classes.class(a)? == classes.class(b)?),
        }
    }

    /// Whether two references of one type may be the same object.
    fn may_alias(&self, a: Operand, b: Operand) -> bool {
        let holder = |operand: Operand| Some(Holder::Reg(self.func, operand.reg()?));
        a == b || holder(a).zip(holder(b)).and_then(|(a, b)| self.overlap(a, b)).unwrap_or(true)
    }

    /// Whether a callee or another thread may reach the cell.
    fn is_shared(&self, space: Space, address: &[Operand]) -> bool {
        let ty = match space {
            Space::Global(_) | Space::Memory => return true,
            Space::Cell(block) | Space::Length(block) => Type::Block(block),
            Space::Field(id, _) => Type::Struct(id),
        };
        let [Operand::Reg(object), ..] = *address else { return true };
        let object = Holder::Reg(self.func, object);
        self.overlap(object, object).is_none()
            || [Holder::World(ty), Holder::Borrowers(ty)]
                .into_iter()
                .any(|other| self.overlap(object, other) == Some(true))
    }

    /// Whether two addresses in one space may have a cell in common.
    pub(crate) fn may_overlap(&self, space: Space, a: &[Operand], b: &[Operand]) -> bool {
        let cells = |index: &[Operand]| {
            let (first, count) = (index.first()?.int()?, index.get(1).map_or(Some(1), |count| count.int())?);
            Some(i128::from(first)..i128::from(first) + i128::from(count))
        };
        let may_be_equal =
            |i, j| cells(i).zip(cells(j)).is_none_or(|(i, j)| i.start < j.end && j.start < i.end);
        match space {
            Space::Global(_) => true,
            Space::Memory => may_be_equal(a, b),
            Space::Cell(_) | Space::Field(..) | Space::Length(_) => {
                let ([a, i @ ..], [b, j @ ..]) = (a, b) else { return true };
                let is_indexed = matches!(space, Space::Cell(_));
                (!is_indexed || may_be_equal(i, j)) && self.may_alias(*a, *b)
            }
        }
    }

    /// Whether the cell at `address` may hold something else after the instruction.
    pub(crate) fn may_write(&self, inst: &Inst, space: Space, address: &[Operand]) -> bool {
        let directly = inst.written_space() == Some(space) && self.may_overlap(space, address, &extent(inst));
        directly
            || (IndirectAccess::of(inst) != IndirectAccess::None
                && self.graph.may_write(inst, space)
                && self.is_shared(space, address))
    }

    /// Whether what the instruction does may depend on the cell at `address`.
    pub(crate) fn may_read(&self, func: &Function, inst: &Inst, space: Space, address: &[Operand]) -> bool {
        let directly = inst.read_space(func) == Some(space)
            && match inst.op.effects().reads {
                Reads::Loaded(_) => self.may_overlap(space, address, &extent(inst)),
                Reads::Range(_) if let OpView::CopyCells { src, .. } = inst.view() => {
                    self.may_overlap(space, address, &[src])
                }
                Reads::Range(_) | Reads::Length | Reads::Strings => true,
                Reads::Nothing => false,
            };
        directly
            || match IndirectAccess::of(inst) {
                IndirectAccess::None => false,
                IndirectAccess::ByCallee(callee) => {
                    self.graph.reads(callee, space) && self.is_shared(space, address)
                }
                IndirectAccess::Any => self.is_shared(space, address),
            }
    }
}
