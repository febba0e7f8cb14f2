//! What the threads of one instance share.

use std::any::Any;
use std::cell::{Cell, UnsafeCell};
use std::ops::Range;
use std::time::Duration;

use memmap2::MmapMut;
use tierce_ir::Type;
use tierce_ir::internal::SLOT_BYTES;

use super::instance_lock::InstanceLock;
use super::threads::table_bytes;
use super::{Roots, Streams};
use crate::heap::{Heap, HeapOptions};
use crate::module::ModuleData;

pub(crate) struct InstanceData {
    pub(crate) heap: InstanceLock<Heap>,
    pub(crate) roots: Roots,
    pub(crate) streams: Streams,
    /// The host's data.
    pub(crate) data: UnsafeCell<Box<dyn Any>>,
    pub(crate) max_stack: Cell<usize>,
    pub(crate) max_threads: Cell<usize>,
    pub(crate) timeout: Cell<Option<Duration>>,
    /// The cells of `M`. There are none if the program never mentions it.
    memory: *mut [u64],
    _mapping: Option<MmapMut>,
}

// SAFETY: the host's data is used, and a `Cell` is set, only through a `Store`, and no other guest thread runs while
// the host has one. An instance has other threads only if its data is `Send`. The rest is locked, or never changes.
unsafe impl Sync for InstanceData {}
// SAFETY: as above; and the instance outlasts its forked threads, so none of them drops this.
unsafe impl Send for InstanceData {}

impl InstanceData {
    pub(crate) fn new(module: &ModuleData, data: Box<dyn Any>) -> std::io::Result<Self> {
        let (program, config, has_threads) = (&*module.program, &module.config, module.layout.has_threads);
        let memory_cells = if module.requirements.memory { program.memory_cells as usize } else { 0 };
        let memory_bytes = memory_cells * Type::Int.width().bytes();
        let options = HeapOptions {
            limit: config.max_heap,
            ceiling: left_for_heap(module, memory_bytes)?,
            is_stressed: config.stress_collector,
            traces_freed: has_threads,
        };
        let mut mapping = (memory_bytes > 0).then(|| MmapMut::map_anon(memory_bytes)).transpose()?;
        let first = mapping.as_mut().map_or(std::ptr::dangling_mut(), |mapping| mapping.as_mut_ptr().cast());
        Ok(Self {
            heap: InstanceLock::new(Heap::new(&program.types, options), has_threads),
            roots: Roots::new(has_threads),
            streams: Streams::new(has_threads),
            data: data.into(),
            max_stack: config.max_stack.min(config.largest_stack()).into(),
            max_threads: 0.into(),
            timeout: config.timeout.into(),
            memory: std::ptr::slice_from_raw_parts_mut(first, memory_cells),
            _mapping: mapping,
        })
    }
}

/// What [`Config::max_memory`](crate::Config::max_memory) leaves for the heap and for forked threads, once `M` has
/// its `memory` bytes.
fn left_for_heap(module: &ModuleData, memory: usize) -> std::io::Result<usize> {
    let Some(limit) = module.config.max_memory else { return Ok(usize::MAX) };
    let stacks = 2 * module.config.largest_stack();
    // In a program that forks, the main thread has a context beside the instance's.
    let tables = module.layout.bytes + if module.layout.has_threads { table_bytes(module) } else { 0 };
    limit.checked_sub(memory + stacks + tables).ok_or_else(|| {
        let needs = format!("{memory} bytes for `M`, {stacks} for stacks and {tables} for tables");
        let cause = format!("the instance needs {needs}, but its memory is limited to {limit}");
        std::io::Error::new(std::io::ErrorKind::OutOfMemory, cause)
    })
}

/// Where an instance's globals and `M` are. Each thread has a copy, which saves the interpreter a load.
pub(crate) struct StaticData {
    pub(crate) globals: *mut u64,
    pub(crate) memory: *mut [u64],
}

// Globals and fields are addressed as `u64`s.
const _: () = assert!(SLOT_BYTES == size_of::<u64>());

impl StaticData {
    pub(crate) fn new(instance: &InstanceData, globals: *mut u64) -> Self {
        Self { globals, memory: instance.memory }
    }

    /// The addresses of the first `count` globals.
    pub(crate) fn globals_range(&self, count: usize) -> Range<usize> {
        self.globals as usize..self.globals as usize + SLOT_BYTES * count
    }

    /// The address of `M[index]`, if that exists.
    #[inline(always)]
    pub(crate) fn memory_cell(&self, index: u64) -> Option<*mut u64> {
        (index < self.memory.len() as u64).then(|| self.memory.cast::<u64>().wrapping_add(index as usize))
    }
}
