//! Making objects, and finding the roots for a collection.

use tierce_ir::{TrapKind, Type};
use tierce_jit::abi::BlockHeader;

use super::{Activity, Machine, Trapped};
use crate::heap::Wanted;
use crate::platform;

impl Machine {
    /// # Safety
    /// `T` is how a `cell` is stored, and `cell` is a number.
    pub(crate) unsafe fn new_filled<T: Copy>(&mut self, cell: Type, values: &[T]) -> Result<u64, Trapped> {
        let block = self.new_block(cell, values.len() as u64)?;
        // SAFETY: it is a fresh block of that many such cells.
        unsafe { self.cells(block)? }.copy_from_slice(values);
        Ok(block)
    }

    pub(crate) fn new_block(&mut self, cell: Type, length: u64) -> Result<u64, Trapped> {
        if (length as i64) < 0 {
            return Err(self.trap_with(TrapKind::NegativeLength, (length as i64).to_string()));
        }
        let wanted = Wanted::block(cell, length).ok_or_else(|| self.trap(TrapKind::OutOfMemory))?;
        let block = self.allocate(wanted)?;
        // SAFETY: it is a fresh, zeroed block with room for this length.
        unsafe { (*(block as *mut BlockHeader)).length = length };
        Ok(block as u64)
    }

    pub(crate) fn allocate(&mut self, wanted: Wanted) -> Result<usize, Trapped> {
        if let Some(object) = wanted.bump(self.runs()) {
            return Ok(object);
        }
        let runs = std::ptr::from_mut(self.runs());
        // SAFETY: the runs are in the context, apart from the rest of the machine.
        let take = |machine: &mut Self| machine.heap.allocate(wanted, unsafe { &mut *runs });
        if let Some(object) = if self.heap.is_due() { None } else { take(self) } {
            return Ok(object);
        }
        self.collect()?;
        take(self).ok_or_else(|| self.trap(TrapKind::OutOfMemory))
    }

    /// Guest code may always do this, and the host after [`admit`](Self::admit).
    #[inline(never)]
    pub(crate) fn collect(&mut self) -> Result<(), Trapped> {
        let registers = platform::saved_registers();
        let (native, values) = match self.activity {
            Activity::Idle => (0..0, 0..0),
            _ => (
                std::hint::black_box(&registers).as_ptr() as usize..self.stack.end,
                self.values_bottom as usize..self.values_top as usize,
            ),
        };
        let (context, layout) = (self.context as usize, self.module.layout);
        let globals = context + layout.globals..context + layout.runs;
        let spill = context + layout.spill..context + layout.bytes;
        let addresses = [native, values, globals, spill].into_iter().flat_map(|range| range.step_by(8));
        // SAFETY: each range is mapped and aligned; a volatile read takes whatever bits are there.
        let words = addresses.map(|address| unsafe { (address as *const usize).read_volatile() });
        let runs = std::ptr::from_mut(self.runs());
        let can_stop = self.module.config.interruptible && !matches!(self.activity, Activity::Idle);
        let stop = can_stop.then(|| self.control.stop());
        // SAFETY: the runs are in the context, apart from the rest of the machine.
        self.heap.collect(words.chain(self.roots.held()), unsafe { &mut *runs }, stop);
        if can_stop { self.poll() } else { Ok(()) }
    }

    /// Clears the operands of earlier calls, which would pass for references.
    pub(crate) fn forget_operands(&mut self) {
        // SAFETY: that is the spill area's size, and the host has control, so nothing waits there.
        unsafe { self.spill().write_bytes(0, self.module.layout.spill_capacity()) }
    }
}
