//! The instructions that load, store, allocate and test types.

use tierce_abi::{BLOCK_HEADER_BYTES, BlockHeader};
use tierce_ir::{BlockType, StructId, TrapKind, Type};

use super::formats::Format;
use super::{Interpreter, keep_apart};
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
    unsafe fn cell<F: Format>(&mut self, block: Slot, index: u64) -> Result<*mut F::Cell, Trapped> {
        // SAFETY: the slot holds null or a block of such cells. A freed block has the length 0.
        unsafe {
            let block = self.object(block)?.cast::<BlockHeader>();
            let (last, wraps) = index.overflowing_add(F::CELLS - 1);
            if wraps || last >= cells::load(&raw mut (*block).length, MAY_RACE) {
                return Err(match F::CELLS {
                    1 => self.thread.pending.bad_index(index, block as u64),
                    _ => self.thread.pending.bad_indices(index, last, block as u64),
                });
            }
            Ok(block.byte_add(BLOCK_HEADER_BYTES).cast::<F::Cell>().add(index as usize))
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
    pub(super) unsafe fn load(&self, d: Slot, cell: *mut u64) {
        // SAFETY: see above.
        unsafe { self.set(d, cells::load(cell, MAY_RACE)) }
    }

    /// For a field, a global or a cell of `M`, each of which is a whole slot.
    #[inline(always)]
    pub(super) unsafe fn store<T: CellValue>(cell: *mut u64, value: T) {
        // SAFETY: see above.
        unsafe { T::store(cell.cast(), Values::One(value), MAY_RACE) }
    }

    #[inline(always)]
    pub(super) unsafe fn load_cell<F: Format>(
        &mut self,
        d: Slot,
        block: Slot,
        index: u64,
    ) -> Result<(), Trapped> {
        // SAFETY: see above.
        unsafe { self.cell::<F>(block, index).map(|cell| self.set(d, F::load(cell, MAY_RACE))) }
    }

    #[inline(always)]
    pub(super) unsafe fn store_cell<F: Format>(
        &mut self,
        block: Slot,
        index: u64,
        value: u64,
    ) -> Result<(), Trapped> {
        // SAFETY: see above.
        unsafe { F::store(self.cell::<F>(block, index)?, value, MAY_RACE) };
        keep_apart();
        Ok(())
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

    /// `d = a as wanted`, where `fits` tells whether it has that type.
    #[inline(always)]
    pub(super) unsafe fn cast(&mut self, d: Slot, a: Slot, wanted: Type, fits: bool) -> Result<(), Trapped> {
        // SAFETY: the slots are the running instruction's, and `a` holds an `any`.
        unsafe {
            match self.get(a) {
                object if fits || object == 0 => self.set(d, object),
                object => return Err(self.thread.wrong_type(object, wanted)),
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) unsafe fn new_block(&mut self, d: Slot, ty: BlockType, length: Slot) -> Result<(), Trapped> {
        // SAFETY: the slots are the running instruction's.
        unsafe {
            self.sync_stack_top();
            let block = self.thread.new_block(ty, self.get(length))?;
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
