//! Replaces the checks of neighbouring accesses to a `[byte]`, in straight code, by a test of the lowest index and one of
//! the highest.
//!
//! The indices differ by small constants, so if both tests hold, all the checks would pass. Each test is also one of the
//! checks, and the code between them always runs to its end or traps. So if a test fails, a copy of that code with its
//! checks is sure to trap, at the same place and after the same stores as the original.

use tierce_ir::internal::{CheckView, OpKind};
use tierce_ir::{BinOp, BlockId, Cmp, Flow, Function, Inst, Op, Operand, Terminator, Type};

use crate::analysis::offsets::Offsets;
use crate::context::PassContext;
use crate::edit::{likely, split_block};

/// The most instructions from a group's first check to its last.
const MAX_SPAN: usize = 96;
/// The fewest branches that are worth a copy of the code.
const MIN_SAVED: usize = 2;

/// Checks against one length.
struct Group {
    /// Each check's place, and the distance of its index from the first one's.
    checks: Vec<(usize, i64)>,
    /// The distances to test.
    tested: Vec<i64>,
}

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let (mut room, mut changed) = (func.size(), false);
    for mut block in func.blocks.keys() {
        let code = &func.blocks[block];
        if code.cold || !code.insts.iter().any(|inst| matches!(inst.op, Op::LoadBytes(_) | Op::StoreBytes(_)))
        {
            continue;
        }
        while let Some(group) = first_group(func, &func.blocks[block].insts)
            && let Some(left) = room.checked_sub(group.checks[group.checks.len() - 1].0 - group.checks[0].0)
        {
            let pos = func.blocks[block].insts[group.checks[0].0].pos;
            cx.did(pos, |_| {
                format!("{} checks of neighbouring cells became {}", group.checks.len(), group.tested.len())
            });
            (block, room, changed) = (merge(func, block, &group), left, true);
        }
    }
    changed
}

fn first_group(func: &Function, insts: &[Inst]) -> Option<Group> {
    let mut offsets = Offsets::default();
    // The index checks since the last instruction that is not simple.
    let mut run = Vec::new();
    for (at, inst) in insts.iter().enumerate() {
        if let Some(CheckView::Index { index, length, block: Operand::Reg(block) }) = inst.check()
            && func.regs[block].ty == Type::BYTES
        {
            run.push((at, offsets.of(index), offsets.root(length)));
        }
        offsets.step(inst);
        if inst.is_simple() && at + 1 < insts.len() {
            continue;
        }
        // The block is about to be split, and an outcome must stay with its call.
        let mut rest = insts[at..].iter().map(Inst::kind).take_while(|&kind| kind != OpKind::Call);
        let may_split = !run.is_empty() && rest.all(|kind| kind != OpKind::Outcome);
        for (number, &(first, start, length)) in run.iter().enumerate().filter(|_| may_split) {
            let near = run[number..].iter().take_while(|check| check.0 - first <= MAX_SPAN);
            let members: Vec<_> = near
                .filter(|check| check.2 == length)
                .filter_map(|&(at, index, _)| {
                    Some((at, index, i64::from(i32::try_from(index.minus(start)?).ok()?)))
                })
                .collect();
            let (lowest, highest) =
                (members.iter().min_by_key(|check| check.2)?, members.iter().map(|check| check.2).max()?);
            let tested = if lowest.1.is_small() { vec![highest] } else { vec![lowest.2, highest] };
            if members.len() >= tested.len() + MIN_SAVED {
                return Some(Group {
                    checks: members.iter().map(|&(at, _, distance)| (at, distance)).collect(),
                    tested,
                });
            }
        }
        run.clear();
    }
    None
}

/// Gives the block that holds the rest of the code.
fn merge(func: &mut Function, mut block: BlockId, group: &Group) -> BlockId {
    let (first, last) = (group.checks[0].0, group.checks[group.checks.len() - 1].0);
    let checked = func.blocks[block].insts[first..=last].to_vec();
    let Some(CheckView::Index { index, length, .. }) = checked[0].check() else {
        unreachable!("it is in the group")
    };
    let pos = checked[0].pos;
    let fails = func.add_block(checked, Terminator::exit(Flow::Unreachable, &[], pos));
    func.blocks[fails].cold = true;
    group.checks.iter().rev().for_each(|&(at, _)| _ = func.blocks[block].insts.remove(at));
    let mut at = first;
    for &distance in &group.tested {
        let (rest, cell) = (split_block(func, block, at), func.temporary(Type::Int));
        let code = &mut func.blocks[block];
        code.insts.push(Inst::new(Op::Binary(BinOp::Add), Some(cell), &[index, distance.into()], pos));
        code.end = Terminator::branch(Cmp::ULt, [cell.into(), length], likely(rest), fails, pos);
        (block, at) = (rest, 0);
    }
    block
}
