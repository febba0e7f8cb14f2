//! A WebAssembly store: its instances, and the memories, tables and tags that they may share.
//!
//! Each instance has a context of its own, with its globals. The instances have one thread, one pair of stacks and one
//! heap. The thread is always in one instance, the *current* one, and [`switch_to`](VmThread::switch_to) takes the fuel
//! and the limits along to another.
//!
//! Nothing leaves a store before the store is dropped, so a number names an instance or an object for good. Even an
//! instance that failed to start stays, because a shared table may hold its functions.

mod calls;
mod exceptions;
mod instantiate;
mod intrinsics;
mod memories;
mod tables;

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use tierce_abi::VmContext;
use tierce_ir::internal::SLOT_BYTES;
use tierce_ir::{FuncId, GlobalId};
use tierce_wasm::{ExternKind, ExternType, FuncRef, FuncType, GlobalPlace, GlobalType, Symbols};

use super::host::HostFunctions;
use super::{Activity, VmThread};
use crate::runtime::{ContextPtr, ModuleHandle, Trapped};
use calls::Crossing;
pub(crate) use exceptions::Tag;
pub(crate) use instantiate::Supply;
use memories::Memory;
use tables::Table;

/// A function of one of the store's instances.
#[derive(Clone, Copy)]
pub(crate) struct FuncAddress {
    pub(crate) instance: u32,
    pub(crate) id: FuncId,
}

/// Something that can be imported.
#[derive(Clone, Copy)]
pub(crate) enum Extern {
    Func(FuncAddress),
    Table(usize),
    Memory(usize),
    /// A constant's value, or the address of the struct that holds a variable.
    Global(GlobalType, u64),
    Tag(usize),
}

#[derive(Default)]
pub(crate) struct WasmStore {
    instances: Vec<WasmInstance>,
    current: u32,
    pub(crate) memories: Vec<Memory>,
    pub(crate) tables: Vec<Table>,
    pub(crate) tags: Vec<Tag>,
    /// The instances that the host has named, for imports.
    pub(crate) registered: HashMap<String, u32>,
    /// What has been made from a linker's definitions, by the two parts of its name.
    pub(crate) host_objects: HashMap<(String, String), Extern>,
    /// The innermost call into another instance, unless the host has called the guest since.
    pub(super) crossing: Option<Crossing>,
    /// The arguments of the crossing's tail call.
    tail_args: Vec<u64>,
}

pub(crate) struct WasmInstance {
    pub(crate) module: ModuleHandle,
    pub(crate) sections: Arc<tierce_wasm::Module>,
    number: u32,
    /// The stop control owns it.
    context: *mut VmContext,
    host_functions: Arc<HostFunctions>,
    /// For each imported function, the other instance's that it stands for, or `None` for the host's.
    imported: Vec<Option<FuncAddress>>,
    pub(crate) memory: Option<usize>,
    tables: Vec<usize>,
    is_data_dropped: Vec<bool>,
    is_element_dropped: Vec<bool>,
    /// Whether its globals have their values, and it has not failed to start.
    is_ready: bool,
}

impl WasmInstance {
    fn slot(&self, global: GlobalId) -> *mut u64 {
        self.context.wrapping_byte_add(self.module.layout.global(global)).cast()
    }

    fn get(&self, global: GlobalId) -> u64 {
        // SAFETY: the context has a slot for each of the module's globals.
        unsafe { *self.slot(global) }
    }

    /// # Safety
    /// `bits` is what [`Symbols`] says that this global holds.
    unsafe fn set(&self, global: GlobalId, bits: u64) {
        // SAFETY: as in `get`.
        unsafe { *self.slot(global) = bits }
    }

    /// The program's global for the module's global with this index.
    fn global_id(&self, index: u32) -> GlobalId {
        let (GlobalPlace::Own(id) | GlobalPlace::Shared(id)) = self.sections.symbols.globals[index as usize];
        id
    }

    /// Where the value of the global with this index is.
    pub(crate) fn global_cell(&self, index: u32) -> *mut u64 {
        match self.sections.symbols.globals[index as usize] {
            GlobalPlace::Own(id) => self.slot(id),
            GlobalPlace::Shared(id) => shared_cell(self.get(id), self.sections.globals[index as usize].ty),
        }
    }

    /// The `funcref` for one of its functions.
    pub(crate) fn func_ref(&self, id: FuncId) -> u64 {
        FuncRef::new(self.number, self.sections.functions[id.as_u32() as usize], id).0
    }

    /// The function that a call of this one ends up in.
    pub(crate) fn resolve(&self, id: FuncId) -> FuncAddress {
        let imported = self.imported.get(id.as_u32() as usize).copied().flatten();
        imported.unwrap_or(FuncAddress { instance: self.number, id })
    }

    /// What it exports or imports at this place of an index space.
    pub(crate) fn find(&self, kind: ExternKind, index: u32) -> Extern {
        match kind {
            ExternKind::Func => Extern::Func(self.resolve(FuncId::from_u32(index))),
            ExternKind::Table => Extern::Table(self.table(index)),
            ExternKind::Memory => Extern::Memory(self.own_memory()),
            ExternKind::Global => {
                Extern::Global(self.sections.globals[index as usize].ty, self.get(self.global_id(index)))
            }
            ExternKind::Tag => Extern::Tag(self.tag(index)),
        }
    }

