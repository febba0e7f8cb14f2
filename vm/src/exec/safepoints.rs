//! A thread's safepoints: the places where it may be stopped for good, or wait while another thread has stopped the
//! world.
//!
//! `runtime::threads` has the protocol. What is added here is that a thread which stops running first saves its
//! registers on its stack, where a collection finds the references in them.

use std::sync::Arc;

use tierce_ir::TrapKind;

use super::VmThread;
use crate::module::Phase;
use crate::platform;
use crate::runtime::{ThreadGroup, ThreadHandle, Trapped};

/// Leaves the blocking region when it is dropped, so also after a host function's panic.
struct BlockingRegion<'t>(&'t mut VmThread);

impl Drop for BlockingRegion<'_> {
    fn drop(&mut self) {
        self.0.leave_blocking_region();
    }
}

/// Keeps the frames of `work` below the part of the stack that a collection reads.
#[inline(never)]
fn in_new_frame<R>(work: impl FnOnce() -> R) -> R {
    work()
}

const HAS_THREADS: &str = "the program has threads";

impl VmThread {
    pub(super) fn handle(&mut self) -> &mut ThreadHandle {
        self.handle.as_mut().expect(HAS_THREADS)
    }

    /// The thread group, for a method that changes the thread while it holds this. It must not outlast that method.
    pub(super) fn group<'g>(&mut self) -> &'g ThreadGroup {
        // SAFETY: the thread keeps its group alive.
        unsafe { &*Arc::as_ptr(self.handle().group()) }
    }

    #[inline(always)]
    fn others_may_run(&self) -> bool {
        self.handle.as_ref().is_some_and(|handle| !handle.has_stopped_world())
    }

    /// A safepoint, at which the run may end.
    #[inline]
    pub(super) fn poll(&mut self) -> Result<(), Trapped> {
        if self.context.safepoint_requested() { self.handle_safepoint() } else { Ok(()) }
    }

    /// Waits while another thread has stopped the world, and traps if the run is to end.
    #[cold]
    #[inline(never)]
    pub(super) fn handle_safepoint(&mut self) -> Result<(), Trapped> {
        if !self.has_threads() {
            return Err(self.trap_for_stop());
        }
        self.blocking_region(|| ());
        if let Some(kind) = self.control.deliver() {
            return Err(self.pending.trap(kind));
        }
        if self.group().has_failed() {
            return Err(self.pending.trap_with(TrapKind::Interrupted, "another thread has failed".into()));
        }
        Ok(())
    }

    /// Traps for the request to stop or, if there is none, for the stack limit.
    #[cold]
    #[inline(never)]
    pub(super) fn trap_for_stop(&mut self) -> Trapped {
        self.pending.trap(self.control.deliver().unwrap_or(TrapKind::StackOverflow))
    }

    /// Handles a stack pointer that is below the context's limit. Either the stack is that deep, or another thread has
    /// raised the limit to request a safepoint.
    #[cold]
    #[inline(never)]
    pub(super) fn handle_stack_limit(&mut self) -> Result<(), Trapped> {
        if self.has_threads() {
            self.handle_safepoint()?;
        } else {
            self.poll()?;
        }
        self.grow_stacks(self.stacks.native_depth())
    }

    /// Handles an interpreter's frame that is past the value stack's limit.
    #[cold]
    #[inline(never)]
    pub(super) fn handle_value_limit(&mut self, frame: *mut u64) -> Result<(), Trapped> {
        self.grow_stacks(self.stacks.value_depth(frame))
    }

    fn grow_stacks(&mut self, depth: usize) -> Result<(), Trapped> {
        let fits = self.stacks.grow_to(depth, self.context.stack_limit());
        if fits { Ok(()) } else { Err(self.pending.trap(TrapKind::StackOverflow)) }
    }

    /// Does work that may take any time, and that touches no guest data. Other threads may collect meanwhile.
    #[inline(always)]
    pub(crate) fn blocking_region<R>(&mut self, work: impl FnOnce() -> R) -> R {
        if self.others_may_run() { self.run_blocked(|_| work()) } else { work() }
    }

    /// The same in a program that forks, for work that needs the thread's handle.
    #[inline(always)]
    pub(super) fn blocking_region_with<R>(&mut self, work: impl FnOnce(&mut ThreadHandle) -> R) -> R {
        if self.others_may_run() {
            self.run_blocked(|thread| work(thread.handle()))
        } else {
            work(self.handle())
        }
    }

    #[inline(never)]
    fn run_blocked<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        let registers = platform::saved_registers();
        let roots = self.stacks.roots(&registers);
        self.handle().enter_blocking_region(roots);
        // SAFETY: the thread keeps its module alive.
        let module = unsafe { &*Arc::as_ptr(&self.module) };
        let result = module.in_phase(Phase::Blocked, || {
            let region = BlockingRegion(self);
            in_new_frame(|| work(region.0))
        });
        std::hint::black_box(&registers);
        result
    }

    pub(super) fn leave_blocking_region(&self) {
        self.handle.as_ref().expect(HAS_THREADS).leave_blocking_region(&self.stacks, self.control.stop());
    }

    /// Does `work` while no other thread runs. It is a safepoint before `work`, but not after it.
    #[inline]
    pub(super) fn with_world_stopped<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        let must_stop = self.others_may_run();
        if must_stop {
            self.stop_world();
        }
        let result = work(self);
        if must_stop {
            self.restart_world();
        }
        result
    }

    #[inline(never)]
    pub(super) fn stop_world(&mut self) {
        let registers = platform::saved_registers();
        let roots = self.stacks.roots(&registers);
        self.handle.as_mut().expect(HAS_THREADS).stop_world(roots, &mut self.context);
        std::hint::black_box(&registers);
    }

    #[inline(never)]
    pub(super) fn restart_world(&mut self) {
        let handle = self.handle.as_mut().expect(HAS_THREADS);
        handle.restart_world(&mut self.context, &self.stacks, self.control.stop());
    }
}
