//! The checked mode: each instruction that relies on a proof tests its condition again, on the spot.
//!
//! It needs to know nothing of the passes. Whether a check was removed, hoisted or is still there just before, the
//! test here can fail only if the optimiser is wrong.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types::I64};
use tierce_abi::{Action, BlockHeader};
use tierce_ir::internal::{Address, Guard};
use tierce_ir::{Inst, Operand, TrapKind};

use super::{FLAGS, Translator};

impl Translator<'_, '_> {
    pub(super) fn recheck(&mut self, inst: &Inst) {
        match inst.op.effects().guard {
            // A stale length shows at the access that relies on it.
            Guard::None | Guard::CurrentLength => {}
            Guard::HasType(ty) => self.check_type(ty, inst.args[0], Action::Trap(TrapKind::WrongProof, None)),
            Guard::Divisor => self.assert_nonzero(inst.divisor().expect("it has that guard")),
            Guard::NotNull => self.assert_nonzero(inst.args[0]),
            Guard::Cells(space, count) => self.recheck_cells(space.address(&inst.args), count.into()),
        }
    }

    fn recheck_cells(&mut self, address: Address, count: usize) {
        match address {
            Address::Global(_) => {}
            Address::Field { object, .. } | Address::Length { block: object, .. } => {
                self.assert_nonzero(object)
            }
            Address::Memory { index } => {
                let cells = self.int(self.job.linkage.program.memory_cells as i64);
                self.assert_below(index, count, cells);
            }
            Address::Cell { block, index, .. } => {
                self.assert_nonzero(block);
                let block = self.value(block);
                let length = self.b.ins().load(I64, FLAGS, block, offset_of!(BlockHeader, length) as i32);
                self.assert_below(index, count, length);
            }
        }
    }

    fn assert_nonzero(&mut self, operand: Operand) {
        self.require(operand, TrapKind::WrongProof);
    }

    /// Tests that the `count` indices from this one on are below `bound`.
    fn assert_below(&mut self, index: Operand, count: usize, bound: Value) {
        let first = self.value(index);
        let last = (count > 1).then(|| self.b.ins().iadd_imm_s(first, count as i64 - 1));
        for index in [first].into_iter().chain(last) {
            let fails = self.b.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, index, bound);
            self.trap_if(fails, Action::Trap(TrapKind::WrongProof, None), &[]);
        }
    }
}
