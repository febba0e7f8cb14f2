//! The rewrites of a branch's test. Each takes the same edge as before for all operands.

use tierce_ir::Operand::Int;
use tierce_ir::{BasicBlock, BinOp, BlockId, Cmp, Flow, Function, Inst, Op, Terminator, meaning};

use crate::analysis::condition::Condition;

/// Turns `t = a < b; if t != 0` into `if a < b`, and drops a test of an integer against itself.
pub(super) fn simplify_branch(code: &mut BasicBlock) -> bool {
    let (Flow::Branch(_), Some(written)) = (&code.end.flow, Condition::along(code, 0)) else { return false };
    let test @ Condition { cmp, args: [a, b], holds } =
        written.unfolded(&code.insts).last().unwrap_or(written);
    let end = &mut code.end;
    (end.flow, end.args) = (Flow::Branch(cmp), [a, b][..].into());
    if !holds {
        end.edges.swap(0, 1);
    }
    let is_decided = a == b && !cmp.is_float();
    if is_decided {
        *end = Terminator::jump(end.edges[usize::from(!meaning::compare(cmp, 0, 0))].clone(), end.pos);
    }
    is_decided || test != written
}

/// Turns `if a % 8 == 0` into `if a & 7 == 0`, which is the same whatever the sign.
pub(super) fn test_low_bits(func: &mut Function, block: BlockId) -> Option<()> {
    let BasicBlock { insts, end, .. } = &func.blocks[block];
    let (Cmp::Eq | Cmp::Ne, tested, Int(0)) = end.comparison()? else { return None };
    let last = insts.last()?;
    let (op @ (BinOp::Rem | BinOp::Rem32), a, Int(divisor @ 2..)) = last.binary()? else { return None };
    let and = if op == BinOp::Rem { BinOp::And } else { BinOp::And32 };
    if last.dst != tested.reg() || a == tested || divisor.count_ones() != 1 {
        return None;
    }
    let (pos, bits) = (last.pos, func.temporary(and.types().1));
    let code = &mut func.blocks[block];
    code.insts.push(Inst::new(Op::Binary(and), Some(bits), &[a, Int(divisor - 1)], pos));
    code.end.args = [bits.into(), Int(0)][..].into();
    Some(())
}
