//! An instance's state as the host sees it: calls, streams and limits. `data.rs` has the guest's data.

use std::fmt;
use std::io::{Read, Write};
use std::marker::PhantomData;
use std::sync::{Arc, Weak};
use std::time::Duration;

use crate::exec::VmThread;
use crate::runtime::StopControl;
use crate::{Error, Func, Module, Result, Value};

/// The state of an [`Instance`](crate::Instance), which is also what a host function is lent.
///
/// Stores cannot change places, and one moves between threads only if its data can:
///
/// ```compile_fail,E0277
/// fn swap(a: &mut tierce_vm::Store<()>, b: &mut tierce_vm::Store<()>) { std::mem::swap(a, b) }
/// ```
/// ```compile_fail,E0277
/// fn send(instance: tierce_vm::Instance<std::rc::Rc<()>>) { std::thread::spawn(move || drop(instance)); }
/// ```
#[repr(C)]
pub struct Store<T> {
    pub(crate) thread: VmThread,
    data: PhantomData<*mut T>,
    /// Without a size, two stores cannot be swapped under the calls that run in them.
    _unsized: [()],
}

// SAFETY: the `VmThread` owns all that it points at, and its streams and host functions are `Send`. A suspended
// call has no frames of the host's, and uses nothing of the system thread that it ran on.
unsafe impl<T: Send> Send for Store<T> {}

/// The size of an instance's heap, and how often it has been collected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HeapStats {
    /// The bytes that count against the heap limit, garbage and linear memories included.
    pub bytes: usize,
    /// How often it has been collected.
    pub collections: u64,
}

/// Stops an instance's call from any thread. It does not keep the instance alive.
#[derive(Clone)]
pub struct InterruptHandle(Weak<StopControl>);

impl InterruptHandle {
    /// Makes the running call trap as `interrupted`. If that ends first, or none is running, the next one traps.
    pub fn interrupt(&self) {
        if let Some(control) = self.0.upgrade() {
            control.interrupt();
        }
    }
}

impl fmt::Debug for InterruptHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("InterruptHandle")
    }
}

impl<T> Store<T> {
    /// Casts a thread to a store, which has the same layout. The result is valid only if the instance's data is a `T`.
    #[inline]
    pub(super) fn from_thread(thread: *mut VmThread) -> *mut Self {
        std::ptr::slice_from_raw_parts_mut(thread.cast::<()>(), 0) as *mut Self
    }

    /// The host's data.
    #[inline]
    pub fn data(&self) -> &T {
        // SAFETY: a store's data is a `T`, and no other thread runs while the store is borrowed.
        unsafe { &*std::ptr::from_ref(&**self.thread.instance.data.get()).cast() }
    }

    /// The host's data.
    #[inline]
    pub fn data_mut(&mut self) -> &mut T {
        // SAFETY: a store's data is a `T`, and no other thread runs while the store is borrowed.
        unsafe { &mut *std::ptr::from_mut(&mut **self.thread.instance.data.get()).cast() }
    }

    /// The module that this is an instance of.
    pub fn module(&self) -> Module {
        Module::of(&self.thread)
    }

    /// The procedure with this name. In WebAssembly it is an export, which stays a function of this instance.
    pub fn func(&self, name: &str) -> Result<Func> {
        #[cfg(feature = "wasm")]
        if self.thread.is_wasm() {
            return self.exported_func(name);
        }
        self.module().func(name)
    }

    /// Calls a procedure by name, as [`Func::call`] does.
    pub fn call(&mut self, name: &str, args: &[Value]) -> Result<Option<Value>> {
        self.func(name)?.call(self, args)
    }

    /// Sends the program's output here, in place of standard output. It is buffered, and written by the time
    /// that the host next has control.
    ///
    /// A stream that fails as [`Interrupted`](std::io::ErrorKind::Interrupted) is tried again, unless the call is to
    /// stop. That is how a timeout can end a wait for output, or for input.
    pub fn set_output(&mut self, output: impl Write + Send + 'static) {
        self.thread.instance.streams.set_output(Box::new(output));
    }

