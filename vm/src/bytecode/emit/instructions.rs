//! The bytecode of each operation.

use tierce_abi::Action;
use tierce_ir::internal::{Address, CheckView, OpView};
use tierce_ir::{BinOp, Inst, Operand, TrapKind, Type};

use super::Emitter;
use crate::bytecode::access::Format;
use crate::bytecode::copies;
use crate::bytecode::instr::{Instr, Slot};

impl Emitter<'_> {
    /// Emits what prepares `inst`, and returns its last instruction, if it needs one. The result goes to `d`. `after` is
    /// the rest of the block.
    pub(super) fn inst(&mut self, inst: &Inst, d: Slot, after: &[Inst]) -> Option<Instr> {
        let program = self.linkage.program;
        let format_of = |address: Address| Format::of_cell(program.cell_type(address.space()));
        Some(match inst.view() {
            OpView::Copy(value) | OpView::ToAny(value) | OpView::AsProcedure(_, value) => {
                return self.assignment(d, value);
            }
            OpView::Unary(_, a) if copies::moved(inst).is_some() => return self.assignment(d, a),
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
            OpView::Load(address) => self.load(format_of(address), d, address),
            OpView::Store(address, value) => self.store(format_of(address), address, value),
            OpView::LoadBytes { format, address } => self.load(Format::of_bytes(format), d, address),
            OpView::StoreBytes { format, address, value } => {
                self.store(Format::of_bytes(format), address, value)
            }
            OpView::LoadLinear { access, memory, address } => {
                let (a, index) = self.linear_cell(access, memory, address);
                Instr::load(Format::of_bytes(access.format), d, a, index)
            }
            OpView::StoreLinear { access, memory, address, value } => {
                let (a, index) = self.linear_cell(access, memory, address);
                self.store_in_cell(Format::of_bytes(access.format), a, index, value)
            }
            OpView::NewBlock { ty, length } => Instr::NewBlock { d, a: self.slot(length, 0), ty },
            OpView::NewStruct { ty, fields } => {
                Instr::NewStruct { d, a: self.pass(fields), fields: fields.len() as u16, id: ty }
            }
            OpView::SharedLiteral(id) => Instr::Const { d, k: (self.linkage.literal)(id) },
            OpView::Is(Type::Struct(id), a) => Instr::IsStruct { d, a: self.slot(a, 0), id },
            OpView::Is(Type::Block(ty), a) => Instr::IsBlock { d, a: self.slot(a, 0), ty },
            OpView::As(Type::Struct(id), a) => Instr::AsStruct { d, a: self.slot(a, 0), id },
            OpView::As(Type::Block(ty), a) => Instr::AsBlock { d, a: self.slot(a, 0), ty },
            OpView::Fuel => Instr::Fuel,
            OpView::Call(call) => self.call(call, d, after),
            OpView::CallResult(index) => Instr::GetResult { d, index },
            OpView::Threw | OpView::Caught => match self.catch {
                Some(catch) => {
                    let a = if matches!(inst.view(), OpView::Threw) { catch.threw } else { catch.caught };
                    return (a != d).then_some(Instr::Move { d, a });
                }
                None => Instr::Const { d, k: 0 },
            },
            OpView::Throw(value) => Instr::Throw { a: self.slot(value, 0) },
            OpView::Check(CheckView::Assert { condition, text }) => {
                self.require(condition, TrapKind::AssertionFailed, text)
            }
            OpView::Check(CheckView::Require(kind, condition)) => self.require(condition, kind, None),
            OpView::Check(CheckView::Null(value)) => self.require(value, TrapKind::NullReference, None),
            OpView::Check(CheckView::Divisor(value)) => self.require(value, TrapKind::DivisionByZero, None),
            // The load goes to a scratch slot.
            OpView::Check(CheckView::Address(index)) => Instr::LoadMemory { d, a: self.slot(index, 0), k: 0 },
            OpView::NewString { .. }
            | OpView::Resize { .. }
            | OpView::CompareBytes(..)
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
            OpView::Check(CheckView::Live(_) | CheckView::Index { .. } | CheckView::Type(..))
            | OpView::Is(..)
            | OpView::As(..)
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

    /// Emits a branch over the trap that it returns, which is taken unless the value is 0.
    fn require(&mut self, value: Operand, kind: TrapKind, text: Option<Operand>) -> Instr {
        let a = self.slot(value, 0);
        self.push(Instr::IfNeK { a, to: size_of::<Instr>() as i32, k: 0 });
        let message = if let Some(Operand::Text(text)) = text { Some(text) } else { None };
        self.runtime_call(0, Action::Trap(kind, message))
    }
}
