//! Which instructions may touch which cells, from types, effect summaries, constant indices and pointers.

use tierce_ir::{FuncId, Function, Inst, Op, Operand, Program, Space, Type};

use super::alias::Aliases;
use super::call_graph::{CallGraph, read_space};
use super::points_to::PointsTo;
use super::points_to::constraints::{Constraints, Holder};
use crate::dataflow::budget::points_to_steps;

enum Pointers {
    /// The function makes no object, and the host's may alias anything of their type.
    Unknown,
    Sets(Box<PointsTo>),
    Classes(Box<Aliases>),
}

/// What is known of one function's memory. It stays true while the registers that it knows get no new values.
pub(crate) struct Memory<'a> {
    pub(crate) graph: &'a CallGraph,
    func: FuncId,
    pointers: Pointers,
}

impl<'a> Memory<'a> {
    pub(crate) fn new(program: &Program, graph: &'a CallGraph, func: &Function) -> Self {
        let pointers = match func.insts().any(Inst::allocates) {
            false => Pointers::Unknown,
            true => match PointsTo::new(Constraints::of_function(program, graph, func), points_to_steps()) {
                Ok(sets) => Pointers::Sets(sets.into()),
                Err(constraints) => Pointers::Classes(Aliases::new(*constraints).into()),
            },
        };
        Self { graph, func: func.origin, pointers }
    }

    /// `None` if either is a stranger.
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

    /// Whether a callee or another thread may get at the cell.
    fn is_shared(&self, space: Space, address: &[Operand]) -> bool {
        let ty = match space {
            Space::Global(_) | Space::Memory => return true,
            Space::Cell(block) | Space::Length(block) => Type::Block(block),
            Space::Field(id, _) => Type::Struct(id),
        };
        let Some(object) = address[0].reg().map(|reg| Holder::Reg(self.func, reg)) else { return true };
        self.overlap(object, object).is_none()
            || [Holder::World(ty), Holder::Borrowers(ty)]
                .into_iter()
                .any(|other| self.overlap(object, other) == Some(true))
    }

    /// Whether two addresses in one space may be the same. One without an index stands for the whole block.
    pub(crate) fn may_overlap(&self, space: Space, a: &[Operand], b: &[Operand]) -> bool {
        let differ = |index: usize| matches!((a.get(index), b.get(index)), (Some(Operand::Int(i)), Some(Operand::Int(j))) if i != j);
        match space {
            Space::Global(_) => true,
            Space::Memory => !differ(0),
            Space::Cell(_) => !differ(1) && self.may_alias(a[0], b[0]),
            Space::Field(..) | Space::Length(_) => self.may_alias(a[0], b[0]),
        }
    }

    /// Whether the cell at `address` may hold something else after the instruction.
    pub(crate) fn may_write(&self, inst: &Inst, space: Space, address: &[Operand]) -> bool {
        self.graph.may_write(inst, space)
            && match inst.op {
                _ if inst.written_space().is_some() => {
                    self.may_overlap(space, address, inst.common_address())
                }
                _ => self.is_shared(space, address),
            }
    }

    /// Whether what the instruction does may depend on the cell at `address`.
    pub(crate) fn may_read(&self, func: &Function, inst: &Inst, space: Space, address: &[Operand]) -> bool {
        match inst.op {
            Op::Call(callee) => self.graph.reads(callee, space) && self.is_shared(space, address),
            _ if inst.synchronises() => self.is_shared(space, address),
            _ if read_space(func, inst) != Some(space) => false,
            Op::Load(_) | Op::Vector(..) => self.may_overlap(space, address, inst.common_address()),
            Op::CopyCells(_) => self.may_overlap(space, address, &inst.args[2..3]),
            _ => true,
        }
    }
}
