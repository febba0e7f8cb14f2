//! The bytecode of each operation.

use cranelift_entity::EntityRef;
use tierce_abi::Action;
use tierce_ir::{Callee, Check, Inst, Op, Operand, Space, TrapKind, Type};

use super::Emitter;
use crate::interp::bytecode::{Instr, Slot};

impl<'a> Emitter<'a> {
    pub(super) fn inst(&mut self, inst: &Inst, d: Slot) -> Option<Instr> {
        let args = &inst.args[..];
        Some(match inst.op {
            Op::Copy => {
                self.copy(d, args[0]);
                self.open = Some(None).filter(|_| self.open.is_some());
                return None;
            }
            Op::Unary(op) => Instr::unary(op, d, self.slot(args[0], 0)),
            Op::Binary(op) => {
                if let Some(signs) = self.counter(|counters| counters.map.signs_of(inst)) {
                    let a = self.slot(args[0], 0);
                    self.push(Instr::Sign { a, signs });
                }
                let special = match (args[0], args[1].bits()) {
                    (a, Some(k)) => a.reg().and_then(|a| Instr::with_constant(op, d, self.slots.of[a], k)),
                    (a, None) => a.bits().and_then(|k| Instr::from_constant(op, d, self.slot(args[1], 1), k)),
                };
                special.unwrap_or_else(|| Instr::binary(op, d, self.slot(args[0], 0), self.slot(args[1], 1)))
            }
            Op::Select => Instr::Select {
                d,
                a: self.slot(args[0], 0),
                b: self.slot(args[1], 1),
                c: self.slot(args[2], 2),
            },
            Op::Load(Space::Length(_)) if !inst.proven => Instr::Length { d, a: self.slot(args[0], 0) },
            Op::Load(space) => self.load(space, d, args),
            Op::Store(space) => self.store(space, args),
            Op::NewBlock(block) => {
                Instr::NewBlock { d, a: self.slot(args[0], 0), cell: self.module.program.types.cell(block) }
            }
            Op::NewStruct(id) => {
                Instr::NewStruct { d, a: self.pass(inst.op, args), fields: args.len() as u16, id }
            }
            Op::Fuel => Instr::Fuel,
            Op::Call(Callee::Direct(id)) if self.module.program.functions[id].is_extern() => {
                self.pass(inst.op, args);
                self.perform(d, Action::Host(id))
            }
            Op::Call(Callee::Direct(id)) => {
                Instr::Call { d, a: self.pass(inst.op, args), callee: self.module.procedure(id) }
            }
            Op::Call(Callee::Indirect(_)) => {
                Instr::CallValue { d, a: self.pass(inst.op, args), b: self.callee(args[0]) }
            }
            Op::Check(Check::Assert) => {
                let a = self.slot(args[0], 0);
                self.push(Instr::IfNeK { a, to: size_of::<Instr>() as i32, k: 0 });
                let message = if let Some(&Operand::Text(text)) = args.get(1) { Some(text) } else { None };
                self.perform(d, Action::Trap(TrapKind::AssertionFailed, message))
            }
            _ => {
                self.pass(inst.op, args);
                self.perform(d, Action::of(&self.module.program, self.func, inst))
            }
        })
    }

    fn load(&mut self, space: Space, d: Slot, args: &[Operand]) -> Instr {
        let a = args.first().map_or(0, |&first| self.slot(first, 0));
        match space {
            Space::Global(global) => Instr::LoadGlobal { d, global: global.index() as u32 },
            Space::Memory => Instr::LoadMemory { d, a, k: 0 },
            Space::Field(_, field) => Instr::LoadField { d, a, field },
            Space::Length(_) => Instr::LoadField { d, a, field: 0 },
            Space::Cell(_) => match (self.module.program.cell_type(space), args[1].bits()) {
                (Type::Byte, _) => Instr::LoadByte { d, a, b: self.slot(args[1], 1), k: 0 },
                (_, Some(k)) => Instr::LoadAt { d, a, k },
                (_, None) => Instr::Load { d, a, b: self.slot(args[1], 1), k: 0 },
            },
        }
    }

    fn store(&mut self, space: Space, args: &[Operand]) -> Instr {
        let (a, value) = (self.slot(args[0], 0), args[space.address_len()]);
        match space {
            Space::Global(global) => Instr::StoreGlobal { c: a, global: global.index() as u32 },
            Space::Memory => Instr::StoreMemory { a, c: self.slot(value, 2), k: 0 },
            Space::Field(_, field) => Instr::StoreField { a, c: self.slot(value, 2), field },
            Space::Length(_) => unreachable!("the verifier refuses a store to a length"),
            Space::Cell(_) => {
                match (self.module.program.cell_type(space), self.slot(args[1], 1), value.bits()) {
                    (Type::Byte, b, Some(k)) => Instr::StoreByteK { a, b, k },
                    (Type::Byte, b, None) => Instr::StoreByte { a, b, c: self.slot(value, 2), k: 0 },
                    (_, b, Some(k)) => Instr::StoreK { a, b, k },
                    (_, b, None) => Instr::Store { a, b, c: self.slot(value, 2), k: 0 },
                }
            }
        }
    }
}
