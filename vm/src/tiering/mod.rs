//! Moving code up the tiers: from the interpreter to baseline code, and on to optimised code.
//!
//! 1. **Counting.** The interpreter and baseline code count in the same counters. Each procedure's entry and each loop
//!    header has a countdown. When that ends, the code *reports*, by calling [`TieredModule::tick`]. The visits that
//!    have been reported are the procedure's *heat*: its calls plus its loop iterations.
//! 2. **Deciding.** `tick` takes a snapshot of the procedure's state, and asks [`policy`] what to do. The policy is
//!    pure functions, and has every threshold.
//! 3. **Compiling.** A request is a *job* in the module's [`queue`]. Worker threads take the jobs, and [`compile`]
//!    each. The guest runs on meanwhile, unless the engine is held to one tier or has `Config::hot`: then it waits.
//! 4. **Switching.** New code for a procedure's entry goes into its entry slot, and the next call takes it. A frame
//!    that is already running moves at its next report from a loop header. That is on-stack replacement: it
//!    tail-calls the new code with its live registers as arguments. Baseline code can be entered at any of its loops,
//!    while optimised code is compiled anew for each header.
//!
//! Each job is tried once, and one that fails leaves its procedure where it is. Optimised code counts nothing, and is
//! never replaced.

mod compile;
mod policy;
mod polls;
mod queue;
mod tick;

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::time::Instant;

use tierce_ir::{FuncId, Program};

use crate::config::{Compilation, Config, Tier};
use crate::error::Error;
use crate::module::{CodeKey, ModuleData, guard_region};
use crate::process::sync::{Mutex, OnceLock};

/// The functions that native code calls. They belong to a higher layer, so a module is told of them when it is made.
#[derive(Clone, Copy)]
pub(crate) struct EntryPoints {
    pub(crate) runtime: tierce_jit::Runtime,
    /// Makes the machine code that a switched poll calls.
    pub(crate) poll_thunk: fn() -> Vec<u8>,
    pub(crate) fault: crate::platform::FaultLanding,
}

/// A module, with the state that moves its code up the tiers.
pub(crate) struct TieredModule {
    pub(crate) data: ModuleData,
    entry_points: EntryPoints,
    /// The heat of all procedures together.
    heat: AtomicU64,
    first_tick: OnceLock<Instant>,
    queue: queue::Queue,
    optimizer: OnceLock<Arc<tierce_opt::Optimizer>>,
    pub(crate) polls: polls::Polls,
    pub(crate) log: Mutex<Vec<Compilation>>,
    /// How many handles the host has to it. Its own workers do not count.
    handles: AtomicUsize,
}

impl Deref for TieredModule {
    type Target = ModuleData;

    #[inline]
    fn deref(&self) -> &ModuleData {
        &self.data
    }
}

impl TieredModule {
    pub(crate) fn new(
        program: Program,
        mut config: Config,
        entry_points: EntryPoints,
    ) -> Result<Self, Error> {
        let has_native_code = cfg!(feature = "jit") && config.tier != Some(Tier::Interpreter);
        config.guard_region = config.guard_region
            && has_native_code
            && program.deferred.is_some()
            && guard_region::prepare(entry_points.fault);
        let first_period = policy::period(config.hot, Tier::Interpreter);
        Ok(Self {
            data: ModuleData::new(program, config, first_period)?,
            entry_points,
            heat: 0.into(),
            first_tick: OnceLock::new(),
            queue: Default::default(),
            optimizer: OnceLock::new(),
            polls: Default::default(),
            log: Mutex::default(),
            handles: 0.into(),
        })
    }

    /// The code for a procedure's first call, in a module that is held to one native tier. A request in `stop` ends the
    /// wait for the compiler.
    pub(crate) fn compile_for_first_call(
        self: &Arc<Self>,
        func: FuncId,
        stop: &AtomicUsize,
    ) -> Option<usize> {
        let tier = self.config.tier.filter(|&tier| tier != Tier::Interpreter)?;
        self.submit(CodeKey::entry(func, tier), Some(stop));
        Some(self.procedure(func).native.load(Acquire)).filter(|&code| code != 0)
    }

    /// Compiles a procedure whatever its heat, and waits for the code.
    pub(crate) fn compile_ahead(self: &Arc<Self>, func: FuncId, tier: Tier) {
        self.submit(CodeKey::entry(func, tier), Some(&AtomicUsize::new(0)));
    }

    pub(crate) fn add_handle(&self) {
        self.handles.fetch_add(1, Relaxed);
    }

    /// Returns whether that was the last handle.
    pub(crate) fn remove_handle(&self) -> bool {
        self.handles.fetch_sub(1, AcqRel) == 1
    }

    /// Whether the host has dropped its last handle, so that none of the module's code will run again.
    fn is_closed(&self) -> bool {
        self.handles.load(Relaxed) == 0
    }
}
