//! The bytecode of each operation.

use cranelift_entity::EntityRef;
use tierce_abi::Action;
use tierce_ir::internal::{Address, CallTarget, CheckView, OpView, Width};
use tierce_ir::{BinOp, Inst, Operand, TrapKind};

use super::{Emitter, Previous};
use crate::bytecode::instr::{Instr, Slot};

impl Emitter<'_> {
    /// Emits what prepares `inst`, and returns its last instruction, if it needs one. The result goes to `d`.
    pub(super) fn inst(&mut self, inst: &Inst, d: Slot) -> Option<Instr> {
        let program = self.linkage.program;
        Some(match inst.view() {
            OpView::Copy(value) => {
                self.copy(d, value);
                // The copy may have emitted nothing, so the previous result may now have a second reader.
                if let Previous::AssignsTemporary(_) = self.previous {
                    self.previous = Previous::Fusable;
                }
                return None;
            }
            OpView::Unary(op, a) => Instr::unary(op, d, self.slot(a, 0)),
            OpView::Binary(op, a, b) => {
                if let Some(signs) = self.counter(|map| map.signs_of(inst)) {
                    let a = self.slot(a, 0);
                    self.push(Instr::Sign { a, signs });
                }
                self.binary(op, d, a, b)
            }
            OpView::Select { condition, if_true, if_false } => Instr::Select {
                d,
                a: self.slot(condition, 0),
                b: self.slot(if_true, 1),
                c: self.slot(if_false, 2),
            },
            OpView::Load(Address::Length { block, .. }) if !inst.proven => {
                Instr::Length { d, a: self.slot(block, 0) }
            }
            OpView::Load(address) => self.load(d, address),
            OpView::Store(address, value) => self.store(address, value),
            OpView::NewBlock { ty, length } => {
                Instr::NewBlock { d, a: self.slot(length, 0), cell: program.types.cell(ty) }
            }
            OpView::NewStruct { ty, fields } => {
                Instr::NewStruct { d, a: self.pass(fields), fields: fields.len() as u16, id: ty }
            }
            OpView::Fuel => Instr::Fuel,
            OpView::Call(call) => {
                let a = self.pass(call.args);
                match call.target {
                    CallTarget::Direct(id) if program.functions[id].is_extern() => {
                        Instr::CallHost { d, a, id }
                    }
                    CallTarget::Direct(id) => Instr::Call { d, a, callee: (self.linkage.callee)(id) },
                    CallTarget::Indirect(_, value) => Instr::CallValue { d, a, b: self.callee(value) },
                }
            }
            OpView::Check(CheckView::Assert { condition, text }) => {
                let a = self.slot(condition, 0);
                self.push(Instr::IfNeK { a, to: size_of::<Instr>() as i32, k: 0 });
                let message = if let Some(Operand::Text(text)) = text { Some(text) } else { None };
                self.runtime_call(d, Action::Trap(TrapKind::AssertionFailed, message))
            }
            OpView::Check(CheckView::Null(_) | CheckView::Address(_) | CheckView::Divisor(_))
            | OpView::NewString { .. }
            | OpView::Free { .. }
            | OpView::Fill { .. }
            | OpView::CopyCells { .. }
            | OpView::Write { .. }
            | OpView::WriteChar(_)
            | OpView::WriteFloat { .. }
            | OpView::ReadByte
            | OpView::Fork(_)
            | OpView::Join
            | OpView::Acquire(_)
            | OpView::Release(_) => {
                self.pass(&inst.args);
                self.runtime_call(d, Action::of(program, self.func, inst))
            }
            OpView::Check(CheckView::Live(_) | CheckView::Index { .. })
            | OpView::StoreBytes { .. }
            | OpView::Vector(..)
            | OpView::FrameBlock { .. }
            | OpView::FrameStruct { .. } => unreachable!("source form has no {:?}", inst.op),
        })
    }

    fn binary(&mut self, op: BinOp, d: Slot, a: Operand, b: Operand) -> Instr {
        let with_constant = match b.bits() {
            Some(k) => a.reg().and_then(|a| Instr::with_constant(op, d, self.slots.of[a], k)),
            None => a.bits().and_then(|k| Instr::from_constant(op, d, self.slot(b, 1), k)),
        };
        with_constant.unwrap_or_else(|| Instr::binary(op, d, self.slot(a, 0), self.slot(b, 1)))
    }

    /// A field or a global is a whole slot, whatever its type.
    fn load(&mut self, d: Slot, address: Address) -> Instr {
        match address {
            Address::Global(global) => Instr::LoadGlobal { d, global: global.index() as u32 },
            Address::Memory { index } => Instr::LoadMemory { d, a: self.slot(index, 0), k: 0 },
            Address::Field { object, field, .. } => Instr::LoadField { d, a: self.slot(object, 0), field },
            Address::Length { block, .. } => Instr::LoadField { d, a: self.slot(block, 0), field: 0 },
            Address::Cell { block, index, .. } => {
                let a = self.slot(block, 0);
                match (self.linkage.program.cell_width(address.space()), index.bits()) {
                    (Width::Bits8, _) => Instr::LoadByte { d, a, b: self.slot(index, 1), k: 0 },
                    (Width::Bits64, Some(k)) => Instr::LoadAt { d, a, k },
                    (Width::Bits64, None) => Instr::Load { d, a, b: self.slot(index, 1), k: 0 },
                }
            }
        }
    }

    fn store(&mut self, address: Address, value: Operand) -> Instr {
        let cell = self.linkage.program.cell_type(address.space());
        let is_reference = cell.is_heap_reference();
        match address {
            Address::Global(global) => {
                let (c, global) = (self.slot(value, 0), global.index() as u32);
                if is_reference {
                    Instr::StoreGlobalRef { c, global }
                } else {
                    Instr::StoreGlobal { c, global }
                }
            }
            Address::Memory { index } => {
                Instr::StoreMemory { a: self.slot(index, 0), c: self.slot(value, 2), k: 0 }
            }
            Address::Field { object, field, .. } => {
                let (a, c) = (self.slot(object, 0), self.slot(value, 2));
                if is_reference {
                    Instr::StoreFieldRef { a, c, field }
                } else {
                    Instr::StoreField { a, c, field }
                }
            }
            Address::Length { .. } => unreachable!("the verifier refuses a store to a length"),
            Address::Cell { block, index, .. } => {
                let (a, b) = (self.slot(block, 0), self.slot(index, 1));
                match (cell.width(), value.bits()) {
                    (_, Some(0)) if is_reference => Instr::StoreNull { a, b },
                    _ if is_reference => Instr::StoreRef { a, b, c: self.slot(value, 2), k: 0 },
                    (Width::Bits8, Some(k)) => Instr::StoreByteK { a, b, k },
                    (Width::Bits8, None) => Instr::StoreByte { a, b, c: self.slot(value, 2), k: 0 },
                    (Width::Bits64, Some(k)) => Instr::StoreK { a, b, k },
                    (Width::Bits64, None) => Instr::Store { a, b, c: self.slot(value, 2), k: 0 },
                }
            }
        }
    }
}
