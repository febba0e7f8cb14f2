//! Linear function test replacement: removes a counter that only the loop's test uses, by testing another
//! counter.
//!
//! The old counter steps by 1 toward an invariant bound, so the number of iterations is known before the
//! loop. The other counter must have an odd step. Multiplying by an odd number is one to one in wrapping
//! arithmetic, so that counter cannot reach its final value before the last iteration.

use tierce_ir::{BinOp, Cmp, Flow, Function, Inst, Op, Type};

use crate::analysis::liveness::Liveness;
use crate::context::PassContext;
use crate::loops::guard::Guard;
use crate::loops::nest::{Loop, Nest};

/// Makes the loop end when another counter reaches its final value. `None` if the loop does not allow that.
pub(super) fn replace_test(
    func: &mut Function,
    cx: &PassContext<'_>,
    nest: &Nest,
    liveness: &Liveness,
    lp: &Loop,
) -> Option<()> {
    let (assigned, (cmp, tested, bound)) = (lp.assignments(func), lp.repeats_while(func)?);
    let mut counters = lp.counters(func, &assigned);
    let has_inner_cycle = nest.has_inner_cycle(lp);
    counters.retain(|_, ((block, _), _)| nest.always_runs(lp, *block) && !has_inner_cycle);
    let old = tested.reg().filter(|_| bound.reg().is_none_or(|bound| !assigned.contains_key(&bound)))?;
    let ((block, at), by) = counters.remove(&old)?;
    let extreme = match (cmp, by.int()?) {
        (Cmp::Lt, 1) => BinOp::Max,
        (Cmp::Gt, -1) => BinOp::Min,
        _ => return None,
    };
    let ends = || lp.blocks.iter().map(|&block| &func.blocks[block].end);
    let reads = lp
        .insts(func)
        .flat_map(Inst::uses)
        .chain(ends().flat_map(|end| end.uses()))
        .filter(|&reg| reg == old)
        .count();
    let is_read_later = ends()
        .flat_map(|end| end.targets())
        .any(|to| !lp.blocks.contains(&to) && liveness.is_live_in(to, old));
    let (new, stride) =
        counters.iter().find_map(|(&reg, (_, by))| Some((reg, by.int().filter(|by| by % 2 != 0)?)))?;
    // The only two reads must be the counter's own step and the test.
    if reads != 2 || is_read_later || func.blocks[block].insts[at].op == Op::Copy {
        return None;
    }

    let pos = func.blocks[block].insts.remove(at).pos;
    cx.did(pos, |names| {
        format!("the counter `{}` is dropped: another one ends the loop", names.operand(old))
    });
    let mut before = Guard::new(func, pos);
    let first = before.binary(BinOp::Add, tested, by);
    let end = before.binary(extreme, first, bound);
    let distance = before.binary(BinOp::Sub, end, tested);
    let distance = before.binary(BinOp::Mul, distance, stride.wrapping_mul(by.int()?).into());
    let limit = before.compute(Op::Binary(BinOp::Add), &[new.into(), distance], Type::Int);
    before.emit(lp.preheader, lp.header, lp.header);
    let end = &mut func.blocks[lp.latches[0]].end;
    end.flow = Flow::Branch(if end.edges[0].target == lp.header { Cmp::Ne } else { Cmp::Eq });
    end.args = [new.into(), limit][..].into();
    Some(())
}
