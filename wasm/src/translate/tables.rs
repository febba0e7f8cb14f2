//! Tables.

use tierce_ir::{BlockType, Cmp, Op, Operand, Space, TrapKind, Type, UnOp};

use super::Translation;
use crate::Intrinsic;

/// A table as it is at one point.
struct Table {
    ty: BlockType,
    element: Type,
    block: Operand,
    length: Operand,
}

impl Translation<'_> {
    fn table(&mut self, index: u32) -> Table {
        let (symbols, element) = (&self.module.symbols, self.module.tables[index as usize].element);
        let ty = symbols.table_type(element);
        let block = self.load_global(symbols.tables[index as usize], Type::Block(ty));
        let length = self.code.load_proven(Space::Length(ty), Type::Int, &[block]);
        Table { ty, element: element.lowered(), block, length }
    }

    /// An index as an `int`. It is checked here, so that the trap says that it is a table's.
    fn table_index(&mut self, table: &Table, index: Operand) -> Operand {
        let index = self.code.unsigned(index);
        self.code.require(Cmp::Lt, index, table.length, TrapKind::TableOutOfBounds);
        index
    }

    /// The same for both ends of a range.
    fn table_range(&mut self, table: &Table, start: Operand, count: Operand) -> (Operand, Operand) {
        let (from, to) = self.range(start, count);
        self.code.require(Cmp::Le, to, table.length, TrapKind::TableOutOfBounds);
        (from, to)
    }

    pub(super) fn element(&mut self, table: u32, index: Operand) -> Operand {
        let table = self.table(table);
        let index = self.table_index(&table, index);
        self.code.load_proven(Space::Cell(table.ty), table.element, &[table.block, index])
    }

    pub(super) fn get_element(&mut self, table: u32) {
        let index = self.pop();
        let element = self.element(table, index);
        self.push_result(element);
    }

    pub(super) fn set_element(&mut self, table: u32) {
        let ([index, value], table) = (self.pop_array(), self.table(table));
        let index = self.table_index(&table, index);
        self.code.emit(Op::Store(Space::Cell(table.ty)), None, &[table.block, index, value]);
    }

    pub(super) fn table_size(&mut self, table: u32) {
        let length = self.table(table).length;
        let size = self.code.unary(UnOp::Wrap, length);
        self.push_result(size);
    }

    pub(super) fn grow_table(&mut self, table: u32) {
        self.intrinsic(Intrinsic::TableGrow(self.module.tables[table as usize].element.lowered()), &[table]);
    }

    pub(super) fn fill_table(&mut self, table: u32) {
        let ([start, value, count], table) = (self.pop_array(), self.table(table));
        let (from, to) = self.table_range(&table, start, count);
        self.code.emit(Op::Fill(table.ty), None, &[table.block, from, to, value]);
    }

    pub(super) fn copy_table(&mut self, dst: u32, src: u32) {
        let ([at, start, count], dst, src) = (self.pop_array(), self.table(dst), self.table(src));
        let ((at, _), (from, to)) = (self.table_range(&dst, at, count), self.table_range(&src, start, count));
        self.code.emit(Op::CopyCells(dst.ty), None, &[dst.block, at, src.block, from, to]);
    }
}
