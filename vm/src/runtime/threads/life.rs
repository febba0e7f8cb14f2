//! How threads start and end, the one that runs the host's call among them.

use std::panic::{AssertUnwindSafe, catch_unwind};

use tierce_ir::{Callee, FuncId, TrapKind};

use super::cost::Paid;
use super::room::{self, Permit};
use super::{FIRST, Member, Number, Seat, State, Team, Wait};
use crate::module::Procedure;
use crate::process::thread::Thread;
use crate::runtime::stacks::Stacks;
use crate::runtime::traps::{Failure, Pending};
use crate::runtime::{Activity, Machine, Trapped};

/// The system's stack for a thread, which at once moves to a guest's.
const SYSTEM_STACK: usize = 256 << 10;
const MOST_SPARE_STACKS: usize = 16;
/// The threads that ended last may still be on their way out, so a `fork` joins only those before them.
const MOST_UNJOINED: usize = 16;

/// A thread that has yet to run, with its arguments spilled.
struct Forked {
    machine: Box<Machine>,
    stacks: Stacks,
    procedure: FuncId,
    paid: Paid,
}

// SAFETY: the machine is new, and shares only what is made for that.
unsafe impl Send for Forked {}

impl Forked {
    fn run(self) {
        let Self { mut machine, mut stacks, procedure, paid } = self;
        let module = machine.module.clone();
        let team = machine.seat().team.clone();
        let number = machine.seat().number;
        machine.step_back();
        let enlisted = crate::recording::enlist(&module, machine.landmarks());
        // SAFETY: the arguments are spilled, and the machine has adopted these stacks.
        let run =
            || corosensei::on_stack(&mut stacks, || unsafe { machine.run(module.procedure(procedure)) });
        let outcome = catch_unwind(AssertUnwindSafe(run));
        drop(enlisted);
        let outcome = outcome.unwrap_or_else(|payload| Err(machine.fail(Failure::Panic(payload))));
        machine.wind_up(&outcome);
        machine.return_pages();
        machine.return_fuel(&mut team.state.lock());
        // Stacks that are kept would no longer count against the limit on memory.
        let stacks = Some(stacks).filter(|_| module.config.max_memory.is_none() && !machine.has_been_deep());
        // The host's call may end as soon as the team has let this thread go.
        drop((machine, module, paid));
        let mut state = team.state.lock();
        state.remove(number);
        team.stop_running(&mut state);
        if state.spare_stacks.len() < MOST_SPARE_STACKS {
            state.spare_stacks.extend(stacks);
        }
    }
}

impl State {
    /// Takes the system's thread of a member, which may have ended already.
    fn keep(&mut self, number: Number, thread: Thread) {
        match self.members.get_mut(&number) {
            Some(member) => member.thread = Some(thread),
            None => self.ended.push(thread),
        }
    }

    fn remove(&mut self, number: Number) {
        let Some(Member { thread, parent, .. }) = self.members.remove(&number) else { return };
        self.ended.extend(thread);
        if let Some(parent) = self.members.get_mut(&parent)
            && parent.children.remove(&number)
            && parent.children.is_empty()
        {
            parent.joined.notify_one();
        }
        if self.members.len() == 1 {
            self.member(FIRST).joined.notify_one();
        }
    }
}

impl Team {
    /// Has a thread that is aside wait while threads that it needs to end have not.
    fn wait_while(&self, number: Number, are_left: impl FnMut(&mut State) -> bool) {
        let mut state = self.state.lock();
        let joined = state.member(number).joined.clone();
        drop(joined.wait_while(state, are_left));
    }
}

impl Machine {
    /// # Safety
    /// `operands` points at the operands of a fork of `callee`.
    pub(in crate::runtime) unsafe fn fork(
        &mut self,
        callee: Callee,
        operands: *const u64,
    ) -> Result<(), Trapped> {
        let (procedure, args) = match callee {
            Callee::Direct(id) => (Some(id), operands),
            // SAFETY: the procedure value comes first.
            Callee::Indirect(_) => unsafe { (FuncId::from_value(*operands), operands.add(1)) },
        };
        let procedure = procedure.ok_or_else(|| self.trap(TrapKind::NullReference))?;
        let (team, parent) = self.team();
        self.join_old_threads();
        let (max_stack, paid) = self.pay_for_thread()?;
        let member = Member::new(&self.module, procedure, parent);
        let context = member.context.get();

        let mut state = team.state.lock();
        let count = state.members.len();
        self.admit_thread(count)?;
        state.forked += 1;
        let (number, spare) = (state.forked, state.spare_stacks.pop());
        state.members.insert(number, member);
        state.member(parent).children.insert(number);
        drop(state);

        let seat = Seat::new(self.seat().team.clone(), number);
        let mut machine =
            Self::with_context(&self.module, self.common.clone(), self.control.clone(), context, Some(seat));
        // SAFETY: the spill area has room for any procedure's arguments, and no collection starts while this
        // thread runs. From now on the next one finds them there.
        unsafe { machine.spill().copy_from_nonoverlapping(args, self.module.procedure(procedure).params) };
        let has_host = !self.common.imports.is_empty();
        let stacks = spare.map_or_else(|| room::stacks(max_stack, count, has_host), Ok);
        let started = stacks.and_then(|mut stacks| {
            let depth = max_stack.min(stacks.depth());
            machine.adopt(&mut stacks, depth);
            machine.host_float_mode = self.host_float_mode;
            machine.activity = Activity::Running(std::ptr::null());
            let (forked, permit) = (Forked { machine, stacks, procedure, paid }, Permit::take()?);
            Thread::spawn("tierce-guest", SYSTEM_STACK, move || {
                forked.run();
                drop(permit);
            })
        });
        started.map(|thread| team.state.lock().keep(number, thread)).map_err(|error| {
            team.state.lock().remove(number);
            self.trap_with(
                TrapKind::TooManyThreads,
                format!("the system has room for only {}: {error}", count - 1),
            )
        })
    }

