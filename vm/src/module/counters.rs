//! A procedure's counters, and the profile that they add up to.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use rustc_hash::FxHashMap;
use tierce_abi::{CALL_COUNT, CounterMap, SIGNS};
use tierce_ir::internal::{FunctionProfile, Profile};
use tierce_ir::{BlockId, Cfg, FuncId, Function, Loc};

use super::ModuleData;
use crate::process::fork::ForkBlocker;
use crate::process::sync::{Mutex, OnceLock};

/// An indirect call has a usual target if that leads the vote by more than this. Targets that alternate leave one of
/// them a vote or two ahead.
const CLEAR_LEAD: u32 = 3;

/// How large a procedure's source form is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CodeSize {
    pub(crate) instructions: usize,
    /// How many of them are calls, with the tail calls.
    pub(crate) calls: usize,
}

impl CodeSize {
    pub(crate) fn of(func: &Function) -> Self {
        let calls = func.insts().filter_map(|inst| inst.call());
        let tail_calls = func.blocks.values().filter_map(|block| block.end.tail_call());
        Self { instructions: func.size(), calls: calls.chain(tail_calls).count() }
    }
}

pub(crate) struct Counters {
    pub(crate) map: CounterMap,
    pub(crate) counts: Box<[AtomicU32]>,
    /// Kept here so that a report need not measure it.
    pub(crate) size: CodeSize,
    /// Its calls and loop iterations so far.
    pub(crate) heat: AtomicU64,
    /// For each loop that has been hot, the headers around it, innermost first.
    pub(crate) enclosing_headers: Mutex<FxHashMap<BlockId, Vec<BlockId>>>,
    /// The heat at which its optimised code was requested.
    pub(crate) promoted_at: OnceLock<u64>,
    /// Whether it has done enough work for baseline code, and for optimised code.
    pub(crate) has_earned: [AtomicBool; 2],
    /// Whether its baseline code can be entered at its loops.
    pub(crate) has_loop_entries: OnceLock<bool>,
}

impl Counters {
    pub(crate) fn calls(&self) -> u32 {
        self.counts[CALL_COUNT].load(Relaxed)
    }

    /// Roughly how many calls it has had and how many branches it has taken, and how many places count those.
    pub(crate) fn work(&self) -> (u64, usize) {
        let count = |counter: &AtomicU32| u64::from(counter.load(Relaxed));
        // A vote's first counter is a procedure value.
        let targets: u64 = self.map.votes().map(|(_, vote)| count(&self.counts[vote])).sum();
        (self.counts.iter().map(count).sum::<u64>().saturating_sub(targets), self.counts.len())
    }

    /// How often a block of `func` has run. Only a block that branches is counted, so any other gives 0.
    pub(crate) fn visits(&self, func: &Function, block: BlockId) -> u64 {
        let Some(first) = self.map.edges(block) else { return 0 };
        let edges = &self.counts[first..first + func.blocks[block].end.edges.len()];
        edges.iter().map(|count| u64::from(count.load(Relaxed))).sum()
    }

    /// Whether the division at this place has run, and never on a negative dividend.
    pub(crate) fn never_negative(&self, loc: Loc) -> bool {
        self.map.signs(loc).is_some_and(|signs| self.counts[signs].load(Relaxed) == SIGNS[0])
    }

    /// Sets a countdown, so that its block reports when it has been reached `times` more times.
    pub(crate) fn set_countdown(&self, block: BlockId, times: u32) {
        if let Some(countdown) = self.map.countdown(block) {
            self.counts[countdown].store(times.clamp(1, i32::MAX as u32) - 1, Relaxed);
        }
    }
}

impl ModuleData {
    pub(crate) fn counters(&self, id: FuncId) -> &Counters {
        self.procedure(id).counters.get().unwrap_or_else(|| {
            let _no_fork = ForkBlocker::new();
            let func = self.program.body(id);
            self.counters_of(func, &Cfg::new(func))
        })
    }

    /// The same, for a procedure whose source form is at hand.
    pub(super) fn counters_of(&self, func: &Function, cfg: &Cfg) -> &Counters {
        self.procedure(func.origin).counters.get_or_init(|| {
            let map = CounterMap::new(func, cfg);
            let counts = (0..map.count()).map(|_| AtomicU32::new(0)).collect();
            let counters = Counters {
                map,
                counts,
                size: CodeSize::of(func),
                heat: 0.into(),
                enclosing_headers: Mutex::default(),
                promoted_at: OnceLock::new(),
                has_earned: Default::default(),
                has_loop_entries: OnceLock::new(),
            };
            func.blocks.keys().for_each(|block| counters.set_countdown(block, self.first_period));
            counters
        })
    }
}

impl Profile for ModuleData {
    fn function(&self, id: FuncId) -> Option<FunctionProfile> {
        let counters = self.procedure(id).counters.get()?;
        let count = |index: usize| counters.counts[index].load(Relaxed);
        let edges = self.program.body(id).blocks.iter().filter_map(|(id, block)| {
            let first = counters.map.edges(id)?;
            Some((id, (first..first + block.end.edges.len()).map(count).collect()))
        });
        let leading = counters.map.votes().filter(|&(_, vote)| count(vote + 1) > CLEAR_LEAD);
        let targets = leading.filter_map(|(loc, vote)| Some((loc, FuncId::from_value(count(vote).into())?)));
        Some(FunctionProfile {
            calls: counters.calls(),
            edges: edges.collect(),
            call_targets: targets.collect(),
        })
    }
}
