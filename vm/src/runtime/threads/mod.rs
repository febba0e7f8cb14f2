//! The guest threads of one instance. A program that has no `fork` uses none of this.
//!
//! A [`ThreadGroup`] is what the threads share, nearly all of it under one mutex. Each thread has a [`ThreadHandle`]
//! to it, and a context of its own. The *main thread* is the one that runs the host's call.

mod cost;
mod deadlock;
mod fuel;
mod locks;
mod members;
mod safepoints;
pub(crate) mod system_limits;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use tierce_abi::{Layout, VmContext};
use tierce_ir::{FuncId, LockId, Program};

use super::PendingTrap;
use super::context::ContextMemory;
use super::stacks::{StackPair, StackRoots};
use crate::module::ModuleData;
use crate::process::fair::FairMutex;
use crate::process::sync::{Condition, PlainMutex};
use crate::process::thread::Thread;
pub(super) use cost::table_bytes;
pub(crate) use cost::{PaidCharge, ThreadCost};
pub(crate) use locks::HeldLocks;
use locks::{Lock, LockGuard};
pub(crate) use members::NewThread;

/// Threads are numbered in the order of their start, anew for each of the host's calls.
pub(crate) type ThreadNumber = u64;

const MAIN_THREAD: ThreadNumber = 0;

pub(crate) struct ThreadGroup {
    state: PlainMutex<State>,
    /// Tells a thread that is stopping the world that no other is running.
    all_stopped: Condition,
    /// Tells the parked threads that the world has restarted.
    restarted: Condition,
    /// The program's locks.
    locks: Box<[Lock]>,
    /// Held for the whole of one `print`.
    pub(crate) print_lock: FairMutex<()>,
}

#[derive(Default)]
struct State {
    /// The main thread, and every other that has not ended.
    members: BTreeMap<ThreadNumber, Member>,
    /// The number of the thread that was forked last.
    last_number: ThreadNumber,
    /// What has ended threads early. The first is reported, and ends all the other threads.
    failures: Vec<PendingTrap>,
    world: safepoints::World,
    /// The fuel that no thread has drawn.
    fuel: u64,
    /// The stacks of a few threads that have ended, for the next ones.
    spare_stacks: Vec<StackPair>,
    /// The system threads that have left the group and are yet to be joined, oldest first.
    ended: Vec<Thread>,
}

/// What the group knows of one thread.
struct Member {
    context: ContextMemory,
    /// Its system thread, once its parent has started that.
    thread: Option<Thread>,
    /// The procedure that it was started with.
    procedure: FuncId,
    parent: ThreadNumber,
    /// The threads that it has forked and that have not ended.
    children: BTreeSet<ThreadNumber>,
    waits_for: Option<Wait>,
    /// Tells it that the threads for which it waits have ended.
    joined: Arc<Condition>,
    /// The part of its stacks that was in use when it last stopped running.
    roots: StackRoots,
}

/// What a blocked thread waits for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wait {
    Lock(LockId),
    Children,
}

/// One thread's membership of its group.
pub(crate) struct ThreadHandle {
    /// For each lock, its guard if this thread holds it. The guards borrow from the group, so they are dropped first.
    guards: Vec<Option<LockGuard>>,
    group: Arc<ThreadGroup>,
    number: ThreadNumber,
    /// Whether this thread has stopped all the others. That is so for the main thread whenever the host has control.
    has_stopped_world: bool,
}

impl ThreadGroup {
    pub(crate) fn new(module: &ModuleData) -> Arc<Self> {
        let members = [(MAIN_THREAD, Member::new(&module.layout, FuncId::from_u32(0), MAIN_THREAD))].into();
        Arc::new(Self {
            state: PlainMutex::new(State { members, ..State::default() }),
            all_stopped: Condition::default(),
            restarted: Condition::default(),
            locks: module.program.locks.keys().map(|_| Lock::new()).collect(),
            print_lock: FairMutex::new(()),
        })
    }

    /// The main thread's handle, and its context, which the group keeps.
    pub(crate) fn main_thread(self: Arc<Self>) -> (ThreadHandle, *mut VmContext) {
        let context = self.state.lock().member(MAIN_THREAD).context.get();
        (ThreadHandle::new(self, MAIN_THREAD), context)
    }
}

impl State {
    fn member(&mut self, number: ThreadNumber) -> &mut Member {
        self.members.get_mut(&number).expect("a thread is a member until it ends")
    }
}

impl Member {
    fn new(layout: &Layout, procedure: FuncId, parent: ThreadNumber) -> Self {
        Self {
            context: ContextMemory::new(layout),
            thread: None,
            procedure,
            parent,
            children: BTreeSet::new(),
            waits_for: None,
            joined: Arc::default(),
            roots: StackRoots::default(),
        }
    }
}

impl ThreadHandle {
    fn new(group: Arc<ThreadGroup>, number: ThreadNumber) -> Self {
        let guards = group.locks.iter().map(|_| None).collect();
        Self { guards, group, number, has_stopped_world: number == MAIN_THREAD }
    }

    #[inline]
    pub(crate) fn group(&self) -> &Arc<ThreadGroup> {
        &self.group
    }

    pub(crate) fn number(&self) -> ThreadNumber {
        self.number
    }
}

/// How a message names a thread that was started with this procedure.
fn thread_name(number: ThreadNumber, procedure: FuncId, program: &Program) -> String {
    format!("thread {number} (`{}`)", program.functions[procedure].name)
}
