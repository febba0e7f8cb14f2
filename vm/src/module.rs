//! A program with its bytecode, profile and native code, which all its instances share.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicPtr, AtomicUsize};
use std::sync::{Arc, OnceLock};

use cranelift_entity::EntityRef;
use tierce_ir::{Cfg, FuncId, Function, Program};
use tierce_jit::Listing;
use tierce_jit::abi::Layout;
use tierce_opt::Liveness;

use crate::interp::{self, Bytecode, Instr};
use crate::tiering::{self, Counters, Tiering};
use crate::{Compilation, Config, Error};

/// A verified program, ready to run. Cheap to clone.
#[derive(Clone)]
pub struct Module(pub(crate) Arc<Shared>);

pub(crate) struct Shared {
    pub(crate) program: Arc<Program>,
    pub(crate) config: Config,
    pub(crate) layout: Layout,
    procedures: Box<[Procedure]>,
    pub(crate) tiering: Tiering,
}

/// What has been made of one procedure so far.
pub(crate) struct Procedure {
    pub(crate) id: FuncId,
    pub(crate) params: usize,
    /// Its first instruction, while calls should interpret it; else null.
    pub(crate) interpreted: AtomicPtr<Instr>,
    /// Its best native code, or 0.
    pub(crate) native: AtomicUsize,
    pub(crate) counters: OnceLock<Counters>,
    bytecode: OnceLock<Option<Bytecode>>,
    liveness: OnceLock<Liveness>,
}

impl Module {
    /// Verifies a program. Nothing is compiled until it runs.
    pub fn new(program: Program, config: Config) -> Result<Self, Error> {
        tierce_ir::verify(&program)?;
        let procedures = program.functions.iter().map(|(id, func)| Procedure {
            id,
            params: program.types.signature(func.sig).params.len(),
            interpreted: AtomicPtr::default(),
            native: AtomicUsize::new(0),
            counters: OnceLock::new(),
            bytecode: OnceLock::new(),
            liveness: OnceLock::new(),
        });
        let (procedures, layout, tiering) = (procedures.collect(), Layout::new(&program), Tiering::default());
        Ok(Self(Arc::new(Shared { program: Arc::new(program), config, layout, procedures, tiering })))
    }

    /// The compilations that have finished so far.
    pub fn compilations(&self) -> Vec<Compilation> {
        self.0.tiering.log.lock().clone()
    }

    /// What the optimised tier would make of each procedure, without a profile.
    pub fn listing(&self, listing: Listing) -> Result<String, Error> {
        tiering::list(&self.0, listing).map_err(Error::Usage)
    }
}

impl Shared {
    #[inline]
    pub(crate) fn procedure(&self, id: FuncId) -> &Procedure {
        &self.procedures[id.index()]
    }

    /// Readies a procedure for the interpreter, unless its frame would be too large.
    pub(crate) fn prepare(&self, procedure: &Procedure) -> Option<*const Instr> {
        let code = procedure.bytecode.get_or_init(|| {
            let func = &self.program.functions[procedure.id];
            let cfg = Cfg::new(func);
            let counters = self.config.tier.is_none().then(|| self.counters(procedure.id));
            interp::translate(self, func, &cfg, counters)
        });
        let start = code.as_ref()?.instrs.as_ptr();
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
        self.liveness.get_or_init(|| Liveness::new(func, &Cfg::new(func)))
    }
}
