//! Merges two tests in a row, which put an integer between constants, into one unsigned test.
//!
//! `low <= x && x <= high` is `x - low <= high - low` as unsigned numbers, since a value below `low` wraps to a large one.
//! It applies only if no instruction lies between the two tests, and both fail to the same block.

use tierce_ir::{BinOp, BlockId, Cmp, Function, Inst, Op, Operand, Terminator, Type};

use crate::analysis::widths::can_stand_for;

/// The tested operand, and the values for which a branch takes this edge.
fn taken_for(end: &Terminator, edge: usize) -> Option<(Operand, i64, i64)> {
    let (cmp, tested @ Operand::Reg(_), Operand::Int(bound)) = end.comparison()? else { return None };
    let cmp = if edge == 0 { cmp } else { cmp.negated()? };
    match cmp {
        Cmp::Lt => Some((tested, i64::MIN, bound.checked_sub(1)?)),
        Cmp::Le => Some((tested, i64::MIN, bound)),
        Cmp::Gt => Some((tested, bound.checked_add(1)?, i64::MAX)),
        Cmp::Ge => Some((tested, bound, i64::MAX)),
        _ => None,
    }
}

pub(super) fn merge(func: &mut Function, block: BlockId) -> Option<()> {
    let first = &func.blocks[block].end;
    let (inside, outside, tested, low, high) =
        [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().find_map(|(onward, inward)| {
            let (tested, low, high) = taken_for(first, onward)?;
            let second = &func.blocks[first.edges[onward].target];
            let (again, also_low, also_high) =
                taken_for(&second.end, inward).filter(|_| second.insts.is_empty())?;
            let low = low.max(also_low);
            let high = high.min(also_high);
            let mut outside = first.edges[1 - onward].clone();
            outside.weight = outside.weight.saturating_add(second.end.edges[1 - inward].weight);
            let is_range = again == tested
                && outside.target == second.end.edges[1 - inward].target
                && high.checked_sub(low)? >= 0;
            is_range.then(|| (second.end.edges[inward].clone(), outside, tested, low, high))
        })?;
    let is_narrow =
        [tested, low.into(), high.into()].into_iter().all(|part| can_stand_for(&func.regs, part, Type::I32));
    let (subtract, width) =
        if is_narrow { (BinOp::Sub32, ((high - low) as i32).into()) } else { (BinOp::Sub, high - low) };
    let (pos, offset) = (first.pos, func.temporary(subtract.types().1));
    let code = &mut func.blocks[block];
    code.insts.push(Inst::new(Op::Binary(subtract), Some(offset), &[tested, low.into()], pos));
    code.end = Terminator::branch(Cmp::ULe, [offset.into(), width.into()], inside, outside, pos);
    Some(())
}