    /// Chooses whether output is also written at each line's end, as suits a terminal.
    pub fn set_line_buffered(&mut self, by_line: bool) {
        self.thread.instance.streams.is_line_buffered.set(by_line);
    }

    /// Gives the program input, which it reads through a buffer. By default it has none.
    pub fn set_input(&mut self, input: impl Read + Send + 'static) {
        self.thread.instance.streams.set_input(Box::new(input));
    }

    /// The fuel that is left, if the engine meters it.
    pub fn fuel(&self) -> Option<u64> {
        self.thread.module.config.fuel.map(|_| self.thread.context.fuel())
    }

    /// Sets the fuel that is left, to at most 2⁶³ − 1. Fails without [`Config::fuel`](crate::Config::fuel).
    pub fn set_fuel(&mut self, units: u64) -> Result<()> {
        self.fuel().ok_or_else(|| Error::usage("the engine does not meter fuel: see `Config::fuel`"))?;
        self.thread.context.set_fuel(units);
        Ok(())
    }

    /// Limits the time of each later call. Fails without [`Config::interruptible`](crate::Config::interruptible).
    pub fn set_timeout(&mut self, limit: impl Into<Option<Duration>>) -> Result<()> {
        self.require_interruptible()?;
        self.thread.instance.timeout.set(limit.into());
        Ok(())
    }

    /// A way to stop this instance's calls. Fails without [`Config::interruptible`](crate::Config::interruptible).
    pub fn interrupt_handle(&self) -> Result<InterruptHandle> {
        self.require_interruptible()?;
        Ok(InterruptHandle(Arc::downgrade(&self.thread.control)))
    }

    /// Forgets an interrupt that came too late for the call that it was meant for. In a host function this
    /// does nothing.
    pub fn clear_interrupt(&mut self) {
        self.thread.clear_interrupt();
    }

    fn require_interruptible(&self) -> Result<()> {
        match self.thread.module.config.interruptible {
            true => Ok(()),
            false => Err(Error::usage("the engine's code cannot be stopped: see `Config::interruptible`")),
        }
    }

    /// Changes the limit of [`Config::max_heap`](crate::Config::max_heap).
    pub fn set_max_heap(&mut self, bytes: usize) {
        self.thread.instance.heap.with(|heap| heap.limit = bytes);
    }

    /// Changes the limit of [`Config::max_stack`](crate::Config::max_stack), from the next outermost call on. Under
    /// [`Config::max_memory`](crate::Config::max_memory), it goes no higher than it started.
    pub fn set_max_stack(&mut self, bytes: usize) {
        self.thread.instance.max_stack.set(bytes.min(self.thread.module.config.largest_stack()));
    }

    /// The heap's size and history.
    pub fn heap_stats(&self) -> HeapStats {
        let (bytes, collections) = self.thread.instance.heap.with(|heap| (heap.used, heap.collections));
        #[cfg(feature = "wasm")]
        let bytes = bytes + self.thread.wasm.memory_bytes();
        HeapStats { bytes, collections }
    }

    /// Collects garbage now, which otherwise happens as the program allocates. Between calls, no timeout applies.
    pub fn collect_garbage(&mut self) -> Result<()> {
        self.thread.check_host_access()?;
        self.thread.clear_spill_area();
        self.thread.collect().map_err(|_| self.thread.take_error())
    }
}

impl<T: Send> Store<T> {
    /// Lets the program have this many forked threads at a time. By default it may have none, and `fork` traps.
    ///
    /// A host function runs on the thread that calls it. One that takes the store runs while all other threads
    /// stand still; one that does not runs beside them. So the host's data must be able to change threads:
    ///
    /// ```compile_fail,E0599
    /// fn allow(store: &mut tierce_vm::Store<std::rc::Rc<()>>) { store.set_max_threads(4) }
    /// ```
    pub fn set_max_threads(&mut self, count: usize) {
        self.thread.instance.max_threads.set(count);
    }
}

impl<T> fmt::Debug for Store<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Store").field(&self.module()).finish()
    }
}
