//! A program with its bytecode, profile and native code, which all its instances share.

mod extern_calls;
mod handle;
mod needs;

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicPtr, AtomicUsize};

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use tierce_abi::Layout;
use tierce_ir::limits::{LIVE_LOCALS, PARAMETERS};
use tierce_ir::{Cfg, Diagnostic, Diagnostics, FuncId, Function, Program};
use tierce_opt::internal::Liveness;

use crate::interp::{self, Bytecode, Instr};
use crate::process::sync::OnceLock;
use crate::recording::Journal;
use crate::tiering::{Counters, Tiering};
use crate::{Config, Error};
pub(crate) use handle::Handle;
pub(crate) use needs::Import;
use needs::Needs;

/// Liveness takes a bit for each local in each block, so it has a budget.
const LIVENESS_BITS: usize = 1 << 28;

pub(crate) struct Shared {
    pub(crate) program: Arc<Program>,
    pub(crate) config: Config,
    pub(crate) layout: Layout,
    pub(crate) needs: Needs,
    procedures: Box<[Procedure]>,
    names: OnceLock<FxHashMap<String, FuncId>>,
    pub(crate) tiering: Tiering,
    /// Only while a call is recorded, and after.
    pub(crate) journal: OnceLock<Box<Journal>>,
    /// How many [`Handle`]s there are.
    handles: AtomicUsize,
}

/// What has been made of one procedure so far.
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

impl Shared {
    pub(crate) fn new(mut program: Program, mut config: Config) -> Result<Self, Error> {
        if !cfg!(feature = "jit") {
            config.tier.get_or_insert(crate::Tier::Interpreter);
        }
        if config.interruptible {
            config.optimizer = config.optimizer.interruptible();
        }
        config.optimizer = config.optimizer.checked(config.checked);
        program.memory_cells = config.cells_for(program.memory_cells);
        tierce_ir::verify(&program)?;
        extern_calls::return_from_externs(&mut program);
        if config.fuel.is_some() {
            tierce_ir::internal::meter_fuel(&mut program);
        }
        let needs = Needs::new(&program);
        let procedures = program.functions.iter().map(|(id, func)| Procedure {
            id,
            params: program.types.signature(func.sig).params.len(),
            import: needs.imports.binary_search_by_key(&id, |import| import.id).ok(),
            interpreted: AtomicPtr::default(),
            native: AtomicUsize::new(0),
            counters: OnceLock::new(),
            bytecode: OnceLock::new(),
            liveness: OnceLock::new(),
        });
        let procedures = procedures.collect();
        let layout = Layout::new(&program);
        let tiering = Tiering::default();
        let module = Self {
            program: Arc::new(program),
            config,
            layout,
            needs,
            procedures,
            names: OnceLock::new(),
            tiering,
            journal: OnceLock::new(),
            handles: AtomicUsize::new(0),
        };
        module.admit_frames().map(|()| module)
    }

    /// Any procedure may have to be interpreted. Only one with very many registers needs a look.
    fn admit_frames(&self) -> Result<(), Error> {
        for (id, func) in &self.program.functions {
            if func.regs.len() + PARAMETERS.most > LIVE_LOCALS.most {
                let slots = interp::frame_slots(func, self.procedure(id).liveness(func));
                let refusal = |cause| Diagnostics::of(&self.program, vec![Diagnostic::new(func.loc, cause)]);
                LIVE_LOCALS.admit(slots).map_err(refusal)?;
            }
        }
        Ok(())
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

    /// Readies a procedure for the interpreter, unless its frame would be too large.
    pub(crate) fn prepare(&self, procedure: &Procedure) -> Option<*const Instr> {
        let code = procedure.bytecode.get_or_init(|| {
            let func = &self.program.functions[procedure.id];
            if func.is_extern() {
                return interp::forward_to_host(procedure);
            }
            let cfg = Cfg::new(func);
            let counters = self.config.tier.is_none().then(|| self.counters(procedure.id));
            interp::translate(self, func, &cfg, counters)
        });
        let start = code.as_ref()?.instrs.as_ptr();
        self.journal.get().inspect(|journal| journal.translated(procedure.id, start as usize));
        procedure.interpreted.store(start.cast_mut(), Release);
        if procedure.native.load(Acquire) != 0 {
            procedure.interpreted.store(std::ptr::null_mut(), Relaxed);
        }
        Some(start)
    }
}

impl Procedure {
    pub(crate) fn bytecode(&self) -> &Bytecode {
        self.bytecode.get().and_then(Option::as_ref).expect("a procedure with a frame has bytecode")
    }

    pub(crate) fn liveness(&self, func: &Function) -> &Liveness {
        self.liveness.get_or_init(|| Liveness::within(LIVENESS_BITS, func, &Cfg::new(func)))
    }
}
