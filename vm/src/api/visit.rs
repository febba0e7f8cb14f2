//! The current instance of a store, which only WebAssembly's stores have several of.

use std::ops::{Deref, DerefMut};

use crate::exec::VmThread;
use crate::{Error, Result, Store};

/// One of the instances in a store. Every other store refuses it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct InstanceId {
    store: u64,
    number: u32,
}

impl InstanceId {
    pub(super) fn new(thread: &VmThread, number: u32) -> Self {
        Self { store: thread.instance.roots.owner, number }
    }

    pub(super) fn current(thread: &VmThread) -> Self {
        Self::new(thread, thread.current_instance())
    }

    /// Its number, if it is in this store.
    pub(super) fn number_in(self, thread: &VmThread) -> Option<u32> {
        (self.store == thread.instance.roots.owner).then_some(self.number)
    }

    pub(super) fn checked_number(self, thread: &VmThread) -> Result<u32> {
        self.number_in(thread).ok_or_else(|| Error::usage("the instance belongs to another store"))
    }
}

/// Keeps an instance current until it is dropped. So guest code that waits for the host finds its own instance again,
/// also after a panic.
pub(super) struct Visit<'t> {
    thread: &'t mut VmThread,
    back: Option<u32>,
}

impl<'t> Visit<'t> {
    #[inline]
    pub(super) fn stay(thread: &'t mut VmThread) -> Self {
        Self { thread, back: None }
    }

    pub(super) fn to(thread: &'t mut VmThread, instance: u32) -> Self {
        let back = Some(thread.current_instance());
        thread.switch_to(instance);
        Self { thread, back }
    }
}

impl Deref for Visit<'_> {
    type Target = VmThread;

    #[inline]
    fn deref(&self) -> &VmThread {
        self.thread
    }
}

impl DerefMut for Visit<'_> {
    #[inline]
    fn deref_mut(&mut self) -> &mut VmThread {
        self.thread
    }
}

impl Drop for Visit<'_> {
    #[inline]
    fn drop(&mut self) {
        if let Some(instance) = self.back {
            self.thread.switch_to(instance);
        }
    }
}

impl<T> Store<T> {
    /// The *current* instance, whose functions, globals, tables and memory the store's methods reach. It is the first
    /// one, or in a host function the one that imported that function.
    pub fn instance_id(&self) -> InstanceId {
        InstanceId::current(&self.thread)
    }

    /// Does some work with another of the store's instances as the current one.
    pub fn with_instance<R>(
        &mut self,
        instance: InstanceId,
        work: impl FnOnce(&mut Self) -> Result<R>,
    ) -> Result<R> {
        let number = instance.checked_number(&self.thread)?;
        let thread = &mut *Visit::to(&mut self.thread, number);
        // SAFETY: it is this store's thread.
        work(unsafe { &mut *Self::from_thread(thread) })
    }
}
