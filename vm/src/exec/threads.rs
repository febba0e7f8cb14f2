//! `fork`, `join`, `acquire` and `release`, and the main thread's part in a program that forks.

use std::panic::{AssertUnwindSafe, catch_unwind};

use tierce_ir::{FuncId, LockId, TrapKind};

use super::{Activity, VmThread};
use crate::module::Procedure;
use crate::process::thread::Thread;
use crate::runtime::stacks::StackPair;
use crate::runtime::threads::system_limits::{self, ThreadPermit};
use crate::runtime::threads::{NewThread, PaidCharge, ThreadCost, Wait};
use crate::runtime::{Failure, ThreadHandle, Trapped};

/// The size of a system thread's own stack. It is small, as the thread at once moves to a guest's stack.
const SYSTEM_STACK: usize = 256 << 10;

/// A thread that has yet to run, with its arguments spilled.
struct Forked {
    thread: Box<VmThread>,
    stacks: StackPair,
    procedure: FuncId,
    charge: Option<PaidCharge>,
}

// SAFETY: the thread is new, and shares only what is made for sharing.
unsafe impl Send for Forked {}

impl Forked {
    fn run(self) {
        let Self { mut thread, mut stacks, procedure, charge } = self;
        let module = thread.module.clone();
        let (group, number) = (thread.handle().group().clone(), thread.handle().number());
        thread.leave_blocking_region();
        let observed = module.observe_thread(thread.addresses());
        // SAFETY: the arguments are spilled, and the thread has adopted these stacks.
        let run = || corosensei::on_stack(&mut stacks, || unsafe { thread.run(module.procedure(procedure)) });
        let outcome = catch_unwind(AssertUnwindSafe(run));
        drop(observed);
        let outcome = outcome.unwrap_or_else(|payload| Err(thread.pending.fail(Failure::Panic(payload))));
        thread.end_guest_code(&outcome);
        thread.release_free_runs();
        group.return_fuel(&mut thread.context);
        // Stacks that are kept would no longer count against the limit on memory.
        let keeps_stacks = module.config.max_memory.is_none() && !thread.stacks.has_been_deep();
        let stacks = keeps_stacks.then_some(stacks);
        // The host's call may end as soon as this thread has left the group.
        drop((thread, module, charge));
        group.remove_running(number, stacks);
    }
}

impl VmThread {
    /// # Safety
    /// `args` points at the procedure's arguments.
    pub(super) unsafe fn fork(&mut self, procedure: FuncId, args: *const u64) -> Result<(), Trapped> {
        let group = self.group();
        let old = group.take_old_threads();
        if !old.is_empty() {
            self.blocking_region(|| drop(old));
        }
        let (max_stack, charge) = self.pay_for_thread()?;
        let (layout, max_threads) = (self.module.layout, self.instance.max_threads.get());
        let child = self.handle().add_child(&layout, procedure, max_threads);
        let NewThread { handle, context, count, spare_stacks } =
            child.ok_or_else(|| self.too_many_threads())?;
        let number = handle.number();
        let (instance, hosts, control) =
            (self.instance.clone(), self.host_functions.clone(), self.control.clone());
        // SAFETY: the context is new, and the group keeps it until the thread is dropped.
        let mut thread = unsafe { Self::new(&self.module, instance, hosts, control, context, Some(handle)) };
        // SAFETY: the spill area has room for any procedure's arguments, and no collection starts while this
        // thread runs. From now on a collection finds them there.
        unsafe { thread.spill().copy_from_nonoverlapping(args, self.module.procedure(procedure).params) };
        let has_host = !self.module.requirements.imports.is_empty();
        let stacks = spare_stacks.map_or_else(|| system_limits::stacks(max_stack, count, has_host), Ok);
        let started = stacks.and_then(|mut stacks| {
            let depth = max_stack.min(stacks.depth());
            thread.adopt(&mut stacks, depth);
            thread.host_float_mode = self.host_float_mode;
            thread.activity = Activity::Running(std::ptr::null());
            let (forked, permit) = (Forked { thread, stacks, procedure, charge }, ThreadPermit::take()?);
            Thread::spawn("tierce-guest", SYSTEM_STACK, move || {
                forked.run();
                drop(permit);
            })
        });
        started.map(|thread| group.set_system_thread(number, thread)).map_err(|error| {
            group.remove_unstarted(number);
            let cause = format!("the system has room for only {}: {error}", count - 1);
            self.pending.trap_with(TrapKind::TooManyThreads, cause)
        })
    }

    fn too_many_threads(&mut self) -> Trapped {
        let cause = match self.instance.max_threads.get() {
            0 => "threads are off".into(),
            limit => format!("the limit is {limit}"),
        };
        self.pending.trap_with(TrapKind::TooManyThreads, cause)
    }

