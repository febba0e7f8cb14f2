//! The host's access to an instance's functions, globals and tables.

use tierce_ir::{FuncId, TrapKind, Type};
use tierce_wasm::ExternKind;

use super::exported;
use crate::api::data::Place;
use crate::exec::wasm::WasmInstance;
use crate::{Error, Func, GuestType, IntoGuest, Result, Store, Trap};

/// WebAssembly's tables. Each is an export of the current instance, or an import that is named as `module.name`.
impl<T> Store<T> {
    /// The number of a table's elements.
    pub fn table_size(&self, name: &str) -> Result<u32> {
        self.table(name).map(|(table, _)| self.thread.wasm.tables[table].size())
    }

    /// Reads a table's element: a [`Func`] or a [`Ref`](crate::Ref), or an `Option` of one.
    pub fn table_element<V: GuestType>(&self, name: &str, index: u32) -> Result<V> {
        self.read(self.element_place(name, index)?)
    }

    /// Writes a table's element.
    pub fn set_table_element(&mut self, name: &str, index: u32, value: impl IntoGuest) -> Result<()> {
        self.write(self.element_place(name, index)?, value)
    }

    /// Adds `count` copies of `value` to a table, and gives its old size. Where `table.grow` would give -1, this is the
    /// trap `out of memory`.
    pub fn grow_table<V: IntoGuest>(&mut self, name: &str, count: u32, value: V) -> Result<u32> {
        let (table, ty) = self.table(name)?;
        self.check_fit::<V::As>(ty)?;
        let thread = &mut self.thread;
        thread.check_host_access()?;
        // SAFETY: the type fits. The spill area is never empty, and there the collector sees the value.
        let grown = unsafe {
            let element = value.lower(thread, ty)?;
            *thread.spill() = element;
            thread.grow_table(table, count, element)
        };
        let refusal =
            || Trap::new(TrapKind::OutOfMemory, format!("`{name}` cannot grow by {count} elements")).into();
        grown.map_err(|_| thread.take_error())?.ok_or_else(refusal)
    }

    /// The store's number for a table, and the type of its elements.
    fn table(&self, name: &str) -> Result<(usize, Type)> {
        let (instance, index) = self.named(name, ExternKind::Table)?;
        let element = instance.sections.tables[index as usize].element;
        Ok((instance.table(index), instance.sections.symbols.host_type(element)))
    }

    fn element_place(&self, name: &str, index: u32) -> Result<Place> {
        let (table, ty) = self.table(name)?;
        let table = &self.thread.wasm.tables[table];
        if index >= table.size() {
            let detail = format!("index {index}, length {}", table.size());
            return Err(Trap::new(TrapKind::TableOutOfBounds, detail).into());
        }
        Ok(Place::slot(table.cell(index as usize).cast(), ty))
    }

    pub(in crate::api) fn exported_func(&self, name: &str) -> Result<Func> {
        let instance = self.thread.wasm.current();
        let index = exported(&instance.sections, name, ExternKind::Func)?;
        Ok(Func::at(&self.thread, instance.resolve(FuncId::from_u32(index))))
    }

    pub(in crate::api) fn wasm_global_place(&self, name: &str, is_written: bool) -> Result<Place> {
        let (instance, index) = self.named(name, ExternKind::Global)?;
        let ty = instance.sections.globals[index as usize].ty;
        if is_written && !ty.is_mutable {
            return Err(Error::Usage(format!("the global `{name}` is a constant")));
        }
        Ok(Place::slot(instance.global_cell(index).cast(), instance.sections.symbols.host_type(ty.value)))
    }

    pub(super) fn wasm_instance(&self) -> Result<&WasmInstance> {
        match self.thread.is_wasm() {
            true => Ok(self.thread.wasm.current()),
            false => Err(Error::usage("the store's module is not WebAssembly")),
        }
    }

    /// The current instance, and the index of its export with this name, or else of its import `module.name`.
    pub(super) fn named(&self, name: &str, kind: ExternKind) -> Result<(&WasmInstance, u32)> {
        let instance = self.wasm_instance()?;
        let index = exported(&instance.sections, name, kind).or_else(|error| {
            let mut imports = instance.sections.imports.iter().filter(|import| import.kind == kind);
            let second_part = |module: &str| name.strip_prefix(module)?.strip_prefix('.');
            let found = imports.find(|import| second_part(&import.module) == Some(&import.name));
            found.map(|import| import.index).ok_or(error)
        })?;
        Ok((instance, index))
    }
}
