//! A lock for a part of an instance, which costs no atomic operation in a program without threads.

use std::cell::Cell;

use crate::process::fair::FairMutex;

pub(crate) struct InstanceLock<T> {
    value: FairMutex<T>,
    /// Without threads, this flag replaces the mutex. It catches re-entry.
    is_in_use: Option<Cell<bool>>,
}

impl<T> InstanceLock<T> {
    pub(super) fn new(value: T, has_threads: bool) -> Self {
        Self { value: FairMutex::new(value), is_in_use: (!has_threads).then(Cell::default) }
    }

    /// `work` must not reach a safepoint, or panic.
    #[inline]
    pub(crate) fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        let Some(is_in_use) = &self.is_in_use else { return work(&mut self.value.lock()) };
        assert!(!is_in_use.replace(true), "a stream must not use its instance");
        // SAFETY: one thread has the instance, and the flag shows that it is not using the value already.
        let result = work(unsafe { &mut *self.value.data_ptr() });
        is_in_use.set(false);
        result
    }

    /// Like [`with`](Self::with), but returns `None` if another thread has the lock.
    #[inline]
    pub(super) fn try_with<R>(&self, work: impl FnOnce(&mut T) -> R) -> Option<R> {
        match self.is_in_use {
            Some(_) => Some(self.with(work)),
            None => self.value.try_lock().map(|mut value| work(&mut value)),
        }
    }
}