    /// Charges another thread to the memory limits, and returns the depth that its stacks may reach. It is a safepoint.
    fn pay_for_thread(&mut self) -> Result<(usize, Option<PaidCharge>), Trapped> {
        let max_stack = self.instance.max_stack.get();
        if !ThreadCost::is_charged(&self.module) {
            return Ok((max_stack, None));
        }
        let count = self.group().thread_count();
        if count > self.instance.max_threads.get() {
            return Err(self.too_many_threads());
        }
        let ThreadCost { max_stack, charge } = ThreadCost::of(&self.module, max_stack, count);
        let pay = |thread: &mut Self, _| PaidCharge::pay(&thread.instance, charge);
        let paid = match pay(self, false) {
            None => self.collect_and_retry(pay)?,
            paid => paid,
        };
        if paid.is_none() {
            let cause = format!("another thread needs {} bytes", charge.all.max(charge.heap));
            return Err(self.pending.trap_with(TrapKind::OutOfMemory, cause));
        }
        Ok((max_stack, paid))
    }

    pub(super) fn join(&mut self) -> Result<(), Trapped> {
        // In a program without a `fork` there is no thread to wait for.
        if self.has_threads() {
            self.wait(Wait::Children, |handle| handle.wait_for_children())
        } else {
            Ok(())
        }
    }

    pub(super) fn acquire(&mut self, lock: LockId) -> Result<(), Trapped> {
        if self.held_locks.contains(lock) {
            return Err(self.lock_misuse(lock, "already held"));
        }
        if self.has_threads() {
            self.acquire_among_threads(lock)?;
        }
        self.held_locks.set(lock, true);
        Ok(())
    }

    fn acquire_among_threads(&mut self, lock: LockId) -> Result<(), Trapped> {
        if !self.handle().try_lock(lock) {
            self.wait(Wait::Lock(lock), |handle| handle.lock(lock))
                .inspect_err(|_| self.handle().release(lock))?;
        }
        let handle = self.handle.as_mut().expect("the program has threads");
        handle.become_holder(lock, &self.module.program).or_else(|deadlock| {
            // The last holder may have ended only because the run has failed.
            self.poll()?;
            Err(self.pending.trap_with(TrapKind::Deadlock, deadlock))
        })
    }

    pub(super) fn release(&mut self, lock: LockId) -> Result<(), Trapped> {
        if !self.held_locks.contains(lock) {
            return Err(self.lock_misuse(lock, "not held"));
        }
        if let Some(handle) = &mut self.handle {
            handle.release(lock);
        }
        self.held_locks.set(lock, false);
        Ok(())
    }

    #[cold]
    fn lock_misuse(&mut self, lock: LockId, state: &str) -> Trapped {
        let cause = format!("`{}` is {state}", self.module.program.locks[lock]);
        self.pending.trap_with(TrapKind::LockMisuse, cause)
    }

    /// Runs `block`, which returns once `wait` is over. Traps instead if that would be a deadlock.
    fn wait(&mut self, wait: Wait, block: impl FnOnce(&mut ThreadHandle)) -> Result<(), Trapped> {
        let handle = self.handle.as_ref().expect("the program has threads");
        let begun = handle.begin_wait(wait, &self.module.program);
        begun.map_err(|deadlock| self.pending.trap_with(TrapKind::Deadlock, deadlock))?;
        self.blocking_region_with(block);
        self.handle().end_wait();
        // The wait may be over only because the run has failed.
        self.poll()
    }

    /// Whether any thread but this one is left.
    pub(super) fn has_other_threads(&self) -> bool {
        self.handle.as_ref().is_some_and(|handle| handle.group().thread_count() > 1)
    }

    /// Hands the pending trap, if there is one, to the group.
    fn end_guest_code(&mut self, outcome: &Result<u64, Trapped>) {
        let failure = outcome.is_err().then(|| std::mem::take(&mut self.pending));
        self.handle().end_guest_code(failure);
    }

    /// Runs the host's outermost call, until every thread has ended.
    ///
    /// # Safety
    /// As for [`run`](Self::run).
    #[inline(never)]
    pub(super) unsafe fn run_as_main_thread(&mut self, procedure: &Procedure) -> Result<u64, Trapped> {
        self.handle().begin_call(procedure.id);
        // SAFETY: as the caller promises.
        let outcome = unsafe {
            self.run_among_threads(procedure, |thread, outcome| {
                thread.end_guest_code(outcome);
                thread.blocking_region_with(|handle| handle.wait_for_all());
            })
        };
        self.group().clear_ended_threads();
        let Some(failure) = self.group().take_failure() else { return outcome };
        self.pending = failure;
        Err(Trapped)
    }

    /// Restarts the world for the length of a call from the host, and of `finish`.
    ///
    /// # Safety
    /// As for [`run`](Self::run).
    #[inline(never)]
    pub(super) unsafe fn run_among_threads(
        &mut self,
        procedure: &Procedure,
        finish: impl FnOnce(&mut Self, &Result<u64, Trapped>),
    ) -> Result<u64, Trapped> {
        self.restart_world();
        // SAFETY: as the caller promises, and the spill area is not empty. A collection finds the result there.
        let outcome = unsafe {
            let outcome = self.handle_stack_limit().and_then(|()| self.run(procedure));
            *self.spill() = *outcome.as_ref().unwrap_or(&0);
            outcome
        };
        finish(self, &outcome);
        self.stop_world();
        outcome
    }
}
