//! Supplying a WebAssembly module's imports, from the host and from other instances.

use std::collections::BTreeMap;

use tierce_ir::FuncId;
use tierce_wasm::{ExternKind, ExternType, FuncType, GlobalType, Import, Limits, TableType, ValType};

use crate::api::convert::Lower;
use crate::api::host_fn::Definition;
use crate::api::visit::Visit;
use crate::api::{respell, spelt_alike};
use crate::exec::VmThread;
use crate::exec::wasm::{Extern, Supply, Tag};
use crate::{Error, HostError, HostFn, InstanceId, Linker, Module, Result, Store, Value};

/// How many bad imports an error lists.
const MAX_LISTED: usize = 50;

/// What a linker has for WebAssembly, by the two parts of its name.
#[derive(Clone, Default)]
pub(in crate::api) struct Definitions(BTreeMap<String, BTreeMap<String, Defined>>);

#[derive(Clone)]
enum Defined {
    Func(Definition),
    Object(Template),
}

/// What a store makes when one of its instances first imports it.
#[derive(Clone)]
enum Template {
    Table(TableType),
    Memory(Limits),
    Global(GlobalType, Value),
    Tag(FuncType),
}

/// What an import has been matched with.
enum Match<'l> {
    Found(Supply),
    ToMake(&'l Template),
}

/// WebAssembly's imports. Each definition replaces any earlier one with the same module and name.
///
/// A memory, a table, a global or a tag is made in a store when an instance there first imports it. The store's other
/// instances then share it.
impl<T: 'static> Linker<T> {
    /// Supplies an imported function, as [`func`](Self::func) does an `extern`.
    pub fn wasm_func<Shape>(&mut self, module: &str, name: &str, func: impl HostFn<T, Shape>) -> &mut Self {
        self.define(module, name, Defined::Func(func.define()))
    }

    /// Like [`wasm_func`](Self::wasm_func), for a type that is known only at run time. `signature` is spelt as a
    /// [`FuncType`] displays: `fn(i32, externref) -> (i64, f64)`. Several results are given as a [`Value::Tuple`].
    pub fn wasm_dynamic_func(
        &mut self,
        module: &str,
        name: &str,
        signature: &str,
        func: impl Fn(&mut Store<T>, &[Value]) -> Result<Option<Value>, HostError> + Send + Sync + 'static,
    ) -> &mut Self {
        self.define(module, name, Defined::Func(Definition::with_store(signature, func)))
    }

    /// Supplies a linear memory of zeros.
    pub fn wasm_memory(&mut self, module: &str, name: &str, pages: Limits) -> &mut Self {
        self.define(module, name, Defined::Object(Template::Memory(pages)))
    }

    /// Supplies a table of nulls.
    pub fn wasm_table(&mut self, module: &str, name: &str, ty: TableType) -> &mut Self {
        self.define(module, name, Defined::Object(Template::Table(ty)))
    }

    /// Supplies a global that starts with this value.
    pub fn wasm_global(
        &mut self,
        module: &str,
        name: &str,
        ty: GlobalType,
        value: impl Into<Value>,
    ) -> &mut Self {
        self.define(module, name, Defined::Object(Template::Global(ty, value.into())))
    }

    /// Supplies a tag, for exceptions that carry values of these types.
    pub fn wasm_tag(&mut self, module: &str, name: &str, values: &[ValType]) -> &mut Self {
        let ty = FuncType { params: values.into(), results: Box::default() };
        self.define(module, name, Defined::Object(Template::Tag(ty)))
    }

    fn define(&mut self, module: &str, name: &str, defined: Defined) -> &mut Self {
        self.wasm.0.entry(module.into()).or_default().insert(name.into(), defined);
        self
    }

    /// Adds an instance of a WebAssembly module to a store that has one. It can import from the instances that the store
    /// has [registered](Store::register), and shares their heap, limits, fuel and host's data.
    ///
    /// An instance lasts as long as its store. So does what a failed one has made, or has written to a shared table or
    /// memory.
    pub fn instantiate_in(&self, store: &mut Store<T>, module: &Module) -> Result<InstanceId> {
        store.wasm_instance()?;
        let needs = |module: &crate::module::ModuleData| {
            (module.config.fuel.is_some(), module.config.interruptible, module.config.largest_stack())
        };
        if needs(&module.0) != needs(&store.thread.module) {
            return Err(Error::usage(
                "the engines of a store's modules must agree on fuel, on being interruptible, and on `max_memory`",
            ));
        }
        store.thread.check_host_access()?;
        self.wasm.instantiate(&mut store.thread, module)
    }
}

impl<T> Store<T> {
    /// Offers the exports of a WebAssembly instance to later ones, as the module with this name. They come before a
    /// linker's definitions.
    pub fn register(&mut self, name: &str, instance: InstanceId) -> Result<()> {
        self.wasm_instance()?;
        let number = instance.checked_number(&self.thread)?;
        self.thread.wasm.registered.insert(name.into(), number);
        Ok(())
    }
}

fn full_name(import: &Import) -> String {
    format!("{}.{}", import.module.escape_debug(), import.name.escape_debug())
}

fn key(import: &Import) -> (String, String) {
    (import.module.clone(), import.name.clone())
}

