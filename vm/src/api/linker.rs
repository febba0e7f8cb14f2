//! Defining host functions, and linking them into an instance.

use std::fmt;
use std::marker::PhantomData;

use rustc_hash::FxHashMap;
use tierce_ir::Type;

use super::host_fn::{Definition, HostFn};
use super::instance::Instance;
use crate::exec::{HostCode, VmThread};
use crate::module::Import;
use crate::{Error, HostError, Module, Result, Store, Value};

/// Host functions by name, for instances with the host's data `T`. One linker serves any modules and threads.
///
/// ```
/// # use tierce_vm::{Engine, Linker, Store};
/// let source = r#"extern fn log(line: [byte]); fn main() { log("hello"); }"#;
/// let module = Engine::default().compile("log.tir", source)?;
/// let mut linker = Linker::new();
/// linker.func("log", |store: &mut Store<Vec<String>>, line: String| store.data_mut().push(line));
/// let mut instance = linker.instantiate(&module, Vec::new())?;
/// instance.call("main", &[])?;
/// assert_eq!(instance.data(), &["hello"]);
/// # Ok::<(), tierce_vm::Error>(())
/// ```
pub struct Linker<T = ()> {
    definitions: FxHashMap<String, Definition>,
    #[cfg(feature = "wasm")]
    pub(super) wasm: super::wasm::Definitions,
    data: PhantomData<fn(T) -> T>,
}

impl<T: 'static> Linker<T> {
    /// A linker with no functions yet.
    pub fn new() -> Self {
        Self {
            definitions: FxHashMap::default(),
            #[cfg(feature = "wasm")]
            wasm: Default::default(),
            data: PhantomData,
        }
    }

    /// Supplies `extern fn name`, in place of any earlier function of that name.
    ///
    /// It runs on the guest's stack, where it has at least 8 MiB. Through the store it may call the guest again.
    /// While a function has the store, the program's other threads stand still; one that takes none runs beside them.
    pub fn func<Shape>(&mut self, name: &str, func: impl HostFn<T, Shape>) -> &mut Self {
        self.definitions.insert(name.into(), func.define());
        self
    }

    /// Like [`func`](Self::func), for a type that is known only at run time. `signature` spells it as the
    /// language does: `fn(int, [byte]) -> float`. Several results are given as a [`Value::Tuple`].
    pub fn dynamic_func(
        &mut self,
        name: &str,
        signature: &str,
        func: impl Fn(&mut Store<T>, &[Value]) -> Result<Option<Value>, HostError> + Send + Sync + 'static,
    ) -> &mut Self {
        self.definitions.insert(name.into(), Definition::with_store(signature, func));
        self
    }

    /// Like [`dynamic_func`](Self::dynamic_func), for a function that needs no store, and so holds up no thread.
    pub fn parallel_func(
        &mut self,
        name: &str,
        signature: &str,
        func: impl Fn(&[Value]) -> Result<Option<Value>, HostError> + Send + Sync + 'static,
    ) -> &mut Self {
        let definition =
            Definition::dynamic(signature, false, move |thread, args| thread.blocking_region(|| func(args)));
        self.definitions.insert(name.into(), definition);
        self
    }

    /// Makes an instance. Fails if an `extern` that the program mentions is missing, or any has another type. The
    /// error lists them all.
    ///
    /// For WebAssembly it links every import, fills the memory and the tables, and runs the start function.
    pub fn instantiate(&self, module: &Module, data: T) -> Result<Instance<T>> {
        let imports = module.0.requirements.imports.iter().map(|import| self.link(module, import));
        let imports = match module.is_wasm() {
            true => Box::default(),
            false => imports.collect::<Result<_, _>>().map_err(|_| self.refusal(module))?,
        };
        let thread = VmThread::instantiate(&module.0, imports, Box::new(data))?;
        // SAFETY: the instance's data is a `T`, and a store has a `VmThread`'s layout.
        let instance = Instance(unsafe { Box::from_raw(Store::from_thread(Box::into_raw(thread))) });
        #[cfg(feature = "wasm")]
        if module.is_wasm() {
            let mut instance = instance;
            return self.wasm.instantiate(&mut instance.thread, module).map(|_| instance);
        }
        Ok(instance)
    }

    fn link(&self, module: &Module, import: &Import) -> Result<Option<HostCode>, String> {
        let program = &module.0.program;
        let declared = Type::Func(program.functions[import.id].sig);
        let fits = |given: &Definition| match given.fits {
            Some(fits) => fits(&import.signature, &program.types),
            None => super::spelt_alike(&given.spelling, &program.types.name(declared)),
        };
        Err(match self.definitions.get(&import.name) {
            Some(given) if fits(given) => return Ok(Some(given.code.clone())),
            Some(given) => {
                let declared = program.types.brief_name(declared);
                format!("the program declares `{declared}`, but the host's is `{}`", given.spelling)
            }
            None if import.required => "the host supplies no function of that name".into(),
            None => return Ok(None),
        })
    }

    /// The error for a module that does not link: its first bad `extern`, and a line for each other.
    #[cold]
    fn refusal(&self, module: &Module) -> Error {
        let imports = module.0.requirements.imports.iter();
        Error::link(
            imports.filter_map(|import| Some((import.name.clone(), self.link(module, import).err()?))),
            false,
        )
    }
}

impl<T: 'static> Default for Linker<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Clone for Linker<T> {
    fn clone(&self) -> Self {
        Self {
            definitions: self.definitions.clone(),
            #[cfg(feature = "wasm")]
            wasm: self.wasm.clone(),
            data: PhantomData,
        }
    }
}

impl<T> fmt::Debug for Linker<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.definitions.iter().map(|(name, given)| (name, &given.spelling))).finish()
    }
}
