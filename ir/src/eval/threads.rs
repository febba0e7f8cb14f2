//! Threads, which take turns in an order that a seed decides.

use cranelift_entity::SecondaryMap;

use super::{Frame, Stop};
use crate::{LockId, Op, TrapKind};

const MAX_THREADS: usize = 10_000;

pub(super) struct Thread<'a> {
    /// Empty once it has ended.
    pub(super) frames: Vec<Frame<'a>>,
    parent: Option<usize>,
}

pub(super) struct Threads<'a> {
    /// In the order of their start.
    pub(super) all: Vec<Thread<'a>>,
    holders: SecondaryMap<LockId, Option<usize>>,
    random: u64,
}

impl<'a> Threads<'a> {
    pub(super) fn new(seed: u64) -> Self {
        Self { all: Vec::new(), holders: SecondaryMap::new(), random: seed }
    }

    pub(super) fn start(&mut self, first: Frame<'a>, parent: Option<usize>) -> Result<(), Stop> {
        self.all.push(Thread { frames: vec![first], parent });
        if self.all.len() > MAX_THREADS { Err(TrapKind::TooManyThreads.into()) } else { Ok(()) }
    }

    /// Acquires a lock that no other thread holds, or releases one.
    pub(super) fn set_held(&mut self, thread: usize, lock: LockId, takes: bool) -> Result<(), Stop> {
        if (self.holders[lock] == Some(thread)) == takes {
            return Err(TrapKind::LockMisuse.into());
        }
        self.holders[lock] = takes.then_some(thread);
        Ok(())
    }

    fn can_step(&self, thread: usize) -> bool {
        let Some(frame) = self.all[thread].frames.last() else { return false };
        match frame.func.blocks[frame.block].insts.get(frame.next).map(|inst| inst.op) {
            Some(Op::Acquire(lock)) => self.holders[lock].is_none_or(|holder| holder == thread),
            Some(Op::Join) => {
                self.all.iter().all(|other| other.parent != Some(thread) || other.frames.is_empty())
            }
            _ => true,
        }
    }

    /// The thread that takes the next step, which is usually the one that took the last; `None` once all have ended.
    pub(super) fn choose(&mut self, last: usize) -> Result<Option<usize>, Stop> {
        if let [only] = &self.all[..] {
            return Ok((!only.frames.is_empty()).then_some(0));
        }
        self.random = self.random.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        let (draw, count) = ((self.random >> 33) as usize, self.all.len());
        let first = if draw % 4 == 0 { draw / 4 } else { last };
        match (first..first + count).map(|thread| thread % count).find(|&thread| self.can_step(thread)) {
            None if self.all.iter().any(|thread| !thread.frames.is_empty()) => Err(TrapKind::Deadlock.into()),
            next => Ok(next),
        }
    }
}
