//! `acquire` and `release`.
//!
//! A thread that ends lets go of its locks, but leaves its name in them. So a waiter needs no other way to wake:
//! when the run fails, each holder in turn ends and passes the lock on; and otherwise it finds a deadlock.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use cranelift_entity::EntityRef;
use tierce_ir::{FuncId, LockId, TrapKind};

use super::{Number, Wait, thread_name};
use crate::process::fair::{FairGuard, FairMutex};
use crate::runtime::{Machine, Trapped};

const NOBODY: Number = Number::MAX;

#[repr(align(128))]
pub(super) struct Lock {
    /// A thread that ended while it held the lock, and its procedure.
    left_by: FairMutex<Option<(Number, FuncId)>>,
    holder: AtomicU64,
}

pub(super) type Held = FairGuard<'static, Option<(Number, FuncId)>>;

impl Lock {
    pub(super) fn new() -> Self {
        Self { left_by: FairMutex::new(None), holder: NOBODY.into() }
    }

    pub(super) fn holder(&self) -> Option<Number> {
        Some(self.holder.load(Relaxed)).filter(|&holder| holder != NOBODY)
    }
}

impl Machine {
    /// For a lock that this thread does not hold.
    pub(in crate::runtime) fn acquire(&mut self, id: LockId) -> Result<(), Trapped> {
        let (team, number) = self.team();
        let lock = &team.locks[id.index()];
        let held = match lock.left_by.try_lock_awhile() {
            Some(held) => held,
            None => self.wait_for(Wait::Lock(id), || lock.left_by.lock())?,
        };
        if let Some((ended, procedure)) = *held {
            drop(held);
            self.poll()?;
            let program = &self.module.program;
            let waiter = thread_name(number, team.state.lock().member(number).procedure, program);
            let ended = thread_name(ended, procedure, program);
            let cause =
                format!("{waiter} waits for `{}`, which {ended} held when it ended", program.locks[id]);
            return Err(self.trap_with(TrapKind::Deadlock, cause));
        }
        lock.holder.store(number, Relaxed);
        self.seat().held[id.index()] = Some(held);
        Ok(())
    }

    /// For a lock that this thread holds.
    pub(in crate::runtime) fn release(&mut self, id: LockId) {
        self.team().0.locks[id.index()].holder.store(NOBODY, Relaxed);
        self.seat().held[id.index()] = None;
    }

    /// For a thread that ends.
    pub(super) fn leave_locks(&mut self) {
        let (team, number) = self.team();
        for (index, lock) in team.locks.iter().enumerate() {
            if let Some(mut held) = self.seat().held[index].take() {
                *held = Some((number, team.state.lock().member(number).procedure));
                lock.holder.store(NOBODY, Relaxed);
            }
        }
    }

    /// For the start of the host's call. An earlier one may have been given up while it held some.
    pub(super) fn free_locks(&mut self) {
        self.seat().held.fill_with(|| None);
        for lock in &self.team().0.locks {
            lock.holder.store(NOBODY, Relaxed);
            *lock.left_by.lock() = None;
        }
    }
}
