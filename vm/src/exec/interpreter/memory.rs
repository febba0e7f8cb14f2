//! The instructions that load, store and allocate.

use tierce_abi::{BLOCK_HEADER_BYTES, BlockHeader};
use tierce_ir::{StructId, TrapKind, Type};

use super::Interpreter;
use crate::bytecode::Slot;
use crate::heap::AllocRequest;
use crate::runtime::Trapped;
use crate::runtime::cells::{self, CellValue, Values};

/// Addresses, each with its checks.
impl<const MAY_RACE: bool> Interpreter<'_, MAY_RACE> {
    #[inline(always)]
    unsafe fn object(&mut self, slot: Slot) -> Result<*mut u64, Trapped> {
        // SAFETY: the slot is the running instruction's.
        match unsafe { self.get(slot) } {
            0 => Err(self.thread.pending.trap(TrapKind::NullReference)),
            object => Ok(object as *mut u64),
        }
    }

    #[inline(always)]
    unsafe fn cell<T>(&mut self, block: Slot, index: u64) -> Result<*mut T, Trapped> {
        // SAFETY: the slot holds null or a block of `T`. A freed block has the length 0.
        unsafe {
            let block = self.object(block)?.cast::<BlockHeader>();
            if index >= cells::load(&raw mut (*block).length, MAY_RACE) {
                return Err(self.thread.pending.bad_index(index, block as u64));
            }
            Ok(block.byte_add(BLOCK_HEADER_BYTES).cast::<T>().add(index as usize))
        }
    }

    #[inline(always)]
    pub(super) unsafe fn field(&mut self, object: Slot, field: u32) -> Result<*mut u64, Trapped> {
        // SAFETY: the slot holds null or an object that has this field.
        unsafe { Ok(self.object(object)?.add(field as usize)) }
    }

    #[inline(always)]
    pub(super) fn global(&self, global: u32) -> *mut u64 {
        self.thread.statics.globals.wrapping_add(global as usize)
    }

    #[inline(always)]
    fn memory_cell(&mut self, index: u64) -> Result<*mut u64, Trapped> {
        match self.thread.statics.memory_cell(index) {
            Some(cell) => Ok(cell),
            None => Err(self.thread.pending.bad_address(index, self.thread.statics.memory.len())),
        }
    }
}

/// Accesses. Each is safe because its address has passed the checks above, and its value has the cell's type.
impl<const MAY_RACE: bool> Interpreter<'_, MAY_RACE> {
    #[inline(always)]
    pub(super) unsafe fn load<T: CellValue + Into<u64>>(&self, d: Slot, cell: *mut T) {
        // SAFETY: see above.
        unsafe { self.set(d, cells::load(cell, MAY_RACE).into()) }
    }

    /// For a field, a global or a cell of `M`, each of which is a whole slot.
    #[inline(always)]
    pub(super) unsafe fn store<T: CellValue>(cell: *mut u64, value: T) {
        // SAFETY: see above.
        unsafe { T::store(cell.cast(), Values::One(value), MAY_RACE) }
    }

    #[inline(always)]
    pub(super) unsafe fn load_cell<T: CellValue + Into<u64>>(
        &mut self,
        d: Slot,
        block: Slot,
        index: u64,
    ) -> Result<(), Trapped> {
        // SAFETY: see above.
        unsafe { self.cell::<T>(block, index).map(|cell| self.load(d, cell)) }
    }

    #[inline(always)]
    pub(super) unsafe fn store_cell<T: CellValue>(
        &mut self,
        block: Slot,
        index: u64,
        value: T,
    ) -> Result<(), Trapped> {
        // SAFETY: see above.
        unsafe { self.cell(block, index).map(|cell| T::store(cell, Values::One(value), MAY_RACE)) }
    }

    #[inline(always)]
    pub(super) unsafe fn load_field(&mut self, d: Slot, object: Slot, field: u32) -> Result<(), Trapped> {
        // SAFETY: see above.
        unsafe { self.field(object, field).map(|cell| self.load(d, cell)) }
    }

    #[inline(always)]
    pub(super) unsafe fn load_memory(&mut self, d: Slot, index: u64) -> Result<(), Trapped> {
        // SAFETY: see above.
        unsafe { self.memory_cell(index).map(|cell| self.load(d, cell)) }
    }

    #[inline(always)]
    pub(super) unsafe fn store_memory(&mut self, index: u64, value: Slot) -> Result<(), Trapped> {
        // SAFETY: see above.
        unsafe { self.memory_cell(index).map(|cell| Self::store(cell, self.get(value))) }
    }

    #[inline(always)]
    pub(super) unsafe fn length(&mut self, d: Slot, block: Slot) -> Result<(), Trapped> {
        // SAFETY: the slot holds null or a block.
        unsafe {
            match cells::extent(self.get(block)) {
                Ok((_, length)) => self.set(d, length as u64),
                Err(kind) => return Err(self.thread.pending.trap(kind)),
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) unsafe fn new_block(&mut self, d: Slot, cell: Type, length: Slot) -> Result<(), Trapped> {
        // SAFETY: the slots are the running instruction's.
        unsafe {
            self.sync_stack_top();
            let block = self.thread.new_block(cell, self.get(length))?;
            self.set(d, block);
        }
        Ok(())
    }

    /// The fields' values are in the slots from `first` on.
    #[inline(always)]
    pub(super) unsafe fn new_struct(
        &mut self,
        d: Slot,
        id: StructId,
        first: Slot,
        fields: u16,
    ) -> Result<(), Trapped> {
        let request = AllocRequest::structure(id, fields.into());
        // SAFETY: the slots are the running instruction's, and the object has room for the fields.
        unsafe {
            let object = match request.bump(self.thread.free_runs()) {
                Some(object) => object as *mut u64,
                None => {
                    self.sync_stack_top();
                    self.thread.allocate(request)? as *mut u64
                }
            };
            for field in 0..fields {
                // Volatile, so that this short loop does not become a call of `memcpy`.
                object.add(field.into()).write_volatile(self.get(first + field));
            }
            if MAY_RACE {
                self.thread.publication_fence();
            }
            self.set(d, object as u64);
        }
        Ok(())
    }
}
