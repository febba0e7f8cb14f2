//! When to compile what. Heat is measured in calls plus loop iterations.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use tierce_ir::{BlockId, Flow, FuncId, Function, Op};

use super::{Counters, Job, LoopEntry, queue};
use crate::Tier;
use crate::module::Shared;

/// How often an entry or a loop header is reached between its reports.
const PERIOD: u32 = 500;
/// A module below this has run for under a millisecond, and may well end before any code could arrive.
const STARTED: u64 = 40_000;
/// A procedure above this gets optimised code; below, baseline code.
const HOT: u64 = 10_000;
/// Up to this size, optimised code for a procedure that calls nothing costs little more than baseline code.
const SMALL: usize = 60;
/// A loop is a good place to enter native code if its header comes round within this much heat.
const BRIEF_ITERATION: u64 = 50_000;

pub(super) fn period(module: &Shared) -> u32 {
    module.config.hot.unwrap_or(PERIOD).max(1)
}

/// The code for a procedure's first call, in a module that is held to one native tier.
pub(crate) fn first_call(module: &Arc<Shared>, func: FuncId) -> Option<usize> {
    let tier = module.config.tier.filter(|&tier| tier != Tier::Interpreter)?;
    compile_ahead(module, func, tier);
    Some(module.procedure(func).native.load(Acquire)).filter(|&code| code != 0)
}

/// Compiles a procedure whatever its heat, and waits for the code.
pub(crate) fn compile_ahead(module: &Arc<Shared>, func: FuncId, tier: Tier) {
    queue::submit(module, Job { func, tier, from: BlockId::ENTRY }, true);
}

/// Takes the report of an entry or a loop header. Gives the code in which a loop should go on.
pub(crate) fn tick(module: &Arc<Shared>, func: FuncId, block: BlockId) -> Option<LoopEntry> {
    let (counters, period) = (module.counters(func), period(module));
    counters.report_in(block, period);
    let heat = counters.heat.fetch_add(period.into(), Relaxed) + u64::from(period);
    let eager = module.config.hot.is_some();
    if module.tiering.heat.fetch_add(period.into(), Relaxed) < STARTED && !eager {
        return None;
    }
    let is_native = module.procedure(func).native.load(Relaxed) != 0;
    let is_hot = if eager { is_native } else { heat >= HOT };
    let submit = |tier, from| queue::submit(module, Job { func, tier, from }, eager);
    // Code for the entry is of no use to a procedure that is called only once.
    if block == BlockId::ENTRY || counters.calls() > 1 {
        // With many jobs ahead, the quickest way out of the interpreter comes first.
        let is_hot = match eager || is_native {
            true => is_hot,
            false => !queue::is_long(module) && (is_hot || is_small_leaf(&module.program.functions[func])),
        };
        if is_hot {
            counters.promoted_at.get_or_init(|| heat);
        }
        submit(if is_hot { Tier::Optimised } else { Tier::Baseline }, BlockId::ENTRY);
    }
    if block == BlockId::ENTRY || !(eager || is_long_running(module, func, heat)) {
        return None;
    }
    let from = if eager { block } else { best_header(module, func, counters, block) };
    submit(Tier::Optimised, from);
    let code = |from| {
        module.tiering.installed.read().entries.get(&Job { func, tier: Tier::Optimised, from }).copied()
    };
    if from != block && code(from).is_some() {
        counters.report_in(from, 1);
    }
    Some(LoopEntry { code: code(block)?, live: super::compile::live_at(module, func, block) })
}

fn calls(func: &Function) -> usize {
    let tail_calls = func.blocks.values().filter(|block| matches!(block.end.flow, Flow::TailCall(_)));
    func.insts().filter(|inst| matches!(inst.op, Op::Call(_))).count() + tail_calls.count()
}

fn is_small_leaf(func: &Function) -> bool {
    func.size() <= SMALL && calls(func) == 0
}

/// Roughly how long a job takes. Each call may be inlined.
pub(super) fn cost(module: &Shared, job: Job) -> u64 {
    let func = &module.program.functions[job.func];
    let work = if job.tier == Tier::Baseline { func.size() } else { 2 * (func.size() + SMALL * calls(func)) };
    (SMALL / 2 + work) as u64
}

/// Roughly how much time a job's code saves, in no particular unit.
pub(super) fn gain(module: &Shared, job: Job) -> u64 {
    let heat = module.procedure(job.func).counters.get().map_or(0, |counters| counters.heat.load(Relaxed));
    heat.saturating_mul(if is_interpreted(module, job) { 256 } else { 32 })
}

/// Whether the code that a job is for has none yet, as far as calls show.
pub(super) fn is_interpreted(module: &Shared, job: Job) -> bool {
    module.procedure(job.func).native.load(Relaxed) == 0
}

/// Whether a frame is likely to go on for so long that waiting for the next call would cost more than
/// compiling for its loop.
fn is_long_running(module: &Shared, func: FuncId, heat: u64) -> bool {
    let counters = module.counters(func);
    let entry = Job { func, tier: Tier::Optimised, from: BlockId::ENTRY };
    match counters.promoted_at.get() {
        None => heat >= HOT,
        // Once new calls take optimised code, only older frames still report.
        Some(&promoted) if module.tiering.installed.read().entries.contains_key(&entry) => {
            heat.saturating_sub(promoted) > 20 * HOT
        }
        Some(_) => heat / u64::from(counters.calls().max(1)) > BRIEF_ITERATION,
    }
}

/// The outermost loop around `header` that comes round soon. Entering there needs fewer copies of the nest.
fn best_header(module: &Shared, func: FuncId, counters: &Counters, header: BlockId) -> BlockId {
    let source = &module.program.functions[func];
    // A header that does not branch has no counts, and passes for one that never came round.
    let visits = |block: BlockId| {
        let edges =
            counters.map.edges(block).map(|first| first..first + source.blocks[block].end.edges.len());
        edges.into_iter().flatten().map(|edge| u64::from(counters.counts[edge].load(Relaxed))).sum::<u64>()
    };
    let mut nests = counters.nests.lock();
    let outer = nests.entry(header).or_insert_with(|| tierce_opt::enclosing_headers(source, header));
    let heat = module.tiering.heat.load(Relaxed);
    let comes_round = |&&block: &&BlockId| visits(block) > 1 && heat / visits(block).max(1) < BRIEF_ITERATION;
    outer.iter().take_while(comes_round).last().copied().unwrap_or(header)
}
