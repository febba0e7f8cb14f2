//! The type that an operation wants of each operand. It is what makes a constant an `i32` or an `f32`.

use cranelift_entity::EntityRef;

use crate::{BinOp, Callee, Check, Flow, Function, Op, Program, Signature, Space, Type, VectorOp};

impl Program {
    /// The type of operand `index`, if it is a number or an `any`, and the operation and the type of its destination
    /// decide it. They do not for a condition, for a comparison of integers, or for what is written. The code need not
    /// have been verified.
    pub(crate) fn wanted_by(&self, op: Op, index: usize, dst: Option<Type>) -> Option<Type> {
        let int_from = |first| (index >= first).then_some(Type::Int);
        match op {
            Op::Copy => dst,
            Op::Select => dst.filter(|_| index > 0),
            Op::Unary(op) => Some(op.types().0),
            Op::Binary(BinOp::Cmp(cmp)) if !cmp.is_float() => None,
            Op::Binary(op) => Some(op.types().0),
            Op::Store(space) if index == space.address_len() => self.stored_type(space),
            Op::Load(space)
            | Op::Store(space)
            | Op::Vector(_, VectorOp::Load(space) | VectorOp::Store(space)) => {
                let is_indexed = matches!(space, Space::Memory | Space::Cell(_));
                (is_indexed && index + 1 == space.address_len()).then_some(Type::Int)
            }
            Op::StoreBytes(format) if index == 2 => Some(format.value_type()),
            Op::StoreLinear(access) if index == 2 => Some(access.format.value_type()),
            Op::LoadLinear(_) | Op::StoreLinear(_) => (index == 1).then_some(Type::I32),
            Op::AsProcedure(_) => Some(Type::Int),
            Op::Fill(block) if index == 3 => self.stored_type(Space::Cell(block)),
            Op::LoadBytes(_) | Op::StoreBytes(_) | Op::Fill(_) | Op::Resize(_) => int_from(1),
            Op::CopyCells(_) => int_from(1).filter(|_| index != 2),
            Op::Vector(lanes, VectorOp::Pack) => Some(lanes.scalar()),
            Op::Check(Check::Index) => (index < 2).then_some(Type::Int),
            Op::Check(Check::Address) | Op::NewBlock(_) | Op::FrameBlock(_) | Op::WriteChar => int_from(0),
            Op::NewStruct(id) | Op::FrameStruct(id) => self.stored_type(Space::Field(id, index as u32)),
            Op::Call(callee) | Op::Fork(callee) => self.wanted_by_call(callee, index),
            Op::WriteFloat(_) => int_from(1).or(Some(Type::Float)),
            Op::Is(_) | Op::As(_) | Op::CheckType(_) | Op::Throw => Some(Type::Any),
            Op::Check(Check::Null | Check::Live | Check::Divisor | Check::Assert) | Op::Require(_) => None,
            Op::Vector(..) | Op::NewString | Op::SharedLiteral(_) | Op::CompareBytes | Op::ToAny => None,
            Op::Free(_) | Op::CallResult(_) | Op::Threw | Op::Caught | Op::Write { .. } | Op::ReadByte => {
                None
            }
            Op::Join | Op::Acquire(_) | Op::Release(_) | Op::Fuel => None,
        }
    }

    /// The same for a terminator of `func`.
    pub(crate) fn wanted_by_end(&self, func: &Function, flow: &Flow, index: usize) -> Option<Type> {
        match *flow {
            Flow::Branch(cmp) => self.wanted_by(Op::Binary(BinOp::Cmp(cmp)), index, None),
            Flow::Return => self.types.signature(func.sig).results().nth(index),
            Flow::TailCall(callee) => self.wanted_by_call(callee, index),
            Flow::Jump | Flow::Switch(_) | Flow::Unreachable => None,
        }
    }

    /// The signature of what is called, if that exists.
    pub(crate) fn signature_of(&self, callee: Callee) -> Option<&Signature> {
        let sig = match callee {
            Callee::Direct(id) => self.functions.get(id)?.sig,
            Callee::Indirect(sig) => sig,
        };
        (sig.index() < self.types.signatures().len()).then(|| self.types.signature(sig))
    }

    fn wanted_by_call(&self, callee: Callee, index: usize) -> Option<Type> {
        let index = index.checked_sub(usize::from(matches!(callee, Callee::Indirect(_))))?;
        self.signature_of(callee)?.params.get(index).copied()
    }

    fn stored_type(&self, space: Space) -> Option<Type> {
        let exists = match space {
            Space::Global(global) => self.globals.is_valid(global),
            Space::Cell(block) => block.index() < self.types.blocks().len(),
            Space::Field(id, field) => (field as usize) < self.types.structs.get(id)?.fields.len(),
            Space::Memory | Space::Length(_) => true,
        };
        exists.then(|| self.cell_type(space).widened())
    }
}
