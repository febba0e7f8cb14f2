//! Forwards a store to the load of the same cell in the next iteration, through a register: `p[i - 1]` after
//! `p[i] = x`.
//!
//! The loop has no other store to that space, so the load cannot see any other value. The store stays. The
//! guard loads the first iteration's value.

use tierce_ir::internal::OpView;
use tierce_ir::{Function, Inst, Op, Operand};

use crate::context::PassContext;
use crate::loops::counted::{self, Carried, Counted, Pattern, Region, Rewrite, Step};

pub(super) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    counted::transform(func, cx, Pattern::SingleBlock, None, |region| {
        let mut counted = region.loops.remove(0);
        region.prune(&mut counted);
        let places = 0..if counted.is_shorter_than(super::MIN_TRIPS) { 0 } else { counted.body.len() };
        let mut changed = false;
        for at in places {
            changed |= forward_store(region, cx, &mut counted, at).is_some();
        }
        if !changed {
            return Err(counted::NO_REMARK);
        }
        region.loops.push(counted);
        Ok(Rewrite::Complete("the cell that one iteration stores stays in a register for the next"))
    })
}

/// Replaces the step at `at` by a loop-carried register, if it loads what the iteration before stored.
fn forward_store(
    region: &mut Region<'_>,
    cx: &PassContext<'_>,
    counted: &mut Counted,
    at: usize,
) -> Option<()> {
    let insts = counted.insts();
    let load = insts[at].clone();
    let OpView::Load(source) = load.view() else { return None };
    let (space, object, index) = (source.space(), source.object(), source.index()?);
    let writes_space = |inst: &&Inst| inst.written_space() == Some(space);
    let [store] = insts.iter().copied().filter(writes_space).collect::<Vec<_>>()[..] else { return None };
    let OpView::Store(target, stored) = store.view() else { return None };
    let (strides, base) = region.affine(index, &[counted.index])?;
    let (store_strides, store_base) = region.affine(target.index()?, &[counted.index])?;
    let is_neighbour =
        strides == store_strides && strides[0].int()? != 0 && store_base.minus(&base) == strides[0];
    let loads_first = !insts[..at].iter().any(writes_space);
    let is_same_object = target.object() == object && !object.is_some_and(|object| region.varies(object));
    let ty = cx.program.cell_type(space);
    if !is_neighbour || !loads_first || !is_same_object || ty.truncation_mask().is_some() {
        return None;
    }

    let pos = load.pos;
    let address: Vec<Operand> = object.into_iter().chain([region.guard.polynomial(&base)]).collect();
    let first = region.guard.compute(load.op, &address, ty);
    let [reg, next] = [(); 2].map(|()| region.fresh(ty));
    counted.body[at] = Step::Inst(Inst::new(Op::Copy, load.dst, &[reg.into()], pos));
    counted.body.push(Step::Inst(Inst::new(Op::Copy, Some(next), &[stored], pos)));
    counted.carried.push(Carried { source: reg, reg, first, next: next.into() });
    Some(())
}
