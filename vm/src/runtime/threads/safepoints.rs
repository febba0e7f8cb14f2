//! Stopping the world, for a collection or for a host function that is lent the store.
//!
//! A thread is *running*, *aside* or *alone*. It steps aside before it waits for anything, having said where its
//! stacks are, and touches no guest data until it is back. A thread that wants to be alone raises the others'
//! contexts, so that each steps aside at its next call or loop iteration, and waits until none is running.
//! Threads that were parked meanwhile run before anyone is alone again, so none of them starves.

use std::ops::Range;
use std::sync::MutexGuard;
use std::sync::atomic::Ordering::Relaxed;

use tierce_abi::VmContext;
use tierce_ir::TrapKind;

use super::{State, Team};
use crate::platform;
use crate::recording::{Phase, in_phase};
use crate::runtime::{Machine, Trapped};

/// The default is how a team starts: its first thread is alone.
#[derive(Default)]
pub(super) struct World {
    /// Whether no thread is alone.
    is_shared: bool,
    running: usize,
    /// The threads that wait to be alone.
    stoppers: usize,
    /// The threads that wait for the next restart.
    parked: usize,
    restarts: u64,
}

impl State {
    pub(super) fn raise_all(&self) {
        self.members.values().for_each(|member| member.context.raise(1));
    }
}

impl Team {
    /// Has every thread look for a request to stop.
    pub(in crate::runtime) fn alert(&self) {
        self.state.lock().raise_all();
    }

    pub(super) fn stop_running(&self, state: &mut State) {
        state.world.running -= 1;
        if state.world.running == 0 {
            self.quiet.notify_one();
        }
    }
}

/// Brings its thread back, after a host function's panic too.
struct Aside<'m>(&'m mut Machine);

impl Drop for Aside<'_> {
    fn drop(&mut self) {
        self.0.step_back();
    }
}

/// Keeps the frames of `work` below the part of the stack that a collection reads.
#[inline(never)]
fn below<R>(work: impl FnOnce() -> R) -> R {
    work()
}

impl Machine {
    /// Does what may take any time, and touches no guest data. It is a safepoint.
    #[inline(always)]
    pub(crate) fn aside<R>(&mut self, work: impl FnOnce() -> R) -> R {
        if self.seat.as_ref().is_some_and(|seat| !seat.is_alone) { self.step_aside(work) } else { work() }
    }

    #[inline(never)]
    fn step_aside<R>(&mut self, work: impl FnOnce() -> R) -> R {
        let registers = platform::saved_registers();
        drop(self.leave_stacks(&registers));
        // SAFETY: the machine keeps its module alive.
        let result = in_phase(unsafe { &*std::sync::Arc::as_ptr(&self.module) }, Phase::Aside, || {
            let _aside = Aside(self);
            below(work)
        });
        std::hint::black_box(&registers);
        result
    }

    fn leave_stacks<'t>(&mut self, registers: &[usize]) -> MutexGuard<'t, State> {
        let (team, number) = self.team();
        let mut state = team.state.lock();
        state.member(number).stacks = self.stacks_in_use(registers);
        team.stop_running(&mut state);
        state
    }

    pub(super) fn step_back(&mut self) {
        let (team, _) = self.team();
        let mut state = team.state.lock();
        if state.world.is_shared && state.world.stoppers == 0 {
            state.world.running += 1;
        } else {
            state.world.parked += 1;
            let restarts = state.world.restarts;
            state = team.restarted.wait_while(state, |state| state.world.restarts == restarts);
        }
        self.settle(&mut state);
    }

    /// Lowers this thread's context, unless something still needs its attention.
    fn settle(&mut self, state: &mut State) {
        let is_wanted =
            state.world.stoppers > 0 || !state.failures.is_empty() || self.control.stop().load(Relaxed) != 0;
        let context = &state.member(self.seat().number).context;
        context.stop().store(is_wanted.into(), Relaxed);
        context.stack_limit().store(if is_wanted { usize::MAX } else { self.stack_limit() }, Relaxed);
    }

    /// Does `work` while no other thread runs. It is a safepoint before `work`, but not after it.
    #[inline]
    pub(in crate::runtime) fn alone<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        let must_stop = self.seat.as_ref().is_some_and(|seat| !seat.is_alone);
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
        let (registers, (team, _)) = (platform::saved_registers(), self.team());
        let mut state = self.leave_stacks(&registers);
        state.world.stoppers += 1;
        state.raise_all();
        state = team.quiet.wait_while(state, |state| state.world.running > 0 || !state.world.is_shared);
        std::hint::black_box(&registers);
        state.world.stoppers -= 1;
        (state.world.is_shared, self.seat().is_alone) = (false, true);
        self.gather_fuel(&mut state);
    }

    #[inline(never)]
    pub(super) fn restart_world(&mut self) {
        let (team, _) = self.team();
        let mut state = team.state.lock();
        self.return_fuel(&mut state);
        (state.world.is_shared, self.seat().is_alone) = (true, false);
        state.world.running = 1 + std::mem::take(&mut state.world.parked);
        state.world.restarts += 1;
        team.restarted.notify_all();
        self.settle(&mut state);
    }

    /// Answers a raised context: waits while another thread is alone, and traps if the run is to end.
    #[cold]
    #[inline(never)]
    pub(crate) fn heed(&mut self) -> Result<(), Trapped> {
        if !self.has_threads() {
            return Err(self.stopped());
        }
        self.aside(|| ());
        if let Some(kind) = self.control.deliver() {
            return Err(self.trap(kind));
        }
        let has_failed = !self.team().0.state.lock().failures.is_empty();
        if has_failed {
            Err(self.trap_with(TrapKind::Interrupted, "another thread has failed".into()))
        } else {
            Ok(())
        }
    }

    /// The context of each other thread, and its stacks in use. This one must be alone.
    pub(in crate::runtime) fn other_threads(&mut self) -> Vec<(*mut VmContext, [Range<usize>; 2])> {
        let Some(seat) = &self.seat else { return Vec::new() };
        let state = seat.team.state.lock();
        let others = state.members.iter().filter(|&(&number, _)| number != seat.number);
        others.map(|(_, member)| (member.context.get(), member.stacks.clone())).collect()
    }
}
