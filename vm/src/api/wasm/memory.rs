//! The host's access to an instance's linear memory.

use std::ops::Range;

use tierce_ir::TrapKind;

use crate::{Error, I32, Result, Store, Trap};

/// The linear memory of the current WebAssembly instance, whether it is exported or not.
impl<T> Store<T> {
    /// All its bytes. There are none if the instance has no memory.
    pub fn linear_memory(&self) -> &[u8] {
        self.memory_number().map_or(&[], |memory| self.thread.wasm.memories[memory].mapping.bytes())
    }

    /// All its bytes, to write.
    pub fn linear_memory_mut(&mut self) -> Result<&mut [u8]> {
        self.thread.check_host_access()?;
        Ok(match self.memory_number() {
            Some(memory) => self.thread.wasm.memories[memory].mapping.bytes_mut(),
            None => &mut [],
        })
    }

    /// All its bytes and the host's data, to use both at once.
    pub fn linear_memory_and_data(&mut self) -> Result<(&mut [u8], &mut T)> {
        let data = std::ptr::from_mut(self.data_mut());
        // SAFETY: the data has an allocation of its own, and the store stays borrowed.
        Ok((self.linear_memory_mut()?, unsafe { &mut *data }))
    }

    /// The bytes at an address and a length that the guest has given, both unsigned. If they are not all inside the
    /// memory, this is the trap `out of bounds`.
    pub fn linear_slice(&self, address: I32, length: I32) -> Result<&[u8]> {
        self.checked_range(address, length).map(|range| &self.linear_memory()[range])
    }

    /// Like [`linear_slice`](Self::linear_slice), to write.
    pub fn linear_slice_mut(&mut self, address: I32, length: I32) -> Result<&mut [u8]> {
        let range = self.checked_range(address, length)?;
        Ok(&mut self.linear_memory_mut()?[range])
    }

    /// Adds pages of 64 KiB, and gives the old size in pages. Where `memory.grow` would give -1, this is the trap
    /// `out of memory`.
    pub fn grow_linear_memory(&mut self, pages: u32) -> Result<u32> {
        let memory = self.memory_number().ok_or_else(|| Error::usage("the instance has no linear memory"))?;
        self.thread.check_host_access()?;
        let refusal =
            || Trap::new(TrapKind::OutOfMemory, format!("the memory cannot grow by {pages} pages")).into();
        self.thread.grow_memory(memory, pages).map_err(|_| self.thread.take_error())?.ok_or_else(refusal)
    }

    fn memory_number(&self) -> Option<usize> {
        self.thread.is_wasm().then(|| self.thread.wasm.current().memory).flatten()
    }

    fn checked_range(&self, I32(address): I32, I32(length): I32) -> Result<Range<usize>> {
        let (address, length) = (address.cast_unsigned() as usize, length.cast_unsigned() as usize);
        let size = self.linear_memory().len();
        if address + length > size {
            let detail = format!("{length} bytes at address {address}, in a memory of {size}");
            return Err(Trap::new(TrapKind::OutOfBounds, detail).into());
        }
        Ok(address..address + length)
    }
}
