//! One running copy of a module.

use std::fmt;
use std::ops::{Deref, DerefMut};

use crate::{Linker, Module, Result, Store};

/// A module's globals, `M` and heap, with the host's data `T`. It owns a [`Store`], and has all its methods.
///
/// It can move between threads if `T` can. After an error or a panic it can be called again.
pub struct Instance<T = ()>(pub(super) Box<Store<T>>);

impl Instance {
    /// An instance of a module that needs no host functions. [`Linker::instantiate`] makes any other.
    pub fn new(module: &Module) -> Result<Self> {
        Linker::new().instantiate(module, ())
    }
}

impl<T: 'static> Instance<T> {
    /// Ends the instance, and gives the host's data back.
    pub fn into_data(self) -> T {
        // SAFETY: no call is running, and nothing borrows the data.
        *unsafe { self.0.thread.instance.data.get().replace(Box::new(())) }
            .downcast()
            .expect("the data keeps its type")
    }
}

impl<T> Deref for Instance<T> {
    type Target = Store<T>;

    #[inline]
    fn deref(&self) -> &Store<T> {
        &self.0
    }
}

impl<T> DerefMut for Instance<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Store<T> {
        &mut self.0
    }
}

impl<T> fmt::Debug for Instance<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Instance").field(&self.module()).finish()
    }
}
