//! Moving code up the tiers: counting, deciding, and compiling on a thread of its own.

mod compile;
mod counters;
mod policy;
mod polls;
mod queue;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;
use tierce_abi::Frames;
use tierce_ir::{BlockId, FuncId, Reg};
use tierce_jit::Code;

use crate::Tier;
use crate::process::sync::{Mutex, OnceLock, RwLock};
pub(crate) use compile::list;
pub(crate) use counters::Counters;
pub(crate) use policy::{compile_ahead, first_call, tick};
pub(crate) use queue::close;

/// What one run of the compiler did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Compilation {
    /// The procedure's name.
    pub procedure: String,
    /// The tier that it was compiled for.
    pub tier: Tier,
    /// For on-stack replacement, the line of the loop at which the code is entered.
    pub loop_line: Option<u32>,
    /// The time in the optimiser.
    pub optimising: Duration,
    /// Whether the procedure is too large for the optimiser, so that its code is as baseline code would be.
    pub skipped_passes: bool,
    /// The time in Cranelift, and on the way there.
    pub generating: Duration,
    /// The addresses of the code, or why there is none and the procedure stays in its tier.
    pub code: Result<Range<usize>, String>,
}

/// Something to compile: a procedure from its entry or, for on-stack replacement, from a loop header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Job {
    func: FuncId,
    tier: Tier,
    from: BlockId,
}

/// Native code that takes over a running frame.
#[derive(Clone)]
pub(crate) struct LoopEntry {
    pub(crate) code: usize,
    /// Whether it is baseline code, which has to be told the header.
    pub(crate) resumes: bool,
    /// The registers that are its arguments.
    pub(crate) live: Vec<Reg>,
}

/// A module's native code. It is freed with the module, which every running call keeps alive.
#[derive(Default)]
pub(crate) struct Installed {
    by_address: BTreeMap<usize, Code>,
    /// The entry of each job that has succeeded.
    entries: FxHashMap<Job, usize>,
}

impl Installed {
    /// The tier in which a call of the procedure starts.
    pub(crate) fn tier(&self, func: FuncId) -> Tier {
        let has_code = |&tier: &Tier| self.entries.contains_key(&Job { func, tier, from: BlockId::ENTRY });
        [Tier::Optimised, Tier::Baseline].into_iter().find(has_code).unwrap_or(Tier::Interpreter)
    }

    pub(crate) fn frames_at(&self, return_address: usize) -> Option<&Frames> {
        self.by_address.range(..return_address).next_back()?.1.frames_at(return_address)
    }
}

#[derive(Default)]
pub(crate) struct Tiering {
    /// Calls and loop iterations so far, over all procedures.
    heat: AtomicU64,
    first_report: OnceLock<Instant>,
    queue: queue::Queue,
    /// Each procedure's entry slot, through which native code calls it.
    slots: OnceLock<Box<[AtomicUsize]>>,
    optimizer: OnceLock<Arc<tierce_opt::Optimizer>>,
    pub(crate) polls: polls::Polls,
    pub(crate) installed: RwLock<Installed>,
    pub(crate) log: Mutex<Vec<Compilation>>,
}
