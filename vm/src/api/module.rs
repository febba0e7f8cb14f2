//! Engines and modules.

use std::fmt;

use tierce_ir::internal::{ExternalReaders, Reader, read_any};
use tierce_ir::{FuncId, Program};
use tierce_jit::Listing;

use crate::exec::{ENTRY_POINTS, VmThread};
use crate::platform::in_standard_float_mode;
use crate::runtime::{ModuleHandle, watchdog};
use crate::tiering::TieredModule;
use crate::{Compilation, Config, Error, Func, Params, Result, Returned, Tier, TypedFunc, process};

/// Makes modules that share one [`Config`]. Cheap to make and to clone: it starts no thread and no compiler.
#[derive(Clone, Debug, Default)]
pub struct Engine {
    config: Config,
}

impl Engine {
    /// An engine with these settings.
    pub fn new(config: Config) -> Self {
        Self { config }
    }

    /// Reads and checks a program: Tierce IR, Bril, the functional language, or WebAssembly. `name` is what
    /// messages call it; its extension tells the language, or else its content does.
    pub fn compile(&self, name: &str, source: impl AsRef<[u8]>) -> Result<Module> {
        let source = source.as_ref();
        process::prepare(watchdog::restart_in_child);
        self.load(in_standard_float_mode(|| self.read(name, source))?)
    }

    fn read(&self, name: &str, source: &[u8]) -> Result<Program> {
        #[cfg(not(tierce_without = "tfn"))]
        let functional: Option<Reader<'_>> = Some(&|name, source| {
            use tierce_fun::{Options, Order};
            let order = if self.config.lazy { Order::Lazy } else { Order::Eager };
            tierce_fun::Program::read(name, source, &Options::new(order))?.to_ir(None)
        });
        #[cfg(tierce_without = "tfn")]
        let functional: Option<Reader<'_>> = None;
        #[cfg(feature = "wasm")]
        let wasm: Option<Reader<'_>> = Some(&|name, source| tierce_wasm::read(name, source.into()));
        #[cfg(not(feature = "wasm"))]
        let wasm: Option<Reader<'_>> = None;
        Ok(read_any(name, source, &self.config.reading, ExternalReaders { functional, wasm })?)
    }

    /// Verifies a program, from the builder or from any other front end.
    pub fn load(&self, program: Program) -> Result<Module> {
        process::prepare(watchdog::restart_in_child);
        let module =
            in_standard_float_mode(|| TieredModule::new(program, self.config.clone(), ENTRY_POINTS))?;
        Ok(Module(ModuleHandle::new(module)))
    }
}

/// A verified program, with the profile and the native code that its instances share, on any threads.
///
/// Cheap to clone. Its code is freed with its last clone, instance and function handle. Dropping that one
/// waits for a compilation that is under way, and leaves no thread behind.
#[derive(Clone)]
pub struct Module(pub(crate) ModuleHandle);

impl Module {
    pub(super) fn of(thread: &VmThread) -> Self {
        Self(thread.module.clone())
    }

    /// Whether it is WebAssembly.
    pub fn is_wasm(&self) -> bool {
        self.0.program.deferred.is_some()
    }

    /// The procedure with this name, for calls with [`Value`](crate::Value)s. In WebAssembly it is an export's name.
    pub fn func(&self, name: &str) -> Result<Func> {
        #[cfg(feature = "wasm")]
        if let Some(sections) = self.sections() {
            let index = super::wasm::exported(&sections, name, tierce_wasm::ExternKind::Func)?;
            return Ok(Func::new(self.clone(), FuncId::from_u32(index), None));
        }
        Ok(Func::new(self.clone(), self.0.procedure_named(name)?, None))
    }

    /// The procedure with this name, if it takes `P` and gives `R`.
    pub fn typed_func<P: Params, R: Returned>(&self, name: &str) -> Result<TypedFunc<P, R>> {
        self.func(name)?.typed()
    }

    /// Every procedure, in the order of the source; the `extern` ones too.
    pub fn funcs(&self) -> impl ExactSizeIterator<Item = Func> {
        let count = self.0.program.functions.len();
        // The runtime's own procedures follow the module's. They trust their arguments, so no host may call them.
        #[cfg(feature = "wasm")]
        let count = self.sections().map_or(count, |sections| sections.functions.len());
        (0..count as u32).map(|index| Func::new(self.clone(), FuncId::from_u32(index), None))
    }

    /// Compiles every procedure for a tier now, so that no call starts in a lower one.
    ///
    /// Fails if the engine is held to another tier. A procedure that cannot be compiled stays where it is,
    /// as [`compilations`](Self::compilations) then shows.
    pub fn compile_ahead(&self, tier: Tier) -> Result<()> {
        self.compile(self.0.program.functions.keys(), tier)
    }

    pub(super) fn compile(&self, funcs: impl Iterator<Item = FuncId>, tier: Tier) -> Result<()> {
        if let Some(held) = self.0.config.tier.filter(|&held| held != tier) {
            return Err(Error::Usage(format!("the engine is held to the tier `{held}`")));
        }
        for id in funcs.filter(|&id| !self.0.program.functions[id].is_extern()) {
            match tier {
                Tier::Interpreter => {
                    _ = in_standard_float_mode(|| self.0.prepare_bytecode(self.0.procedure(id)))
                }
                Tier::Baseline | Tier::Optimised => self.0.compile_ahead(id, tier),
            }
        }
        Ok(())
    }

    /// The compilations that have finished so far.
    pub fn compilations(&self) -> Vec<Compilation> {
        self.0.log.lock().clone()
    }

    /// What the optimised tier would make of each procedure.
    pub fn listing(&self, listing: Listing) -> Result<String> {
        self.listing_of(None, listing)
    }

    /// The same, or `only` of one procedure.
    #[doc(hidden)]
    pub fn listing_of(&self, only: Option<FuncId>, listing: Listing) -> Result<String> {
        in_standard_float_mode(|| self.0.list(only, listing)).map_err(Error::Usage)
    }
}

impl fmt::Debug for Module {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Module")
            .field(&self.0.program.files.values().next().map_or("", |file| &file.name))
            .finish()
    }
}