impl Definitions {
    /// The host must have access to the thread, whose store is for WebAssembly.
    pub(in crate::api) fn instantiate(&self, thread: &mut VmThread, module: &Module) -> Result<InstanceId> {
        let sections = module.sections().ok_or_else(|| Error::usage("the module is not WebAssembly"))?;
        let find = |import| self.find(thread, module, &sections, import);
        let Ok(matches) = sections.imports.iter().map(find).collect::<Result<Vec<_>, _>>() else {
            let mut failures =
                sections.imports.iter().filter_map(|import| Some((full_name(import), find(import).err()?)));
            let mut listed: Vec<_> = failures.by_ref().take(MAX_LISTED).collect();
            if let (Some((_, cause)), more @ 1..) = (listed.last_mut(), failures.count()) {
                *cause += &format!("\nand {more} more imports");
            }
            return Err(Error::link(listed.into_iter(), true));
        };
        let supplies = sections.imports.iter().zip(matches).map(|(import, found)| match found {
            Match::Found(supply) => Ok(supply),
            Match::ToMake(template) => template.make(thread, module, &sections, import).map(Supply::Extern),
        });
        let supplies = supplies.collect::<Result<Vec<_>>>()?;
        // SAFETY: `find` has checked each supply.
        unsafe {
            let number = thread.add_instance(&module.0, &supplies)?;
            Visit::to(thread, number).initialise_instance(&supplies)?;
            Ok(InstanceId::new(thread, number))
        }
    }

    /// What stands for an import, or why nothing does.
    fn find(
        &self,
        thread: &VmThread,
        module: &Module,
        sections: &tierce_wasm::Module,
        import: &Import,
    ) -> Result<Match<'_>, String> {
        let (store, wanted) = (&thread.wasm, sections.extern_type(import.kind, import.index));
        let mismatch = |owner: &str, found: &dyn std::fmt::Display| {
            format!("incompatible import type: the module asks for `{wanted}`, but the {owner} is `{found}`")
        };
        let check = |object: Extern, owner| match (store.type_of(object), object) {
            (found, _) if !found.fits(&wanted) => Err(mismatch(owner, &found)),
            (_, Extern::Memory(memory)) if !store.memories[memory].mapping.suits(&module.0) => {
                Err("the module relies on a guard region, and the memory has none".into())
            }
            _ => Ok(Match::Found(Supply::Extern(object))),
        };
        let exporter = store.registered.get(&import.module).map(|&number| store.instance(number));
        if let Some(exporter) = exporter
            && let Some(export) = exporter.sections.export(&import.name)
        {
            return check(exporter.find(export.kind, export.index), "export");
        }
        match self.0.get(&import.module).and_then(|names| names.get(&import.name)) {
            Some(Defined::Func(given)) => {
                let (program, id) = (&module.0.program, FuncId::from_u32(import.index));
                let spelling = || respell(program, given.spelling.clone());
                let fits = import.kind == ExternKind::Func
                    && match given.fits {
                        Some(fits) => fits(
                            program.types.signature(crate::module::host_signature(program, id)),
                            &program.types,
                        ),
                        None => spelt_alike(&spelling(), &wanted.to_string()),
                    };
                if fits {
                    Ok(Match::Found(Supply::Host(given.code.clone())))
                } else {
                    Err(mismatch("host's", &spelling()))
                }
            }
            Some(Defined::Object(_)) if let Some(&made) = store.host_objects.get(&key(import)) => {
                check(made, "host's")
            }
            Some(Defined::Object(template)) => match template.ty() {
                found if !found.fits(&wanted) => Err(mismatch("host's", &found)),
                found if !template.is_valid() => {
                    Err(format!("the host's `{found}` has limits that no size meets"))
                }
                _ => Ok(Match::ToMake(template)),
            },
            None if exporter.is_some() => {
                Err("unknown import: that instance exports nothing of that name".into())
            }
            None => Err(format!(
                "unknown import: the module asks for `{wanted}`, and the host supplies nothing of that name"
            )),
        }
    }
}

impl Template {
    fn ty(&self) -> ExternType {
        match self {
            &Self::Table(ty) => ExternType::Table(ty),
            &Self::Memory(limits) => ExternType::Memory(limits),
            &Self::Global(ty, _) => ExternType::Global(ty),
            Self::Tag(ty) => ExternType::Tag(ty.clone()),
        }
    }

    fn is_valid(&self) -> bool {
        let (Self::Table(TableType { limits, .. }) | Self::Memory(limits)) = self else { return true };
        limits.max.is_none_or(|max| limits.min <= max)
    }

    /// Makes the object, unless the module's earlier import of the same name has.
    fn make(
        &self,
        thread: &mut VmThread,
        module: &Module,
        sections: &tierce_wasm::Module,
        import: &Import,
    ) -> Result<Extern> {
        if let Some(&made) = thread.wasm.host_objects.get(&key(import)) {
            return Ok(made);
        }
        let symbols = &sections.symbols;
        let made = match *self {
            Self::Table(ty) => Extern::Table(thread.new_table(&module.0, symbols, ty)?),
            Self::Memory(limits) => Extern::Memory(thread.new_memory(&module.0, limits)?),
            // SAFETY: the host has access, and a `Value` checks its type.
            Self::Global(ty, ref value) => unsafe {
                let bits = value.lower(thread, symbols.host_type(ty.value)).map_err(|error| match error {
                    Error::Usage(cause) => Error::link([(full_name(import), cause)].into_iter(), true),
                    other => other,
                })?;
                Extern::Global(
                    ty,
                    if ty.is_mutable {
                        thread.new_shared_global(&module.0, symbols, ty, bits)?
                    } else {
                        bits
                    },
                )
            },
            Self::Tag(ref ty) => {
                thread.wasm.tags.push(Tag { name: full_name(import), ty: ty.clone().into() });
                Extern::Tag(thread.wasm.tags.len() - 1)
            }
        };
        thread.wasm.host_objects.insert(key(import), made);
        Ok(made)
    }
}
