//! A program with its bytecode, profile and native code, which all its instances share.

mod code;
mod counters;
mod extern_calls;
pub(crate) mod guard_region;
mod literals;
mod observer;
mod requirements;

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicPtr, AtomicUsize};

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use tierce_abi::{Layout, Throwers};
use tierce_ir::limits::{LIVE_LOCALS, PARAMETERS};
use tierce_ir::{Cfg, Diagnostic, Diagnostics, FuncId, Function, Program};
use tierce_opt::internal::Liveness;

use crate::bytecode::{self, Bytecode, CalleePtr, CounterArray, Instr, Linkage};
use crate::config::{Config, Tier};
use crate::error::Error;
use crate::process::sync::{Mutex, OnceLock, RwLock};
pub(crate) use code::CodeKey;
pub(crate) use counters::{CodeSize, Counters};
pub(crate) use observer::{Observer, Phase, PhaseEntry, ThreadAddresses};
use requirements::Requirements;
pub(crate) use requirements::{Import, host_signature};

/// Liveness takes a bit for each local in each block, so it has a budget.
const LIVENESS_BITS: usize = 1 << 28;

pub(crate) struct ModuleData {
    pub(crate) program: Arc<Program>,
    pub(crate) config: Config,
    pub(crate) layout: Layout,
    pub(crate) requirements: Requirements,
    procedures: Box<[Procedure]>,
    literals: Mutex<literals::SharedLiterals>,
    throwers: OnceLock<Throwers>,
    names: OnceLock<FxHashMap<String, FuncId>>,
    /// The value at which each countdown starts.
    first_period: u32,
    entry_slots: OnceLock<Box<[AtomicUsize]>>,
    pub(crate) installed: RwLock<code::Installed>,
    observer: OnceLock<Box<dyn Observer>>,
}

/// The code and the profile that one procedure has so far.
pub(crate) struct Procedure {
    pub(crate) id: FuncId,
    pub(crate) params: usize,
    /// For an `extern`, its place among the imports.
    pub(crate) import: Option<usize>,
    /// Its first instruction, while calls should interpret it; else null.
    pub(crate) interpreted: AtomicPtr<Instr>,
    /// Its best native code, or 0.
    pub(crate) native: AtomicUsize,
    pub(crate) counters: OnceLock<Counters>,
    bytecode: OnceLock<Option<Bytecode>>,
    liveness: OnceLock<Liveness>,
}

impl ModuleData {
    pub(crate) fn new(mut program: Program, mut config: Config, first_period: u32) -> Result<Self, Error> {
        if !cfg!(feature = "jit") {
            config.tier.get_or_insert(Tier::Interpreter);
        }
        if config.interruptible {
            config.optimizer = config.optimizer.interruptible();
        }
        config.optimizer = config.optimizer.checked(config.checked);
        program.memory_cells = config.cells_for(program.memory_cells);
        if let Some(deferred) = &mut program.deferred {
            deferred.configure(config.guard_region, config.checked);
        }
        tierce_ir::verify(&program)?;
        tierce_opt::internal::share_literals(&mut program);
        extern_calls::return_from_externs(&mut program);
        if config.fuel.is_some() {
            tierce_ir::internal::meter_fuel(&mut program);
        }
        let requirements = Requirements::new(&program);
        let procedures = program.functions.iter().map(|(id, func)| Procedure {
            id,
            params: program.types.signature(func.sig).params.len(),
            import: requirements.imports.binary_search_by_key(&id, |import| import.id).ok(),
            interpreted: AtomicPtr::default(),
            native: AtomicUsize::new(0),
            counters: OnceLock::new(),
            bytecode: OnceLock::new(),
            liveness: OnceLock::new(),
        });
        let procedures = procedures.collect();
        let layout = Layout::new(&program);
        let module = Self {
            program: Arc::new(program),
            config,
            layout,
            requirements,
            procedures,
            literals: Mutex::default(),
            throwers: OnceLock::new(),
            names: OnceLock::new(),
            first_period,
            entry_slots: OnceLock::new(),
            installed: RwLock::default(),
            observer: OnceLock::new(),
        };
        module.check_frame_sizes().map(|()| module)
    }

