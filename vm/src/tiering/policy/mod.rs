//! When to compile what. These are pure functions: they take a snapshot, and read no counter, lock or clock.
//!
//! Heat is measured in calls plus loop iterations. A module is *eager* if it has `Config::hot`: then every report moves
//! code up a tier, whatever its heat.

#[cfg(test)]
mod tests;

use std::time::Duration;

use crate::config::Tier;
use crate::module::CodeSize;

/// How often an entry or a loop header is reached between its reports: in the interpreter, and in baseline code.
const PERIOD: u32 = 500;
const NATIVE_PERIOD: u32 = 4000;
/// A module below this heat may well end before any code could arrive.
const WARM: u64 = 30_000;
/// A module whose iterations are slow is warm sooner: at this heat, once this time has passed.
const WARM_IF_SLOW: u64 = 3000;
const SLOW: Duration = Duration::from_micros(300);
/// A procedure above this gets optimised code for its next call.
const HOT: u64 = 40_000;
/// Up to this size, optimised code for a procedure that calls nothing costs little more than baseline code.
const SMALL: usize = 60;
/// About half a millisecond in baseline code. A frame that runs for longer gets optimised code for its loop.
const LONG: u64 = 250_000;
/// The counts, for each of its counters, that a deferred procedure needs to leave the interpreter, and baseline code.
/// By then it has run for about a tenth as long as its compilation will take.
const EARNS_BASELINE: u64 = 1000;
const EARNS_OPTIMISED: u64 = 16_000;
/// So many counters are free, so that a small procedure moves up by its heat alone.
const FREE_COUNTERS: usize = 16;

/// The visits from one report to the next, for code in this tier. `hot` is the module's `Config::hot`.
pub(super) fn period(hot: Option<u32>, tier: Tier) -> u32 {
    hot.unwrap_or(if tier == Tier::Interpreter { PERIOD } else { NATIVE_PERIOD }).max(1)
}

/// Whether a module has run for long enough to compile anything. `elapsed` is the time since its first report.
pub(super) fn is_warm(module_heat: u64, elapsed: impl FnOnce() -> Duration) -> bool {
    module_heat >= WARM || (elapsed() >= SLOW && module_heat >= WARM_IF_SLOW)
}

/// Whether a deferred procedure, running in `tier`, has done enough `work` for its size to be compiled. Real programs
/// have many large procedures that are called often but do little, and heat alone would compile them all.
pub(super) fn has_earned_next_tier(tier: Tier, work: u64, counters: usize) -> bool {
    let each = if tier == Tier::Interpreter { EARNS_BASELINE } else { EARNS_OPTIMISED };
    work >= each * counters.saturating_sub(FREE_COUNTERS) as u64
}

/// Whether to add up a procedure's counters at this report. With many, that is done once in as many visits.
pub(super) fn should_weigh(heat: u64, period: u32, counters: usize) -> bool {
    heat % (counters as u64) < period.into()
}

/// A procedure at the time of a report, from its entry or from one of its loops.
#[derive(Clone, Copy, Debug)]
pub(super) struct ProcedureSnapshot {
    pub(super) is_eager: bool,
    pub(super) is_at_entry: bool,
    pub(super) heat: u64,
    pub(super) calls: u32,
    pub(super) size: CodeSize,
    /// Whether its calls start in native code.
    pub(super) is_native: bool,
    /// Whether it is interpreted, while many other interpreted procedures wait for the compiler.
    pub(super) is_behind_backlog: bool,
}

/// The tier to compile a procedure's entry for, if any.
pub(super) fn plan_entry(procedure: &ProcedureSnapshot) -> Option<Tier> {
    // Code for the entry is of no use to a procedure that is called only once.
    if !procedure.is_at_entry && procedure.calls <= 1 {
        return None;
    }
    let is_hot = procedure.is_native && procedure.heat >= HOT;
    let is_small_leaf = procedure.size.instructions <= SMALL && procedure.size.calls == 0;
    // When many procedures wait, baseline code gets them all out of the interpreter sooner.
    let is_cheap = is_small_leaf && !procedure.is_behind_backlog;
    let should_optimise = if procedure.is_eager { procedure.is_native } else { is_hot || is_cheap };
    if should_optimise { Some(Tier::Optimised) } else { (!procedure.is_native).then_some(Tier::Baseline) }
}

/// A frame that reports from a loop header, after the plan for its procedure's entry has been carried out.
#[derive(Clone, Copy, Debug)]
pub(super) struct LoopSnapshot {
    pub(super) is_eager: bool,
    /// The procedure's.
    pub(super) heat: u64,
    pub(super) calls: u32,
    /// The heat at which optimised code for the procedure's entry was requested.
    pub(super) promoted_at: Option<u64>,
    /// Whether the frame is interpreted, and the procedure's baseline code can be entered at its loops.
    pub(super) can_enter_baseline: bool,
    pub(super) has_baseline: bool,
    pub(super) has_optimised_entry: bool,
    /// Whether there is optimised code that starts at this header.
    pub(super) has_optimised_loop: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LoopPlan {
    /// The frame moves to the code that exists for this tier.
    Enter(Tier),
    /// The frame stays, and requests baseline code for its procedure, optimised code for its loop, both or neither.
    Request { baseline: bool, optimised: bool },
}

pub(super) fn plan_loop(frame: &LoopSnapshot) -> LoopPlan {
    if frame.has_optimised_loop {
        return LoopPlan::Enter(Tier::Optimised);
    }
    if frame.can_enter_baseline && frame.has_baseline {
        return LoopPlan::Enter(Tier::Baseline);
    }
    if frame.is_eager {
        return LoopPlan::Request { baseline: false, optimised: true };
    }
    let heat_per_call = frame.heat / u64::from(frame.calls.max(1));
    // Whether waiting for the next call is likely to cost more than compiling for this loop.
    let is_long_running = match frame.promoted_at {
        None => heat_per_call >= LONG,
        // Once new calls take optimised code, only older frames still report.
        Some(promoted_at) if frame.has_optimised_entry => frame.heat.saturating_sub(promoted_at) > LONG,
        Some(_) => heat_per_call > 4 * LONG,
    };
    let baseline = frame.can_enter_baseline && heat_per_call >= PERIOD.into();
    LoopPlan::Request { baseline, optimised: is_long_running }
}

/// Chooses where optimised code for a hot loop starts. `enclosing` has the headers around that loop, innermost first,
/// each with its visits so far. Returns the outermost that is visited often enough for the frame to reach it soon, as
/// code that starts there needs fewer copies of the loop nest.
pub(super) fn outermost_frequent_loop<H>(
    enclosing: impl Iterator<Item = (H, u64)>,
    module_heat: u64,
) -> Option<H> {
    let frequent = enclosing.take_while(|&(_, visits)| visits > 1 && module_heat / visits < LONG);
    frequent.last().map(|(header, _)| header)
}

/// Roughly how long a job takes. In optimised code, each call may be inlined.
pub(super) fn cost(tier: Tier, size: CodeSize) -> u64 {
    let work =
        if tier == Tier::Baseline { size.instructions } else { 2 * (size.instructions + SMALL * size.calls) };
    (SMALL / 2 + work) as u64
}

/// Roughly the time that a job's code saves, for its cost. Workers take the job with the highest priority first.
pub(super) fn priority(heat: u64, replaces_bytecode: bool, cost: u64) -> u64 {
    heat.saturating_mul(if replaces_bytecode { 256 } else { 32 }) / cost
}
