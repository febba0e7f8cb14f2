//! When to compile what. Heat is measured in calls plus loop iterations.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::time::{Duration, Instant};

use tierce_ir::{BlockId, Flow, FuncId, Function, Op};

use super::{Counters, Job, LoopEntry, compile, queue};
use crate::Tier;
use crate::module::Shared;

/// How often an entry or a loop header is reached between its reports: in the interpreter, and in baseline code.
const PERIOD: u32 = 500;
const NATIVE_PERIOD: u32 = 4000;
/// A module below this heat may well end before any code could arrive. Heavy iterations need a lower one, with a time.
const STARTED: u64 = 30_000;
const STARTED_SLOWLY: (u64, Duration) = (3000, Duration::from_micros(300));
/// A procedure above this gets optimised code for its next call.
const HOT: u64 = 40_000;
/// Up to this size, optimised code for a procedure that calls nothing costs little more than baseline code.
const SMALL: usize = 60;
/// About half a millisecond in baseline code. A frame that runs longer gets optimised code for its loop, which is
/// entered at a header that comes round within this much heat.
const LONG: u64 = 250_000;

pub(super) fn period(module: &Shared) -> u32 {
    module.config.hot.unwrap_or(PERIOD).max(1)
}

/// The code for a procedure's first call, in a module that is held to one native tier. Here and in [`tick`], a
/// request in `stop` ends the wait for the compiler.
pub(crate) fn first_call(module: &Arc<Shared>, func: FuncId, stop: &AtomicUsize) -> Option<usize> {
    let tier = module.config.tier.filter(|&tier| tier != Tier::Interpreter)?;
    queue::submit(module, Job { func, tier, from: BlockId::ENTRY }, Some(stop));
    Some(module.procedure(func).native.load(Acquire)).filter(|&code| code != 0)
}

/// Compiles a procedure whatever its heat, and waits for the code.
pub(crate) fn compile_ahead(module: &Arc<Shared>, func: FuncId, tier: Tier) {
    queue::submit(module, Job { func, tier, from: BlockId::ENTRY }, Some(&AtomicUsize::new(0)));
}

/// Takes the report of an entry or a loop header, from a frame in `tier`. Gives the code in which a loop should go on.
pub(crate) fn tick(
    module: &Arc<Shared>,
    func: FuncId,
    block: BlockId,
    tier: Tier,
    stop: &AtomicUsize,
) -> Option<LoopEntry> {
    let (counters, is_eager) = (module.counters(func), module.config.hot.is_some());
    let period = if is_eager || tier == Tier::Interpreter { period(module) } else { NATIVE_PERIOD };
    counters.report_in(block, period);
    let heat = counters.heat.fetch_add(period.into(), Relaxed) + u64::from(period);
    if !has_started(module, period) && !is_eager {
        return None;
    }
    let submit = |tier, from| queue::submit(module, Job { func, tier, from }, is_eager.then_some(stop));
    let code = |tier, from| module.tiering.installed.read().entries.get(&Job { func, tier, from }).copied();
    let is_native = module.procedure(func).native.load(Relaxed) != 0;
    // Code for the entry is of no use to a procedure that is called only once.
    if block == BlockId::ENTRY || counters.calls() > 1 {
        // When many procedures wait, baseline code gets them all out of the interpreter sooner.
        let is_cheap =
            || is_small_leaf(&module.program.functions[func]) && (is_native || !queue::has_backlog(module));
        if if is_eager { is_native } else { (is_native && heat >= HOT) || is_cheap() } {
            counters.promoted_at.get_or_init(|| heat);
            submit(Tier::Optimised, BlockId::ENTRY);
        } else if !is_native {
            submit(Tier::Baseline, BlockId::ENTRY);
        }
    }
    if block == BlockId::ENTRY {
        return None;
    }
    let entry = |code, resumes| {
        let to = if resumes { Tier::Baseline } else { Tier::Optimised };
        module
            .journal
            .get()
            .inspect(|journal| journal.replaced(&module.program.functions[func], block, tier, to));
        LoopEntry { code, resumes, live: compile::live_at(module, func, block) }
    };
    if let Some(optimised) = code(Tier::Optimised, block) {
        return Some(entry(optimised, false));
    }
    if tier == Tier::Interpreter && compile::resumes(module, func) {
        match code(Tier::Baseline, BlockId::ENTRY) {
            Some(baseline) => return Some(entry(baseline, true)),
            None if is_eager || heat / u64::from(counters.calls().max(1)) < PERIOD.into() => {}
            None => submit(Tier::Baseline, BlockId::ENTRY),
        }
    }
    if !is_eager && !is_long_running(module, func, heat) {
        return None;
    }
    let from = if is_eager { block } else { best_header(module, func, counters, block) };
    submit(Tier::Optimised, from);
    if from != block && code(Tier::Optimised, from).is_some() {
        counters.report_in(from, 1);
    }
    Some(entry(code(Tier::Optimised, block)?, false))
}

/// Adds to the module's heat, and says whether it has run for long enough to compile anything.
fn has_started(module: &Shared, more: u32) -> bool {
    let heat = module.tiering.heat.fetch_add(more.into(), Relaxed);
    heat >= STARTED
        || (module.tiering.first_report.get_or_init(Instant::now).elapsed() >= STARTED_SLOWLY.1
            && heat >= STARTED_SLOWLY.0)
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

/// Whether the code that a job is for is being interpreted.
pub(super) fn is_interpreted(module: &Shared, job: Job) -> bool {
    job.tier == Tier::Baseline || module.procedure(job.func).native.load(Relaxed) == 0
}

/// Whether a frame is likely to go on for so long that waiting for the next call would cost more than
/// compiling for its loop.
fn is_long_running(module: &Shared, func: FuncId, heat: u64) -> bool {
    let counters = module.counters(func);
    let entry = Job { func, tier: Tier::Optimised, from: BlockId::ENTRY };
    match counters.promoted_at.get() {
        None => heat / u64::from(counters.calls().max(1)) >= LONG,
        // Once new calls take optimised code, only older frames still report.
        Some(&promoted) if module.tiering.installed.read().entries.contains_key(&entry) => {
            heat.saturating_sub(promoted) > LONG
        }
        Some(_) => heat / u64::from(counters.calls().max(1)) > 4 * LONG,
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
    let outer =
        nests.entry(header).or_insert_with(|| tierce_opt::internal::enclosing_headers(source, header));
    let heat = module.tiering.heat.load(Relaxed);
    let comes_round = |&&block: &&BlockId| visits(block) > 1 && heat / visits(block).max(1) < LONG;
    outer.iter().take_while(comes_round).last().copied().unwrap_or(header)
}
