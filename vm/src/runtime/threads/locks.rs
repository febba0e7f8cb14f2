//! The program's locks, for `acquire` and `release`.
//!
//! A thread that ends releases its locks, but leaves its number in them. So a waiter needs no other way to wake.
//! If the run has failed, each holder in turn ends and passes the lock on. Otherwise the waiter finds the number, and
//! reports a deadlock.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use cranelift_entity::EntityRef;
use tierce_ir::{FuncId, LockId, Program};

use super::{ThreadHandle, ThreadNumber, thread_name};
use crate::process::fair::{FairGuard, FairMutex};

const NOBODY: ThreadNumber = ThreadNumber::MAX;

/// Which locks a thread holds. A program without threads needs no more than this, to catch their misuse.
pub(crate) struct HeldLocks(Vec<bool>);

impl HeldLocks {
    pub(crate) fn new(program: &Program) -> Self {
        Self(vec![false; program.locks.len()])
    }

    pub(crate) fn contains(&self, lock: LockId) -> bool {
        self.0[lock.index()]
    }

    pub(crate) fn set(&mut self, lock: LockId, is_held: bool) {
        self.0[lock.index()] = is_held;
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        // The test saves each call from the host a call of `memset`.
        if !self.0.is_empty() {
            self.0.fill(false);
        }
    }
}

#[repr(align(128))]
pub(super) struct Lock {
    /// The lock itself. Its value is the thread that ended while it held the lock, and that thread's procedure.
    mutex: FairMutex<Option<(ThreadNumber, FuncId)>>,
    /// For finding deadlocks.
    holder: AtomicU64,
}

pub(super) type LockGuard = FairGuard<'static, Option<(ThreadNumber, FuncId)>>;

impl Lock {
    pub(super) fn new() -> Self {
        Self { mutex: FairMutex::new(None), holder: NOBODY.into() }
    }

    pub(super) fn holder(&self) -> Option<ThreadNumber> {
        Some(self.holder.load(Relaxed)).filter(|&holder| holder != NOBODY)
    }
}

/// An `acquire` takes the lock's mutex with `try_lock` or `lock`, and then calls `become_holder` or `release`.
impl ThreadHandle {
    /// # Safety
    /// Nothing that borrows from the result outlives this handle.
    #[inline]
    unsafe fn static_lock(&self, id: LockId) -> &'static Lock {
        // SAFETY: the handle keeps its group alive.
        let group = unsafe { &*Arc::as_ptr(&self.group) };
        &group.locks[id.index()]
    }

    /// Takes a lock's mutex, unless that would block.
    #[inline]
    pub(crate) fn try_lock(&mut self, id: LockId) -> bool {
        // SAFETY: the guard goes into `guards`, which are dropped before the group.
        let guard = unsafe { self.static_lock(id) }.mutex.try_lock_spinning();
        self.guards[id.index()] = guard;
        self.guards[id.index()].is_some()
    }

    /// Waits for a lock's mutex, so it is for a blocking region.
    pub(crate) fn lock(&mut self, id: LockId) {
        // SAFETY: as in `try_lock`.
        self.guards[id.index()] = Some(unsafe { self.static_lock(id) }.mutex.lock());
    }

    /// Ends an `acquire`. If a thread ended while it held the lock, this releases the mutex and describes the deadlock.
    #[inline]
    pub(crate) fn become_holder(&mut self, id: LockId, program: &Program) -> Result<(), String> {
        let Some(&Some((ended, procedure))) = self.guards[id.index()].as_deref() else {
            self.group.locks[id.index()].holder.store(self.number, Relaxed);
            return Ok(());
        };
        self.release(id);
        let waiter = thread_name(self.number, self.group.state.lock().member(self.number).procedure, program);
        let ended = thread_name(ended, procedure, program);
        Err(format!("{waiter} waits for `{}`, which {ended} held when it ended", program.locks[id]))
    }

    /// Releases a lock, if this thread has its mutex.
    #[inline]
    pub(crate) fn release(&mut self, id: LockId) {
        if let Some(guard) = self.guards[id.index()].take() {
            self.group.locks[id.index()].holder.store(NOBODY, Relaxed);
            drop(guard);
        }
    }

    /// Releases the locks of a thread that is ending, and leaves its number in them.
    pub(super) fn abandon_locks(&mut self) {
        for (lock, guard) in self.group.locks.iter().zip(&mut self.guards) {
            if let Some(mut guard) = guard.take() {
                *guard = Some((self.number, self.group.state.lock().member(self.number).procedure));
                lock.holder.store(NOBODY, Relaxed);
            }
        }
    }

    /// Frees every lock for a new call from the host. A suspended call may have been dropped while it held some.
    pub(super) fn reset_locks(&mut self) {
        self.guards.fill_with(|| None);
        for lock in &self.group.locks {
            lock.holder.store(NOBODY, Relaxed);
            *lock.mutex.lock() = None;
        }
    }
}
