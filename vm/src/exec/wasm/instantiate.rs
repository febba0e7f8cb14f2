//! Instantiation, once the imports are matched. It follows the specification's order, so a segment that does not fit
//! leaves the effects of those before it.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use tierce_ir::{FuncId, TrapKind};
use tierce_wasm::{ConstExpr, ExternKind, FuncRef, GlobalPlace, GlobalType, Mode, Source, Symbols};

use super::{Extern, Tag, WasmInstance, WasmStore, shared_cell};
use crate::error::Error;
use crate::exec::host::HostFunctions;
use crate::exec::{HostCode, VmThread};
use crate::heap::{AllocRequest, Charge};
use crate::module::ModuleData;
use crate::runtime::{ModuleHandle, Trapped};

/// What stands for an import.
pub(crate) enum Supply {
    Host(HostCode),
    Extern(Extern),
}

/// The error for a part of a module that does not fit the store's limits.
#[cold]
pub(super) fn no_room(module: &ModuleData, what: &str) -> Error {
    let file = module.program.files.values().next().map_or("", |file| &file.name);
    let cause = format!("{file}: out of memory: the limits on the heap leave no room for {what}");
    io::Error::new(io::ErrorKind::OutOfMemory, cause).into()
}

impl WasmInstance {
    pub(super) fn evaluate(&self, expr: &ConstExpr) -> u64 {
        expr.evaluate(|source| match source {
            // Validation admits only constants here, and none of those is shared.
            Source::Global(index) => self.get(self.global_id(index)),
            Source::Func(index) => self.func_ref(FuncId::from_u32(index)),
        })
    }
}

impl WasmStore {
    /// Puts the current instance's number, memory and tables, and its imported globals and tags, where its code finds
    /// them.
    ///
    /// # Safety
    /// It was added with these supplies.
    unsafe fn bind_objects(&mut self, supplies: &[Supply]) {
        let instance = &self.instances[self.current as usize];
        let symbols = &instance.sections.symbols;
        // SAFETY: each global gets what `Symbols` says of it.
        unsafe {
            instance.set(symbols.instance, FuncRef::instance_bits(instance.number));
            instance.set(symbols.memory, instance.memory.map_or(0, |at| self.memories[at].mapping.block()));
            for (&global, &table) in symbols.tables.iter().zip(&instance.tables) {
                instance.set(global, self.tables[table].block());
                self.tables[table].holders.push(instance.slot(global));
            }
            for (import, supply) in instance.sections.imports.iter().zip(supplies) {
                if let &Supply::Extern(Extern::Global(_, bits)) = supply {
                    instance.set(instance.global_id(import.index), bits);
                } else if let &Supply::Extern(Extern::Tag(tag)) = supply {
                    instance.set(symbols.tags[import.index as usize], tag as u64);
                }
            }
        }
    }

    /// Makes the tags that the current instance does not import.
    fn make_tags(&mut self) {
        let instance = &self.instances[self.current as usize];
        let sections = &instance.sections;
        let imported = sections.imports.iter().filter(|import| import.kind == ExternKind::Tag).count();
        let exports = sections.exports.iter().rev().filter(|export| export.kind == ExternKind::Tag);
        let names: HashMap<_, _> = exports.map(|export| (export.index as usize, &export.name)).collect();
        let mut types = HashMap::new();
        for (index, &ty) in sections.tags.iter().enumerate().skip(imported) {
            let name = names
                .get(&index)
                .map_or_else(|| format!("tag{index}"), |name| name.escape_debug().to_string());
            let ty = types.entry(ty).or_insert_with(|| Arc::new(sections.types[ty as usize].clone())).clone();
            // SAFETY: no other tag in the store has this number.
            unsafe { instance.set(sections.symbols.tags[index], self.tags.len() as u64) };
            self.tags.push(Tag { name, ty });
        }
    }
}

impl VmThread {
    /// Adds an instance with nothing in it yet, and gives its number. The first one is of the thread's own module.
    ///
    /// # Safety
    /// The host has access. There is a supply from this store for each import, of a type that fits, and a memory among
    /// them suits the module.
    pub(crate) unsafe fn add_instance(
        &mut self,
        module: &ModuleHandle,
        supplies: &[Supply],
    ) -> Result<u32, Error> {
        let sections = tierce_wasm::Module::of(&module.program).expect("the module is WebAssembly");
        let number = self.wasm.instances.len() as u32;
        if number == FuncRef::MAX_INSTANCES {
            return Err(Error::Usage(format!("a store can have no more than {number} instances")));
        }
        let cost = Charge { heap: 0, all: module.layout.bytes };
        if number > 0 && !self.charge_or_collect(cost).map_err(|Trapped| self.take_error())? {
            return Err(no_room(module, "another instance"));
        }
        let (mut code, mut imported, mut tables, mut memory) = (Vec::new(), Vec::new(), Vec::new(), None);
        for supply in supplies {
            match *supply {
                Supply::Host(ref host) => {
                    code.push(Some(host.clone()));
                    imported.push(None);
                }
                Supply::Extern(Extern::Func(func)) => {
                    code.push(None);
                    imported.push(Some(func));
                }
                Supply::Extern(Extern::Table(table)) => tables.push(table),
                Supply::Extern(Extern::Memory(imported)) => memory = Some(imported),
                Supply::Extern(Extern::Global(..) | Extern::Tag(_)) => {}
            }
        }
        code.resize(module.requirements.imports.len(), None);
        let host_functions = Arc::new(HostFunctions::new(module, code.into()));
        let context = if number == 0 { self.control.context() } else { self.control.add_context(module) };
        // SAFETY: the context has the module's layout, and no code has run with it.
        unsafe {
            (*context).globals = context.byte_add(module.layout.globals).cast();
            (*context).spill = context.byte_add(module.layout.spill).cast();
            (*context).hosts = host_functions.slots();
        }
        self.wasm.instances.push(WasmInstance {
            module: module.clone(),
            number,
            context,
            host_functions,
            imported,
            memory,
            tables,
            is_data_dropped: vec![false; sections.data.len()],
            is_element_dropped: vec![false; sections.elements.len()],
            is_ready: false,
            sections,
        });
        if number == 0 {
            self.load_instance(0);
        }
        Ok(number)
    }

