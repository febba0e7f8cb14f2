//! Stopping the world, for a collection or for a host function that is lent the store.
//!
//! A thread is in one of three states:
//!
//! - *running* guest code;
//! - in a *blocking region*. It enters one before it waits for anything, and says which part of its stacks is in use.
//!   It touches no guest data there. If the world is stopped when it wants to leave, it *parks* until the restart;
//! - it has *stopped the world*. To get there it requests a safepoint of every thread, so that each enters a blocking
//!   region at its next call or loop iteration, and waits until none is running.
//!
//! Threads that were parked run before the world is stopped again, so none of them starves.

use std::sync::MutexGuard;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use tierce_abi::VmContext;

use super::{State, ThreadGroup, ThreadHandle};
use crate::runtime::stacks::StackRoots;
use crate::runtime::{CallStacks, ContextPtr};

/// The default is how a group starts: its main thread has stopped the world.
#[derive(Default)]
pub(super) struct World {
    /// False while some thread has stopped it.
    is_running: bool,
    /// How many threads are running.
    running: usize,
    /// How many wait to stop the world.
    stoppers: usize,
    /// How many wait for the next restart.
    parked: usize,
    restarts: u64,
}

impl State {
    pub(super) fn request_safepoints(&self) {
        self.members.values().for_each(|member| member.context.request_safepoint(1));
    }
}

impl ThreadGroup {
    /// Has every thread look for a request to stop.
    pub(in crate::runtime) fn request_safepoints(&self) {
        self.state.lock().request_safepoints();
    }

    pub(super) fn stop_running(&self, state: &mut State) {
        state.world.running -= 1;
        if state.world.running == 0 {
            self.all_stopped.notify_one();
        }
    }
}

/// In these, `stop` is the instance's request to stop.
impl ThreadHandle {
    #[inline]
    pub(crate) fn has_stopped_world(&self) -> bool {
        self.has_stopped_world
    }

    pub(crate) fn enter_blocking_region(&self, roots: StackRoots) {
        drop(self.stop_running(roots));
    }

    fn stop_running(&self, roots: StackRoots) -> MutexGuard<'_, State> {
        let mut state = self.group.state.lock();
        state.member(self.number).roots = roots;
        self.group.stop_running(&mut state);
        state
    }

    /// Waits until this thread may run. A new thread starts in a blocking region.
    pub(crate) fn leave_blocking_region(&self, stacks: &CallStacks, stop: &AtomicUsize) {
        let mut state = self.group.state.lock();
        if state.world.is_running && state.world.stoppers == 0 {
            state.world.running += 1;
        } else {
            state.world.parked += 1;
            let restarts = state.world.restarts;
            state = self.group.restarted.wait_while(state, |state| state.world.restarts == restarts);
        }
        self.update_request(&mut state, stacks, stop);
    }

    /// Clears the request for a safepoint in this thread's context, unless there is still a reason for one.
    fn update_request(&self, state: &mut State, stacks: &CallStacks, stop: &AtomicUsize) {
        let is_requested = state.world.stoppers > 0 || !state.failures.is_empty() || stop.load(Relaxed) != 0;
        let context = &state.member(self.number).context;
        context.stop().store(is_requested.into(), Relaxed);
        context.stack_limit().store(if is_requested { usize::MAX } else { stacks.native_limit() }, Relaxed);
    }

    /// Waits until no other thread runs, and moves all fuel to `context`. Another thread may stop the world first, and
    /// collect, so `roots` must be right.
    pub(crate) fn stop_world(&mut self, roots: StackRoots, context: &mut ContextPtr) {
        let mut state = self.stop_running(roots);
        state.world.stoppers += 1;
        state.request_safepoints();
        let must_wait = |state: &mut State| state.world.running > 0 || !state.world.is_running;
        state = self.group.all_stopped.wait_while(state, must_wait);
        state.world.stoppers -= 1;
        state.world.is_running = false;
        state.gather_fuel(context);
        drop(state);
        self.has_stopped_world = true;
    }

    pub(crate) fn restart_world(
        &mut self,
        context: &mut ContextPtr,
        stacks: &CallStacks,
        stop: &AtomicUsize,
    ) {
        self.has_stopped_world = false;
        let mut state = self.group.state.lock();
        state.return_fuel(context);
        state.world.is_running = true;
        state.world.running = 1 + std::mem::take(&mut state.world.parked);
        state.world.restarts += 1;
        self.group.restarted.notify_all();
        self.update_request(&mut state, stacks, stop);
    }

    /// The context and the stack roots of each other thread. This one must have stopped the world.
    pub(crate) fn other_threads(&self) -> Vec<(*mut VmContext, StackRoots)> {
        let state = self.group.state.lock();
        let others = state.members.iter().filter(|&(&number, _)| number != self.number);
        others.map(|(_, member)| (member.context.get(), member.roots.clone())).collect()
    }
}
