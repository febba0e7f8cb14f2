//! What the threads of one instance have in common.

use std::any::Any;
use std::cell::{Cell, UnsafeCell};
use std::time::Duration;

use memmap2::MmapMut;
use tierce_abi::HostSlot;

use super::streams::Streams;
use super::threads::table_bytes;
use super::{HostCode, Roots};
use crate::heap::Heap;
use crate::module::Shared;
use crate::process::fair::FairMutex;

pub(crate) struct Common {
    pub(crate) heap: Guarded<Heap>,
    pub(crate) roots: Roots,
    pub(crate) streams: Streams,
    /// The host's data.
    pub(crate) data: UnsafeCell<Box<dyn Any>>,
    pub(crate) max_stack: Cell<usize>,
    pub(crate) max_threads: Cell<usize>,
    pub(crate) timeout: Cell<Option<Duration>>,
    /// The host's code for each of the module's externs.
    pub(super) imports: Box<[Option<HostCode>]>,
    pub(super) host_slots: Vec<HostSlot>,
    /// The first cell of `M`.
    pub(super) memory: *mut u64,
    /// 0 if the program never mentions `M`.
    pub(super) memory_cells: u64,
    _mapping: Option<MmapMut>,
}

// SAFETY: only a store uses the data or sets a cell, and no other thread runs while there is one to use. An
// instance has other threads only if its data is `Send`. The rest is guarded, or never changes.
unsafe impl Sync for Common {}
// SAFETY: as above; and the instance outlasts its threads, so none of them drops this.
unsafe impl Send for Common {}

impl Common {
    pub(super) fn new(
        module: &Shared,
        imports: Box<[Option<HostCode>]>,
        data: Box<dyn Any>,
    ) -> std::io::Result<Self> {
        let program = &*module.program;
        let config = &module.config;
        let has_threads = module.layout.has_threads;
        let memory_cells = if module.needs.memory { program.memory_cells } else { 0 };
        let ceiling = left_for_heap(module, memory_cells)?;
        let mut mapping =
            (memory_cells > 0).then(|| MmapMut::map_anon(8 * memory_cells as usize)).transpose()?;
        let slots = imports.iter().zip(&module.needs.imports);
        let host_slots = slots.map(|(code, import)| HostCode::slot(code.as_ref(), import, has_threads));
        Ok(Self {
            heap: Guarded::new(Heap::new(module, ceiling), has_threads),
            roots: Roots::new(has_threads),
            streams: Streams::new(has_threads),
            data: data.into(),
            max_stack: config.max_stack.min(config.largest_stack()).into(),
            max_threads: 0.into(),
            timeout: config.timeout.into(),
            host_slots: host_slots.collect(),
            imports,
            memory: mapping.as_mut().map_or(std::ptr::dangling_mut(), |mapping| mapping.as_mut_ptr().cast()),
            memory_cells,
            _mapping: mapping,
        })
    }
}

/// What [`Config::max_memory`](crate::Config::max_memory) leaves for the heap and for forked threads.
fn left_for_heap(module: &Shared, memory_cells: u64) -> std::io::Result<usize> {
    let Some(limit) = module.config.max_memory else { return Ok(usize::MAX) };
    let (memory, stacks) = (8 * memory_cells as usize, 2 * module.config.largest_stack());
    // The first of several threads has a context beside the instance's.
    let tables = module.layout.bytes + if module.layout.has_threads { table_bytes(module) } else { 0 };
    limit.checked_sub(memory + stacks + tables).ok_or_else(|| {
        let needs = format!("{memory} bytes for `M`, {stacks} for stacks and {tables} for tables");
        let cause = format!("the instance needs {needs}, but its memory is limited to {limit}");
        std::io::Error::new(std::io::ErrorKind::OutOfMemory, cause)
    })
}

/// A part of an instance, under a lock only if the program has threads.
pub(crate) struct Guarded<T> {
    value: FairMutex<T>,
    /// Stands in for the lock otherwise.
    is_in_use: Option<Cell<bool>>,
}

impl<T> Guarded<T> {
    pub(super) fn new(value: T, has_threads: bool) -> Self {
        Self { value: FairMutex::new(value), is_in_use: (!has_threads).then(Cell::default) }
    }

    /// `work` must not reach a safepoint, or panic.
    #[inline]
    pub(crate) fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        let Some(is_in_use) = &self.is_in_use else { return work(&mut self.value.lock()) };
        assert!(!is_in_use.replace(true), "a stream must not use its instance");
        // SAFETY: one thread has the instance, and is not using this already.
        let result = work(unsafe { &mut *self.value.data_ptr() });
        is_in_use.set(false);
        result
    }

    /// Like [`with`](Self::with), but gives up where that would wait.
    #[inline]
    pub(super) fn try_with<R>(&self, work: impl FnOnce(&mut T) -> R) -> Option<R> {
        match self.is_in_use {
            Some(_) => Some(self.with(work)),
            None => self.value.try_lock().map(|mut value| work(&mut value)),
        }
    }
}
