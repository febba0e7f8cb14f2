//! Tests of an `any`'s type, which read its page's class and a block's tag.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use tierce_abi::{self as abi, Action, BlockHeader, HOST_CLASS, PAGE_BYTES, PAGE_CLASS_OFFSET};
use tierce_ir::{Cmp, Flow, Operand, Reg, Type};

use super::{FLAGS, Translator};

impl Translator<'_, '_> {
    /// Two numbers that are equal if an object has the type. It branches to `otherwise` if a block is wanted, and the
    /// object is none.
    fn type_number(&mut self, object: Value, ty: Type, otherwise: Block) -> (Value, i64) {
        let page = self.b.ins().band_imm_s(object, -(PAGE_BYTES as i64));
        let class = self.b.ins().load(I64, FLAGS, page, PAGE_CLASS_OFFSET as i32);
        if let Type::Struct(id) = ty {
            return (class, abi::struct_class(id) as i64);
        }
        let block = ty.block().expect("only structs and blocks are tested for");
        let is_other = self.b.ins().icmp_imm_s(IntCC::UnsignedGreaterThanOrEqual, class, HOST_CLASS as i64);
        self.leave_if(is_other, otherwise);
        let tag = self.b.ins().load(I32, FLAGS, object, offset_of!(BlockHeader, tag) as i32);
        (tag, abi::block_tag(block).into())
    }

    pub(super) fn leave_if_null(&mut self, reference: Value, target: Block) {
        let is_null = self.b.ins().icmp_imm_s(IntCC::Equal, reference, 0);
        self.leave_if(is_null, target);
    }

    /// The result of `Is`. `None` if only the IR block's branch needs it, which then makes the test itself.
    pub(super) fn is(&mut self, ty: Type, reference: Operand, dst: Option<Reg>) -> Option<Value> {
        let reference = self.value(reference);
        if dst.is_some_and(|dst| self.only_decides_branch(dst)) {
            self.branch_test = Some((reference, ty));
            return None;
        }
        let (no, done) = (self.new_clif_block(self.cold), self.new_clif_block(self.cold));
        let result = self.b.append_block_param(done, I64);
        self.leave_if_null(reference, no);
        let (found, wanted) = self.type_number(reference, ty, no);
        let holds = self.b.ins().icmp_imm_s(IntCC::Equal, found, wanted);
        let holds = self.b.ins().uextend(I64, holds);
        self.b.ins().jump(done, &[holds.into()]);
        self.enter(no);
        let zero = self.int(0);
        self.b.ins().jump(done, &[zero.into()]);
        self.enter(done);
        Some(result)
    }

    /// Whether the branch compares the current instruction's result with 0, and nothing else reads it.
    fn only_decides_branch(&self, result: Reg) -> bool {
        let block = &self.func.blocks[self.block];
        let mut later = block.insts[self.index + 1..].iter();
        matches!(block.end.flow, Flow::Branch(Cmp::Eq | Cmp::Ne))
            && block.end.args[..] == [result.into(), 0.into()]
            && !self.registers.crosses_blocks(result)
            && later.all(|inst| inst.dst != Some(result) && inst.uses().all(|reg| reg != result))
    }

    /// Ends the block with a branch on a reference's type. `jumps` is the target that it is not to fall through to.
    pub(super) fn branch_on_type(&mut self, reference: Value, ty: Type, [yes, no]: [Block; 2], jumps: Block) {
        self.leave_if_null(reference, no);
        let (found, wanted) = self.type_number(reference, ty, no);
        let (condition, falls) = if jumps == yes { (IntCC::Equal, no) } else { (IntCC::NotEqual, yes) };
        let taken = self.b.ins().icmp_imm_s(condition, found, wanted);
        self.b.ins().brif(taken, jumps, &[], falls, &[]);
    }

    /// Carries out `action` unless the reference is null or has the type.
    pub(super) fn check_type(&mut self, ty: Type, operand: Operand, action: Action) {
        let (wrong, done) = (self.new_clif_block(true), self.new_clif_block(self.cold));
        let reference = self.value(operand);
        self.leave_if_null(reference, done);
        let (found, wanted) = self.type_number(reference, ty, wrong);
        let fails = self.b.ins().icmp_imm_s(IntCC::NotEqual, found, wanted);
        self.b.ins().brif(fails, wrong, &[], done, &[]);
        self.enter(wrong);
        self.trap(action, &[operand]);
        self.enter(done);
    }
}
