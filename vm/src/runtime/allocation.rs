//! Making objects, and finding the roots for a collection.

use std::ops::Range;

use tierce_abi::{BLOCK_HEADER_BYTES, BlockHeader, FreeRun, Layout, VmContext};
use tierce_ir::{TrapKind, Type};

use super::{Activity, Machine, Trapped, segments};
use crate::heap::{Heap, Wanted};
use crate::platform;
use crate::recording::{Phase, in_phase};

/// # Safety
/// The context has this layout, and nothing else uses its runs meanwhile.
#[inline]
pub(super) unsafe fn runs_of<'c>(context: *mut VmContext, layout: &Layout) -> &'c mut [FreeRun] {
    // SAFETY: as the caller promises.
    unsafe { std::slice::from_raw_parts_mut(context.byte_add(layout.runs).cast(), layout.classes) }
}

impl Machine {
    /// # Safety
    /// `T` is how a `cell` is stored, and `cell` is a number.
    pub(crate) unsafe fn new_filled<T: Copy>(&mut self, cell: Type, values: &[T]) -> Result<u64, Trapped> {
        let block = self.new_block(cell, values.len() as u64)?;
        let first = (block as usize + BLOCK_HEADER_BYTES) as *mut T;
        // SAFETY: it is a fresh block of that many such cells.
        unsafe { first.copy_from_nonoverlapping(values.as_ptr(), values.len()) };
        self.initialised();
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
        self.initialised();
        Ok(block as u64)
    }

    /// Ends the making of an object, so that a thread that gets it without a lock still sees all of it. x86-64
    /// keeps stores in order, so there this only holds the compiler to it.
    #[inline(always)]
    pub(crate) fn initialised(&self) {
        if cfg!(target_arch = "x86_64") || self.has_threads() {
            std::sync::atomic::fence(std::sync::atomic::Ordering::Release);
        }
    }

    /// It is a safepoint only before the object exists.
    pub(crate) fn allocate(&mut self, wanted: Wanted) -> Result<usize, Trapped> {
        if let Some(object) = wanted.bump(self.runs()) {
            return Ok(object);
        }
        if !self.module.config.stress_collector
            // SAFETY: the runs are this thread's, and so are their pages.
            && let Some(object) = unsafe { wanted.sweep_on(self.runs()) }
        {
            return Ok(object);
        }
        let take = |machine: &mut Self, is_urgent: bool| {
            let claim = |heap: &mut Heap| if heap.is_due() && !is_urgent { None } else { heap.claim(wanted) };
            // SAFETY: the slots were just claimed for this.
            machine.common.heap.with(claim).map(|slots| unsafe { wanted.take_from(slots, machine.runs()) })
        };
        let object = match take(self, false) {
            // No collection can make room for more than the limit.
            None if self.common.heap.with(|heap| heap.could_hold(wanted)) => self.make_room(take)?,
            object => object,
        };
        object.ok_or_else(|| self.trap(TrapKind::OutOfMemory))
    }

    /// Collects, and then tries `take` again, which is told whether that is the last try.
    pub(super) fn make_room<R>(
        &mut self,
        take: impl Fn(&mut Self, bool) -> Option<R>,
    ) -> Result<Option<R>, Trapped> {
        self.alone(|machine| {
            // Another thread may have collected while this one waited.
            if let Some(taken) = machine.has_threads().then(|| take(machine, false)).flatten() {
                return Ok(Some(taken));
            }
            // Once the run has failed, the threads that have queued here must not each start a collection.
            if !matches!(machine.activity, Activity::Idle) {
                machine.poll()?;
            }
            machine.collect().map(|()| take(machine, true))
        })
    }

    /// Hands the pages that this thread allocates from back to the heap.
    pub(super) fn return_pages(&mut self) {
        let heap = &self.common().heap;
        // SAFETY: the runs are of this heap.
        heap.with(|heap| unsafe { heap.take_back(self.runs()) });
    }

    /// What may hold references on both stacks, from the saved `registers` up.
    pub(super) fn stacks_in_use(&self, registers: &[usize]) -> [Range<usize>; 2] {
        match self.activity {
            Activity::Idle => [0..0, 0..0],
            _ => {
                let lowest = match self.is_on_own_stack() {
                    true => std::hint::black_box(registers).as_ptr() as usize,
                    false => {
                        segments::below_waiting_frames(&self.stack)
                            .expect("`admit` has found the way back")
                            .end
                    }
                };
                [lowest..self.stack.end, self.values_bottom as usize..self.values_top as usize]
            }
        }
    }

    /// For a thread that is alone, as the host is after [`admit`](Self::admit).
    pub(crate) fn collect(&mut self) -> Result<(), Trapped> {
        let can_stop = self.module.config.interruptible && !matches!(self.activity, Activity::Idle);
        self.collect_unless_stopped(can_stop);
        if can_stop { self.poll() } else { Ok(()) }
    }

    /// With `can_stop`, a request to stop ends the collection, and is left for the caller to answer.
    #[inline(never)]
    pub(super) fn collect_unless_stopped(&mut self, can_stop: bool) {
        let registers = platform::saved_registers();
        let mut threads = self.other_threads();
        threads.push((self.context, self.stacks_in_use(&registers)));
        let layout = self.module.layout;
        let globals = self.globals as usize..self.globals as usize + 8 * self.module.program.globals.len();
        let of_threads = threads.iter().flat_map(|(context, [native, values])| {
            [
                native.clone(),
                values.clone(),
                *context as usize + layout.spill..*context as usize + layout.bytes,
            ]
        });
        // SAFETY: each range is mapped and aligned.
        let words = of_threads.chain([globals]).flat_map(|range| unsafe { platform::words_in(range) });
        let (stop, held) = (can_stop.then(|| self.control.stop()), self.common.roots.held());
        self.common.heap.with(|heap| {
            // SAFETY: no thread is allocating, and the runs are of this heap.
            threads.iter().for_each(|&(context, _)| unsafe { heap.take_back(runs_of(context, &layout)) });
            in_phase(&self.module, Phase::Collecting, || heap.collect(words.chain(held), stop));
        });
        std::hint::black_box(&registers);
    }

    /// Clears the operands of earlier calls, which would pass for references.
    pub(crate) fn forget_operands(&mut self) {
        // SAFETY: that is the spill area's size, and the host has control, so nothing waits there.
        unsafe { self.spill().write_bytes(0, self.module.layout.spill_capacity()) }
    }
}
