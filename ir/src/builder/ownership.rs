//! Refuses the handles of other builders and other procedures, and removes the stamps from those that it accepts.

use super::{Body, Builder, FieldId};
use crate::handle::{BodyStamp, Declared};
use crate::{Callee, Op, Operand, Reg, Space, Type};

impl Builder {
    pub(super) fn own<T: Declared>(&mut self, id: T) -> T {
        id.unstamped(self.stamp).unwrap_or_else(|| {
            self.reject(format!("the {} belongs to another program", T::WHAT));
            id
        })
    }

    pub(super) fn own_type(&mut self, ty: Type) -> Type {
        match ty {
            Type::Struct(id) => Type::Struct(self.own(id)),
            Type::Func(sig) => Type::Func(self.own(sig)),
            Type::Int | Type::Float | Type::I32 | Type::F32 | Type::Any => ty,
            Type::Byte | Type::Block(_) | Type::Vector(_) => ty,
        }
    }

    pub(super) fn own_constant(&mut self, operand: Operand) -> Operand {
        match operand {
            Operand::Null(ty) => Operand::Null(self.own_type(ty)),
            Operand::Func(id) => Operand::Func(self.own(id)),
            Operand::Text(id) => Operand::Text(self.own(id)),
            Operand::Reg(_) | Operand::Int(_) | Operand::Float(_) => operand,
        }
    }

    pub(super) fn own_field(&mut self, field: FieldId) -> Space {
        if field.owner.unstamped(self.stamp).is_none() {
            self.reject("the field belongs to another program");
        }
        Space::Field(field.owner, field.index)
    }

    pub(super) fn own_op(&mut self, op: Op) -> Op {
        match op {
            Op::Load(space) => Op::Load(self.own_space(space)),
            Op::Store(space) => Op::Store(self.own_space(space)),
            Op::NewStruct(id) => Op::NewStruct(self.own(id)),
            Op::Call(callee) => Op::Call(self.own_callee(callee)),
            Op::Fork(callee) => Op::Fork(self.own_callee(callee)),
            Op::Acquire(lock) => Op::Acquire(self.own(lock)),
            Op::Release(lock) => Op::Release(self.own(lock)),
            Op::Is(ty) => Op::Is(self.own_type(ty)),
            Op::As(ty) => Op::As(self.own_type(ty)),
            Op::LoadBytes(_) | Op::StoreBytes(_) | Op::Resize(_) | Op::CompareBytes | Op::ToAny => op,
            Op::CallResult(_) | Op::Threw | Op::Caught | Op::Throw => op,
            Op::Copy
            | Op::Unary(_)
            | Op::Binary(_)
            | Op::Select
            | Op::Check(_)
            | Op::Require(_)
            | Op::CheckType(_)
            | Op::Join
            | Op::Fuel => op,
            Op::NewBlock(_) | Op::NewString | Op::Free(_) | Op::Fill(_) | Op::CopyCells(_) => op,
            Op::Write { .. } | Op::WriteChar | Op::WriteFloat(_) | Op::ReadByte => op,
            // The verifier refuses these in source form.
            Op::SharedLiteral(_) | Op::Vector(..) | Op::FrameBlock(_) | Op::FrameStruct(_) => op,
            Op::LoadLinear(_) | Op::StoreLinear(_) | Op::AsProcedure(_) => op,
        }
    }

    fn own_space(&mut self, space: Space) -> Space {
        match space {
            Space::Global(id) => Space::Global(self.own(id)),
            Space::Field(id, index) => Space::Field(self.own(id), index),
            Space::Memory | Space::Cell(_) | Space::Length(_) => space,
        }
    }

    fn own_callee(&mut self, callee: Callee) -> Callee {
        match callee {
            Callee::Direct(id) => Callee::Direct(self.own(id)),
            Callee::Indirect(sig) => Callee::Indirect(self.own(sig)),
        }
    }
}

impl Body<'_> {
    pub(super) fn own_reg(&mut self, reg: Reg) -> Reg {
        if reg.stamp != self.body_stamp && reg.stamp != BodyStamp::NONE {
            self.reject_foreign("register", reg.stamp, Some(reg));
        }
        Reg::from_u32(reg.as_u32())
    }

    pub(super) fn own_operand(&mut self, operand: Operand) -> Operand {
        match operand.reg() {
            Some(reg) => self.own_reg(reg).into(),
            None => self.own_constant(operand),
        }
    }

    #[cold]
    pub(super) fn reject_foreign(&mut self, what: &str, stamp: BodyStamp, reg: Option<Reg>) {
        if self.mistake.is_some() {
            return;
        }
        let owner =
            self.bodies.iter().find(|body| body.0 == stamp).map(|body| &self.program.functions[body.1]);
        let Some(owner) = owner else {
            return self.reject(format!("the {what} belongs to a procedure of another program"));
        };
        let name = reg.and_then(|reg| owner.regs.get(reg)?.name.as_ref());
        let name = name.map(|name| format!(" `{name}`")).unwrap_or_default();
        let cause = format!("the {what}{name} belongs to another procedure, `{}`", owner.name);
        self.reject(cause);
    }
}
