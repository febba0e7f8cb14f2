//! Locks and waits that the child of a fork can use. A fork never finds a [`Mutex`], an [`RwLock`] or an
//! [`OnceLock`] taken, so those are for what instances share.
//!
//! None keeps its waiters in a table of the whole process, as `parking_lot` does. In a child that table may be
//! locked, or list threads that are gone.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Condvar, LockResult, MutexGuard, PoisonError, RwLockReadGuard, RwLockWriteGuard};
use std::time::Duration;

use super::fork::ForkBlocker;

/// A lock's guard, which lets go of the lock before it lets the process fork.
pub struct Guard<G> {
    guard: G,
    _no_fork: ForkBlocker,
}

impl<G> Guard<G> {
    fn of(lock: impl FnOnce() -> LockResult<G>) -> Self {
        let _no_fork = ForkBlocker::new();
        Self { guard: lock().unwrap_or_else(PoisonError::into_inner), _no_fork }
    }
}

impl<G: Deref> Deref for Guard<G> {
    type Target = G::Target;

    fn deref(&self) -> &G::Target {
        &self.guard
    }
}

impl<G: DerefMut> DerefMut for Guard<G> {
    fn deref_mut(&mut self) -> &mut G::Target {
        &mut self.guard
    }
}

/// A mutex that is free in the child of a fork.
#[derive(Debug, Default)]
pub struct Mutex<T>(std::sync::Mutex<T>);

impl<T> Mutex<T> {
    /// An unlocked mutex.
    pub const fn new(value: T) -> Self {
        Self(std::sync::Mutex::new(value))
    }

    /// No code of the host's may run while it is taken.
    pub fn lock(&self) -> Guard<MutexGuard<'_, T>> {
        Guard::of(|| self.0.lock())
    }
}

#[derive(Default)]
pub(crate) struct RwLock<T>(std::sync::RwLock<T>);

impl<T> RwLock<T> {
    pub(crate) fn read(&self) -> Guard<RwLockReadGuard<'_, T>> {
        Guard::of(|| self.0.read())
    }

    pub(crate) fn write(&self) -> Guard<RwLockWriteGuard<'_, T>> {
        Guard::of(|| self.0.write())
    }
}

pub(crate) struct OnceLock<T>(std::sync::OnceLock<T>);

impl<T> OnceLock<T> {
    pub(crate) const fn new() -> Self {
        Self(std::sync::OnceLock::new())
    }

    #[inline]
    pub(crate) fn get(&self) -> Option<&T> {
        self.0.get()
    }

    #[inline]
    pub(crate) fn get_or_init(&self, make: impl FnOnce() -> T) -> &T {
        self.get().unwrap_or_else(|| self.init(make))
    }

    #[cold]
    fn init(&self, make: impl FnOnce() -> T) -> &T {
        let _no_fork = ForkBlocker::new();
        self.0.get_or_init(make)
    }
}

impl<T> Default for OnceLock<T> {
    fn default() -> Self {
        Self::new()
    }
}

/// A mutex that a fork does not wait for, so it is for what belongs to one instance.
#[derive(Default)]
pub(crate) struct PlainMutex<T>(std::sync::Mutex<T>);

impl<T> PlainMutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(std::sync::Mutex::new(value))
    }

    #[inline]
    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A condition variable that makes no system call while nobody waits. Every use is under the same [`PlainMutex`].
#[derive(Default)]
pub(crate) struct Condition {
    changed: Condvar,
    waiters: AtomicUsize,
}

impl Condition {
    pub(crate) fn wait_while<'m, T>(
        &self,
        guard: MutexGuard<'m, T>,
        condition: impl FnMut(&mut T) -> bool,
    ) -> MutexGuard<'m, T> {
        self.waiters.store(self.waiters.load(Relaxed) + 1, Relaxed);
        let guard = self.changed.wait_while(guard, condition).unwrap_or_else(PoisonError::into_inner);
        self.waiters.store(self.waiters.load(Relaxed) - 1, Relaxed);
        guard
    }

    pub(crate) fn notify_one(&self) {
        if self.waiters.load(Relaxed) > 0 {
            self.changed.notify_one();
        }
    }

    pub(crate) fn notify_all(&self) {
        if self.waiters.load(Relaxed) > 0 {
            self.changed.notify_all();
        }
    }
}

/// Wakes one thread, which needs no [`ForkBlocker`] to wait: a child never uses the event of a thread that it lacks.
#[derive(Default)]
pub(crate) struct Event {
    is_set: std::sync::Mutex<bool>,
    changed: Condvar,
}

impl Event {
    pub(crate) fn notify(&self) {
        *self.is_set.lock().unwrap_or_else(PoisonError::into_inner) = true;
        self.changed.notify_one();
    }

    /// Returns whether it has been notified, since the last wait or within this time.
    pub(crate) fn wait(&self, time: Duration) -> bool {
        let is_set = self.is_set.lock().unwrap_or_else(PoisonError::into_inner);
        let waited = self.changed.wait_timeout_while(is_set, time, |is_set| !*is_set);
        std::mem::take(&mut waited.unwrap_or_else(PoisonError::into_inner).0)
    }
}