    /// Frees the system's stacks of threads that ended a while ago. It is a safepoint.
    fn join_old_threads(&mut self) {
        let mut state = self.team().0.state.lock();
        let count = state.ended.len().saturating_sub(MOST_UNJOINED);
        let old: Vec<_> = state.ended.drain(..count).collect();
        drop(state);
        if !old.is_empty() {
            self.aside(|| drop(old));
        }
    }

    /// Joins the threads that have ended, and unmaps their stacks, before the host gets control.
    pub(in crate::runtime) fn clear_ended_threads(&mut self) {
        let mut state = self.team().0.state.lock();
        let leftovers = (std::mem::take(&mut state.ended), std::mem::take(&mut state.spare_stacks));
        drop((state, leftovers));
    }

    pub(in crate::runtime) fn join(&mut self) -> Result<(), Trapped> {
        let (team, number) = self.team();
        let has_children = |state: &mut State| !state.member(number).children.is_empty();
        self.wait_for(Wait::Children, || team.wait_while(number, has_children))
    }

    /// Whether any thread but this one is left.
    pub(in crate::runtime) fn has_company(&self) -> bool {
        self.seat.as_ref().is_some_and(|seat| seat.team.state.lock().members.len() > 1)
    }

    /// Ends this thread's guest code, and after a failure every other's.
    fn wind_up(&mut self, outcome: &Result<u64, Trapped>) {
        if outcome.is_err() {
            let (mut state, failure) = (self.team().0.state.lock(), std::mem::take(&mut self.pending));
            if state.failures.is_empty() {
                state.raise_all();
            }
            // Only the first is reported, and each may hold a long message.
            if state.failures.is_empty() || !failure.is_plain_trap() {
                state.failures.push(failure);
            }
        }
        self.leave_locks();
    }

    /// Runs the host's outermost call, until every thread has ended.
    ///
    /// # Safety
    /// As for [`run`](Self::run).
    #[inline(never)]
    pub(in crate::runtime) unsafe fn lead(&mut self, procedure: &Procedure) -> Result<u64, Trapped> {
        let (team, _) = self.team();
        self.free_locks();
        let mut state = team.state.lock();
        (state.forked, state.member(FIRST).procedure) = (0, procedure.id);
        drop(state);
        // SAFETY: as the caller promises.
        let outcome = unsafe {
            self.run_among_threads(procedure, |machine, outcome| {
                machine.wind_up(outcome);
                machine.aside(|| team.wait_while(FIRST, |state| state.members.len() > 1));
            })
        };
        self.clear_ended_threads();
        let failures = std::mem::take(&mut team.state.lock().failures);
        // A panic of the host's is never lost to a trap.
        let reported = failures.iter().position(Pending::is_panic).unwrap_or(0);
        let Some(failure) = failures.into_iter().nth(reported) else { return outcome };
        self.pending = failure;
        Err(Trapped)
    }

    /// Lets the other threads run for the length of a call from the host, and of `finish`.
    ///
    /// # Safety
    /// As for [`run`](Self::run).
    #[inline(never)]
    pub(in crate::runtime) unsafe fn run_among_threads(
        &mut self,
        procedure: &Procedure,
        finish: impl FnOnce(&mut Self, &Result<u64, Trapped>),
    ) -> Result<u64, Trapped> {
        self.restart_world();
        // SAFETY: as the caller promises, and the spill area is not empty. A result stays alive in there.
        let outcome = unsafe {
            let outcome = self.passed_limit().and_then(|()| self.run(procedure));
            *self.spill() = *outcome.as_ref().unwrap_or(&0);
            outcome
        };
        finish(self, &outcome);
        self.stop_world();
        outcome
    }
}
