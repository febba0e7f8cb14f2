//! The events that a module reports to an [`Observer`]. They come only from paths that are slow anyway.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use tierce_ir::internal::Profile;
use tierce_ir::{BlockId, FuncId, Function};
use tierce_jit::Code;
use tierce_opt::Optimizer;

use super::{CodeKey, ModuleData};
use crate::config::{Compilation, Tier};

/// Watches a module run. Any of the module's threads may call it, and its compiler threads too.
pub(crate) trait Observer: Any + Send + Sync {
    fn first_called(&self, func: FuncId);

    /// A procedure has bytecode, which starts at this address.
    fn translated(&self, func: FuncId, bytecode: usize);

    /// Runs the optimiser for a compilation. It must return what `optimizer.optimize` does.
    fn optimize(
        &self,
        key: CodeKey,
        optimizer: &Arc<Optimizer>,
        func: Function,
        profile: &dyn Profile,
    ) -> Function;

    /// A compilation has ended, and its code cannot run yet. `function` is what went to the code generator.
    fn compiled(&self, key: CodeKey, summary: &Compilation, function: Option<Function>, code: Option<&Code>);

    /// A running frame moves to another tier at a loop header.
    fn replaced(&self, func: &Function, header: BlockId, from: Tier, to: Tier);

    /// The calling thread is about to run guest code. The addresses are valid until it calls `thread_ended`.
    fn thread_started(&self, addresses: ThreadAddresses);

    fn thread_ended(&self);

    fn enter_phase(&self, phase: Phase) -> PhaseEntry;

    fn leave_phase(&self, phase: Phase, entry: PhaseEntry);
}

/// What a thread is doing.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Phase {
    Running,
    Collecting,
    WaitingForCode,
    /// Waiting for another thread, or for a stream.
    Blocked,
}

/// What an observer keeps from the start of a phase to its end.
pub(crate) struct PhaseEntry {
    pub(crate) start: Duration,
    /// The phase that the thread was in before, as a number.
    pub(crate) outer: u8,
}

/// The addresses of the words that tell where a thread is.
pub(crate) struct ThreadAddresses {
    /// Its context's site, which is null unless native code has called the runtime.
    pub(crate) site: usize,
    /// The interpreter's instruction pointer when it last called the runtime.
    pub(crate) saved_ip: usize,
    /// The bounds of its guest stack.
    pub(crate) stack: [usize; 2],
}

/// Calls [`Observer::thread_ended`] when it is dropped, which must be on the same thread.
pub(crate) struct ObservedThread<'m>(&'m dyn Observer);

impl Drop for ObservedThread<'_> {
    fn drop(&mut self) {
        self.0.thread_ended();
    }
}

impl ModuleData {
    #[inline]
    pub(crate) fn observer(&self) -> Option<&dyn Observer> {
        self.observer.get().map(|observer| &**observer)
    }

    /// A module keeps its first observer for good.
    pub(crate) fn set_observer(&self, make: impl FnOnce() -> Box<dyn Observer>) {
        self.observer.get_or_init(make);
    }

    /// Tells the observer of the calling thread. The result must be dropped before the addresses become invalid.
    pub(crate) fn observe_thread(&self, addresses: ThreadAddresses) -> Option<ObservedThread<'_>> {
        let observer = self.observer()?;
        observer.thread_started(addresses);
        Some(ObservedThread(observer))
    }

    /// Does `work`, which the observer counts as this phase.
    #[inline]
    pub(crate) fn in_phase<R>(&self, phase: Phase, work: impl FnOnce() -> R) -> R {
        let entered = self.observer().map(|observer| (observer, observer.enter_phase(phase)));
        let result = work();
        if let Some((observer, entry)) = entered {
            observer.leave_phase(phase, entry);
        }
        result
    }
}
