//! Loop versioning: a guard chooses between a copy of an inner loop that has fewer checks, and the original.
//!
//! The body must have one latch and no cycle inside it. One walk over it writes values as affine functions of
//! the iteration number, which is exact in wrapping arithmetic. The guard then:
//!
//! - tests invariant references for null;
//! - loads the invariant cells that its own tests have made safe;
//! - tests each affine index in the first and in the last iteration;
//! - tests both ends of an index that is an invariant plus a value in a small interval.
//!
//! The guard has no effect and cannot trap. If it holds, none of the removed checks could have failed. If
//! not, the original runs, and traps where it should.

mod walk;

use tierce_ir::Function;
use tierce_ir::internal::CheckView;

use super::decide::Ranges;
use crate::analysis::memory::Memory;
use crate::context::PassContext;
use crate::edit::add_copies;
use crate::loops::nest::{Loop, Nest};
use walk::{Findings, Proof, Walk};

const MAX_BODY: usize = 300;
/// A shorter loop would save less than its guard costs.
const MIN_TRIPS: u64 = 2;

pub(super) fn run(func: &mut Function, cx: &PassContext<'_>, ranges: &Ranges) -> bool {
    Nest::transform(func, |func, nest| {
        let mut changed = false;
        let memory = cx.memory(func);
        for lp in nest.loops().filter(|lp| lp.innermost && lp.latches.len() == 1) {
            let hot = !func.blocks[lp.header].cold && !lp.is_shorter_than(func, MIN_TRIPS);
            if !nest.has_inner_cycle(&lp) && hot && lp.insts(func).count() <= MAX_BODY {
                changed |= version(func, cx, &memory, ranges, nest, &lp);
            }
        }
        changed
    })
}

fn version(
    func: &mut Function,
    cx: &PassContext<'_>,
    memory: &Memory<'_>,
    ranges: &Ranges,
    nest: &Nest,
    lp: &Loop,
) -> bool {
    let mut body: Vec<_> = lp.blocks.iter().map(|&block| func.blocks[block].clone()).collect();
    let test = lp.repeats_while(func);
    let mut walk = Walk::new(cx, memory, ranges, nest, lp, func);
    let Findings { checks, loads, hoists_checked_load } = walk.body(&mut body);
    let has_ranges = checks.iter().any(|(.., proof)| matches!(proof, Proof::Range(..)));
    let last = test.filter(|_| has_ranges).and_then(|test| walk.last_iteration(test));
    let mut hoisted = hoists_checked_load;
    let mut guard = walk.guard;
    for (number, at, proof) in checks.into_iter().rev() {
        match (proof, last) {
            (Proof::Done, _) => {}
            (Proof::Range(index, length), Some(last)) => {
                guard.require_range(index.base, 0, &[(index.stride, last)], length)
            }
            (Proof::Range(..), None) => continue,
        }
        let check = body[number].insts.remove(at);
        if let Some(view) = check.check().filter(|view| !matches!(view, CheckView::Null(_))) {
            cx.did(check.pos, |names| {
                format!("the check of `{}` is made once, before the loop", names.operand(view.subject()))
            });
        }
        hoisted = true;
    }
    let saved =
        lp.insts(guard.func).count() - body.iter().map(|code| code.insts.len()).sum::<usize>() + loads;
    let pays = cx.is_forced || !lp.is_shorter_than(guard.func, (guard.size() / saved.max(1)) as u64);
    if !hoisted || !guard.can_hold() || !pays {
        return false;
    }
    let fast = add_copies(guard.func, &lp.blocks, body);
    guard.emit(lp.preheader, fast, lp.header);
    lp.blocks.iter().for_each(|&block| func.blocks[block].cold = true);
    true
}
