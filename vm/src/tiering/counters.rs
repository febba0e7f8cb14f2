//! A procedure's counters, and the profile that they add up to.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use rustc_hash::FxHashMap;
use tierce_abi::{CALL_COUNT, CounterMap, SIGNS};
use tierce_ir::internal::{FunctionProfile, Profile};
use tierce_ir::{BlockId, Cfg, FuncId, Loc};

use super::policy;
use crate::module::Shared;
use crate::process::sync::{Mutex, OnceLock};

/// Targets that take turns leave one of them a vote or two ahead.
const CLEAR_LEAD: u32 = 3;

pub(crate) struct Counters {
    pub(crate) map: CounterMap,
    pub(crate) counts: Box<[AtomicU32]>,
    /// Its calls and loop iterations so far.
    pub(super) heat: AtomicU64,
    /// For each loop that has been hot, the headers around it, innermost first.
    pub(super) nests: Mutex<FxHashMap<BlockId, Vec<BlockId>>>,
    /// The heat at which its optimised code was asked for.
    pub(super) promoted_at: OnceLock<u64>,
}

impl Counters {
    pub(super) fn calls(&self) -> u32 {
        self.counts[CALL_COUNT].load(Relaxed)
    }

    /// Whether the division at this place has run, and never on a negative dividend.
    pub(super) fn never_negative(&self, loc: Loc) -> bool {
        self.map.signs(loc).is_some_and(|signs| self.counts[signs].load(Relaxed) == SIGNS[0])
    }

    /// Has the block report after it has been reached `times` more times.
    pub(super) fn report_in(&self, block: BlockId, times: u32) {
        if let Some(countdown) = self.map.countdown(block) {
            self.counts[countdown].store(times.clamp(1, i32::MAX as u32) - 1, Relaxed);
        }
    }
}

impl Shared {
    pub(crate) fn counters(&self, id: FuncId) -> &Counters {
        self.procedure(id).counters.get_or_init(|| {
            let func = &self.program.functions[id];
            let map = CounterMap::new(func, &Cfg::new(func));
            let counts = (0..map.count()).map(|_| AtomicU32::new(0)).collect();
            let counters = Counters {
                map,
                counts,
                heat: 0.into(),
                nests: Mutex::default(),
                promoted_at: OnceLock::new(),
            };
            func.blocks.keys().for_each(|block| counters.report_in(block, policy::period(self)));
            counters
        })
    }
}

impl Profile for Shared {
    fn function(&self, id: FuncId) -> Option<FunctionProfile> {
        let counters = self.procedure(id).counters.get()?;
        let count = |index: usize| counters.counts[index].load(Relaxed);
        let edges = self.program.functions[id].blocks.iter().filter_map(|(id, block)| {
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
