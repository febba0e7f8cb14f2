//! Making, growing and initialising tables, which are blocks in the heap.
//!
//! A table's block may have room for more cells than its length says, so that growing takes amortised constant time. A
//! block's length may then rise. So the optimiser takes it that any call may change both a table's block and that
//! block's length.

use tierce_abi::{BLOCK_HEADER_BYTES, BlockHeader};
use tierce_ir::internal::SLOT_BYTES;
use tierce_ir::{BlockType, TrapKind};
use tierce_wasm::{Limits, Symbols, TableType, ValType};

use super::instantiate::no_room;
use super::is_inside;
use crate::error::Error;
use crate::exec::VmThread;
use crate::module::ModuleData;
use crate::runtime::{PendingTrap, Trapped, cells};

pub(crate) struct Table {
    element: ValType,
    max: Option<u32>,
    block_type: BlockType,
    /// The store keeps it alive.
    block: u64,
    /// How many cells the block has room for. Those beyond its length are null.
    capacity: u32,
    /// The globals that hold the block, in the instances that have the table.
    pub(super) holders: Vec<*mut u64>,
}

impl Table {
    pub(crate) fn ty(&self) -> TableType {
        TableType { element: self.element, limits: Limits { min: self.size(), max: self.max } }
    }

    pub(super) fn block(&self) -> u64 {
        self.block
    }

    pub(crate) fn size(&self) -> u32 {
        // SAFETY: it is a block.
        unsafe { (*(self.block as *const BlockHeader)).length as u32 }
    }

    /// The address of an element. It holds until the table grows.
    pub(crate) fn cell(&self, index: usize) -> *mut u64 {
        (self.block as usize + BLOCK_HEADER_BYTES + SLOT_BYTES * index) as *mut u64
    }

    /// # Safety
    /// The index is inside the table, and `bits` is a value of this store with the type of its elements.
    unsafe fn set(&self, index: usize, bits: u64) {
        // SAFETY: as the caller promises.
        unsafe { cells::store_typed(self.element.lowered(), self.cell(index).cast(), bits, false) }
    }
}

/// # Safety
/// The block has room for so many cells, and those beyond both its lengths are null.
unsafe fn set_length(block: u64, length: u32) {
    // SAFETY: as the caller promises.
    unsafe { (*(block as *mut BlockHeader)).length = length.into() }
}

impl VmThread {
    /// Adds a table of nulls for this module, and gives its number.
    pub(crate) fn new_table(
        &mut self,
        module: &ModuleData,
        symbols: &Symbols,
        ty: TableType,
    ) -> Result<usize, Error> {
        let (block_type, Limits { min, max }) = (symbols.table_type(ty.element), ty.limits);
        let block = self.try_new_block(block_type, min).map_err(|Trapped| self.take_error())?;
        let block = block.ok_or_else(|| no_room(module, &format!("a table of {min} elements")))?;
        let table = Table { element: ty.element, max, block_type, block, capacity: min, holders: Vec::new() };
        self.wasm.tables.push(table);
        Ok(self.wasm.tables.len() - 1)
    }

    /// Gives `None` if the heap has no room.
    fn try_new_block(&mut self, ty: BlockType, length: u32) -> Result<Option<u64>, Trapped> {
        match self.new_block(ty, length.into()) {
            Err(Trapped) if self.pending.is_out_of_memory() => {
                self.pending = PendingTrap::default();
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    /// Gives the old size, or `None` if the table cannot grow so far.
    ///
    /// # Safety
    /// `element` is a value of this store with the type of the table's elements, and the caller keeps it alive.
    pub(crate) unsafe fn grow_table(
        &mut self,
        table: usize,
        count: u32,
        element: u64,
    ) -> Result<Option<u32>, Trapped> {
        let Table { max, capacity, .. } = self.wasm.tables[table];
        let (old, max) = (self.wasm.tables[table].size(), max.unwrap_or(u32::MAX));
        let Some(size) = old.checked_add(count).filter(|&size| size <= max) else { return Ok(None) };
        let roomy = capacity.saturating_add(capacity / 2).min(max);
        let fits = size <= capacity
            || (roomy > size && self.move_table(table, roomy)?)
            || self.move_table(table, size)?;
        if !fits {
            return Ok(None);
        }
        // SAFETY: the block has room, and the caller gives an element.
        unsafe {
            set_length(self.wasm.tables[table].block, size);
            self.in_strips(if element == 0 { 0 } else { count as usize }, SLOT_BYTES, |store, strip| {
                strip.for_each(|at| store.tables[table].set(old as usize + at, element))
            })?;
        }
        Ok(Some(old))
    }

    /// Moves a table to a larger block, in every instance that has it. Gives false if the heap has no room.
    fn move_table(&mut self, table: usize, capacity: u32) -> Result<bool, Trapped> {
        let (ty, size) = (self.wasm.tables[table].block_type, self.wasm.tables[table].size());
        let Some(block) = self.try_new_block(ty, capacity)? else { return Ok(false) };
        let first = (block as usize + BLOCK_HEADER_BYTES) as *mut u64;
        // SAFETY: the new block has room for the old one's cells, and nothing collects before the holders have it.
        unsafe {
            self.in_strips(size as usize, SLOT_BYTES, |store, strip| {
                first
                    .add(strip.start)
                    .copy_from_nonoverlapping(store.tables[table].cell(strip.start), strip.len())
            })?;
            set_length(block, size);
            let table = &mut self.wasm.tables[table];
            (table.block, table.capacity) = (block, capacity);
            table.holders.iter().for_each(|&global| *global = block);
        }
        Ok(true)
    }

    /// `table.init`, for the current instance's table with this index.
    pub(super) fn init_table(
        &mut self,
        index: u32,
        to: u32,
        from: u32,
        count: u32,
        segment: usize,
    ) -> Result<(), Trapped> {
        let instance = self.wasm.current();
        let (table, items) = (instance.table(index), &instance.sections.elements[segment].items);
        let length = if instance.is_element_dropped[segment] { 0 } else { items.len() };
        if !is_inside(from, count, length) || !is_inside(to, count, self.wasm.tables[table].size() as usize) {
            return Err(self.pending.trap(TrapKind::TableOutOfBounds));
        }
        // The items read only constants, so they give now what they would have given at instantiation.
        self.in_strips(count as usize, SLOT_BYTES, |store, strip| {
            let instance = store.current();
            let items = &instance.sections.elements[segment].items[from as usize..];
            // SAFETY: the range is checked, and validation has checked the items' type.
            strip.for_each(|at| unsafe {
                store.tables[table].set(to as usize + at, instance.evaluate(&items[at]))
            })
        })
    }
}
