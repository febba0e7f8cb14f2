//! If-conversion: replaces a short branch that is hard to predict by selects, which cannot be mispredicted.
//!
//! Both arms then run, into fresh registers. That is sound because they hold only arithmetic that is valid
//! for all operands. A select then gives each live register the value from the right arm.
//!
//! If both arms store to one cell, one store of a select replaces them. If only one arm stores, the other
//! case writes back the cell's old value. That needs a program without threads, which could observe the
//! write, and an access to the cell just before, which shows that its address is valid. If an arm's index
//! check would fail, the original branch runs instead.

mod arm;
mod whole_loops;

use tierce_ir::{BasicBlock, BinOp, BlockId, Cfg, Cmp, Flow, Function, Inst, Op, Pos, Terminator, Type};

use crate::analysis::liveness::Liveness;
use crate::context::PassContext;
use crate::edit::likely;
use arm::{Arm, latest};

/// The most instructions in both arms together, not counting copies.
const MAX_SPECULATED: usize = 4;
const MAX_SELECTS: usize = 3;
/// How many instructions a misprediction costs.
const MISPREDICTION: u64 = 48;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let changed = short_branches(func, cx);
    crate::edit::cleanup::simplify_cfg(func);
    whole_loops::run(func, cx) || changed
}

pub(crate) fn short_branches(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let cfg = Cfg::new(func);
    // A conversion changes neither what is live where two paths join, nor the graph outside its arms.
    let liveness = Liveness::bounded(func, &cfg);
    let mut changed = false;
    for &block in cfg.order().iter().rev() {
        if let Some(pos) = convert(func, cx, &cfg, &liveness, block) {
            cx.did(pos, |_| "a branch became selects".into());
            changed = true;
        }
    }
    changed
}

/// Whether the processor can select between values of this type without a branch.
fn has_conditional_move(ty: Type) -> bool {
    match ty {
        Type::Int | Type::Byte | Type::Block(_) | Type::Struct(_) | Type::Func(_) | Type::I32 | Type::Any => {
            true
        }
        Type::Float | Type::F32 | Type::Vector(_) => false,
    }
}

/// Whether the block's last instructions access the cell of this store, which shows that its address is
/// valid.
fn has_just_used(code: &BasicBlock, store: &Inst) -> bool {
    let is_neutral = |inst: &&Inst| {
        inst.is_simple() && inst.dst.is_none_or(|dst| !store.common_address().contains(&dst.into()))
    };
    let is_same =
        |inst: &Inst| matches!((inst.op, store.op), (Op::Load(a) | Op::Store(a), Op::Store(b)) if a == b);
    code.insts
        .iter()
        .rev()
        .take_while(is_neutral)
        .any(|inst| is_same(inst) && inst.common_address() == store.common_address())
}

fn convert(
    func: &mut Function,
    cx: &PassContext<'_>,
    cfg: &Cfg,
    liveness: &Liveness,
    block: BlockId,
) -> Option<Pos> {
    let end = func.blocks[block].end.clone();
    let (cmp, ..) = end.comparison().filter(|_| !func.blocks[block].cold)?;
    let weights = [0, 1].map(|edge| u64::from(end.edges[edge].weight));
    let [(yes, join), (no, other_join)] = [0, 1].map(|edge| {
        let target = end.edges[edge].target;
        let code = &func.blocks[target];
        let arm = Arm::of(cx.program, func, &code.insts)
            .filter(|_| cfg.preds(target).len() == 1 && code.end.flow == Flow::Jump);
        arm.map_or((Arm::default(), target), |arm| (arm, code.end.edges[0].target))
    });
    let arithmetic = || yes.arithmetic.iter().chain(&no.arithmetic);
    if join != other_join || arithmetic().filter(|inst| inst.op != Op::Copy).count() > MAX_SPECULATED {
        return None;
    }
    let mut needed: Vec<_> =
        arithmetic().filter_map(|inst| inst.dst).filter(|&reg| liveness.is_live_in(join, reg)).collect();
    needed.sort_unstable();
    needed.dedup();
    let store = match (&yes.store, &no.store) {
        (None, None) => None,
        (Some((_, a)), Some((_, b))) if a.op == b.op && a.common_address() == b.common_address() => {
            Some(a.clone())
        }
        (Some((_, only)), None) | (None, Some((_, only)))
            if !cx.graph.has_threads && has_just_used(&func.blocks[block], only) =>
        {
            Some(only.clone())
        }
        _ => return None,
    };
    let cell = store
        .as_ref()
        .and_then(Inst::written_space)
        .map(|space| (space, cx.program.cell_type(space).widened()));
    let work = arithmetic().filter(|inst| inst.op != Op::Copy).count()
        + needed.len()
        + 4 * usize::from(store.is_some());
    let is_predictable =
        weights[0].min(weights[1]) * MISPREDICTION < (weights[0] + weights[1]) * work.max(1) as u64;
    if is_predictable || needed.len() > MAX_SELECTS || cell.is_some_and(|(_, ty)| !has_conditional_move(ty)) {
        return None;
    }

    let mut at = block;
    for args in [yes.index_check, no.index_check].into_iter().flatten() {
        if at == block || func.blocks[block].end.args.as_slice() != args {
            let [next, original] = [(); 2].map(|()| func.add_block(Vec::new(), end.clone()));
            func.blocks[at].end = Terminator::branch(Cmp::ULt, args, likely(next), original, end.pos);
            end.targets()
                .chain([original])
                .filter(|&arm| arm != join)
                .for_each(|arm| func.blocks[arm].cold = true);
            at = next;
        }
    }
    let holds = func.temporary(Type::Int);
    let mut insts = vec![Inst::new(Op::Binary(BinOp::Cmp(cmp)), Some(holds), &end.args, end.pos)];
    let [yes, no] = [yes, no].map(|arm| arm.speculate(func, &mut insts));
    if let Some((mut store, (space, ty))) = store.zip(cell) {
        let (old, value) = (func.temporary(ty), func.temporary(ty));
        if yes.stored.and(no.stored).is_none() {
            insts.push(Inst::proven(Op::Load(space), Some(old), store.common_address(), store.pos));
        }
        let args = [holds.into(), yes.stored.unwrap_or(old.into()), no.stored.unwrap_or(old.into())];
        *store.stored_value_mut().expect("an arm's store has a value") = value.into();
        insts.extend([Inst::new(Op::Select, Some(value), &args, end.pos), store]);
    }
    for reg in needed {
        let args = [holds.into(), latest(&yes.renamed, reg.into()), latest(&no.renamed, reg.into())];
        insts.push(Inst::new(Op::Select, Some(reg), &args, end.pos));
    }
    func.blocks[at].insts.extend(insts);
    func.blocks[at].end = Terminator::jump(join, end.pos);
    Some(end.pos)
}
