//! Linear memory.

use tierce_ir::internal::LinearAccess;
use tierce_ir::{BinOp, BlockType, ByteFormat, Op, Operand, Space, Type, UnOp};
use wasmparser::Operator;

use super::Translation;
use crate::PAGE_BYTES;

/// A load into a value of this type, or a store.
pub(super) struct Access(LinearAccess, Option<Type>);

pub(super) fn access(operator: &Operator<'_>) -> Option<Access> {
    use ByteFormat as Format;
    use Operator::*;
    let (memarg, format, loaded) = match operator {
        I32Load { memarg } => (memarg, Format::I32, Some(Type::I32)),
        I32Load8S { memarg } => (memarg, Format::I8, Some(Type::I32)),
        I32Load8U { memarg } => (memarg, Format::U8, Some(Type::I32)),
        I32Load16S { memarg } => (memarg, Format::I16, Some(Type::I32)),
        I32Load16U { memarg } => (memarg, Format::U16, Some(Type::I32)),
        I64Load { memarg } => (memarg, Format::I64, Some(Type::Int)),
        I64Load8S { memarg } => (memarg, Format::I8, Some(Type::Int)),
        I64Load8U { memarg } => (memarg, Format::U8, Some(Type::Int)),
        I64Load16S { memarg } => (memarg, Format::I16, Some(Type::Int)),
        I64Load16U { memarg } => (memarg, Format::U16, Some(Type::Int)),
        I64Load32S { memarg } => (memarg, Format::I32, Some(Type::Int)),
        I64Load32U { memarg } => (memarg, Format::U32, Some(Type::Int)),
        F32Load { memarg } => (memarg, Format::F32, Some(Type::F32)),
        F64Load { memarg } => (memarg, Format::F64, Some(Type::Float)),
        I32Store8 { memarg } | I64Store8 { memarg } => (memarg, Format::U8, None),
        I32Store16 { memarg } | I64Store16 { memarg } => (memarg, Format::U16, None),
        I32Store { memarg } => (memarg, Format::I32, None),
        I64Store32 { memarg } => (memarg, Format::U32, None),
        I64Store { memarg } => (memarg, Format::I64, None),
        F32Store { memarg } => (memarg, Format::F32, None),
        F64Store { memarg } => (memarg, Format::F64, None),
        _ => return None,
    };
    Some(Access(LinearAccess { format, offset: memarg.offset as u32 }, loaded))
}

impl Translation<'_> {
    fn memory(&mut self) -> Operand {
        (*self.memory.get_or_insert_with(|| self.code.named("mem", Type::BYTES))).into()
    }

    /// The memory never moves, so one load serves the whole function.
    pub(super) fn load_memory_at_entry(&mut self) {
        if let Some(memory) = self.memory {
            self.code.emit_at_entry(Op::Load(Space::Global(self.module.symbols.memory)), memory);
        }
    }

    pub(super) fn access(&mut self, Access(access, loaded): Access) {
        let memory = self.memory();
        if let Some(ty) = loaded {
            let address = self.pop();
            let value = self.code.compute(Op::LoadLinear(access), ty, &[memory, address]);
            self.push(value, ty);
        } else {
            let [address, value] = self.pop_array();
            self.code.emit(Op::StoreLinear(access), None, &[memory, address, value]);
        }
    }

    pub(super) fn memory_size(&mut self) {
        let memory = self.memory();
        let bytes = self.code.load_proven(Space::Length(BlockType::BYTES), Type::Int, &[memory]);
        let pages = self.code.binary(BinOp::UShr, bytes, i64::from(PAGE_BYTES.ilog2()));
        let pages = self.code.unary(UnOp::Wrap, pages);
        self.push_result(pages);
    }

    /// The two ends of a range, as `int`s.
    pub(super) fn range(&mut self, start: Operand, count: Operand) -> (Operand, Operand) {
        let (start, count) = (self.code.unsigned(start), self.code.unsigned(count));
        (start, self.code.binary(BinOp::Add, start, count))
    }

    pub(super) fn fill_memory(&mut self) {
        let ([start, value, count], memory) = (self.pop_array(), self.memory());
        let ((from, to), value) = (self.range(start, count), self.code.unsigned(value));
        self.code.emit(Op::Fill(BlockType::BYTES), None, &[memory, from, to, value]);
    }

    pub(super) fn copy_memory(&mut self) {
        let ([at, start, count], memory) = (self.pop_array(), self.memory());
        let (at, (from, to)) = (self.code.unsigned(at), self.range(start, count));
        self.code.emit(Op::CopyCells(BlockType::BYTES), None, &[memory, at, memory, from, to]);
    }
}