    /// Makes the current instance's memory, tables, tags and globals, copies its segments, and runs its start function.
    ///
    /// # Safety
    /// It has just been added, with these supplies.
    pub(crate) unsafe fn initialise_instance(&mut self, supplies: &[Supply]) -> Result<(), Error> {
        let (module, sections) = (self.module.clone(), self.wasm.current().sections.clone());
        // SAFETY: as the caller promises.
        let made = unsafe { self.make_objects(&module, &sections, supplies) };
        // Most instances allocate nothing more, and the next one can use the rest of their pages.
        self.release_free_runs();
        made?;
        self.wasm.current_mut().is_ready = true;
        let start = sections.start.filter(|_| module.config.runs_start);
        let started = self.copy_segments(&sections).and_then(|()| match start {
            // SAFETY: the host has access, and a start function takes no arguments.
            Some(start) => unsafe { self.call(module.procedure(FuncId::from_u32(start))) }.map(drop),
            None => Ok(()),
        });
        self.wasm.current_mut().is_ready = started.is_ok();
        started
    }

    /// # Safety
    /// As for [`initialise_instance`](Self::initialise_instance).
    unsafe fn make_objects(
        &mut self,
        module: &ModuleData,
        sections: &tierce_wasm::Module,
        supplies: &[Supply],
    ) -> Result<(), Error> {
        let symbols = &sections.symbols;
        if let (Some(limits), None) = (sections.memory, self.wasm.current().memory) {
            self.wasm.current_mut().memory = Some(self.new_memory(module, limits)?);
        }
        for &ty in &sections.tables[self.wasm.current().tables.len()..] {
            let table = self.new_table(module, symbols, ty)?;
            self.wasm.current_mut().tables.push(table);
        }
        // SAFETY: as the caller promises, and each global gets what `Symbols` says of it.
        unsafe {
            self.wasm.bind_objects(supplies);
            for (global, &place) in sections.globals.iter().zip(&symbols.globals) {
                let Some(init) = &global.init else { continue };
                let value = self.wasm.current().evaluate(init);
                let (id, bits) = match place {
                    GlobalPlace::Own(id) => (id, value),
                    GlobalPlace::Shared(id) => {
                        (id, self.new_shared_global(module, symbols, global.ty, value)?)
                    }
                };
                self.wasm.current().set(id, bits);
            }
        }
        self.wasm.make_tags();
        Ok(())
    }

    /// A struct that holds a variable for several instances. Nothing keeps it alive yet.
    ///
    /// # Safety
    /// The host has access, and `value` is one of this store with that type.
    pub(crate) unsafe fn new_shared_global(
        &mut self,
        module: &ModuleData,
        symbols: &Symbols,
        ty: GlobalType,
        value: u64,
    ) -> Result<u64, Error> {
        let fields = module.program.types.structs[symbols.shared].fields.len();
        // SAFETY: the spill area is never empty, and there the collector sees the value. The struct has so many fields.
        unsafe {
            *self.spill() = value;
            let holder =
                self.allocate(AllocRequest::structure(symbols.shared, fields)).map_err(|Trapped| {
                    let error = self.take_error();
                    if error.trap_kind() == Some(TrapKind::OutOfMemory) {
                        no_room(module, "a global")
                    } else {
                        error
                    }
                })?;
            (holder as *mut u64).write_bytes(0, fields);
            *shared_cell(holder as u64, ty) = value;
            Ok(holder as u64)
        }
    }

    fn copy_segments(&mut self, sections: &tierce_wasm::Module) -> Result<(), Error> {
        for (segment, element) in sections.elements.iter().enumerate() {
            if let Mode::Active(table, offset) = &element.mode {
                let (to, count) = (self.wasm.current().evaluate(offset) as u32, element.items.len() as u32);
                let copied = self.init_table(*table, to, 0, count, segment);
                copied.map_err(|Trapped| self.bad_segment("element", segment, to, count))?;
            }
            self.wasm.current_mut().is_element_dropped[segment] = !matches!(element.mode, Mode::Passive);
        }
        for (segment, data) in sections.data.iter().enumerate() {
            if let Mode::Active(_, offset) = &data.mode {
                let (to, count) = (self.wasm.current().evaluate(offset) as u32, data.bytes.len() as u32);
                let copied = self.init_memory(to, 0, count, segment);
                copied.map_err(|Trapped| self.bad_segment("data", segment, to, count))?;
                self.wasm.current_mut().is_data_dropped[segment] = true;
            }
        }
        Ok(())
    }

    /// The pending trap, with the segment that it arose in.
    #[cold]
    fn bad_segment(&mut self, kind: &str, segment: usize, to: u32, count: u32) -> Error {
        let mut error = self.take_error();
        if let Error::Trap(trap) = &mut error {
            trap.detail = Some(format!("{kind} segment {segment}, of length {count}, at offset {to}"));
        }
        error
    }
}
