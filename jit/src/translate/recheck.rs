//! The checked mode: each instruction that relies on a proof tests its condition again, on the spot.
//!
//! It needs to know nothing of the passes. Whether a check was removed, hoisted or is still there just before, the
//! test here can fail only if the optimiser is wrong.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types::I64};
use tierce_ir::internal::VectorOp;
use tierce_ir::{BlockType, Callee, Check, Inst, Op, Operand, Space, TrapKind};

use super::{FLAGS, Translator};
use crate::Action;
use crate::abi::BlockHeader;

impl Translator<'_, '_> {
    pub(super) fn recheck(&mut self, inst: &Inst) {
        let args = &inst.args[..];
        // No wildcard, so that a new operation cannot be forgotten.
        match inst.op {
            Op::Load(space) | Op::Store(space) => self.recheck_cells(space, args, 1),
            Op::Vector(lanes, VectorOp::Load(space) | VectorOp::Store(space)) => {
                self.recheck_cells(space, args, lanes.count())
            }
            Op::StoreBytes(count) => self.recheck_cells(Space::Cell(BlockType::BYTES), args, count.into()),
            Op::Binary(op) if op.divides() => self.insist_nonzero(args[1]),
            Op::Call(Callee::Indirect(_)) | Op::Check(Check::Live) => self.insist_nonzero(args[0]),
            Op::Copy | Op::Unary(_) | Op::Binary(_) | Op::Select | Op::Check(_) | Op::Call(_) => {}
            Op::NewBlock(_) | Op::NewStruct(_) | Op::FrameBlock(_) | Op::FrameStruct(_) | Op::NewString => {}
            Op::Free(_) | Op::Fill(_) | Op::CopyCells(_) | Op::Fuel | Op::Vector(..) => {}
            Op::Write { .. } | Op::WriteChar | Op::WriteFloat(_) | Op::ReadByte => {}
            Op::Fork(_) | Op::Join | Op::Acquire(_) | Op::Release(_) => {}
        }
    }

    fn recheck_cells(&mut self, space: Space, args: &[Operand], count: usize) {
        match space {
            Space::Global(_) => {}
            Space::Field(..) | Space::Length(_) => self.insist_nonzero(args[0]),
            Space::Memory => {
                let cells = self.int(self.job.linkage.program.memory_cells as i64);
                self.insist_below(args[0], count, cells);
            }
            Space::Cell(_) => {
                self.insist_nonzero(args[0]);
                let block = self.value(args[0]);
                let length = self.b.ins().load(I64, FLAGS, block, offset_of!(BlockHeader, length) as i32);
                self.insist_below(args[1], count, length);
            }
        }
    }

    fn insist_nonzero(&mut self, operand: Operand) {
        let value = self.value(operand);
        let fails = self.b.ins().icmp_imm_s(IntCC::Equal, value, 0);
        self.refute_if(fails);
    }

    /// For `count` indices from this one on.
    fn insist_below(&mut self, index: Operand, count: usize, bound: Value) {
        let first = self.value(index);
        let last = (count > 1).then(|| self.b.ins().iadd_imm_s(first, count as i64 - 1));
        for index in [first].into_iter().chain(last) {
            let fails = self.b.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, index, bound);
            self.refute_if(fails);
        }
    }

    fn refute_if(&mut self, fails: Value) {
        let usual = self.rarely(fails);
        self.trap(Action::Trap(TrapKind::WrongProof, None), &[]);
        self.enter(usual);
    }
}
