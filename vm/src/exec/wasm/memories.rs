//! Making, growing and initialising linear memories. Their bytes count against the heap's limits.

use std::io;

use tierce_ir::TrapKind;
use tierce_wasm::{Limits, PAGE_BYTES};

use super::instantiate::no_room;
use super::{WasmStore, is_inside};
use crate::error::Error;
use crate::exec::VmThread;
use crate::heap::Charge;
use crate::module::ModuleData;
use crate::runtime::Trapped;
use crate::runtime::linear_memory::{LinearMemory, MAX_PAGES};

pub(crate) struct Memory {
    pub(crate) mapping: LinearMemory,
    max: Option<u32>,
}

impl Memory {
    pub(super) fn limits(&self) -> Limits {
        Limits { min: self.mapping.pages(), max: self.max }
    }
}

fn cost(pages: u32) -> Charge {
    let bytes = pages as usize * PAGE_BYTES;
    Charge { heap: bytes, all: bytes }
}

impl WasmStore {
    pub(crate) fn memory_bytes(&self) -> usize {
        self.memories.iter().map(|memory| memory.mapping.bytes().len()).sum()
    }
}

impl VmThread {
    /// Adds a memory that suits this module, and gives its number.
    pub(crate) fn new_memory(&mut self, module: &ModuleData, limits: Limits) -> Result<usize, Error> {
        let cost = cost(limits.min);
        let what = || format!("a memory of {} pages ({} bytes)", limits.min, cost.heap);
        if !self.charge_or_collect(cost).map_err(|Trapped| self.take_error())? {
            return Err(no_room(module, &what()));
        }
        let mapping = LinearMemory::new(module, limits.min, limits.max).map_err(|error| {
            self.instance.heap.with(|heap| heap.refund(cost));
            io::Error::new(io::ErrorKind::OutOfMemory, format!("the system refused {}: {error}", what()))
        })?;
        self.wasm.memories.push(Memory { mapping, max: limits.max });
        Ok(self.wasm.memories.len() - 1)
    }

    /// Gives the old size, or `None` if the memory cannot grow so far.
    pub(crate) fn grow_memory(&mut self, memory: usize, pages: u32) -> Result<Option<u32>, Trapped> {
        let Limits { min: old, max } = self.wasm.memories[memory].limits();
        if pages == 0 {
            return Ok(Some(old));
        }
        if pages > max.unwrap_or(MAX_PAGES).min(MAX_PAGES) - old || !self.charge_or_collect(cost(pages))? {
            return Ok(None);
        }
        let grown = self.wasm.memories[memory].mapping.grow(pages);
        if grown.is_none() {
            self.instance.heap.with(|heap| heap.refund(cost(pages)));
        }
        Ok(grown)
    }

    /// Counts memory against the limits, after a collection if that makes room. Gives false if there is none.
    pub(super) fn charge_or_collect(&mut self, charge: Charge) -> Result<bool, Trapped> {
        let take = |thread: &mut Self, _| thread.instance.heap.with(|heap| heap.charge(charge)).then_some(());
        Ok(take(self, false).is_some() || self.collect_and_retry(take)?.is_some())
    }

    /// `memory.init`, in the current instance.
    pub(super) fn init_memory(
        &mut self,
        to: u32,
        from: u32,
        count: u32,
        segment: usize,
    ) -> Result<(), Trapped> {
        let instance = self.wasm.current();
        let (memory, bytes) = (instance.own_memory(), instance.sections.data[segment].bytes.clone());
        let length = if instance.is_data_dropped[segment] { 0 } else { bytes.len() };
        if !is_inside(from, count, length)
            || !is_inside(to, count, self.wasm.memories[memory].mapping.bytes().len())
        {
            return Err(self.pending.trap(TrapKind::OutOfBounds));
        }
        self.in_strips(count as usize, 1, |store, strip| {
            let source =
                &store.instances[store.current as usize].sections.bytes[bytes.start + from as usize..];
            store.memories[memory].mapping.bytes_mut()[to as usize..][strip.clone()]
                .copy_from_slice(&source[strip]);
        })
    }
}
