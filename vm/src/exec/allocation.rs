//! Making objects, and finding the roots for a collection.

use tierce_abi::{BLOCK_HEADER_BYTES, BlockHeader, FreeRun, block_tag};
use tierce_ir::{BlockType, TrapKind};

use super::{Activity, VmThread};
use crate::heap::{AllocRequest, Heap};
use crate::module::Phase;
use crate::platform;
use crate::runtime::cells::CellValue;
use crate::runtime::stacks::StackRoots;
use crate::runtime::{ContextPtr, ThreadHandle, Trapped};

impl VmThread {
    #[inline]
    pub(super) fn free_runs(&mut self) -> &mut [FreeRun] {
        // SAFETY: the context has the module's layout.
        unsafe { self.context.free_runs(&self.module.layout) }
    }

    /// A new block with these cells.
    ///
    /// # Safety
    /// The cells of `ty` are numbers, as wide as a `T`.
    pub(crate) unsafe fn new_filled<T: CellValue>(
        &mut self,
        ty: BlockType,
        values: &[T],
    ) -> Result<u64, Trapped> {
        let block = self.new_block(ty, values.len() as u64)?;
        let first = (block as usize + BLOCK_HEADER_BYTES) as *mut T;
        // SAFETY: it is a fresh block of that many such cells.
        unsafe { first.copy_from_nonoverlapping(values.as_ptr(), values.len()) };
        self.publication_fence();
        Ok(block)
    }

    pub(crate) fn new_block(&mut self, ty: BlockType, length: u64) -> Result<u64, Trapped> {
        if (length as i64) < 0 {
            return Err(self.pending.trap_with(TrapKind::NegativeLength, (length as i64).to_string()));
        }
        let cell = self.module.program.types.cell(ty);
        let request =
            AllocRequest::block(cell, length).ok_or_else(|| self.pending.trap(TrapKind::OutOfMemory))?;
        let block = self.allocate(request)?;
        // SAFETY: it is a fresh, zeroed block with room for this length.
        unsafe { (block as *mut BlockHeader).write(BlockHeader { length, freed: 0, tag: block_tag(ty) }) };
        self.publication_fence();
        Ok(block as u64)
    }

    /// Follows the initialisation of an object, so that a thread that gets it without a lock still sees all of it.
    /// x86-64 keeps stores in order, so there this only stops the compiler from reordering them.
    #[inline(always)]
    pub(super) fn publication_fence(&self) {
        if cfg!(target_arch = "x86_64") || self.has_threads() {
            std::sync::atomic::fence(std::sync::atomic::Ordering::Release);
        }
    }

    /// It is a safepoint only before the object exists.
    pub(crate) fn allocate(&mut self, request: AllocRequest) -> Result<usize, Trapped> {
        if let Some(object) = request.bump(self.free_runs()) {
            return Ok(object);
        }
        if !self.module.config.stress_collector
            // SAFETY: the runs are this thread's, and so are their pages.
            && let Some(object) = unsafe { request.sweep_for_next_run(self.free_runs()) }
        {
            return Ok(object);
        }
        let take = |thread: &mut Self, has_collected: bool| {
            let claim = |heap: &mut Heap| {
                if heap.is_collection_due() && !has_collected { None } else { heap.claim(request) }
            };
            // SAFETY: the slots were just claimed for this request.
            thread
                .instance
                .heap
                .with(claim)
                .map(|slots| unsafe { request.take_from(slots, thread.free_runs()) })
        };
        let object = match take(self, false) {
            // No collection can make room for an object that is larger than the limit.
            None if self.instance.heap.with(|heap| heap.fits_limits(request)) => {
                self.collect_and_retry(take)?
            }
            object => object,
        };
        object.ok_or_else(|| self.pending.trap(TrapKind::OutOfMemory))
    }

    /// Collects, and then tries `take` again. Its second argument says whether this thread has just collected.
    pub(super) fn collect_and_retry<R>(
        &mut self,
        take: impl Fn(&mut Self, bool) -> Option<R>,
    ) -> Result<Option<R>, Trapped> {
        self.with_world_stopped(|thread| {
            // Another thread may have collected while this one waited.
            if thread.has_threads()
                && let Some(taken) = take(thread, false)
            {
                return Ok(Some(taken));
            }
            // Once the run has failed, the threads that have queued here must not each start a collection.
            if !matches!(thread.activity, Activity::Idle) {
                thread.poll()?;
            }
            thread.collect().map(|()| take(thread, true))
        })
    }

    /// Hands the pages that this thread allocates from back to the heap.
    pub(super) fn release_free_runs(&mut self) {
        // SAFETY: the runs are of this heap.
        self.instance().heap.with(|heap| unsafe { heap.release_runs(self.free_runs()) });
    }

    /// The world must be stopped, as it is for the host after [`check_host_access`](Self::check_host_access).
    pub(crate) fn collect(&mut self) -> Result<(), Trapped> {
        let can_stop = self.module.config.interruptible && !matches!(self.activity, Activity::Idle);
        self.collect_unless_stopped(can_stop)?;
        if can_stop { self.poll() } else { Ok(()) }
    }

    /// With `can_stop`, a request to stop ends the collection, and is left for the caller to handle. It fails only if
    /// the destructor of a host object panics.
    ///
    /// The roots are each thread's stacks, spill area and exception, the globals, and what the host holds.
    #[inline(never)]
    pub(super) fn collect_unless_stopped(&mut self, can_stop: bool) -> Result<(), Trapped> {
        let registers = platform::saved_registers();
        let mut threads = self.handle.as_ref().map(ThreadHandle::other_threads).unwrap_or_default();
        let is_idle = matches!(self.activity, Activity::Idle);
        let own_roots = if is_idle { StackRoots::default() } else { self.stacks.roots(&registers) };
        threads.push((self.context.as_ptr(), own_roots));
        // SAFETY: the world is stopped, so the threads neither end nor use their contexts.
        let context_of = |context| unsafe { ContextPtr::new(context) };
        let layout = self.module.layout;
        let of_threads = threads.iter().flat_map(|(context, [native, values])| {
            [native.clone(), values.clone(), context_of(*context).spill_range(&layout)]
        });
        let globals = self.statics.globals_range(self.module.program.globals.len());
        // SAFETY: each range is mapped and aligned.
        let words = of_threads.chain([globals]).flat_map(|range| unsafe { platform::words_in(range) });
        #[cfg(feature = "wasm")]
        let words = words.chain(self.prepare_instances_for_collection());
        let (stop, held) = (can_stop.then(|| self.control.stop()), self.instance.roots.held());
        let thrown = threads.iter().map(|&(context, _)| context_of(context).exception() as usize);
        let dead = self.instance.heap.with(|heap| {
            for &(context, _) in &threads {
                // SAFETY: each context has this layout, and its runs are of this heap.
                unsafe { heap.release_runs(context_of(context).free_runs(&layout)) };
            }
            self.module.in_phase(Phase::Collecting, || heap.collect(words.chain(thrown).chain(held), stop))
        });
        std::hint::black_box(&registers);
        self.finalize(dead)
    }

    /// Clears the operands of earlier calls, which the collector would take for references.
    pub(crate) fn clear_spill_area(&mut self) {
        // SAFETY: that is the spill area's size, and the host has control, so no operand there is still needed.
        unsafe { self.spill().write_bytes(0, self.module.layout.spill_capacity()) }
    }
}