    /// Any procedure may have to be interpreted, so its frame must fit. Only one with very many registers can fail.
    fn check_frame_sizes(&self) -> Result<(), Error> {
        for (id, func) in &self.program.functions {
            if func.regs.len() + PARAMETERS.most > LIVE_LOCALS.most {
                let slots = bytecode::frame_slots(func, self.procedure(id).liveness(func));
                let refusal = |cause| Diagnostics::of(&self.program, vec![Diagnostic::new(func.loc, cause)]);
                LIVE_LOCALS.admit(slots).map_err(refusal)?;
            }
        }
        Ok(())
    }

    /// Only native code asks, so a run that stays in the interpreter does not pay for the analysis.
    pub(crate) fn throwers(&self) -> &Throwers {
        self.throwers.get_or_init(|| Throwers::new(&self.program))
    }

    pub(crate) fn procedure_named(&self, name: &str) -> Result<FuncId, Error> {
        let functions = self.program.functions.iter().rev();
        let names = self.names.get_or_init(|| functions.map(|(id, func)| (func.name.clone(), id)).collect());
        names.get(name).copied().ok_or_else(|| Error::Usage(format!("there is no procedure `{name}`")))
    }

    #[inline]
    pub(crate) fn procedure(&self, id: FuncId) -> &Procedure {
        &self.procedures[id.index()]
    }

    /// Returns the start of a procedure's bytecode, and makes calls use it. `None` if its frame would be too large.
    pub(crate) fn prepare_bytecode(&self, procedure: &Procedure) -> Option<*const Instr> {
        let code = procedure.bytecode.get_or_init(|| {
            let func = &*self.program.body_once(procedure.id);
            if func.is_extern() {
                return bytecode::forward_to_host(procedure.id, procedure.params);
            }
            let cfg = Cfg::new(func);
            let counters = self.config.tier.is_none().then(|| self.counters_of(func, &cfg));
            let linkage = Linkage {
                program: &self.program,
                callee: &|id| CalleePtr(std::ptr::from_ref(self.procedure(id)).cast()),
                literal: &|id| self.shared_literal(id),
                counters: counters
                    .map(|counters| CounterArray { map: &counters.map, counts: &counters.counts }),
                is_interruptible: self.config.interruptible,
                has_threads: self.layout.has_threads,
            };
            // Most deferred procedures never get hot, so only their bytecode is kept.
            let passing = OnceLock::new();
            let liveness = if self.program.deferred.is_some() { &passing } else { &procedure.liveness };
            bytecode::translate(linkage, func, &cfg, || liveness.get_or_init(|| liveness_of(func, &cfg)))
        });
        let start = code.as_ref()?.instrs.as_ptr();
        self.observer().inspect(|observer| observer.translated(procedure.id, start as usize));
        procedure.interpreted.store(start.cast_mut(), Release);
        // Native code may have been installed meanwhile.
        if procedure.native.load(Acquire) != 0 {
            procedure.interpreted.store(std::ptr::null_mut(), Relaxed);
        }
        Some(start)
    }
}

impl Procedure {
    /// # Safety
    /// `callee` is from the bytecode of a module that outlives the result.
    #[inline(always)]
    pub(crate) unsafe fn from_callee<'m>(callee: CalleePtr) -> &'m Self {
        // SAFETY: `prepare_bytecode` gives the emitter only pointers to the module's procedures.
        unsafe { &*callee.0.cast() }
    }

    pub(crate) fn bytecode(&self) -> &Bytecode {
        self.bytecode.get().and_then(Option::as_ref).expect("a procedure with a frame has bytecode")
    }

    pub(crate) fn liveness(&self, func: &Function) -> &Liveness {
        self.liveness.get_or_init(|| liveness_of(func, &Cfg::new(func)))
    }
}

fn liveness_of(func: &Function, cfg: &Cfg) -> Liveness {
    Liveness::within(LIVENESS_BITS, func, cfg)
}
