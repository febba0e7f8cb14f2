//! WebAssembly's types, as a module lists them and a [`Linker`](crate::Linker) takes them.
//!
//! A WebAssembly module has the same [`Engine`](crate::Engine), [`Module`], [`Instance`](crate::Instance) and
//! [`Func`] as any other.
//!
//! ```
//! use tierce_vm::{Engine, I32, Linker, Result, Store};
//!
//! let module = Engine::default().compile("hello.wat", r#"(module
//!     (import "host" "log" (func $log (param i32 i32)))
//!     (memory 1)
//!     (data (i32.const 8) "hello")
//!     (func (export "run") (call $log (i32.const 8) (i32.const 5))))"#)?;
//! let mut linker = Linker::new();
//! linker.wasm_func("host", "log", |store: &mut Store<Vec<u8>>, address: I32, length: I32| -> Result<()> {
//!     *store.data_mut() = store.linear_slice(address, length)?.to_vec();
//!     Ok(())
//! });
//! let mut instance = linker.instantiate(&module, Vec::new())?;
//! instance.call("run", &[])?;
//! assert_eq!(instance.data(), b"hello");
//! # Ok::<(), tierce_vm::Error>(())
//! ```

mod exceptions;
mod exports;
mod linking;
mod memory;

use std::sync::Arc;

use tierce_wasm::{ExternKind, FuncRef};
#[doc(inline)]
pub use tierce_wasm::{ExternType, FuncType, GlobalType, Limits, TableType, ValType};

use crate::exec::VmThread;
use crate::exec::wasm::FuncAddress;
use crate::{Error, Func, InstanceId, Module, Result};
pub(super) use linking::Definitions;

/// Something that a module needs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Import {
    /// The first part of its name.
    pub module: String,
    /// The second part.
    pub name: String,
    /// Its type.
    pub ty: ExternType,
}

/// Something that a module offers.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Export {
    /// Its name.
    pub name: String,
    /// Its type.
    pub ty: ExternType,
}

impl Module {
    /// A WebAssembly module's imports, in its own order. Any other module has none.
    pub fn imports(&self) -> Vec<Import> {
        let Some(sections) = self.sections() else { return Vec::new() };
        let imports = sections.imports.iter().map(|import| Import {
            module: import.module.clone(),
            name: import.name.clone(),
            ty: sections.extern_type(import.kind, import.index),
        });
        imports.collect()
    }

    /// A WebAssembly module's exports, in its own order. Any other module has none.
    pub fn exports(&self) -> Vec<Export> {
        let Some(sections) = self.sections() else { return Vec::new() };
        let exports = sections.exports.iter().map(|export| Export {
            name: export.name.clone(),
            ty: sections.extern_type(export.kind, export.index),
        });
        exports.collect()
    }

    pub(super) fn sections(&self) -> Option<Arc<tierce_wasm::Module>> {
        tierce_wasm::Module::of(&self.0.program)
    }
}

impl Func {
    /// Its type, if it is a WebAssembly function.
    pub fn wasm_type(&self) -> Option<FuncType> {
        Some(self.module.sections()?.function_type(self.id.as_u32()).clone())
    }

    fn at(thread: &VmThread, FuncAddress { instance, id }: FuncAddress) -> Self {
        let module = Module(thread.wasm.instance(instance).module.clone());
        Self::new(module, id, Some(InstanceId::new(thread, instance)))
    }

    /// The function that a `funcref` of this store names, unless it is null.
    pub(super) fn of_func_ref(thread: &VmThread, bits: u64) -> Option<Self> {
        let (instance, id) = FuncRef(bits).target()?;
        Some(Self::at(thread, thread.wasm.instance(instance).resolve(id)))
    }
}

/// The index of the export with this name, if it is of this kind.
pub(super) fn exported(sections: &tierce_wasm::Module, name: &str, kind: ExternKind) -> Result<u32> {
    let noun = |kind| match kind {
        ExternKind::Func => "function",
        ExternKind::Table => "table",
        ExternKind::Memory => "memory",
        ExternKind::Global => "global",
        ExternKind::Tag => "tag",
    };
    Err(Error::Usage(match sections.export(name) {
        Some(export) if export.kind == kind => return Ok(export.index),
        Some(export) => format!("the export `{name}` is a {}, not a {}", noun(export.kind), noun(kind)),
        None => format!("the module exports no {} `{name}`", noun(kind)),
    }))
}
