//! Changes to the control-flow graph that several passes make. The clean-up after a pass merges what they split.

pub(crate) mod cleanup;

use rustc_hash::FxHashMap;
use tierce_ir::{BasicBlock, BlockId, Edge, Function, Inst, Op, Operand, Pos, Reg, Terminator};

pub(crate) fn copy(dst: Reg, value: Operand, pos: Pos) -> Inst {
    Inst::new(Op::Copy, Some(dst), &[value], pos)
}

/// An edge that is almost always taken, as when a guard holds.
pub(crate) fn likely(target: BlockId) -> Edge {
    Edge { weight: 1000, ..target.into() }
}

/// Makes an edge run these instructions.
pub(crate) fn insert_on_edge(func: &mut Function, block: BlockId, edge: usize, insts: Vec<Inst>) {
    let end = &func.blocks[block].end;
    let target = end.edges[edge].target;
    if end.edges.len() == 1 {
        func.blocks[block].insts.extend(insts);
    } else if !insts.is_empty() {
        let between = func.add_block(insts, Terminator::jump(target, end.pos));
        func.blocks[between].cold = func.blocks[block].cold || func.blocks[target].cold;
        func.blocks[block].end.edges[edge].target = between;
    }
}

/// Moves the instructions from `index` on, and the terminator, to a new block, to which the old one jumps.
pub(crate) fn split_block(func: &mut Function, block: BlockId, index: usize) -> BlockId {
    let (next, code) = (func.blocks.next_key(), &mut func.blocks[block]);
    let jump = Terminator::jump(next, code.end.pos);
    let rest = BasicBlock {
        insts: code.insts.split_off(index),
        end: std::mem::replace(&mut code.end, jump),
        cold: code.cold,
    };
    func.blocks.push(rest)
}

/// Adds `copies`, each a version of the block at its place in `originals`, and makes the edges among those
/// lead to them. Gives the first.
pub(crate) fn add_copies(func: &mut Function, originals: &[BlockId], copies: Vec<BasicBlock>) -> BlockId {
    let first = func.blocks.next_key();
    let renamed: FxHashMap<_, _> =
        originals.iter().zip(first.as_u32()..).map(|(&old, new)| (old, BlockId::from_u32(new))).collect();
    for mut code in copies {
        code.end
            .edges
            .iter_mut()
            .for_each(|edge| edge.target = *renamed.get(&edge.target).unwrap_or(&edge.target));
        func.blocks.push(code);
    }
    first
}

/// Applies `rename` to every mention of a register.
pub(crate) fn rename_registers(func: &mut Function, mut rename: impl FnMut(Reg) -> Reg) {
    func.params.iter_mut().for_each(|param| *param = rename(*param));
    for code in func.blocks.values_mut() {
        let moved = code.end.edges.iter_mut().flat_map(|edge| &mut edge.moves).map(|(dst, _)| dst);
        code.insts
            .iter_mut()
            .filter_map(|inst| inst.dst.as_mut())
            .chain(moved)
            .for_each(|dst| *dst = rename(*dst));
        code.operands_mut().for_each(|operand| *operand = operand.map_reg(&mut rename));
    }
}
