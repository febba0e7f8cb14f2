//! Handling a report: it takes the snapshots that the [`policy`] decides on, and carries out the decisions.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use tierce_ir::{BlockId, FuncId, Reg};

use super::policy::{self, LoopPlan, LoopSnapshot, ProcedureSnapshot};
use super::{TieredModule, compile};
use crate::config::Tier;
use crate::module::{CodeKey, Counters};

/// Native code that takes over a running frame.
pub(crate) struct LoopEntry {
    pub(crate) code: usize,
    /// Baseline code has to be told at which header it starts.
    pub(crate) tier: Tier,
    /// The registers that are its arguments.
    pub(crate) live: Vec<Reg>,
}

/// One report from an entry or a loop header.
struct Tick<'m> {
    module: &'m Arc<TieredModule>,
    func: FuncId,
    counters: &'m Counters,
    block: BlockId,
    /// The reporting frame's.
    tier: Tier,
    /// The procedure's, with this report.
    heat: u64,
    /// In an eager module, the request to stop that ends a wait for the compiler. Other modules never wait.
    eager_stop: Option<&'m AtomicUsize>,
}

impl TieredModule {
    /// Takes the report of an entry or a loop header, from a frame in `tier`. Returns the code in which a loop should
    /// continue. A request in `stop` ends any wait for the compiler.
    pub(crate) fn tick(
        self: &Arc<Self>,
        func: FuncId,
        block: BlockId,
        tier: Tier,
        stop: &AtomicUsize,
    ) -> Option<LoopEntry> {
        let (counters, period) = (self.counters(func), policy::period(self.config.hot, tier));
        counters.set_countdown(block, period);
        let heat = counters.heat.fetch_add(period.into(), Relaxed) + u64::from(period);
        let module_heat = self.heat.fetch_add(period.into(), Relaxed);
        let eager_stop = self.config.hot.is_some().then_some(stop);
        let elapsed = || self.first_tick.get_or_init(Instant::now).elapsed();
        if eager_stop.is_none() && !policy::is_warm(module_heat, elapsed) {
            return None;
        }
        let tick = Tick { module: self, func, counters, block, tier, heat, eager_stop };
        if eager_stop.is_none() && self.program.deferred.is_some() && !tick.has_earned_next_tier(period) {
            return None;
        }
        tick.request_entry_code();
        if block == BlockId::ENTRY || !compile::can_move_at(self, func, block) {
            None
        } else {
            tick.find_loop_code()
        }
    }
}

impl Tick<'_> {
    fn has_earned_next_tier(&self, period: u32) -> bool {
        let earned = &self.counters.has_earned[usize::from(self.tier != Tier::Interpreter)];
        if !earned.load(Relaxed) && policy::should_weigh(self.heat, period, self.counters.counts.len()) {
            let (work, counters) = self.counters.work();
            earned.fetch_or(policy::has_earned_next_tier(self.tier, work, counters), Relaxed);
        }
        earned.load(Relaxed)
    }

    fn request_entry_code(&self) {
        let is_native = self.module.procedure(self.func).native.load(Relaxed) != 0;
        let snapshot = ProcedureSnapshot {
            is_eager: self.eager_stop.is_some(),
            is_at_entry: self.block == BlockId::ENTRY,
            heat: self.heat,
            calls: self.counters.calls(),
            size: self.counters.size,
            is_native,
            is_behind_backlog: !is_native && self.module.has_backlog(),
        };
        if let Some(tier) = policy::plan_entry(&snapshot) {
            if tier == Tier::Optimised {
                self.counters.promoted_at.get_or_init(|| self.heat);
            }
            self.submit(tier, BlockId::ENTRY);
        }
    }

    fn find_loop_code(&self) -> Option<LoopEntry> {
        match policy::plan_loop(&self.loop_snapshot()) {
            LoopPlan::Enter(tier) => self.enter(tier),
            LoopPlan::Request { baseline, optimised } => {
                if baseline {
                    self.submit(Tier::Baseline, BlockId::ENTRY);
                }
                if !optimised {
                    return None;
                }
                let header = if self.eager_stop.is_some() { self.block } else { self.best_header() };
                self.submit(Tier::Optimised, header);
                if header != self.block && self.code(Tier::Optimised, header).is_some() {
                    self.counters.set_countdown(header, 1);
                }
                // An eager module has waited, so its code is there now.
                self.enter(Tier::Optimised)
            }
        }
    }

    fn loop_snapshot(&self) -> LoopSnapshot {
        let can_enter_baseline =
            self.tier == Tier::Interpreter && compile::has_loop_entries(self.module, self.func);
        let installed = self.module.installed.read();
        let has_code = |tier, from| installed.address(CodeKey { func: self.func, tier, from }).is_some();
        LoopSnapshot {
            is_eager: self.eager_stop.is_some(),
            heat: self.heat,
            calls: self.counters.calls(),
            promoted_at: self.counters.promoted_at.get().copied(),
            can_enter_baseline,
            has_baseline: has_code(Tier::Baseline, BlockId::ENTRY),
            has_optimised_entry: has_code(Tier::Optimised, BlockId::ENTRY),
            has_optimised_loop: has_code(Tier::Optimised, self.block),
        }
    }

    /// The way into the reporting loop in this tier, if that code exists.
    fn enter(&self, tier: Tier) -> Option<LoopEntry> {
        let code = self.code(tier, if tier == Tier::Baseline { BlockId::ENTRY } else { self.block })?;
        if let Some(observer) = self.module.observer() {
            observer.replaced(self.module.program.body(self.func), self.block, self.tier, tier);
        }
        Some(LoopEntry { code, tier, live: compile::live_at(self.module, self.func, self.block) })
    }

    /// The header at which optimised code for the reporting loop should start: its own, or that of a loop around it.
    fn best_header(&self) -> BlockId {
        let source = self.module.program.body(self.func);
        let mut known = self.counters.enclosing_headers.lock();
        let enclosing = known
            .entry(self.block)
            .or_insert_with(|| tierce_opt::internal::enclosing_headers(source, self.block));
        let visited = enclosing.iter().map(|&header| (header, self.counters.visits(source, header)));
        policy::outermost_frequent_loop(visited, self.module.heat.load(Relaxed)).unwrap_or(self.block)
    }

    fn submit(&self, tier: Tier, from: BlockId) {
        self.module.submit(CodeKey { func: self.func, tier, from }, self.eager_stop);
    }

    fn code(&self, tier: Tier, from: BlockId) -> Option<usize> {
        self.module.installed.read().address(CodeKey { func: self.func, tier, from })
    }
}
