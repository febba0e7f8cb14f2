//! A lock that no thread can keep from the others, and that costs one atomic operation each way when none waits.
//!
//! A running thread may take it ahead of those that sleep, because a change of thread at every release is slow. But
//! once in each [`TURN`], a release hands it straight to the first in the queue.
//!
//! The queue is the lock's own. One in a table of the whole process would be of no use to the child of a fork.

use std::cell::UnsafeCell;
use std::collections::VecDeque;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU8};
use std::time::{Duration, Instant};

use super::sync::{Event, PlainMutex};

const LOCKED: u8 = 1;
/// The queue is not empty. It changes only under the queue's lock.
const QUEUED: u8 = 2;

const TURN: Duration = Duration::from_micros(500);
/// How often a thread tries for the lock, at doubling intervals, before it sleeps.
const TRIES: u32 = 8;

/// A fork does not wait for it, so it is for what belongs to one instance.
pub(crate) struct FairMutex<T> {
    lock: RawLock,
    value: UnsafeCell<T>,
}

// SAFETY: only the thread that has the lock reaches the value.
unsafe impl<T: Send> Sync for FairMutex<T> {}

pub(crate) struct FairGuard<'m, T> {
    mutex: &'m FairMutex<T>,
    _lends: PhantomData<&'m mut T>,
}

#[derive(Default)]
struct RawLock {
    state: AtomicU8,
    queue: PlainMutex<Queue>,
}

#[derive(Default)]
struct Queue {
    waiters: VecDeque<Arc<Waiter>>,
    last_handover: Option<Instant>,
}

#[derive(Default)]
struct Waiter {
    event: Event,
    /// Whether it wakes with the lock. The event orders this, and all that the last holder did.
    has_lock: AtomicBool,
}

impl<T> FairMutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self { lock: RawLock::default(), value: value.into() }
    }

    #[inline]
    pub(crate) fn try_lock(&self) -> Option<FairGuard<'_, T>> {
        self.lock.try_take().then(|| FairGuard { mutex: self, _lends: PhantomData })
    }

    /// Like [`try_lock`](Self::try_lock), but spins briefly in case the holder is nearly done.
    #[inline]
    pub(crate) fn try_lock_spinning(&self) -> Option<FairGuard<'_, T>> {
        (self.lock.try_take() || self.lock.spin()).then(|| FairGuard { mutex: self, _lends: PhantomData })
    }

    #[inline]
    pub(crate) fn lock(&self) -> FairGuard<'_, T> {
        if !self.lock.try_take() {
            self.lock.wait();
        }
        FairGuard { mutex: self, _lends: PhantomData }
    }

    /// For an owner that keeps other threads away by other means.
    #[inline]
    pub(crate) fn data_ptr(&self) -> *mut T {
        self.value.get()
    }
}

impl RawLock {
    #[inline]
    fn try_take(&self) -> bool {
        let take = |state| (state & LOCKED == 0).then_some(state | LOCKED);
        self.state.fetch_update(Acquire, Relaxed, take).is_ok()
    }

    #[cold]
    fn spin(&self) -> bool {
        (1..TRIES).any(|tries| {
            (0..1 << tries).for_each(|_| std::hint::spin_loop());
            self.try_take()
        })
    }

    #[cold]
    fn wait(&self) {
        let mut woken: Option<Arc<Waiter>> = None;
        while !self.spin() {
            let mut queue = self.queue.lock();
            let take_or_queue = |state| Some(state | if state & LOCKED == 0 { LOCKED } else { QUEUED });
            if self.state.fetch_update(Acquire, Relaxed, take_or_queue).is_ok_and(|old| old & LOCKED == 0) {
                return;
            }
            // A waiter that was woken, and lost the lock to another thread, goes back to the front.
            let place = if woken.is_some() { 0 } else { queue.waiters.len() };
            let waiter = woken.get_or_insert_default();
            queue.waiters.insert(place, waiter.clone());
            drop(queue);
            while !waiter.event.wait(Duration::MAX) {}
            if waiter.has_lock.load(Relaxed) || self.try_take() {
                return;
            }
        }
    }

    #[inline]
    fn release(&self) {
        if self.state.compare_exchange(LOCKED, 0, Release, Relaxed).is_err() {
            self.release_to_queue();
        }
    }

    #[cold]
    fn release_to_queue(&self) {
        let (now, mut queue) = (Instant::now(), self.queue.lock());
        let first = queue.waiters.pop_front().expect("the state says that a thread waits");
        let mut state = if queue.waiters.is_empty() { 0 } else { QUEUED };
        if queue.last_handover.is_none_or(|last| now - last >= TURN) {
            queue.last_handover = Some(now);
            first.has_lock.store(true, Relaxed);
            state |= LOCKED;
        }
        self.state.store(state, Release);
        drop(queue);
        first.event.notify();
    }
}

impl<T> Drop for FairGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.mutex.lock.release();
    }
}

impl<T> Deref for FairGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: a guard exists only while its thread has the lock.
        unsafe { &*self.mutex.value.get() }
    }
}

impl<T> DerefMut for FairGuard<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as in `deref`.
        unsafe { &mut *self.mutex.value.get() }
    }
}

#[cfg(test)]
mod tests {
    use std::thread::{scope, sleep, yield_now};

    use super::*;

    #[test]
    fn one_thread_has_it_at_a_time() {
        let count = FairMutex::new(0);
        let add = || {
            for round in 0..2000 {
                let mut count = count.lock();
                let old = *count;
                if round % 200 == 0 {
                    sleep(Duration::from_micros(100));
                }
                *count = old + 1;
            }
        };
        scope(|scope| (0..8).for_each(|_| _ = scope.spawn(add)));
        assert_eq!(*count.lock(), 16000);
        assert_eq!(count.lock.state.load(Relaxed), 0);
    }

    #[test]
    fn the_first_waiter_comes_before_a_holder_that_returns_at_once() {
        let order = &FairMutex::new(Vec::new());
        scope(|scope| {
            let held = order.lock();
            assert!(order.try_lock().is_none() && order.try_lock_spinning().is_none());
            for waiter in 1..=3 {
                scope.spawn(move || order.lock().push(waiter));
                while order.lock.queue.lock().waiters.len() < waiter {
                    yield_now();
                }
            }
            drop(held);
            assert_eq!(order.lock().first(), Some(&1));
        });
        assert_eq!(order.lock().len(), 3);
    }
}
