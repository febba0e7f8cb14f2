//! How much a pass may spend on an analysis. Past that, it knows only what each block shows by itself, or does nothing.
//!
//! Only huge procedures reach these limits, so the tests can make them run out at random.

use std::cell::Cell;

use tierce_ir::Function;

thread_local! {
    /// The state of the random choices, while [`with_short_budgets`] runs.
    static SHORTAGE: Cell<Option<u64>> = const { Cell::new(None) };
}

/// Runs `work` with about one in four of this thread's budgets cut to almost nothing.
pub fn with_short_budgets<T>(seed: u64, work: impl FnOnce() -> T) -> T {
    SHORTAGE.set(Some(seed));
    let result = work();
    SHORTAGE.set(None);
    result
}

fn grant(usual: usize) -> usize {
    let Some(state) = SHORTAGE.get() else { return usual };
    let next = state.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1);
    SHORTAGE.set(Some(next));
    if next >> 62 == 0 { 1 } else { usual }
}

/// The most bits of one problem, summed over a function's blocks.
pub(crate) fn bits() -> usize {
    grant(1 << 26)
}

/// Whether a pass can afford a set of this many elements at every block.
pub(crate) fn affords(func: &Function, elements: usize) -> bool {
    func.blocks.len().saturating_mul(elements) <= bits()
}

/// The most sweeps of a solver. Where facts depend on each other, unlike in a gen/kill problem, each sweep may settle
/// only one of them.
pub(crate) fn sweeps() -> usize {
    grant(32)
}

/// The most steps that points-to sets may take. Past it, alias classes are used instead.
pub(crate) fn points_to_steps() -> usize {
    grant(1 << 18)
}

/// The most registers whose values an analysis remembers, summed over a function's blocks.
pub(crate) fn tracked_registers() -> usize {
    grant(1 << 19)
}
