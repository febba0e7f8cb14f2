//! Guest threads. Each has a [`Machine`] and a context of its own, and a place in its instance's [`Team`].
//!
//! None of this is used by a program that has no `fork`.

mod cost;
mod deadlock;
mod fuel;
mod life;
mod locks;
mod room;
mod safepoints;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use tierce_abi::VmContext;
use tierce_ir::{FuncId, LockId, Program};

use super::Machine;
use super::context::ContextMemory;
use super::stacks::Stacks;
use super::traps::Pending;
use crate::module::Shared;
use crate::process::fair::FairMutex;
use crate::process::sync::{Condition, PlainMutex};
use crate::process::thread::Thread;
pub(super) use cost::table_bytes;
use locks::{Held, Lock};

/// Threads are numbered in the order of their start, anew for each of the host's calls.
type Number = u64;

/// The thread that runs the host's call.
const FIRST: Number = 0;

pub(super) struct Team {
    state: PlainMutex<State>,
    /// Tells a thread that wants to be alone that none is running.
    quiet: Condition,
    /// Tells the parked threads that they run again.
    restarted: Condition,
    locks: Box<[Lock]>,
    /// Held for the whole of one `print`.
    turn_to_print: FairMutex<()>,
}

#[derive(Default)]
struct State {
    /// The first thread, and every other that has not ended.
    members: BTreeMap<Number, Member>,
    forked: Number,
    /// What has ended threads early. The first is reported, and ends all the others.
    failures: Vec<Pending>,
    world: safepoints::World,
    /// The fuel that no thread has drawn.
    fuel: u64,
    /// The stacks of a few threads that have ended.
    spare_stacks: Vec<Stacks>,
    /// The system's threads that have left the team and are yet to be joined, oldest first.
    ended: Vec<Thread>,
}

struct Member {
    context: ContextMemory,
    /// Once its parent has started it.
    thread: Option<Thread>,
    /// What it was started with.
    procedure: FuncId,
    parent: Number,
    /// Those that have not ended.
    children: BTreeSet<Number>,
    waits_for: Option<Wait>,
    /// Tells it that the threads for which it waits have ended.
    joined: Arc<Condition>,
    /// The part of its stacks that was in use when it last stepped aside.
    stacks: [Range<usize>; 2],
}

#[derive(Clone, Copy, PartialEq)]
enum Wait {
    Lock(LockId),
    Children,
}

/// A machine's place in its team.
pub(super) struct Seat {
    /// By lock. These borrow from the team, so they are dropped before it.
    held: Vec<Option<Held>>,
    team: Arc<Team>,
    number: Number,
    /// Whether the other threads are stopped. The first thread is alone whenever the host has control.
    is_alone: bool,
}

impl Team {
    pub(super) fn new(module: &Shared) -> Arc<Self> {
        let members = [(FIRST, Member::new(module, FuncId::from_u32(0), FIRST))].into();
        Arc::new(Self {
            state: PlainMutex::new(State { members, ..State::default() }),
            quiet: Condition::default(),
            restarted: Condition::default(),
            locks: module.program.locks.keys().map(|_| Lock::new()).collect(),
            turn_to_print: FairMutex::new(()),
        })
    }

    /// The seat of the thread that runs the host's calls, and its context.
    pub(super) fn first_seat(self: Arc<Self>) -> (Seat, *mut VmContext) {
        let context = self.state.lock().member(FIRST).context.get();
        (Seat::new(self, FIRST), context)
    }
}

impl State {
    fn member(&mut self, number: Number) -> &mut Member {
        self.members.get_mut(&number).expect("a thread is a member until it ends")
    }
}

impl Member {
    fn new(module: &Shared, procedure: FuncId, parent: Number) -> Self {
        Self {
            context: ContextMemory::new(&module.layout),
            thread: None,
            procedure,
            parent,
            children: BTreeSet::new(),
            waits_for: None,
            joined: Arc::default(),
            stacks: [0..0, 0..0],
        }
    }
}

/// What a report calls a thread that was started with this procedure.
fn thread_name(number: Number, procedure: FuncId, program: &Program) -> String {
    format!("thread {number} (`{}`)", program.functions[procedure].name)
}

impl Seat {
    fn new(team: Arc<Team>, number: Number) -> Self {
        let held = team.locks.iter().map(|_| None).collect();
        Self { held, team, number, is_alone: number == FIRST }
    }
}

impl Machine {
    /// Whether the program has a `fork`.
    #[inline]
    pub(crate) fn has_threads(&self) -> bool {
        self.seat.is_some()
    }

    fn seat(&mut self) -> &mut Seat {
        self.seat.as_mut().expect("the program has threads")
    }

    /// The team and this thread's number. Like [`common`](Self::common), it is for the machine's own methods.
    fn team<'t>(&mut self) -> (&'t Team, Number) {
        let seat = self.seat();
        // SAFETY: the machine keeps its team, and the reference does not outlast the machine.
        (unsafe { &*Arc::as_ptr(&seat.team) }, seat.number)
    }

    /// Runs `print` while no other thread prints.
    #[inline]
    pub(super) fn in_turn<R>(&mut self, print: impl FnOnce(&mut Self) -> R) -> R {
        let _turn = self.has_threads().then(|| {
            let turn = &self.team().0.turn_to_print;
            turn.try_lock().unwrap_or_else(|| self.aside(|| turn.lock()))
        });
        print(self)
    }
}
