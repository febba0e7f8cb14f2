//! Structs, blocks and `any`.

use super::Body;
use crate::builder::FieldId;
use crate::{BlockType, ByteFormat, Op, Operand, Space, StructId, Type};

/// Structs, blocks and `any`.
impl Body<'_> {
    /// A fresh struct, from a value for each field in order.
    pub fn new_struct(&mut self, id: StructId, fields: &[Operand]) -> Operand {
        self.compute(Op::NewStruct(id), Type::Struct(id), fields)
    }

    /// `object.field`.
    pub fn load_field(&mut self, object: impl Into<Operand>, field: FieldId) -> Operand {
        let owner = self.program.types.structs.get(field.owner);
        let ty = owner.and_then(|owner| owner.fields.get(field.index())).map_or(Type::Int, |field| field.ty);
        let space = self.own_field(field);
        self.compute(Op::Load(space), ty, &[object.into()])
    }

    /// `object.field = value`.
    pub fn store_field(&mut self, object: impl Into<Operand>, field: FieldId, value: impl Into<Operand>) {
        let space = self.own_field(field);
        self.inst(Op::Store(space), None, &[object.into(), value.into()]);
    }

    /// `new<cell>(length)`.
    pub fn new_block(&mut self, cell: Type, length: impl Into<Operand>) -> Operand {
        let ty = self.block_type(cell);
        let block = self.as_block("new_block", ty);
        self.compute(Op::NewBlock(block), ty, &[length.into()])
    }

    /// `[a, b, ..]`: a fresh block of these values. If they are constants and it is only read, none is made.
    pub fn new_block_of(&mut self, cell: Type, values: &[Operand]) -> Operand {
        let block = self.new_block(cell, values.len() as i64);
        (0..).zip(values).for_each(|(index, &value): (i64, _)| self.store_cell(block, index, value));
        block
    }

    /// A fresh `[byte]` with the bytes of a [text](crate::Builder::text). If it is only read, none is made.
    pub fn new_string(&mut self, text: Operand) -> Operand {
        self.compute(Op::NewString, Type::BYTES, &[text])
    }

    /// `resize(block, length)`.
    pub fn resize(&mut self, block: impl Into<Operand>, length: impl Into<Operand>) -> Operand {
        let block = block.into();
        let ty = self.block_type_of("resize", block);
        self.compute(Op::Resize(ty), Type::Block(ty), &[block, length.into()])
    }

    /// `compare(a, b)`: -1, 0 or 1, as two `[byte]`s are ordered by their contents.
    pub fn compare(&mut self, a: impl Into<Operand>, b: impl Into<Operand>) -> Operand {
        self.compute(Op::CompareBytes, Type::Int, &[a.into(), b.into()])
    }

    /// `len(block)`.
    pub fn length(&mut self, block: impl Into<Operand>) -> Operand {
        let block = block.into();
        let ty = self.block_type_of("length", block);
        self.compute(Op::Load(Space::Length(ty)), Type::Int, &[block])
    }

    /// `block[index]`.
    pub fn load_cell(&mut self, block: impl Into<Operand>, index: impl Into<Operand>) -> Operand {
        let block = block.into();
        let ty = self.block_type_of("load_cell", block);
        let cell = self.program.types.cell(ty).widened();
        self.compute(Op::Load(Space::Cell(ty)), cell, &[block, index.into()])
    }

    /// `block[index] = value`.
    pub fn store_cell(
        &mut self,
        block: impl Into<Operand>,
        index: impl Into<Operand>,
        value: impl Into<Operand>,
    ) {
        let block = block.into();
        let ty = self.block_type_of("store_cell", block);
        self.inst(Op::Store(Space::Cell(ty)), None, &[block, index.into(), value.into()]);
    }

    /// The number in the cells of a `[byte]` from `index` on. A NaN keeps its bits.
    pub fn load_bytes(
        &mut self,
        format: ByteFormat,
        block: impl Into<Operand>,
        index: impl Into<Operand>,
    ) -> Operand {
        self.compute(Op::LoadBytes(format), format.value_type(), &[block.into(), index.into()])
    }

    /// The reverse. Unlike in the text form, a NaN keeps its bits.
    pub fn store_bytes(
        &mut self,
        format: ByteFormat,
        block: impl Into<Operand>,
        index: impl Into<Operand>,
        value: impl Into<Operand>,
    ) {
        self.inst(Op::StoreBytes(format), None, &[block.into(), index.into(), value.into()]);
    }

    /// A struct or a block as an `any`. Where an `any` is wanted, this happens by itself.
    pub fn to_any(&mut self, object: impl Into<Operand>) -> Operand {
        self.compute(Op::ToAny, Type::Any, &[object.into()])
    }

    /// `any is ty`: 1 if it refers to a struct or a block of that type, and otherwise 0.
    pub fn is_type(&mut self, any: impl Into<Operand>, ty: Type) -> Operand {
        self.compute(Op::Is(ty), Type::Int, &[any.into()])
    }

    /// `any as ty`. It traps as `wrong type` unless `any` has that type or is `null`.
    pub fn cast(&mut self, any: impl Into<Operand>, ty: Type) -> Operand {
        self.compute(Op::As(ty), ty, &[any.into()])
    }

    fn block_type_of(&mut self, method: &str, block: Operand) -> BlockType {
        let ty = self.type_of(block);
        self.as_block(method, ty)
    }

    fn as_block(&mut self, method: &str, ty: Type) -> BlockType {
        let Type::Block(block) = ty else {
            let found = self.program.types.brief_name(ty);
            self.reject(format!("the operand of `{method}` is not a block: its type is `{found}`"));
            return BlockType::INTS;
        };
        block
    }
}
