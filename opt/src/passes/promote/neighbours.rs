//! Hands what one iteration stores to the next in a register, where that loads it: `p[i - 1]` after `p[i] = x`.
//!
//! The loop has no other store to cells of that type, so the load can see nothing else. The store stays.

use tierce_ir::{Function, Inst, Op, Operand, Space, Type};

use crate::Context;
use crate::loops::counted::{self, Carried, Counted, Done, Region, Shape, Step};

pub(super) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    counted::transform(func, cx, Shape::Straight, None, |region| {
        let mut counted = region.loops.remove(0);
        region.prune(&mut counted);
        let places = 0..if counted.is_shorter_than(super::MIN_TRIPS) { 0 } else { counted.body.len() };
        let mut changed = false;
        for at in places {
            changed |= hand_on(region, cx, &mut counted, at).is_some();
        }
        if !changed {
            return Err(counted::UNREMARKABLE);
        }
        region.loops.push(counted);
        Ok(Done::Replaced("the cell that one iteration stores stays in a register for the next"))
    })
}

fn hand_on(region: &mut Region<'_>, cx: &Context<'_>, counted: &mut Counted, at: usize) -> Option<()> {
    let insts = counted.insts();
    let (load, Op::Load(space @ (Space::Cell(_) | Space::Memory))) = (insts[at].clone(), insts[at].op) else {
        return None;
    };
    let [store] = insts.iter().filter(|inst| inst.op == Op::Store(space)).collect::<Vec<_>>()[..] else {
        return None;
    };
    let ((&index, object), ty) = (load.args.split_last()?, cx.program.cell_type(space));
    let ((strides, base), (store_strides, store_base)) = region
        .affine(index, &[counted.index])
        .zip(region.affine(store.args[object.len()], &[counted.index]))?;
    let is_neighbour =
        strides == store_strides && strides[0].int()? != 0 && store_base.minus(&base) == strides[0];
    let is_first = insts[..at].iter().all(|inst| inst.op != Op::Store(space));
    let is_same_object =
        store.args.starts_with(object) && object.iter().all(|&object| !region.varies(object));
    (is_neighbour && is_first && is_same_object && ty != Type::Byte).then_some(())?;

    let (stored, pos) = (*store.args.last()?, load.pos);
    let address: Vec<Operand> = object.iter().copied().chain([region.guard.polynomial(&base)]).collect();
    let first = region.guard.compute(load.op, &address, ty);
    let [reg, next] = [(); 2].map(|()| region.fresh(ty));
    counted.body[at] = Step::Inst(Inst::new(Op::Copy, load.dst, &[reg.into()], pos));
    counted.body.push(Step::Inst(Inst::new(Op::Copy, Some(next), &[stored], pos)));
    counted.carried.push(Carried { source: reg, reg, first, next: next.into() });
    Some(())
}
