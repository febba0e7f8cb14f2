//! A thread that is about to wait looks for a chain of waiting threads that leads back to itself.
//!
//! The team's lock keeps each thread that has said that it waits from going on, so it can release nothing, and a
//! cycle that is found is real. The last thread to join a cycle sees all the rest of it, so none is missed.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use tierce_ir::{Program, TrapKind};

use super::{Number, State, Team, Wait, thread_name};
use crate::runtime::{Machine, Trapped};

/// How many threads of a cycle a report names.
const MOST_NAMED: usize = 16;

impl Team {
    /// The threads of a cycle, from `start`, each waiting for the next.
    fn cycle(&self, state: &State, start: Number) -> Option<Vec<Number>> {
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

fn describe(state: &State, cycle: &[Number], program: &Program) -> String {
    let name = |number| thread_name(number, state.members[&number].procedure, program);
    let links = cycle.iter().zip(cycle.iter().cycle().skip(1)).map(|(&waiter, &awaited)| {
        match state.members[&waiter].waits_for {
            Some(Wait::Lock(lock)) => {
                format!("{} waits for `{}`, held by {}", name(waiter), program.locks[lock], name(awaited))
            }
            _ => format!("{} waits to join {}", name(waiter), name(awaited)),
        }
    });
    let rest = (cycle.len() > MOST_NAMED).then(|| format!("and {} more", cycle.len() - MOST_NAMED));
    links.take(MOST_NAMED).chain(rest).collect::<Vec<_>>().join("; ")
}

impl Machine {
    /// Runs `block`, which ends once `wait` is over, unless it never would be.
    pub(super) fn wait_for<R>(&mut self, wait: Wait, block: impl FnOnce() -> R) -> Result<R, Trapped> {
        let (team, number) = self.team();
        let mut state = team.state.lock();
        state.member(number).waits_for = Some(wait);
        let deadlock = team.cycle(&state, number).map(|cycle| describe(&state, &cycle, &self.module.program));
        if let Some(cause) = deadlock {
            state.member(number).waits_for = None;
            return Err(self.trap_with(TrapKind::Deadlock, cause));
        }
        drop(state);
        let result = self.aside(block);
        team.state.lock().member(number).waits_for = None;
        // The wait may be over only because the run has failed.
        self.poll().map(|()| result)
    }
}