    /// The store's number for the table with this index.
    pub(crate) fn table(&self, index: u32) -> usize {
        self.tables[index as usize]
    }

    /// The store's number for the tag with this index.
    pub(crate) fn tag(&self, index: u32) -> usize {
        self.get(self.sections.symbols.tags[index as usize]) as usize
    }

    fn own_memory(&self) -> usize {
        self.memory.expect("validation has found the memory")
    }
}

/// The field that has the value, in the struct that holds a shared global.
fn shared_cell(holder: u64, ty: GlobalType) -> *mut u64 {
    (holder as usize + SLOT_BYTES * Symbols::shared_field(ty.value) as usize) as *mut u64
}

impl WasmStore {
    pub(crate) fn instance(&self, number: u32) -> &WasmInstance {
        &self.instances[number as usize]
    }

    pub(crate) fn current(&self) -> &WasmInstance {
        self.instance(self.current)
    }

    fn current_mut(&mut self) -> &mut WasmInstance {
        &mut self.instances[self.current as usize]
    }

    /// The current instance if it is of this module, or else the first one that is and that has not failed.
    pub(crate) fn instance_of(&self, module: &ModuleHandle) -> Option<u32> {
        let ready = self.instances.iter().filter(|instance| instance.is_ready);
        let mut candidates = self.instances.get(self.current as usize).into_iter().chain(ready);
        let found = candidates.find(|instance| Arc::ptr_eq(&instance.module, module));
        found.map(|instance| instance.number)
    }

    /// A table or a memory counts with the size that it has now.
    pub(crate) fn type_of(&self, object: Extern) -> ExternType {
        match object {
            Extern::Func(FuncAddress { instance, id }) => {
                self.instance(instance).sections.extern_type(ExternKind::Func, id.as_u32())
            }
            Extern::Table(table) => ExternType::Table(self.tables[table].ty()),
            Extern::Memory(memory) => ExternType::Memory(self.memories[memory].limits()),
            Extern::Global(ty, _) => ExternType::Global(ty),
            Extern::Tag(tag) => ExternType::Tag(FuncType::clone(&self.tags[tag].ty)),
        }
    }
}

impl VmThread {
    #[inline]
    pub(crate) fn is_wasm(&self) -> bool {
        self.module.program.deferred.is_some()
    }

    #[inline]
    pub(crate) fn current_instance(&self) -> u32 {
        self.wasm.current
    }

    /// Makes an instance the current one. Guest code that waits must find its own instance current when it goes on.
    #[inline]
    pub(crate) fn switch_to(&mut self, instance: u32) {
        if instance != self.wasm.current {
            self.load_instance(instance);
        }
    }

    fn load_instance(&mut self, number: u32) {
        let (instance, fuel) = (self.wasm.instance(number), self.context.fuel());
        self.control.switch_to(number);
        self.module = instance.module.clone();
        self.host_functions = instance.host_functions.clone();
        self.statics.globals = instance.context.wrapping_byte_add(instance.module.layout.globals).cast();
        // SAFETY: the control keeps the context, which only this thread runs with.
        self.context = unsafe { ContextPtr::new(instance.context) };
        self.context.set_fuel(fuel);
        self.wasm.current = number;
    }

    /// Releases every instance's runs, and gives the words in the store that may be references. No spill area but the
    /// current one is in use.
    pub(super) fn prepare_instances_for_collection(&self) -> Vec<usize> {
        let mut words = Vec::new();
        for instance in &self.wasm.instances {
            // SAFETY: the context has this layout, its runs are of this heap, and no guest code is running.
            self.instance.heap.with(|heap| unsafe {
                heap.release_runs(ContextPtr::new(instance.context).free_runs(&instance.module.layout))
            });
            words.extend(instance.module.program.globals.keys().map(|id| instance.get(id) as usize));
        }
        words.extend(self.wasm.tables.iter().map(|table| table.block() as usize));
        for &object in self.wasm.host_objects.values() {
            if let Extern::Global(_, bits) = object {
                words.push(bits as usize);
            }
        }
        words
    }

    /// Works on `count` cells of this size, a strip at a time. In a call, it polls before each.
    fn in_strips(
        &mut self,
        count: usize,
        cell_bytes: usize,
        mut work: impl FnMut(&mut WasmStore, Range<usize>),
    ) -> Result<(), Trapped> {
        let strip = super::bulk::STRIP_BYTES / cell_bytes;
        for start in (0..count).step_by(strip) {
            if matches!(self.activity, Activity::Running(_)) {
                self.poll()?;
            }
            work(&mut self.wasm, start..count.min(start + strip));
        }
        Ok(())
    }
}

/// Whether `count` cells from `start` on lie within `length`.
fn is_inside(start: u32, count: u32, length: usize) -> bool {
    start as usize + count as usize <= length
}
