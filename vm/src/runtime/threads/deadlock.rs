//! Finding deadlocks. A thread that is about to wait looks for a chain of waiting threads that leads back to itself.
//!
//! A thread that has declared a wait needs the group's mutex to end it, so it can release nothing during the search,
//! and a cycle that is found is real. The last thread to join a cycle sees all the rest of it, so none is missed.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use tierce_ir::Program;

use super::{State, ThreadGroup, ThreadHandle, ThreadNumber, Wait, thread_name};

/// How many threads of a cycle a message names.
const MAX_NAMED: usize = 16;

impl ThreadGroup {
    /// The threads of a cycle, from `start`, each waiting for the next.
    fn cycle(&self, state: &State, start: ThreadNumber) -> Option<Vec<ThreadNumber>> {
        let (mut waiter_of, mut open) = (FxHashMap::default(), vec![start]);
        while let Some(waiter) = open.pop() {
            let member = &state.members[&waiter];
            let (holder, children) = match member.waits_for {
                Some(Wait::Lock(lock)) => (self.locks[lock.index()].holder(), None),
                Some(Wait::Children) => (None, Some(&member.children)),
                None => (None, None),
            };
            for awaited in holder.into_iter().chain(children.into_iter().flatten().copied()) {
                if awaited == start {
                    let back = std::iter::successors(Some(waiter), |thread| waiter_of.get(thread).copied());
                    return Some(back.collect::<Vec<_>>().into_iter().rev().collect());
                }
                let is_waiting = state.members.get(&awaited).is_some_and(|other| other.waits_for.is_some());
                if is_waiting && !waiter_of.contains_key(&awaited) {
                    waiter_of.insert(awaited, waiter);
                    open.push(awaited);
                }
            }
        }
        None
    }
}

fn describe(state: &State, cycle: &[ThreadNumber], program: &Program) -> String {
    let name = |number| thread_name(number, state.members[&number].procedure, program);
    let links = cycle.iter().zip(cycle.iter().cycle().skip(1)).map(|(&waiter, &awaited)| {
        match state.members[&waiter].waits_for {
            Some(Wait::Lock(lock)) => {
                format!("{} waits for `{}`, held by {}", name(waiter), program.locks[lock], name(awaited))
            }
            _ => format!("{} waits to join {}", name(waiter), name(awaited)),
        }
    });
    let rest = (cycle.len() > MAX_NAMED).then(|| format!("and {} more", cycle.len() - MAX_NAMED));
    links.take(MAX_NAMED).chain(rest).collect::<Vec<_>>().join("; ")
}

impl ThreadHandle {
    /// Declares that this thread is about to wait. If the wait could never end, it describes the deadlock instead.
    pub(crate) fn begin_wait(&self, wait: Wait, program: &Program) -> Result<(), String> {
        let mut state = self.group.state.lock();
        state.member(self.number).waits_for = Some(wait);
        let Some(cycle) = self.group.cycle(&state, self.number) else { return Ok(()) };
        let cause = describe(&state, &cycle, program);
        state.member(self.number).waits_for = None;
        Err(cause)
    }

    pub(crate) fn end_wait(&self) {
        self.group.state.lock().member(self.number).waits_for = None;
    }
}
