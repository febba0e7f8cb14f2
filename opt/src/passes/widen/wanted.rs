//! Chooses the arithmetic that is worth widening. Any choice is sound, but a guard on arithmetic that is meant to wrap
//! would always fail.

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::internal::CheckView;
use tierce_ir::{BlockId, Function, Inst, Reg};

use super::{is_narrow, wide_form};
use crate::dataflow::At;
use crate::loops::nest::Loop;

/// The most sweeps over the loop. Each follows values around one more iteration.
const MAX_SWEEPS: usize = 6;

/// The narrow arithmetic that leads to an index or to a loop's test, and all that it and the tests are computed from. It
/// is empty if there is no such arithmetic.
pub(super) fn arithmetic(func: &Function, levels: &[&Loop]) -> FxHashSet<At> {
    if !levels[0].insts(func).any(is_narrow) {
        return FxHashSet::default();
    }
    let mut narrow = slice(func, levels, &FxHashSet::default(), index);
    narrow.retain(|&(block, at)| is_narrow(&func.blocks[block].insts[at]));
    if narrow.is_empty() { narrow } else { slice(func, levels, &narrow, |_| None) }
}

fn index(inst: &Inst) -> Option<Reg> {
    match inst.check() {
        Some(CheckView::Index { index, .. } | CheckView::Address(index)) => index.reg(),
        _ => inst.address()?.index()?.reg(),
    }
}

/// The backward slice, through arithmetic, of these instructions, of the loops' tests, and of the operands that `root`
/// picks.
fn slice(
    func: &Function,
    levels: &[&Loop],
    start: &FxHashSet<At>,
    root: fn(&Inst) -> Option<Reg>,
) -> FxHashSet<At> {
    let mut slice = start.clone();
    let mut needed_at = FxHashMap::<BlockId, FxHashSet<Reg>>::default();
    for _ in 0..MAX_SWEEPS {
        let mut is_settled = true;
        for &block in levels[0].blocks.iter().rev() {
            let code = &func.blocks[block];
            let mut needed: FxHashSet<_> =
                code.end.targets().filter_map(|to| needed_at.get(&to)).flatten().copied().collect();
            if levels.iter().any(|lp| lp.latches.contains(&block)) {
                needed.extend(code.end.uses());
            }
            for (at, inst) in code.insts.iter().enumerate().rev() {
                let is_needed = inst.dst.is_some_and(|dst| needed.remove(&dst));
                if (is_needed && wide_form(inst).is_some()) || start.contains(&(block, at)) {
                    slice.insert((block, at));
                    needed.extend(inst.uses());
                }
                needed.extend(root(inst));
            }
            let known = needed_at.entry(block).or_default();
            is_settled &= known.len() == needed.len();
            *known = needed;
        }
        if is_settled {
            break;
        }
    }
    slice
}
